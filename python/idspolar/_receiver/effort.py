"""What a receiver may spend: on a burst, and on all the attempts at one frame."""

import math
import threading
import time
from functools import lru_cache
from typing import NamedTuple

from idspolar import _core
from idspolar._dsp.signals import Soft

DECODERS_KEPT = 16
LEAST_SECONDS = 1e-6
"""A budget of none would mean no limit."""


class Effort(NamedTuple):
    list_size: int = _core.DEFAULT_LIST_SIZE
    time_budget: float = 0.0
    corrects_bursts: bool = True
    searches_for_modes: bool = True
    """For those of their frames that are not announced."""


class Decoders(threading.local):
    """Each thread has its own."""

    def __init__(self, effort: Effort) -> None:
        @lru_cache(DECODERS_KEPT)
        def of(code: _core.Code, bits_per_symbol: int) -> _core.FrameDecoder:
            return _core.FrameDecoder(
                code, effort.list_size, bits_per_symbol, effort.corrects_bursts
            )

        self.effort, self.of = effort, of


class Allowance:
    """For the search of one burst. Its seconds have an end only behind a live source."""

    def __init__(self, decoders: Decoders) -> None:
        self.decoders, self._deadline = decoders, math.inf
        self.was_cut = False
        """Whether the search has left anything out for lack of them."""

    def limit_to(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    def is_overdue(self, deadline: float = math.inf) -> bool:
        """Ask only with more to try. `deadline` is that of a part of the search."""
        is_overdue = time.monotonic() > min(self._deadline, deadline)
        self.was_cut = self.was_cut or is_overdue
        return is_overdue

    def for_a_frame(self, code: _core.Code, more_may_follow: bool = False) -> "Attempts":
        """Then it gets half of the time left, so that a hopeless frame does not take them along."""
        effort, now = self.decoders.effort, time.monotonic()
        left = (self._deadline - now) / (2 if more_may_follow else 1)
        seconds = min(effort.time_budget or math.inf, left)
        seconds = 0 if seconds == math.inf else max(seconds, LEAST_SECONDS)
        return Attempts(self, _core.FrameBudget(code, effort.list_size, seconds), now + left)


class Attempts:
    """At one frame. They share one budget of time, and one count of CRC tries."""

    def __init__(self, allowance: Allowance, budget: _core.FrameBudget, deadline: float) -> None:
        self._allowance, self._budget, self._deadline = allowance, budget, deadline

    def are_spent(self) -> bool:
        budget, is_overdue = self._budget, self._allowance.is_overdue(self._deadline)
        return is_overdue or budget.is_out_of_time() or not budget.crc_tries_left()

    def decode(
        self,
        code: _core.Code,
        bits_per_symbol: int,
        values: Soft,
        ends: tuple[_core.BoundaryPrior, _core.BoundaryPrior | None],
        end_rotation: int,
        depth: _core.Depth,
        are_llrs: bool = False,
    ) -> _core.DecodeResult:
        decoder = self._allowance.decoders.of(code, bits_per_symbol)
        return decoder.decode(values, *ends, end_rotation, depth, self._budget, are_llrs)
