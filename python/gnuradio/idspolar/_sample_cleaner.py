"""Keeps samples that would kill a loop or an estimate out of a receiver."""

from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from numpy.typing import NDArray

# The square of anything larger, once filtered, overflows a float.
LARGEST = 1e17


class SampleCleaner(KeptAlive, gr.sync_block):
    """Turns NaN, infinite and huge samples into zeros, and passes on only the tags named."""

    def __init__(self, kept_tags: tuple[str, ...]) -> None:
        super().__init__("idspolar_sample_cleaner", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._kept_tags = kept_tags
        self._cleaned, self._next_warning = 0, 1

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        samples, parts = outputs[0], inputs[0].view(np.float32)
        samples[:] = inputs[0]
        if not (parts.min() > -LARGEST and parts.max() < LARGEST):
            bad = ~(np.abs(parts) < LARGEST).reshape(-1, 2).all(axis=1)
            samples[bad] = 0
            self._cleaned += int(bad.sum())
            if self._cleaned >= self._next_warning:
                self._next_warning = 2 * self._cleaned
                self.logger.warn(
                    f"NaN, infinite or huge samples are taken as zeros ({self._cleaned} so far); "
                    "check the blocks before this one, such as an AGC behind a squelch"
                )
        for tag in self.get_tags_in_window(0, 0, len(samples)):
            if str(tag.key) in self._kept_tags:
                self.add_item_tag(0, tag)
        return len(samples)
