"""The attempts on a mode's frame, the cheapest first. A dearer one follows if the CRC fails."""

import enum
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._codec.decoder import result_from
from idspolar._core import Depth
from idspolar._dsp.signals import Soft
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import Burst
from idspolar._receiver.effort import Attempts
from idspolar._receiver.equaliser.passes import Earlier, EchoedFrame, Need, Pass
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import SURE_SCORE, Mark
from idspolar._receiver.measurement import measure, with_echoes
from idspolar._receiver.modes.pilots import Alignment, narrowed
from idspolar._receiver.modes.steady import SteadyFrame, frame_span, steady_request, synchronise
from idspolar._receiver.modes.words import Preamble
from idspolar._receiver.steps import find_steps
from idspolar._waveform.mode_burst import FrameLayout
from idspolar._waveform.modulation import Symbols
from idspolar._waveform.psk import Psk

POSSIBLE_SCORE, CLEAR_GAIN = 12, 3
"""Known symbols must fit so well to be worth a decoder's time, and so much better to be again."""
SURE_WORD = 24
GARBLED = (8, 24)
"""The symbols on each side of a carrier's step that are erased, at each try."""
MOST_LENGTHS_KEPT = 256
RIVAL_SHARE = 0.8
"""A second synchronisation gets all the decoder's passes if its score is so near the best."""


class Method(enum.Enum):
    STEADY = enum.auto()
    TRACKED = enum.auto()
    EQUALISED = enum.auto()


class View:
    """A frame under one synchronisation, and the ways in which it is still to be read."""

    equalised: Pass | None = None

    def __init__(
        self, symbols: Symbols, alignment: Alignment, plain: Soft, method: Method, sps: float
    ) -> None:
        """`plain` are the code's values, with nothing put right."""
        self.symbols, self.alignment, self.method, self._sps = symbols, alignment, method, sps
        self.plain = plain
        self.score, self.has_jumps = alignment.score, alignment.jumps_and_turns > 0

    @cached_property
    def untried(self) -> Iterator[Soft]:
        """It refers back to the view, which then waits for the collector. Most views need none."""
        return self._readings()

    @property
    def likeliest(self) -> Soft:
        return next(self._readings()) if self.has_jumps else self.plain

    def corrected(self) -> Iterator[Soft]:
        """The code's bits with the jumps and turns that the pilots show put right."""
        if self.method is not Method.TRACKED:
            return
        alignment = self.alignment
        steps = find_steps(self.symbols, *alignment.span, self._sps)
        breaks = alignment.breaks_at(steps)
        for garbled in GARBLED if steps else [0] * bool(breaks):
            soft = self.symbols.soft.copy()
            for step in steps:
                soft[max(0, step - garbled) : step + garbled] = 0
            yield alignment.coded_values(soft, breaks)
        for guess in narrowed(breaks):
            yield alignment.coded_values(self.symbols.soft, guess)

    def _readings(self) -> Iterator[Soft]:
        """The likeliest first."""
        corrected = self.corrected()
        if self.has_jumps:
            yield from itertools.islice(corrected, 1)
        yield self.plain
        yield from corrected


class Attempt(NamedTuple):
    view: View
    values: Soft
    depth: Depth
    end_rotation: int = 0

    def repeats(self, other: "Attempt") -> bool:
        """In a strong signal, different synchronisers give the decoder the same bits."""
        is_as_deep = (self.depth, self.end_rotation) == (other.depth, other.end_rotation)
        is_of_another_view = self.view is not other.view
        return (
            is_as_deep
            and is_of_another_view
            and np.array_equal(np.sign(self.values), np.sign(other.values))
        )


def _aligned(symbols: Symbols, layout: FrameLayout, first: int, method: Method, sps: float) -> View:
    alignment = Alignment.search(symbols.llrs, layout, first, method is not Method.TRACKED)
    return View(symbols, alignment, alignment.coded_values(symbols.soft), method, sps)


