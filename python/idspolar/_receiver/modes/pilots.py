"""Finds a frame's pilots among symbols that may slip, rotate and jump, and takes them out."""

import itertools
import operator
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._core import JUMP_COST, LONGEST_SLIP
from idspolar._dsp.signals import Soft
from idspolar._waveform.mode_burst import PILOT_RUN, SEGMENT, FrameLayout
from idspolar._waveform.modulation import rotated_back

CUT_WINDOW = 64
"""In symbols."""
TRUSTED = 2
"""A run's score, which is a log-likelihood ratio against random symbols."""
MOST_DOUBTED, MOST_GUESSES = 2, 16


def rows_at(values: Soft, first: int, count: int) -> Soft:
    """Those that were never heard are erased."""
    rows = np.zeros((max(count, 0), values.shape[1]), np.float32)
    heard = values[max(first, 0) : max(first + count, 0)]
    rows[max(-first, 0) :][: len(heard)] = heard
    return rows


class Run(NamedTuple):
    """Of known symbols: the preamble counts as several."""

    sent_at: int
    found_at: int
    rotation: int
    score: float

    @property
    def drift(self) -> int:
        return self.found_at - self.sent_at


class Break(NamedTuple):
    """Somewhere between two runs the symbols jump or turn. None is beyond the frame's ends."""

    before: Run | None
    after: Run | None
    first: int
    last: int
    """The first symbol that is not where `before` says is between those two, as sent."""

    @property
    def has_jumped(self) -> bool:
        if not self.before or not self.after:
            return False
        return abs(self.after.drift - self.before.drift) > LONGEST_SLIP

    @property
    def lost(self) -> int:
        return max(0, self.before.drift - self.after.drift) if self.before and self.after else 0


