"""Joins each signal's detections over time, and cuts it out of the band as a Burst."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from idspolar._receiver.burst import Burst
from idspolar._receiver.channeliser import Grid, Subband, Window
from idspolar._receiver.detector import Detection
from idspolar._receiver.layout import Layout

# In windows.
LOOK_BACK, LONGEST_FADE = 3, 4
BURST_REACH = 2.5
"""How far a burst may reach past the middle of the last window that shows it."""
MOST_CARRIER_CHANGE = 0.35
"""From one detection of a signal to its next, in cycles a symbol."""
FRAMES_PER_PIECE, SHORTEST_PIECE = 4, 8192
"""Longer pieces repeat less work, and make their packets wait. The second is in symbols."""


@dataclass
class _Signal:
    """One that is on the air, or has faded for less than LONGEST_FADE."""

    subbands: list[Subband]
    detections: list[Detection] = field(default_factory=list)
    own_start: float = -math.inf


class Segmenter:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self._grid, self._layout = grid, layout
        self._piece = max(FRAMES_PER_PIECE * layout.frame, SHORTEST_PIECE) * grid.samples_per_symbol
        self._recent: deque[Window] = deque(maxlen=LOOK_BACK)
        self._signals: list[_Signal] = []

    def _start_of(self, signal: _Signal) -> float:
        return max(signal.own_start, signal.subbands[0].window * self._grid.hop)

    def open_signals(self) -> Iterator[tuple[float, float]]:
        """Each one's carrier, and the sample before which it has no frame to come."""
        return ((each.detections[-1].carrier, self._start_of(each)) for each in self._signals)

    def _associate(self, detections: list[Detection]) -> None:
        carriers = np.array([signal.detections[-1].carrier for signal in self._signals] + [np.inf])
        for detection in detections:
            distances = np.abs(carriers - detection.carrier) * self._grid.samples_per_symbol
            if distances[nearest := int(distances.argmin())] < MOST_CARRIER_CHANGE:
                signal, carriers[nearest] = self._signals[nearest], np.inf
            else:
                before = [window.subband(detection.carrier, self._grid) for window in self._recent]
                self._signals.append(signal := _Signal(before))
            signal.detections.append(detection)

    def _burst(self, signal: _Signal, end: float, own_end: float) -> Burst:
        subbands, detections = tuple(signal.subbands), tuple(signal.detections)
        return Burst(self._grid, subbands, detections, end, signal.own_start, own_end)

    def _last_piece(self, signal: _Signal, end: float) -> Burst:
        reach = (signal.detections[-1].window + BURST_REACH) * self._grid.hop
        return self._burst(signal, min(end, reach), math.inf)

    def _next_piece(self, signal: _Signal, end: int) -> Burst | None:
        sps, own_end = self._grid.samples_per_symbol, self._start_of(signal) + self._piece
        if end < own_end + self._layout.reach_after_start * sps:
            return None
        piece = self._burst(signal, end, own_end)
        first = int((own_end - self._layout.reach_before_start * sps) // self._grid.hop)
        signal.own_start = own_end
        signal.subbands = [each for each in signal.subbands if each.window >= first]
        later = [each for each in signal.detections if each.window >= first]
        signal.detections = later or signal.detections[-1:]
        return piece

    def add(self, window: Window, detections: list[Detection]) -> list[Burst]:
        """Returns the bursts and the pieces that are complete."""
        if detections:
            self._associate(detections)
        bursts, going_on, end = [], [], window.index * self._grid.hop
        for signal in self._signals:
            last = signal.detections[-1]
            signal.subbands.append(window.subband(last.carrier, self._grid))
            if window.index - last.window >= LONGEST_FADE:
                bursts.append(self._last_piece(signal, end))
                continue
            going_on.append(signal)
            if piece := self._next_piece(signal, end):
                bursts.append(piece)
        self._signals = going_on
        self._recent.append(window)
        return bursts

    def finish(self) -> list[Burst]:
        signals, self._signals = self._signals, []
        ends = [each.subbands[-1].window * self._grid.hop for each in signals]
        return [*map(self._last_piece, signals, ends)]
