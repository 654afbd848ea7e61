"""Finds a frame's pilots among symbols that may slip, rotate and jump, and takes them out."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from idspolar._dsp.signals import Soft
from idspolar._waveform.mode_burst import PILOT_RUN, SEGMENT, FrameLayout
from idspolar._waveform.modulation import rotated_back
from idspolar._waveform.training import LARGEST_LLR

# In symbols.
MOST_LOST, MOST_GAINED, START_ERROR = 600, 260, 4
CUT_WINDOW = 64
# Scores are log-likelihood ratios against random symbols.
SLIP_COSTS, ROTATION_COST, JUMP_COST = (3, 5, 7), 5, 12
DAMAGED, TRUSTED = -4, 2
"""No run counts for less than the first, since a slip or a fade may lie in it."""
MOST_DOUBTED, MOST_GUESSES = 2, 16


def rotations_of(bits_per_symbol: int) -> range:
    return range(0, 4, 2 // bits_per_symbol)


def readings_of(llrs: Soft) -> tuple[Soft, Soft]:
    """Summed under a run's known signs, these give its fit at each rotation up to half a cycle, and
    negated beyond. A fit less the second result, at the run's first symbol, is a score."""
    bits, halves = llrs.shape[1], np.clip(llrs, -LARGEST_LLR, LARGEST_LLR) / np.float32(2)
    readings = np.array([rotated_back(halves, rotation).ravel() for rotation in range(bits)])
    as_random = np.convolve(np.log(np.cosh(halves)).sum(axis=1), np.ones(PILOT_RUN, "f4"), "valid")
    return readings, as_random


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
        return abs(self.after.drift - self.before.drift) > len(SLIP_COSTS)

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


def _best_path(scores: Soft) -> list[tuple[int, int]]:
    """The Viterbi algorithm. For scores as [run][rotation][drift], each run's pair of indices."""
    if scores[0].size == 1:
        return [(0, 0)] * len(scores)
    reach = len(SLIP_COSTS)
    costs = np.array([*SLIP_COSTS[::-1], 0, *SLIP_COSTS], np.float32)
    totals = np.pad(scores, ((0, 0), (0, 0), (reach, reach)), constant_values=-np.inf)
    drifts = scores.shape[2]
    for before, here in itertools.pairwise(totals):
        turned = np.maximum(before, before.max(axis=0) - ROTATION_COST)
        best = np.full_like(scores[0], before.max() - JUMP_COST)
        for shift, cost in enumerate(costs):
            np.maximum(best, turned[:, shift : shift + drifts] - cost, out=best)
        here[:, reach:-reach] += best
    path = [divmod(int(totals[-1].argmax()), totals.shape[2])]
    for before in totals[-2::-1]:
        rotation, drift = path[-1]
        moves = np.full_like(before, JUMP_COST)
        near = slice(drift - reach, drift + reach + 1)
        moves[:, near] = costs + ROTATION_COST
        moves[rotation, near] = costs
        path.append(divmod(int((before - moves).argmax()), totals.shape[2]))
    return [(rotation, drift - reach) for rotation, drift in path[::-1]]


@dataclass(frozen=True)
class Alignment:
    layout: FrameLayout
    runs: list[Run]

    @staticmethod
    def search(llrs: Soft, layout: FrameLayout, start: int, is_steady: bool = False) -> "Alignment":
        """`start` is about where the training starts. If `is_steady`, all is just in place."""
        starts = np.flatnonzero(layout.known_signs[:, 0])[::PILOT_RUN]
        lost, gained = (0, 0) if is_steady else (min(MOST_LOST, layout.length // 3), MOST_GAINED)
        turns = rotations_of(llrs.shape[1])[: 1 if is_steady else None]
        scores = np.empty((len(starts), len(turns), lost + gained + 1), np.float32)
        readings, as_random = readings_of(
            rows_at(llrs, start - lost, layout.length + lost + gained)
        )
        bits = llrs.shape[1]
        windows = sliding_window_view(readings, PILOT_RUN * bits, axis=1)[:, ::bits]
        for out, sent_at in zip(scores, starts, strict=True):
            near, run = slice(sent_at, sent_at + lost + gained + 1), layout.known_signs[sent_at:]
            fits = np.einsum("rsk,k->rs", windows[:, near], run[:PILOT_RUN].ravel())
            out[:] = np.concatenate([fits, -fits])[: len(turns)] - as_random[near]
        np.maximum(scores, DAMAGED, out=scores)
        entry = scores.copy()
        entry[0][:, np.abs(np.arange(-lost, gained + 1)) > START_ERROR] -= JUMP_COST
        path = zip(starts.tolist(), _best_path(entry), scores, strict=True)
        runs = [
            Run(sent_at, start + sent_at + drift - lost, turns[turn], float(own[turn, drift]))
            for sent_at, (turn, drift), own in path
        ]
        return Alignment(layout, runs)

    @property
    def score(self) -> float:
        """Of the runs that tell this frame from others: the word's, and the pilots."""
        own = self.runs[len(self.runs) - len(self.layout.run_starts) - self.layout.preamble // 48 :]
        jumps = sum(abs(a.drift - b.drift) > len(SLIP_COSTS) for a, b in itertools.pairwise(own))
        return sum(run.score for run in own) - JUMP_COST * jumps

    @property
    def _bounds(self) -> list[Run]:
        """The runs on both sides of each segment."""
        return self.runs[-len(self.layout.run_starts) - 1 :]

    @cached_property
    def _longest_doubt(self) -> int:
        """The most runs in a row that do not fit."""
        stretches = itertools.groupby(run.score > TRUSTED for run in self._bounds)
        return max((len([*runs]) for is_trusted, runs in stretches if not is_trusted), default=0)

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
        return any(run.score <= TRUSTED for run in self._bounds) or bool(self.breaks())

    def has_the_faults_of(self, other: "Alignment") -> bool:
        ours, theirs = ([(b.first, b.last) for b in each.breaks()] for each in (self, other))
        return ours == theirs

    @property
    def span(self) -> tuple[int, int]:
        """Where the first of the code's symbols is found, and the end of the last run."""
        return self._bounds[0].found_at + PILOT_RUN, self.runs[-1].found_at + PILOT_RUN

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
        unturned = replace(self, runs=[run._replace(rotation=first) for run in self.runs])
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
