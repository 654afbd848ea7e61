"""Names and places a frame by its mode word and first pilots, among synchronised symbols."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._codec.frame_formats import frame_formats
from idspolar._dsp.signals import Soft
from idspolar._receiver.modes.pilots import rows_at
from idspolar._receiver.modes.words import Preamble, Variant
from idspolar._waveform.mode_burst import PILOT_RUN, PREAMBLE_BITS, SEGMENT, frame_layout
from idspolar._waveform.modulation import Modulation, Symbols, rotated_back
from idspolar._waveform.training import LARGEST_LLR, TRAINING_BITS

MOST_CUT_OFF = 700
"""The symbols by which a frame may start before what is heard."""
PILOTS_SCORE = 18
"""Random symbols reach a score s with probability e^-s, at each start and for each format."""
RUNS_THAT_NAME = 6
STEPS_PER_NAT = 32
"""Scores are summed as small integers, which is several times as fast."""

Scores = NDArray[np.int16]


class NamingRun(NamedTuple):
    first: int
    formats: NDArray[np.intp]
    """Those that have known symbols there."""
    patterns: NDArray[np.uint8]
    """Their bits, as [byte][format]."""
    signs: Soft
    """The same, as [format][bit]."""


@cache
def naming_runs(modulation: Modulation, count: int = RUNS_THAT_NAME) -> list[NamingRun]:
    bits, runs = modulation.bits_per_symbol, []
    layouts = [frame_layout(modulation, each) for each in frame_formats()]
    word = range(TRAINING_BITS // bits, PREAMBLE_BITS // bits, PILOT_RUN)
    pilots = PREAMBLE_BITS // bits + SEGMENT + (SEGMENT + PILOT_RUN) * np.arange(count)
    for first in [*word, *pilots.tolist()]:
        signs = np.array([rows_at(each.known_signs, first, PILOT_RUN).ravel() for each in layouts])
        formats = np.flatnonzero(signs.all(axis=1))
        patterns = np.packbits(signs[formats] > 0, axis=1).T
        runs.append(NamingRun(first, formats, patterns, signs[formats]))
    return runs


def _readings_of(llrs: Soft) -> tuple[Soft, Soft]:
    """Summed under a run's known signs, these give its fit at each rotation up to half a cycle, and
    negated beyond. A fit less the second result, at the run's first symbol, is a score."""
    bits, halves = llrs.shape[1], np.clip(llrs, -LARGEST_LLR, LARGEST_LLR) / np.float32(2)
    readings = np.array([rotated_back(halves, rotation).ravel() for rotation in range(bits)])
    as_random = np.convolve(np.log(np.cosh(halves)).sum(axis=1), np.ones(PILOT_RUN, "f4"), "valid")
    return readings, as_random


def _in_steps(nats: Soft) -> Scores:
    return np.rint(nats * STEPS_PER_NAT).astype(np.int16)


def _byte_fits(reading: Soft, bits_per_symbol: int) -> Scores:
    """The fit of eight bits that start at each symbol, as [their value][symbol]."""
    steps = _in_steps(reading)
    fits = np.zeros((1, len(steps) // bits_per_symbol - 8), np.int16)
    for bit in reversed(range(8)):
        values = steps[bit::bits_per_symbol][: fits.shape[1]]
        fits = np.concatenate([fits - values, fits + values])
    return fits


def _totals(llrs: Soft, modulation: Modulation, starts: int) -> Scores:
    """As [format][start]. Each run may have a rotation of its own."""
    runs, bits = naming_runs(modulation), modulation.bits_per_symbol
    length = starts + runs[-1].first + 2 * PILOT_RUN
    readings, as_random = _readings_of(rows_at(llrs, -MOST_CUT_OFF, length))
    tables = [_byte_fits(reading, bits) for reading in readings]
    costs = _in_steps(as_random + np.float32(math.log(2 * bits)) * (as_random > 0))
    totals = np.zeros((len(frame_formats()), starts), np.int16)
    for first, formats, patterns, _ in runs:
        best = (costs[first:][:starts] + round(_core.DAMAGED_RUN_SCORE * STEPS_PER_NAT))[None]
        for table in tables:
            fits = table[patterns[0], first : first + starts]
            for index, values in enumerate(patterns[1:], 1):
                fits += table[:, first + 8 * index // bits :][values, :starts]
            best = np.maximum(np.abs(fits, out=fits), best, out=fits)
        best -= costs[first:][:starts]
        totals[formats] += best
    return totals


def named_by_pilots(symbols: Symbols, variant: Variant, sps: float, reach: int) -> Preamble | None:
    """The likeliest frame that starts before symbol `reach`."""
    totals = _totals(symbols.llrs, variant.modulation, MOST_CUT_OFF + min(len(symbols), reach))
    best, start = divmod(int(totals.argmax()), totals.shape[1])
    if (score := float(totals[best, start]) / STEPS_PER_NAT) < PILOTS_SCORE:
        return None
    inside = max(start - MOST_CUT_OFF, 0)
    return Preamble.of(
        float(symbols.timing[inside]) + (start - MOST_CUT_OFF - inside) * sps,
        float(np.median(symbols.carriers[inside:][:SEGMENT])),
        variant,
        [best],
        score,
    )
