"""One sender's signal for a while, cut out of the band: all that the later stages are given."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._receiver.grid import Grid
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.modulation import Baseband, Carrier, ReceiveFilter

# In windows.
LONGEST_DIP, ONSET_WINDOWS = 2.5, 3
"""A signal starts within the second after an onset."""


class Detection(NamedTuple):
    window: int
    carrier: float
    """In cycles a sample."""
    is_exact: bool
    """The carrier is a line's, and not only the middle of a spectrum."""
    level: float
    """The power in its band."""
    rise: float
    """The log of that over its flanks'."""

    @property
    def is_heard(self) -> bool:
        return self.is_exact or self.rise > _core.LEAST_RISE


@dataclass(frozen=True)
class Burst:
    """A long one comes as overlapping pieces. All times are the input's sample indices."""

    grid: Grid
    subbands: _core.Subbands
    detections: tuple[Detection, ...]
    end: float
    own_start: float
    own_end: float
    """The frames that start between those two are this piece's. They are infinite at a burst's
    two ends."""
    preamble: Preamble | None = None
    """If so, it is just the one frame that this announces."""
    is_preview: bool = False
    """Its signal goes on, and it will come again as a part of that."""

    @property
    def start(self) -> int:
        return max(0, self.subbands.first_window() * self.grid.hop)

    @property
    def carrier(self) -> float:
        return self.detections[len(self.detections) // 2].carrier

    @cached_property
    def _heard_windows(self) -> list[int]:
        """Sound is taken to be there all the time, so it must show by its level."""
        # The input may start or end in the outer windows, which are then too quiet.
        whole = self.detections[1 : None if self.is_preview else -2] or self.detections
        floor = _core.LOUDER * min(each.level for each in whole)
        return [each.window for each in self.detections if each.is_heard or each.level > floor]

    @property
    def onsets(self) -> list[float]:
        """A sample before each start of a signal. Most lone detections are false alarms."""
        heard, hop = set(self._heard_windows), self.grid.hop
        firsts = [each for each in sorted(heard) if each + 1 in heard and each - 1 not in heard]
        if not firsts and len(heard) > 1:
            firsts = [min(heard)]
        return [max(self.start, (each - 1.5) * hop) for each in firsts]

    def is_quiet(self, start: float, end: float) -> bool:
        return not any(
            start < each * self.grid.hop < end + self.grid.hop for each in self._heard_windows
        )

    def heard_until(self, start: float) -> float:
        """About where a signal that is there at `start` ends."""
        end = start
        for window in self._heard_windows:
            if end < window * self.grid.hop < end + LONGEST_DIP * self.grid.hop:
                end = window * self.grid.hop
        return end

    def detections_in(self, start: float, end: float) -> list[Detection]:
        """The nearest, if there are none."""
        hop = self.grid.hop
        inside = [each for each in self.detections if start <= each.window * hop <= end]
        middle = (start + end) / 2
        return inside or [min(self.detections, key=lambda each: abs(each.window * hop - middle))]

    def group_powers(self, windows: list[int], carrier: float, reach: float, bins: int) -> Floats:
        """As [window][group of so many bins], within `reach` cycles a symbol of a carrier."""
        count = 2 * int(reach * self.grid.bins_per_symbol_rate / bins)
        rows = self.subbands.group_powers(windows, round(carrier * 2 * self.grid.hop), count, bins)
        return np.frombuffer(rows).reshape(-1, count)

    def baseband(
        self, start: float, end: float, carrier: Carrier, shape: ReceiveFilter
    ) -> Baseband:
        """Through the receive filter, at about 3 samples a symbol whatever the input has."""
        samples, sps, first, step, scale, tuned_to = self.subbands.baseband(
            start, end, *carrier, self.grid.receive_filter(shape)
        )
        return Baseband(
            np.frombuffer(samples, np.complex64),
            sps,
            first,
            step,
            Carrier.steady(tuned_to) if len(carrier.frequencies) == 1 else carrier,
            scale,
        )
