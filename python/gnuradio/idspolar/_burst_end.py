"""A radio ends its burst at tx_eob, so that tag belongs on the burst's last sample."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from numpy.typing import NDArray

END_KEY = pmt.intern("tx_eob")


class BurstEnd(KeptAlive, gr.sync_block):
    """Moves tx_eob to the end of its tagged burst, behind what a pulse shaper has added."""

    def __init__(self, length_key: str) -> None:
        super().__init__("idspolar_burst_end", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._length_key = pmt.intern(length_key)
        self._last_sample = 0

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        outputs[0][:] = inputs[0]
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            if pmt.eq(tag.key, self._length_key):
                self._last_sample = tag.offset + pmt.to_long(tag.value) - 1
            elif pmt.eq(tag.key, END_KEY):
                tag.offset = max(tag.offset, self._last_sample)
            self.add_item_tag(0, tag)
        return len(inputs[0])
