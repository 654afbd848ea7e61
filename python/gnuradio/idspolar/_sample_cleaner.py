"""Keeps samples that would kill a loop or an estimate out of a receiver."""

from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from numpy.typing import NDArray

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._dsp.signals import without_bad_samples


class SampleCleaner(KeptAlive, gr.sync_block):
    """Turns NaN, infinite and huge samples into zeros, and passes on only the tags named."""

    def __init__(self, kept_tags: tuple[str, ...]) -> None:
        super().__init__("idspolar_sample_cleaner", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._kept_tags = kept_tags
        self._cleaned, self._next_warning = 0, 1

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        samples = outputs[0]
        samples[:], bad = without_bad_samples(inputs[0])
        self._cleaned += bad
        if self._cleaned >= self._next_warning:
            self._next_warning = 2 * self._cleaned
            self.logger.warn(str(Diagnosis(Kind.BAD_SAMPLES, {"count": self._cleaned})))
        for tag in self.get_tags_in_window(0, 0, len(samples)):
            if str(tag.key) in self._kept_tags:
                self.add_item_tag(0, tag)
        return len(samples)
