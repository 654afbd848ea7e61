"""Joins each signal's detections over time, and cuts it out of the band as a Burst."""

import math
import statistics
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from idspolar._receiver.burst import LOUDER, Burst
from idspolar._receiver.channeliser import Grid, Subband, Window
from idspolar._receiver.detector import MOST_CARRIER_CHANGE, Detection, are_near
from idspolar._receiver.layout import EDGE, Layout
from idspolar._receiver.modes.claim import Claim
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.mode_burst import PREAMBLE_BITS

# In windows.
LOOK_BACK, LONGEST_FADE = 3, 4
BURST_REACH = 2.5
"""How far a burst may reach past the middle of the last window that shows it."""
FRAMES_PER_PIECE, SHORTEST_PIECE = 4, 8192
"""Longer pieces repeat less work, and make their packets wait. The second is in symbols."""


@dataclass
class _Signal:
    """One that is on the air, or has faded for less than LONGEST_FADE."""

    subbands: list[Subband]
    detections: list[Detection] = field(default_factory=list)
    own_start: float = -math.inf
    own_end: float = math.inf
    """Where an announced frame has followed it."""

    @property
    def carrier(self) -> float:
        """One stray detection must not lead it away."""
        recent = [each.carrier for each in self.detections[-3:]]
        return statistics.median(recent) if len(recent) == 3 else recent[-1]


class Segmenter:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self._grid, self._layout = grid, layout
        self._piece = max(FRAMES_PER_PIECE * layout.frame, SHORTEST_PIECE) * grid.samples_per_symbol
        self.look_back = LOOK_BACK + layout.patience
        self._recent: deque[Window] = deque(maxlen=self.look_back)
        self._signals: list[_Signal] = []
        self._claims: list[Claim] = []

    def _start_of(self, signal: _Signal) -> float:
        return max(signal.own_start, signal.subbands[0].window * self._grid.hop)

    def open_signals(self) -> Iterator[tuple[float, float]]:
        """Each one's carrier, and the sample before which it has no frame to come."""
        return ((each.detections[-1].carrier, self._start_of(each)) for each in self._signals)

    def awaited(self) -> list[Claim]:
        """The frames that are announced, and not yet cut out."""
        return [claim for claim in self._claims if not claim.is_cut]

    def _recent_subbands(self, carrier: float) -> list[Subband]:
        return [window.subband(carrier, self._grid) for window in self._recent]

    def _is_at(self, signal: _Signal, carrier: float) -> bool:
        return are_near(signal.detections[-1].carrier, carrier, self._grid.samples_per_symbol)

    def claim(self, preamble: Preamble) -> None:
        """Its frame is no part of any signal, so that no search has to find it again."""
        claim = Claim(self._grid, preamble, self._recent_subbands(preamble.carrier))
        self._claims.append(claim)
        for signal in self._signals:
            if self._is_at(signal, preamble.carrier) and signal.own_end == math.inf:
                signal.own_end = claim.start - EDGE * self._grid.samples_per_symbol
                signal.detections = [d for d in signal.detections if not claim.covers(d.window)]
        self._signals = [signal for signal in self._signals if signal.detections]

    def cut(self, claim: Claim, end: int, tail: list[Window]) -> list[Burst]:
        """The frame, behind what led up to it. `tail` completes the windows up to `end`."""
        carrier, bursts, others = claim.preamble.carrier, [], []
        for signal in self._signals:
            if signal.own_end < claim.start and self._is_at(signal, carrier):
                signal.subbands += [window.subband(carrier, self._grid) for window in tail]
                bursts.append(self._last_piece(signal, end))
            else:
                others.append(signal)
        self._signals = others
        return [*bursts, claim.cut(end, tail)]

    def _associate(self, detections: list[Detection]) -> None:
        carriers = np.array(
            [s.carrier if s.own_end == math.inf else np.inf for s in self._signals] + [np.inf]
        )
        for detection in detections:
            distances = np.abs(carriers - detection.carrier) * self._grid.samples_per_symbol
            if distances[nearest := int(distances.argmin())] < MOST_CARRIER_CHANGE:
                signal, carriers[nearest] = self._signals[nearest], np.inf
            else:
                self._signals.append(signal := self._new_signal(detection))
            signal.detections.append(detection)

    def _new_signal(self, detection: Detection) -> _Signal:
        signal, sps = (
            _Signal(self._recent_subbands(detection.carrier)),
            self._grid.samples_per_symbol,
        )
        for claim in self._claims:
            if not are_near(claim.carrier, detection.carrier, sps):
                continue
            if claim.start < detection.window * self._grid.hop:
                signal.own_start = claim.start + PREAMBLE_BITS * sps
            else:
                signal.own_end = min(signal.own_end, claim.start - EDGE * sps)
        return signal

    def _burst(self, signal: _Signal, end: float, own_end: float) -> Burst:
        subbands, detections = tuple(signal.subbands), tuple(signal.detections)
        return Burst(self._grid, subbands, detections, end, signal.own_start, own_end)

    def _last_piece(self, signal: _Signal, end: float) -> Burst:
        reach = (
            signal.detections[-1].window + BURST_REACH + self._layout.patience
        ) * self._grid.hop
        return self._burst(signal, min(end, reach), signal.own_end)

    def _next_piece(self, signal: _Signal, end: int) -> Burst | None:
        sps, own_end = self._grid.samples_per_symbol, self._start_of(signal) + self._piece
        if signal.own_end < math.inf or end < own_end + self._layout.reach_after_start * sps:
            return None
        piece = self._burst(signal, end, own_end)
        first = int((own_end - self._layout.reach_before_start * sps) // self._grid.hop)
        signal.own_start = own_end
        signal.subbands = [each for each in signal.subbands if each.window >= first]
        later = [each for each in signal.detections if each.window >= first]
        signal.detections = later or signal.detections[-1:]
        return piece

    def _preview(self, signal: _Signal, end: int) -> Burst | None:
        """Sound is taken to be there all the time, so its frames would wait for a whole piece. This
        gives them as soon as the level falls."""
        recent = signal.detections[-4:]
        if len(recent) < 4 or recent[-1].is_heard or signal.own_end < math.inf:
            return None
        before, last, *now = (each.level for each in recent)
        has_fallen = max(before, last) > LOUDER * max(now) and LOUDER * last > before
        return replace(self._burst(signal, end, math.inf), is_preview=True) if has_fallen else None

    def add(self, window: Window, detections: list[Detection]) -> list[Burst]:
        """Returns the bursts and the pieces that are complete."""
        taken = [claim.add(window, detections) for claim in self._claims]
        self._claims = [claim for claim in self._claims if not claim.is_over(window.index)]
        if unclaimed := [each for each in detections if each not in taken]:
            self._associate(unclaimed)
        bursts, going_on, end = [], [], window.index * self._grid.hop
        for signal in self._signals:
            last = signal.detections[-1]
            signal.subbands.append(window.subband(last.carrier, self._grid))
            if window.index - last.window >= LONGEST_FADE + self._layout.patience:
                bursts.append(self._last_piece(signal, end))
                continue
            going_on.append(signal)
            if piece := self._next_piece(signal, end) or self._preview(signal, end):
                bursts.append(piece)
        self._signals = going_on
        self._recent.append(window)
        return bursts

    def finish(self) -> list[Burst]:
        """Any frames that are still awaited are given up."""
        signals, self._signals, self._claims = self._signals, [], []
        ends = [each.subbands[-1].window * self._grid.hop for each in signals]
        return [*map(self._last_piece, signals, ends)]