def views_of(burst: Burst, preamble: Preamble, layout: FrameLayout) -> Iterator[View]:
    modulation, sps = layout.modulation, burst.grid.samples_per_symbol
    if not (span := frame_span(burst, preamble, layout)):
        return

    def tracked(symbols: Symbols) -> View:
        # A mirror only inverts GFSK's bits.
        is_mirrored = preamble.variant.is_mirrored and modulation.bits_per_symbol > 1
        upright = symbols.mirrored() if is_mirrored else symbols
        first = round((preamble.sample_index - symbols.timing[0]) / sps)
        return _aligned(upright, layout, first, Method.TRACKED, sps)

    (parts,) = synchronise([steady_request(burst, span, preamble, layout)])
    yield View(*SteadyFrame.of(layout, parts), Method.STEADY, sps)
    tracked_views = map(tracked, acquisitions(burst, *span, modulation, preamble.carrier))
    yield (view := next(tracked_views))
    # Other guesses at the carrier are of use only while the pilots show a fault. GFSK's do not
    # turn, and so show none.
    is_psk = isinstance(modulation, Psk)
    while (view.alignment.has_a_fault or not is_psk) and (following := next(tracked_views, None)):
        yield (view := following)


def _equalised_views(
    burst: Burst, preamble: Preamble, layout: FrameLayout, earlier: Earlier, attempts: Attempts
) -> Iterator[View]:
    sps = burst.grid.samples_per_symbol
    if burst.end - preamble.sample_index < layout.length * sps / 2 or attempts.are_spent():
        return
    need = Need(8 * layout.format.capacity / layout.format.bits, layout.mode.esn0_db)
    for each in EchoedFrame(burst, preamble, layout.known_signs, need, attempts).passes(earlier):
        view = _aligned(each.symbols, layout, 0, Method.EQUALISED, sps)
        view.equalised = each
        yield view


def _equalised_rungs(views: Iterator[View], tried: list[View]) -> Iterator[Attempt]:
    for view in views:
        tried.append(view)
        yield Attempt(view, view.plain, Depth.lists)


def _quick_rungs(views: Iterator[View], tried: list[View]) -> Iterator[Attempt]:
    """What to decode first, and how. A list that fails costs as much as ten synchronisations, so
    each view gets a glance, and the list goes to those whose pilots fit best."""
    listed = -math.inf
    for view in views:
        if view.score <= POSSIBLE_SCORE:
            continue
        tried.append(view)
        if view.alignment.holds_throughout:
            yield Attempt(view, view.likeliest, Depth.glance)
        if view.method is Method.TRACKED:
            leader = max(tried, key=lambda each: each.score)
            if (
                leader.alignment.holds_throughout
                and not leader.has_jumps
                and leader.score > listed + CLEAR_GAIN
            ):
                listed = leader.score
                yield Attempt(leader, next(leader.untried), Depth.lists)


def _slow_rungs(equalised: Iterator[View], tried: list[View]) -> Iterator[Attempt]:
    ranked = sorted(tried, key=lambda view: -view.score)
    # Pilots that fit well on both sides of a jump show a dropped buffer, and not echoes.
    if not (ranked and ranked[0].has_jumps and ranked[0].alignment.holds_throughout):
        yield from _equalised_rungs(equalised, tried)
    good = [view for view in ranked if view.score >= RIVAL_SHARE * ranked[0].score]
    good = [view for view in good if not view.alignment.is_hopeless]
    if ranked and not good:  # the pilots may be wrong, and one try costs little
        yield Attempt(ranked[0], ranked[0].plain, Depth.glance)
    tracked = [view for view in good if view.method is Method.TRACKED][:2]
    if tracked and tracked[0].alignment.has_the_faults_of(tracked[-1].alignment):
        tracked = tracked[:1]
    best = [view for view in good if view in tracked or view.method is not Method.TRACKED]
    for view in best:
        yield from (
            Attempt(view, values, Depth.lists) for values in itertools.islice(view.untried, 2)
        )
    yield from _equalised_rungs(equalised, tried)
    for view in tracked:
        if len({run.rotation for run in view.alignment.runs}) > 1:
            values, end_rotation = view.alignment.with_turns_left_in(view.symbols.soft)
            yield Attempt(view, values, Depth.thorough, end_rotation)
    for view in tracked[:1]:
        yield from (Attempt(view, values, Depth.lists) for values in view.untried)
    for view in best[:2]:
        yield Attempt(view, view.plain, Depth.thorough)
    for view in tracked[:1]:
        yield from (
            Attempt(view, values, Depth.thorough)
            for values in itertools.islice(view.corrected(), 1)
        )


