"""The attempts on a mode's frame, the cheapest first. A dearer one follows if the CRC fails."""

import enum
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._codec.decoder import result_from
from idspolar._dsp.lines import MAX_CLOCK_OFFSET
from idspolar._dsp.signals import Soft
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import Burst, Carrier
from idspolar._receiver.equaliser.passes import Earlier, EchoedFrame, Need, Pass
from idspolar._receiver.framing import SURE_SCORE, Mark
from idspolar._receiver.ladder import Frame
from idspolar._receiver.layout import EDGE
from idspolar._receiver.measurement import measure, with_echoes
from idspolar._receiver.modes.pilots import Alignment, narrowed
from idspolar._receiver.modes.steady import SteadyFrame
from idspolar._receiver.modes.words import Preamble
from idspolar._receiver.steps import find_steps
from idspolar._waveform.mode_burst import FrameLayout
from idspolar._waveform.modulation import Symbols
from idspolar._waveform.psk import Psk

POSSIBLE_SCORE, CLEAR_GAIN = 12, 3
"""Known symbols must fit so well to be worth a decoder's time, and so much better to be again."""
SURE_WORD = 24
LEAST_SYMBOLS = 96
GARBLED = (8, 24)
"""The symbols on each side of a carrier's step that are erased, at each try."""
RIVAL_SHARE = 0.8
"""A second synchronisation gets all the decoder's passes if its score is so near the best."""

DecoderFor = Callable[[FrameLayout, bool], _core.FrameDecoder]
"""The flag asks for one with no list."""


class Depth(enum.Enum):
    GLANCE = enum.auto()
    LIST = enum.auto()
    THOROUGH = enum.auto()


class Method(enum.Enum):
    STEADY = enum.auto()
    TRACKED = enum.auto()
    EQUALISED = enum.auto()


class View:
    """A frame under one synchronisation, and the ways in which it is still to be read."""

    equalised: Pass | None = None

    def __init__(self, symbols: Symbols, alignment: Alignment, method: Method, sps: float) -> None:
        self.symbols, self.alignment, self.method, self._sps = symbols, alignment, method, sps
        self.plain = alignment.coded_values(symbols.soft)
        self.has_jumps = any(each.before and each.after for each in alignment.breaks())
        self.untried = self._readings()

    @property
    def likeliest(self) -> Soft:
        return next(self._readings())

    @cached_property
    def score(self) -> float:
        return self.alignment.score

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


def _in_place(symbols: Symbols, layout: FrameLayout, method: Method, sps: float) -> View:
    return View(symbols, Alignment.search(symbols.llrs, layout, 0, is_steady=True), method, sps)


def views_of(burst: Burst, preamble: Preamble, layout: FrameLayout) -> Iterator[View]:
    modulation, sps = layout.modulation, burst.grid.samples_per_symbol
    longest = (layout.length * (1 + MAX_CLOCK_OFFSET) + EDGE) * sps
    start = max(preamble.sample_index - EDGE * sps, burst.start)
    end = min(preamble.sample_index + longest, burst.end)
    if end - start < LEAST_SYMBOLS * sps:
        return

    def tracked(symbols: Symbols) -> View:
        # A mirror only inverts GFSK's bits.
        is_mirrored = preamble.variant.is_mirrored and modulation.bits_per_symbol > 1
        upright = symbols.mirrored() if is_mirrored else symbols
        first = round((preamble.sample_index - symbols.instants[0]) / sps)
        return View(upright, Alignment.search(upright.llrs, layout, first), Method.TRACKED, sps)

    tracked_views = map(tracked, acquisitions(burst, start, end, modulation, preamble.carrier))
    if isinstance(modulation, Psk):
        baseband = burst.baseband(start, end, Carrier.steady(preamble.carrier), modulation)
        steady = SteadyFrame(baseband, preamble, layout, modulation)
        yield _in_place(steady.with_a_slow_phase(), layout, Method.STEADY, sps)
    yield (view := next(tracked_views))
    # Other guesses at the carrier are of use only while the pilots show a fault. GFSK's do not
    # turn, and so show none.
    is_psk = isinstance(modulation, Psk)
    while (view.alignment.has_a_fault or not is_psk) and (following := next(tracked_views, None)):
        yield (view := following)


def _equalised_views(
    burst: Burst, preamble: Preamble, layout: FrameLayout, earlier: Earlier
) -> Iterator[View]:
    sps = burst.grid.samples_per_symbol
    if burst.end - preamble.sample_index < layout.length * sps / 2:
        return
    need = Need(8 * layout.format.capacity / layout.format.bits, layout.mode.esn0_db)
    for each in EchoedFrame(burst, preamble, layout.known_signs, need).passes(earlier):
        view = _in_place(each.symbols, layout, Method.EQUALISED, sps)
        view.equalised = each
        yield view


def _equalised_rungs(views: Iterator[View], tried: list[View]) -> Iterator[Attempt]:
    for view in views:
        tried.append(view)
        yield Attempt(view, view.plain, Depth.LIST)


