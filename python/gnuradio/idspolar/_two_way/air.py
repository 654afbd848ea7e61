"""A simulated channel that several modems share, in real time."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._plain_buffers import PlainBuffersBlock
from numpy.typing import NDArray

from idspolar import RadioPath
from idspolar._emulation.channel import SharedChannel

TICK, LONGEST_LAG = 0.005, 0.25
"""In seconds. Past the second, time is let go and not made up for."""
LENGTH_KEY = pmt.intern("packet_len")


class Air(KeptAlive, PlainBuffersBlock):
    """Port i comes from a modem_tx, and goes to the same station's modem_rx."""

    def __init__(self, stations: int, path: RadioPath, is_duplex: bool, seed: int | None) -> None:
        super().__init__("idspolar_air", [np.complex64] * stations, [np.complex64] * stations)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._channel = SharedChannel(stations, path, np.random.default_rng(seed), is_duplex)
        self._rate = path.symbol_rate * path.samples_per_symbol
        self._burst_ends, self._time = [0] * stations, 0.0

    def forecast(self, _room: int, inputs: int) -> list[int]:
        return [0] * inputs

    def _samples_due(self, room: int) -> int:
        now = time.monotonic()
        self._time = max(self._time, now - LONGEST_LAG)
        if (early := self._time + TICK - now) > 0:
            time.sleep(early)
        # A fast clock gives more samples than it takes.
        return min(int((time.monotonic() - self._time) * self._rate), room // 2)

    def _ends_inside_a_burst(self, port: int, count: int) -> bool:
        first = self.nitems_read(port)
        for tag in self.get_tags_in_range(port, first, first + count, LENGTH_KEY):
            self._burst_ends[port] = max(
                self._burst_ends[port], tag.offset + pmt.to_long(tag.value)
            )
        return first + count < self._burst_ends[port]

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        count = self._samples_due(len(outputs[0]))
        for port, items in enumerate(inputs):
            if self._ends_inside_a_burst(port, min(len(items), count)):
                count = min(len(items), count)  # the air waits for a modem that is late
        if not count:
            time.sleep(TICK / 5)
            return 0
        self._time += count / self._rate
        sent = [items[:count] for items in inputs]
        for port, heard in enumerate(self._channel.carry(sent, count)):
            self.consume(port, len(sent[port]))
            outputs[port][: len(heard)] = heard
            self.produce(port, len(heard))
        return gr.WORK_CALLED_PRODUCE
