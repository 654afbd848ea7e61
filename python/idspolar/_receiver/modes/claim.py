"""A frame whose preamble has been read, while the rest of it comes."""

import math

from idspolar._receiver.burst import Burst
from idspolar._receiver.channeliser import Grid, Subband, Window
from idspolar._receiver.detector import MOST_CARRIER_CHANGE, Detection
from idspolar._receiver.layout import SLOWEST_CLOCK
from idspolar._receiver.modes.words import Preamble

# In symbols.
MOST_SLACK, FILTER_REACH = 200, 16
"""How long it waits past the frame's end, for a slow clock and for the receive filter."""
STRONG_SCORE = 55
"""Of a mode word, at an Es/N0 of about 3 dB a bit."""
# In windows.
STRONG_REACH, WEAK_REACH, MEMORY = 1.05, 0.3, 6
"""How far outside itself a frame shows in the detector; and how long it bounds what follows."""


class Claim:
    """Times are the input's sample indices."""

    def __init__(self, grid: Grid, preamble: Preamble, subbands: list[Subband]) -> None:
        self._grid, self.preamble, self._subbands = grid, preamble, subbands
        symbols, sps = preamble.layouts[0].length, grid.samples_per_symbol
        self.start, self.end = preamble.sample_index, preamble.sample_index + symbols * sps
        slack = min((SLOWEST_CLOCK - 1) * symbols, MOST_SLACK) + FILTER_REACH
        self.due = math.ceil(self.end + slack * sps)
        self._reach = grid.hop * (STRONG_REACH if preamble.score > STRONG_SCORE else WEAK_REACH)
        self._detections = [Detection(round(self.start / grid.hop), preamble.carrier, True, 0, 0)]
        self.is_cut = False

    @property
    def carrier(self) -> float:
        """The latest."""
        return self._detections[-1].carrier

    def covers(self, window: int) -> bool:
        return self.start - self._reach < window * self._grid.hop < self.end + self._reach

    def is_over(self, window: int) -> bool:
        return self.is_cut and (window - MEMORY) * self._grid.hop > self.end

    def add(self, window: Window, detections: list[Detection]) -> Detection | None:
        """Returns the detection that is this frame's."""
        own = None
        if detections and self.covers(window.index):
            nearest = min(detections, key=lambda each: abs(each.carrier - self.carrier))
            change = abs(nearest.carrier - self.carrier) * self._grid.samples_per_symbol
            own = nearest if change < MOST_CARRIER_CHANGE else None
        if own and self._detections[-1].window < own.window < self.end / self._grid.hop:
            self._detections.append(own)
        if not self.is_cut:
            self._subbands.append(window.subband(self.carrier, self._grid))
        return own

    def cut(self, end: int, tail: list[Window]) -> Burst:
        subbands = (*self._subbands, *(each.subband(self.carrier, self._grid) for each in tail))
        self._subbands, self.is_cut = [], True
        detections = tuple(self._detections)
        return Burst(self._grid, subbands, detections, end, self.start, self.end, self.preamble)