def _rungs(
    views: Iterator[View], equalised: Iterator[View], tried: list[View]
) -> Iterator[Attempt]:
    """What to decode next, and how. A list that fails costs as much as ten synchronisations, so
    each view gets a glance, and the list goes to those whose pilots fit best."""
    listed = -math.inf
    for view in views:
        if view.score <= POSSIBLE_SCORE:
            continue
        tried.append(view)
        if view.alignment.holds_throughout:
            yield Attempt(view, view.likeliest, Depth.GLANCE)
        if view.method is Method.TRACKED:
            leader = max(tried, key=lambda each: each.score)
            if (
                leader.alignment.holds_throughout
                and not leader.has_jumps
                and leader.score > listed + CLEAR_GAIN
            ):
                listed = leader.score
                yield Attempt(leader, next(leader.untried), Depth.LIST)
    ranked = sorted(tried, key=lambda view: -view.score)
    # Pilots that fit well on both sides of a jump show a dropped buffer, and not echoes.
    if not (ranked and ranked[0].has_jumps and ranked[0].alignment.holds_throughout):
        yield from _equalised_rungs(equalised, tried)
    good = [view for view in ranked if view.score >= RIVAL_SHARE * ranked[0].score]
    good = [view for view in good if not view.alignment.is_hopeless]
    if ranked and not good:  # one try gives the result to report
        yield Attempt(ranked[0], ranked[0].plain, Depth.GLANCE)
    tracked = [view for view in good if view.method is Method.TRACKED][:2]
    if tracked and tracked[0].alignment.has_the_faults_of(tracked[-1].alignment):
        tracked = tracked[:1]
    best = [view for view in good if view in tracked or view.method is not Method.TRACKED]
    for view in best:
        yield from (
            Attempt(view, values, Depth.LIST) for values in itertools.islice(view.untried, 2)
        )
    yield from _equalised_rungs(equalised, tried)
    for view in tracked:
        if len({run.rotation for run in view.alignment.runs}) > 1:
            values, end_rotation = view.alignment.with_turns_left_in(view.symbols.soft)
            yield Attempt(view, values, Depth.THOROUGH, end_rotation)
    for view in tracked[:1]:
        yield from (Attempt(view, values, Depth.LIST) for values in view.untried)
    for view in best[:2]:
        yield Attempt(view, view.plain, Depth.THOROUGH)
    for view in tracked[:1]:
        yield from (
            Attempt(view, values, Depth.THOROUGH)
            for values in itertools.islice(view.corrected(), 1)
        )


def _frame(view: View, native: _core.DecodeResult, preamble: Preamble, sps: float) -> Frame:
    alignment, layout, result = view.alignment, view.alignment.layout, result_from(native)
    first, last = alignment.span
    instants, inside = view.symbols.instants, np.clip([first, last - 1], 0, len(view.symbols) - 1)
    start, end = (instants[inside] + ([first, last] - inside) * sps).tolist()
    symbols = view.symbols[max(0, min(first, len(instants) - 2)) : max(last, 2)]
    measurement = measure(symbols, result, layout.modulation, sps)
    if view.equalised:
        measurement = with_echoes(measurement, view.equalised)
    breaks = sum(bool(each.before and each.after) for each in alignment.breaks())
    slips = max(measurement.slips, breaks) if result else 0
    return Frame(
        result,
        replace(measurement, place=max(0, round(start)), slips=slips),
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


def climb(
    burst: Burst, preamble: Preamble, layout: FrameLayout, decoder_for: DecoderFor, earlier: Earlier
) -> Frame | None:
    """None unless it decodes, or surely was there."""
    sps, result = burst.grid.samples_per_symbol, None
    tried: list[View] = []
    failed: list[Attempt] = []
    equalised = _equalised_views(burst, preamble, layout, earlier)
    for attempt in _rungs(views_of(burst, preamble, layout), equalised, tried):
        if any(attempt.repeats(each) for each in failed):
            continue
        failed.append(attempt)
        view, values, depth, end_rotation = attempt
        ends = _core.BoundaryPrior(0, [1]), _core.BoundaryPrior(len(values), [1])
        seconds = result.seconds if result else 0
        decoder = decoder_for(layout, depth is Depth.GLANCE)
        is_thorough, are_llrs = depth is Depth.THOROUGH, view.method is Method.EQUALISED
        result = decoder.decode(values, *ends, end_rotation, is_thorough, seconds, are_llrs)
        if result.status == "ok":
            return _frame(view, result, preamble, sps)
        if result.list_cut and depth is not Depth.GLANCE:
            break
    # The equaliser has fitted the pilots, so they alone do not show that this frame was there.
    witnesses = [each for each in tried if not each.equalised or preamble.score > SURE_WORD]
    best = max(witnesses, key=lambda view: view.score, default=None)
    if result and best and best.score > SURE_SCORE:
        return _frame(best, result, preamble, sps)
    return None