def narrowed(breaks: list[Break]) -> Iterator[list[Break]]:
    """Guesses that put each break in a short window."""
    parts, choices = int(MOST_GUESSES ** (1 / max(len(breaks), 1))), []
    for each in breaks:
        count = min(parts, -(-(each.last - each.first) // CUT_WINDOW))
        edges = np.linspace(each.first, each.last, count + 1).astype(int).tolist()
        choices.append([each._replace(first=a, last=b) for a, b in itertools.pairwise(edges)])
    if any(len(each) > 1 for each in choices):
        yield from map(list, itertools.product(*choices))


class Alignment:
    def __init__(self, layout: FrameLayout, runs: "_core._Runs") -> None:
        """`runs` has a column for each field of a Run. Most frames need only a few sums of them."""
        self.layout, self._fields = layout, runs
        sent_at, found_at, rotations, scores = runs
        drifts, pilots = [*map(operator.sub, found_at, sent_at)], len(layout.run_starts)
        self._is_straight = len({*drifts}) == len({*rotations}) == 1
        """Whether nothing slips or turns."""
        self._is_trusted = min(scores[-pilots - 1 :]) > TRUSTED
        own = -pilots - layout.preamble // 48
        changes = [] if self._is_straight else np.abs(np.diff(drifts[own:])).tolist()
        self.score: float = sum(scores[own:]) - JUMP_COST * sum(c > LONGEST_SLIP for c in changes)
        """Of the runs that tell this frame from others: the word's, and the pilots."""
        self.span: tuple[int, int] = found_at[-pilots - 1] + PILOT_RUN, found_at[-1] + PILOT_RUN
        """Where the first of the code's symbols is found, and the end of the last run."""

    @staticmethod
    def search(llrs: Soft, layout: FrameLayout, start: int, is_steady: bool = False) -> "Alignment":
        """`start` is about where the training starts. If `is_steady`, all is just in place."""
        values = llrs.astype(np.float32, copy=False).ravel()
        return Alignment(layout, layout.known_runs.find(values, start, is_steady))

    @cached_property
    def runs(self) -> list[Run]:
        return [*map(Run, *self._fields)]

    @property
    def _bounds(self) -> list[Run]:
        """The runs on both sides of each segment."""
        return self.runs[-len(self.layout.run_starts) - 1 :]

    @property
    def _longest_doubt(self) -> int:
        """The most runs in a row that do not fit."""
        if self._is_trusted:
            return 0
        segments = itertools.groupby(run.score > TRUSTED for run in self._bounds)
        return max(len([*runs]) for is_trusted, runs in segments if not is_trusted)

    @property
    def holds_throughout(self) -> bool:
        """Whether the runs fit all along the frame, but for noise and short fades."""
        return self._longest_doubt <= MOST_DOUBTED

    @property
    def is_hopeless(self) -> bool:
        """Whether far more is gone than the code can fill in."""
        gone = (self._longest_doubt - MOST_DOUBTED - 1) * SEGMENT
        return gone * self.layout.modulation.bits_per_symbol > self.layout.format.tolerated_bits

    @property
    def has_a_fault(self) -> bool:
        return not self._is_trusted or bool(self.breaks())

    @property
    def jumps_and_turns(self) -> int:
        return 0 if self._is_straight else sum(bool(b.before and b.after) for b in self.breaks())

    def has_the_faults_of(self, other: "Alignment") -> bool:
        ours, theirs = ([(b.first, b.last) for b in each.breaks()] for each in (self, other))
        return ours == theirs

    def breaks(self) -> list[Break]:
        trusted, found = [run for run in self.runs if run.score > TRUSTED], []
        for before, after in itertools.pairwise([None, *trusted, None]):
            first = before.sent_at + PILOT_RUN if before else 0
            last = after.sent_at if after else self.layout.length
            if last <= max(first, self.layout.preamble):
                continue
            each = Break(before, after, first, last)
            if before and after and before.rotation == after.rotation and not each.has_jumped:
                continue
            found.append(each._replace(last=max(first, last - each.lost) + 1))
        return found

    def breaks_at(self, steps: Sequence[int]) -> list[Break]:
        """The breaks, of which those near a step of the carrier lie just there."""

        def placed(each: Break) -> Break:
            if not (each.before and each.after):
                return each
            sent = [step - each.before.drift for step in steps]
            near = [at for at in sent if each.first - PILOT_RUN < at < each.last + PILOT_RUN]
            return each._replace(first=near[0], last=near[-1] + 1) if near else each

        return [*map(placed, self.breaks())]

    def _across(self, soft: Soft, where: Break, indices: NDArray[np.intp]) -> Soft:
        """Each side's reading counts by the chance that it holds. Lost symbols come out erased."""
        mixed = np.zeros((len(indices), soft.shape[1]), np.float32)
        sides = (
            (where.before, where.last - 1 - indices),
            (where.after, indices + 1 - where.lost - where.first),
        )
        for run, room in sides:
            if run:
                weights = np.clip(room / (where.last - where.first), 0, 1).astype(np.float32)
                rows = rows_at(soft, int(indices[0]) + run.drift, len(indices))
                mixed += rotated_back(rows, run.rotation) * weights[:, None]
        return mixed

    def with_turns_left_in(self, soft: Soft) -> tuple[Soft, int]:
        """The code's bits, and the quarter cycles by which their end is turned. The decoder has a
        search of its own for where."""
        first, last = (run.rotation for run in (self._bounds[0], self.runs[-1]))
        sent_at, found_at, rotations, scores = self._fields
        unturned = Alignment(self.layout, (sent_at, found_at, [first] * len(rotations), scores))
        return unturned.coded_values(soft), (last - first) % 4

    def coded_values(self, soft: Soft, breaks: Sequence[Break] = ()) -> Soft:
        """The code's bits. Slips between the runs stay in, and so do breaks that are not given."""
        segments = []
        for before, after in itertools.pairwise(self._bounds):
            around = [
                each
                for each in breaks
                if (not each.before or each.before.sent_at <= before.sent_at)
                and (not each.after or each.after.sent_at >= after.sent_at)
            ]
            if around:
                indices = np.arange(before.sent_at + PILOT_RUN, after.sent_at)
                segments.append(self._across(soft, around[0], indices))
            else:
                first = before.found_at + PILOT_RUN
                rows = rows_at(soft, first, after.found_at - first)
                segments.append(rotated_back(rows, before.rotation))
        return np.concatenate(segments).ravel()