def _frame(view: View, native: _core.DecodeResult, preamble: Preamble, sps: float) -> Frame:
    alignment, layout, result = view.alignment, view.alignment.layout, result_from(native)
    first, last = alignment.span
    timing = view.symbols.timing

    def time_of(edge: int, symbol: int) -> float:
        inside = min(max(symbol, 0), len(timing) - 1)
        return float(timing[inside]) + (edge - inside) * sps

    start, end = time_of(first, first), time_of(last, last - 1)
    symbols = view.symbols[max(0, min(first, len(timing) - 2)) : max(last, 2)]
    measurement = measure(symbols, result, layout.modulation, sps)
    if view.equalised:
        measurement = with_echoes(measurement, view.equalised)
    slips = max(measurement.slips, alignment.jumps_and_turns) if result else 0
    return Frame(
        result,
        measurement._replace(place=max(0, round(start)), slips=slips),
        symbols,
        start,
        end,
        Mark.PREAMBLE,
        Mark.NONE,
        preamble.variant.is_mirrored,
        None,
        native,
        symbols.power,
        layout.mode,
        view.equalised and view.equalised.response,
    )


@lru_cache(MOST_LENGTHS_KEPT)
def _sure_ends(bits: int) -> tuple[_core.BoundaryPrior, _core.BoundaryPrior]:
    return _core.BoundaryPrior(0, [1]), _core.BoundaryPrior(bits, [1])


class Ladder:
    def __init__(
        self, burst: Burst, preamble: Preamble, layout: FrameLayout, attempts: Attempts
    ) -> None:
        self._burst, self._preamble, self._layout = burst, preamble, layout
        self._attempts, self._sps = attempts, burst.grid.samples_per_symbol
        self._tried: list[View] = []
        self._failed: list[Attempt] = []
        self._result: _core.DecodeResult | None = None

    def _views(self) -> Iterator[View]:
        for view in views_of(self._burst, self._preamble, self._layout):
            yield view
            if view.method is Method.TRACKED and self._attempts.are_spent():
                return

    def _take(self, rungs: Iterator[Attempt]) -> Frame | None:
        """The frame, if one of them decodes it."""
        code, bits = self._layout.format.code, self._layout.modulation.bits_per_symbol
        for attempt in rungs:
            if any(attempt.repeats(each) for each in self._failed):
                continue
            view, values, depth, end_rotation = attempt
            ends = _sure_ends(len(values))
            self._result = self._attempts.decode(
                code, bits, values, ends, end_rotation, depth, view.method is Method.EQUALISED
            )
            if self._result.status == "ok":
                return _frame(view, self._result, self._preamble, self._sps)
            self._failed.append(attempt)
            if self._attempts.are_spent():
                break
        return None

    def _failure(self) -> Frame | None:
        """If the frame surely was there."""
        # The equaliser has fitted the pilots, so they alone do not show that.
        is_sure = self._preamble.score > SURE_WORD
        witnesses = [each for each in self._tried if is_sure or not each.equalised]
        best = max(witnesses, key=lambda view: view.score, default=None)
        if not best or best.score <= SURE_SCORE:
            return None
        if not self._result and (
            frame := self._take(iter([Attempt(best, best.plain, Depth.glance)]))
        ):
            return frame
        return _frame(best, self._result, self._preamble, self._sps) if self._result else None

    def _slowly(self, earlier: Earlier) -> Frame | None:
        if self._attempts.are_spent():
            return None
        equalised = _equalised_views(
            self._burst, self._preamble, self._layout, earlier, self._attempts
        )
        return self._take(_slow_rungs(equalised, self._tried))

    def glance(self, steady: SteadyFrame) -> Frame | None:
        """The first rung alone. Climbing afterwards tries the same words again, and no more."""
        return self._take(_quick_rungs(iter([View(*steady, Method.STEADY, self._sps)]), []))

    def climb(self, earlier: Earlier, may_postpone: Callable[[], bool]) -> Frame | None:
        """None unless it decodes, or surely was there. If the slow rungs may be postponed, a frame
        that needs them comes as a failed one with a second chance."""
        if frame := self._take(_quick_rungs(self._views(), self._tried)):
            return frame
        if may_postpone() and (frame := self._failure()):
            response = earlier()  # now, or it would keep all the frames before it
            again = partial(self._slowly, lambda: response)
            return frame if frame.result else frame._replace(second_chance=again)
        return self._slowly(earlier) or self._failure()
