"""Finds where frames start and end among synchronised symbols, by training and sync words."""

import enum
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idspolar._receiver.layout import Layout
from idspolar._waveform import training
from idspolar._waveform.modulation import Symbols

# Scores are log-likelihood ratios against random symbols.
POSSIBLE_SCORE, LIKELY_SCORE, SURE_SCORE = 11, 16, 29
EXPECTED_SCORE = 6
"""For a sync word just where one should be."""
NEAR = 16
"""In symbols: how far two synchronisations, or a frame's usual length, may be off."""


class Mark(enum.Enum):
    PREAMBLE = enum.auto()
    """Training, and a sync word behind it."""
    TRAINING = enum.auto()
    """Most likely a postamble."""
    SYNC_WORD = enum.auto()
    NONE = enum.auto()


class Boundary(NamedTuple):
    """Where a frame starts or ends, and by how many quarter cycles the symbols are turned."""

    symbol_index: int
    rotation: int
    mark: Mark
    score: float


class Anchor(NamedTuple):
    """A frame may start, or end, at this sample."""

    sample_index: float
    is_start: bool
    mark: Mark
    score: float
    is_mirrored: bool = False
    adjoins_a_frame: bool = False

    @property
    def is_likely(self) -> bool:
        return self.adjoins_a_frame or self.score > LIKELY_SCORE

    @property
    def is_a_likely_start(self) -> bool:
        return self.is_start and self.mark is not Mark.TRAINING and self.score > LIKELY_SCORE


@dataclass(frozen=True)
class SoftFrame:
    symbols: Symbols
    start: Boundary
    end: Boundary | None

    @property
    def is_surely_a_frame(self) -> bool:
        has_both = self.end is not None and min(self.start.score, self.end.score) > LIKELY_SCORE
        return self.start.mark is not Mark.TRAINING and (self.start.score > SURE_SCORE or has_both)


class Marks:
    def __init__(self, symbols: Symbols, layout: Layout, is_mirrored: bool = False) -> None:
        self.symbols = symbols.mirrored() if is_mirrored else symbols
        self._layout, self._is_mirrored = layout, is_mirrored
        self._starts: list[Boundary] = []
        self._ends: list[Boundary] = []
        for each in training.find_training(self.symbols.llrs):
            mark = Mark.PREAMBLE if each.has_sync_word else Mark.TRAINING
            self._starts.append(Boundary(each.frame_start, each.start_rotation, mark, each.score))
            self._ends.append(Boundary(each.frame_end, each.end_rotation, mark, each.score))

    @cached_property
    def _sync_scores(self) -> np.ndarray:
        return training.sync_scores(self.symbols.llrs)

    def _sync_word(self, first: int, last: int) -> Boundary | None:
        """The start behind the best one that ends in this range."""
        scores = self._sync_scores[:, max(first, 0) : max(last + 1, 0)]
        if not scores.size:
            return None
        rotation, index = map(int, np.unravel_index(scores.argmax(), scores.shape))
        return Boundary(max(first, 0) + index, rotation, Mark.SYNC_WORD, float(scores.max()))

    def sample_at(self, symbol_index: float) -> float:
        """It may lie outside the symbols."""
        timing = self.symbols.timing
        inside = min(max(int(symbol_index), 0), len(timing) - 1)
        period = (timing[-1] - timing[0]) / (len(timing) - 1)
        return float(timing[inside] + (symbol_index - inside) * period)

    def anchors(self) -> list[Anchor]:
        """The likeliest first."""
        found = [(each, True) for each in self._starts]
        found += [(each, False) for each in self._ends if each.mark is Mark.TRAINING]
        scores, sync = self._sync_scores.max(axis=0), self._layout.sync
        for each in self._starts:
            scores[max(0, each.symbol_index - 3 * sync) : each.symbol_index + NEAR] = 0
        while scores[index := int(scores.argmax())] > POSSIBLE_SCORE:
            start = Boundary(index, 0, Mark.SYNC_WORD, float(scores[index]))
            found += [(start, True), (start._replace(symbol_index=index - sync), False)]
            scores[max(0, index - sync) : index + sync] = 0
        anchors = [
            Anchor(self.sample_at(each.symbol_index), is_start, *each[2:], self._is_mirrored)
            for each, is_start in found
        ]
        # Training with no sync word behind it seldom starts a frame.
        return sorted(
            anchors,
            key=lambda a: (
                a.mark is not Mark.PREAMBLE,
                a.is_start and a.mark is Mark.TRAINING,
                -a.score,
            ),
        )

    def _start_between(self, first: int, last: int, usual: int, least: float) -> Boundary | None:
        if trainings := [each for each in self._starts if first <= each.symbol_index <= last]:
            return trainings[-1]
        anywhere, there = self._sync_word(first, last), self._sync_word(usual - NEAR, usual + NEAR)
        if anywhere and anywhere.score > LIKELY_SCORE:
            return anywhere
        return there if there and there.score > least else None

    def _end_between(self, first: int, last: int, usual: int) -> Boundary | None:
        if trainings := [each for each in self._ends if first <= each.symbol_index <= last]:
            return trainings[0] if trainings[0].mark is Mark.TRAINING else None
        sync = self._layout.sync
        start = self._start_between(first + sync, last + sync, usual + sync, EXPECTED_SCORE + 2)
        if start is None or start.mark is not Mark.SYNC_WORD:
            return None
        return start._replace(symbol_index=start.symbol_index - sync)

    def frame_at(self, anchor: Anchor) -> SoftFrame | None:
        """None unless one of its ends shows here, to give the rotation."""
        layout, timing = self._layout, self.symbols.timing
        at = int(np.searchsorted(timing, anchor.sample_index))
        if anchor.is_start:
            start = self._start_between(at - NEAR, at + NEAR, at, 1)
            at = start.symbol_index if start and start.score > EXPECTED_SCORE else at
            end = self._end_between(at + layout.shortest, at + layout.longest, at + layout.frame)
        else:
            if not (end := self._end_between(at - NEAR, at + NEAR, at)):
                return None
            first, last = (end.symbol_index - each for each in (layout.longest, layout.shortest))
            at = end.symbol_index - layout.frame
            start = self._start_between(first, last, at, EXPECTED_SCORE)
        if end and not (start and start.score > EXPECTED_SCORE):
            start = Boundary(at, end.rotation, Mark.NONE, 0)
        return SoftFrame(self.symbols, start, end) if start else None
