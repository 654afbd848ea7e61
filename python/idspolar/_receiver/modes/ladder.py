"""The attempts on a mode's frame, the cheapest first. A dearer one follows if the CRC fails."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from idspolar import _core
from idspolar._codec.decoder import result_from
from idspolar._dsp.lines import MAX_CLOCK_OFFSET
from idspolar._dsp.signals import Soft
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import Burst, Carrier
from idspolar._receiver.framing import SURE_SCORE, Mark
from idspolar._receiver.ladder import Frame
from idspolar._receiver.layout import EDGE
from idspolar._receiver.measurement import measure
from idspolar._receiver.modes.pilots import Alignment
from idspolar._receiver.modes.steady import synchronise_steadily
from idspolar._receiver.modes.words import Preamble
from idspolar._receiver.steps import GARBLED, find_steps
from idspolar._waveform.mode_burst import FrameLayout
from idspolar._waveform.modulation import Symbols
from idspolar._waveform.psk import Psk

POSSIBLE_SCORE = 12
"""Known symbols that fit worse than this are not worth a decoder's time."""
LEAST_SYMBOLS = 96
RIVAL_SHARE = 0.8
"""A second synchronisation gets all the decoder's passes if its score is so near the best."""

DecoderFor = Callable[[FrameLayout], _core.FrameDecoder]


@dataclass(frozen=True)
class View:
    """A frame under one synchronisation."""

    symbols: Symbols
    alignment: Alignment
    is_steady: bool = False


def views_of(burst: Burst, preamble: Preamble, layout: FrameLayout) -> Iterator[View]:
    modulation, sps = layout.modulation, burst.grid.samples_per_symbol
    start = max(preamble.sample_index - EDGE * sps, burst.start)
    end = min(
        preamble.sample_index + (layout.length * (1 + MAX_CLOCK_OFFSET) + EDGE) * sps, burst.end
    )
    if end - start < LEAST_SYMBOLS * sps:
        return
    if isinstance(modulation, Psk):
        baseband = burst.baseband(start, end, Carrier.steady(preamble.carrier), modulation)
        symbols = synchronise_steadily(baseband, preamble, layout, modulation)
        yield View(symbols, Alignment.search(symbols.llrs, layout, 0, is_steady=True), True)
    for symbols in acquisitions(burst, start, end, modulation, preamble.carrier):
        # A mirror only inverts GFSK's bits.
        is_mirrored = preamble.variant.is_mirrored and modulation.bits_per_symbol > 1
        upright = symbols.mirrored() if is_mirrored else symbols
        first = round((preamble.sample_index - symbols.instants[0]) / sps)
        yield View(upright, Alignment.search(upright.llrs, layout, first))


def _corrected(view: View, sps: float) -> Iterator[Soft]:
    """The code's bits with the jumps and turns that the pilots show put right."""
    soft, alignment = view.symbols.soft, view.alignment
    steps = find_steps(view.symbols, *alignment.span, sps)
    if steps:
        soft = soft.copy()
        for step in steps:
            soft[max(0, step - GARBLED) : step + GARBLED] = 0
        if not alignment.breaks():
            yield alignment.coded_values(soft)
    for breaks in alignment.guesses(steps):
        yield alignment.coded_values(soft, breaks)


def _rungs(
    views: Iterator[View], sps: float, tried: list[View]
) -> Iterator[tuple[View, Soft, bool]]:
    """What to decode next, and whether thoroughly."""
    for view in views:
        if view.alignment.score > POSSIBLE_SCORE:
            tried.append(view)
            yield view, view.alignment.coded_values(view.symbols.soft), False
            if (
                not view.is_steady
                and view.alignment.score >= max(v.alignment.score for v in tried) * RIVAL_SHARE
            ):
                yield from ((view, values, False) for values in _corrected(view, sps))
    tried.sort(key=lambda view: -view.alignment.score)
    for view in tried[:2]:
        if view.alignment.score >= RIVAL_SHARE * tried[0].alignment.score:
            yield view, view.alignment.coded_values(view.symbols.soft), True
    if (
        tried
        and not tried[0].is_steady
        and (values := next(_corrected(tried[0], sps), None)) is not None
    ):
        yield tried[0], values, True


def _frame(view: View, native: _core.DecodeResult, preamble: Preamble, sps: float) -> Frame:
    alignment, layout, result = view.alignment, view.alignment.layout, result_from(native)
    first, last = alignment.span
    instants, inside = view.symbols.instants, np.clip([first, last - 1], 0, len(view.symbols) - 1)
    start, end = (instants[inside] + ([first, last] - inside) * sps).tolist()
    symbols = view.symbols[max(0, min(first, len(instants) - 2)) : max(last, 2)]
    measurement = measure(symbols, result, layout.modulation, sps)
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
        layout.mode,
    )


def climb(
    burst: Burst, preamble: Preamble, layout: FrameLayout, decoder_for: DecoderFor
) -> Frame | None:
    """None unless it decodes, or surely was there."""
    sps, tried, result = burst.grid.samples_per_symbol, [], None
    for view, values, is_thorough in _rungs(views_of(burst, preamble, layout), sps, tried):
        ends = _core.BoundaryPrior(0, [1]), _core.BoundaryPrior(len(values), [1])
        seconds = result.seconds if result else 0
        result = decoder_for(layout).decode(values, *ends, 0, is_thorough, seconds)
        if result.status == "ok":
            return _frame(view, result, preamble, sps)
        if result.list_cut:
            break
    best = max(tried, key=lambda view: view.alignment.score, default=None)
    if result and best and best.alignment.score > SURE_SCORE:
        return _frame(best, result, preamble, sps)
    return None
