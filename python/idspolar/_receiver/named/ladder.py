"""The attempts on one frame, the cheapest first. A dearer one follows only if the CRC fails."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from idspolar import _core
from idspolar._codec.code import native_code
from idspolar._codec.decoder import result_from
from idspolar._dsp.tracker import STEP
from idspolar._receiver.effort import Allowance, Attempts
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import LIKELY_SCORE, Anchor, Boundary, Mark, Marks, SoftFrame
from idspolar._receiver.layout import Layout
from idspolar._receiver.measurement import measure
from idspolar._receiver.steps import find_steps, without_steps
from idspolar._waveform.modulation import Symbols, rotated_back
from idspolar._waveform.named_code import NamedCode
from idspolar._waveform.training import SYNC_BITS

SEEN_SPREAD, GUESSED_SPREAD = 3, 20
"""How far a frame's end may be from its Boundary, in symbols."""
ODDS_OF_A_SLIP = 0.1
SHORTEST_JUDGED = 64

_Rung = tuple[Marks, SoftFrame, bool]
"""What to decode next, and whether thoroughly."""


@dataclass(frozen=True)
class _Attempt:
    marks: Marks
    frame: SoftFrame
    first_symbol: int
    """Of those that the decoder was given."""
    result: _core.DecodeResult


class Ladder:
    def __init__(self, allowance: Allowance, named: NamedCode, layout: Layout, sps: float) -> None:
        self._allowance, self._code, self._layout, self._sps = (
            allowance,
            native_code(named.code),
            layout,
            sps,
        )
        self._modulation, self._bits = named.modulation, named.modulation.bits_per_symbol

    def _prior(self, boundary: Boundary, first_symbol: int) -> _core.BoundaryPrior:
        is_guess = boundary.mark is Mark.NONE
        spread = GUESSED_SPREAD if is_guess else SEEN_SPREAD
        slips = np.abs(np.arange(-spread * self._bits, spread * self._bits + 1)) / self._bits
        weights = (1.0 if is_guess else ODDS_OF_A_SLIP) ** np.ceil(slips)
        first = (boundary.symbol_index - spread - first_symbol) * self._bits
        return _core.BoundaryPrior(first, weights.tolist())

    def _decode(
        self, marks: Marks, frame: SoftFrame, is_thorough: bool, attempts: Attempts
    ) -> _Attempt:
        start, end, soft = frame.start, frame.end, frame.symbols.soft
        margin = GUESSED_SPREAD + self._layout.sync
        first = start.symbol_index - margin
        usual = start.symbol_index + self._layout.frame
        last = max(end.symbol_index, usual) if end else start.symbol_index + self._layout.longest
        least = (end or start).symbol_index + GUESSED_SPREAD + 1
        soft = soft[max(first, 0) : last + margin]
        # What was never heard is erased.
        before = max(-first, 0)
        soft = np.pad(soft, ((before, max(0, least - first - before - len(soft))), (0, 0)))
        result = attempts.decode(
            self._code,
            self._bits,
            rotated_back(soft, start.rotation).ravel(),
            (self._prior(start, first), self._prior(end, first) if end else None),
            (end.rotation - start.rotation) % 4 if end else 0,
            _core.Depth.thorough if is_thorough else _core.Depth.lists,
        )
        return _Attempt(marks, frame, first, result)

    def _span(self, frame: SoftFrame) -> tuple[int, int]:
        first = frame.start.symbol_index
        return first, frame.end.symbol_index if frame.end else first + self._layout.frame

    def _symbols_of(self, attempt: _Attempt) -> Symbols:
        symbols = attempt.frame.symbols
        first = min(
            max(attempt.frame.start.symbol_index, 0), max(len(symbols) - SHORTEST_JUDGED, 0)
        )
        return symbols[first : first + self._layout.frame]

    def _sharpness(self, attempt: _Attempt) -> float:
        sizes = np.abs(self._symbols_of(attempt).llrs, dtype=float)
        return float(sizes.mean() / np.sqrt(np.mean(sizes**2) + 1e-30))

    def _roughness(self, attempt: _Attempt) -> float:
        """Under a wrong carrier the tracker chases the noise, which can look sharp enough."""
        return float(np.median(np.abs(np.diff(self._symbols_of(attempt).carriers[::STEP]))))

    def _best(self, attempts: list[_Attempt]) -> list[_Attempt]:
        """The one or two guesses at the carrier that go on to the dearer rungs."""
        if not attempts:
            return []
        smoothest, sharpest = min(attempts, key=self._roughness), max(attempts, key=self._sharpness)
        return [sharpest] if smoothest is sharpest else [smoothest, sharpest]

    def _rungs(
        self, anchor: Anchor, views: Iterable[Marks], scan: Marks | None, tried: list[_Attempt]
    ) -> Iterator[_Rung]:
        """`tried` grows as they fail."""
        for marks in itertools.islice(views, None if anchor.is_likely else 1):
            if frame := marks.frame_at(anchor):
                yield marks, frame, False
        worthy = [each for each in tried if anchor.is_likely or each.result.promising]
        best = self._best(worthy)
        for each in best if len(self._modulation.rotations) > 1 else []:
            if steps := find_steps(each.frame.symbols, *self._span(each.frame), self._sps):
                for frame in without_steps(each.frame, steps, self._modulation.rotations):
                    yield each.marks, frame, False
        for each in best:
            yield each.marks, each.frame, True
        # Near the limit, another synchronisation is another chance.
        is_untried = all(each.marks is not scan for each in tried)
        if best and scan and is_untried and (frame := scan.frame_at(anchor)):
            yield scan, frame, True

    def climb(
        self,
        anchor: Anchor,
        views: Iterable[Marks],
        scan: Marks | None,
        may_postpone: Callable[[], bool] = lambda: False,
    ) -> Frame | None:
        """`views` are the frame's symbols under each guess at the carrier; `scan` led to it. If the
        thorough rungs may be postponed, a frame that needs them fails with a second chance."""
        attempts = self._allowance.for_a_frame(self._code)
        failures: list[_Attempt] = []

        def take(rungs: Iterator[_Rung], is_last_chance: bool) -> Frame | None:
            for rung in rungs:
                marks, frame, is_thorough = rung
                is_postponed = is_thorough and not is_last_chance and may_postpone()
                if is_postponed and (failed := self._failure(anchor, failures)):
                    rest = itertools.chain([rung], rungs)
                    return failed._replace(second_chance=partial(take, rest, True))
                attempt = self._decode(marks, frame, is_thorough, attempts)
                if attempt.result.status == "ok":
                    return self._frame(attempt, anchor)
                failures.append(attempt)
                if attempts.are_spent():
                    break
            return None

        rungs = self._rungs(anchor, views, scan, failures)
        return take(rungs, False) or self._failure(anchor, failures)

    def _failure(self, anchor: Anchor, failures: list[_Attempt]) -> Frame | None:
        """If the frame surely was there."""
        sure = [
            each
            for each in failures
            if each.frame.is_surely_a_frame
            or (anchor.adjoins_a_frame and each.frame.start.score > LIKELY_SCORE)
        ]
        if not sure:
            return None
        best = max(sure, key=self._sharpness)
        return self._frame(replace(best, result=failures[-1].result), anchor)

    def _frame(self, attempt: _Attempt, anchor: Anchor) -> Frame:
        frame, native, result = attempt.frame, attempt.result, result_from(attempt.result)
        first, last = self._span(frame)
        sure_last = last
        if result:
            indices = itertools.chain(native.span, native.sure_span[1:])
            first, last, sure_last = (attempt.first_symbol + bit // self._bits for bit in indices)
        symbols = frame.symbols[max(0, min(first, len(frame.symbols) - 2)) : max(last, 2)]
        start, end = attempt.marks.sample_at(first), attempt.marks.sample_at(sure_last)
        measurement = measure(symbols, result, self._modulation, self._sps)
        before = frame.symbols.soft[max(0, first - 2 * SYNC_BITS) : max(0, first)]
        has_sync_word = frame.start.mark in (Mark.PREAMBLE, Mark.SYNC_WORD) and not result
        upright = rotated_back(before, frame.start.rotation).ravel()
        return Frame(
            result,
            measurement._replace(place=max(0, round(start))),
            symbols,
            start,
            end,
            frame.start.mark,
            frame.end.mark if frame.end else Mark.NONE,
            anchor.is_mirrored,
            _core.sync_distance(upright) if has_sync_word else None,
            native,
            symbols.power,
        )
