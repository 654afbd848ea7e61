"""Names a frame that echoes have smeared, by the energy that its known symbols gather."""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Floats
from idspolar._codec.frame_formats import frame_formats
from idspolar._dsp.signals import Samples, Soft, cubic, phasors, powers
from idspolar._receiver.burst import Burst
from idspolar._receiver.equaliser.channel import denoised
from idspolar._receiver.equaliser.sounding import excess_nats
from idspolar._receiver.modes.naming import MOST_CUT_OFF, RUNS_THAT_NAME, naming_runs
from idspolar._receiver.modes.outline import RISE_ERROR, carriers_in, rise_after
from idspolar._receiver.modes.scan import (
    Sighting,
    levelled_halves,
    memory_of,
    realness_of,
    whitened,
)
from idspolar._receiver.modes.words import Preamble, Variant, announced_layouts, known_points
from idspolar._waveform.mode_burst import (
    PILOT_RUN,
    PREAMBLE_BITS,
    SEGMENT,
)
from idspolar._waveform.modulation import Baseband, Carrier
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.psk import Psk

# In symbols.
EARLIEST, LATEST = 40, 96
"""The paths that are gathered, from the strongest."""
NAMING_SPAN = PREAMBLE_BITS + RUNS_THAT_NAME * (SEGMENT + PILOT_RUN) + LATEST
SPREAD, FADED_RUNS = 8, 10
"""The paths, and the runs of pilots, that are summed where there is no training."""
FADED_SPAN = PREAMBLE_BITS + FADED_RUNS * (SEGMENT + PILOT_RUN)
CLOCKS = np.arange(-2, 3) * 1.5e-4
FINE_CARRIERS, STEADY_COST = np.arange(-16, 17) * 2.5e-4, 3.5
"""Between those of a scan, in cycles a symbol; and the nats that trying them all costs."""
WORD_ESN0, RUN_ESN0 = 6, 2
"""What the likelihoods assume of the mode word, and of a run of pilots, as a whole."""
NAMED_SCORE, PILOTS_SCORE = 13, 22
"""Random symbols reach a score s with probability e^-s, for each format, clock and start."""
RIVAL_RANK, RIVAL_SCORE = 5, 11
"""In noise, the format of that rank has that score. Speech raises all the formats' scores alike."""
TRAINING_CREDIT = 5
"""The most that sure training adds. The word must still stand out from the other words."""
CARRIERS = np.array([0, -1, 1, -2, 2, -3, 3]) * 0.03
"""Round the detector's, in cycles a symbol. A run of pilots tolerates half of their spacing."""


@cache
def _first_runs(variant: Variant) -> tuple[Floats, Samples]:
    """Each format's first pilots as [format][run][symbol]: their indices, and their conjugates."""
    shape = len(frame_formats()), RUNS_THAT_NAME, PILOT_RUN
    symbol_indices, patterns = np.zeros(shape), np.zeros(shape, np.complex64)
    for index, layout in enumerate(announced_layouts(variant)):
        for run, first in enumerate(layout.run_starts[:RUNS_THAT_NAME]):
            symbol_indices[index, run] = first + np.arange(PILOT_RUN)
            patterns[index, run] = variant.points(layout.known_signs[first:][:PILOT_RUN]).conj()
    return symbol_indices, patterns


def _halves(baseband: Baseband, first: float, symbols: int, carrier: float) -> Samples:
    """At two samples a symbol from sample `first` on, with the carrier taken off."""
    indices = np.arange(2 * symbols) * (baseband.samples_per_symbol / 2)
    halves = cubic(baseband.samples, (first - baseband.start) / baseband.step + indices)
    return halves * phasors((baseband.tuned_to - carrier) * baseband.step * indices)


def _raked(halves: Samples, training: Samples) -> Samples:
    """Through the filter that is matched to the paths which the training shows."""
    size = fft.next_fast_len(len(halves))
    stuffed = np.zeros(size, np.complex64)
    stuffed[: 2 * len(training) : 2] = training / len(training)
    spectrum = fft.fft(halves, size)
    taps = fft.ifft(spectrum * fft.fft(stuffed).conj())[: 2 * (EARLIEST + LATEST)]
    noise = powers(halves[2 * EARLIEST :][: 4 * len(training)]).mean() / len(training) + 1e-30
    return fft.ifft(spectrum * fft.fft(denoised(taps[None], noise)[0][0], size).conj())


def _nats(fits: Samples, esn0: float) -> Soft:
    """Of a Rayleigh gain against none, for fits whose noise is 1."""
    return powers(fits) * np.float32(esn0 / (1 + esn0)) - np.float32(math.log1p(esn0))


@cache
def _turns(variant: Variant) -> Samples:
    """As [format][run][carrier], from the mode word on."""
    training, words = known_points(variant)
    times = _first_runs(variant)[0].mean(axis=2) - len(training) - words.shape[1] / 2
    return phasors(-times[..., None] * FINE_CARRIERS)


def _format_scores(raked: Samples, variant: Variant) -> Soft:
    """For each format, and last for the sync word. The runs' phases may hold, or be anything."""
    (training, words), (symbol_indices, patterns) = known_points(variant), _first_runs(variant)
    symbols = raked[::2]
    # Data of one bit a symbol matches by chance up to twice as well as noise.
    noise = 1 + realness_of(symbols) / (powers(symbols).mean() + 1e-30)

    def fits_of(values: Samples, conjugates: Samples) -> Samples:
        return (values * conjugates).sum(axis=-1) / np.sqrt(noise * powers(values).sum(-1) + 1e-30)

    word = fits_of(symbols[len(training) :][: words.shape[1]], words.conj())
    values = cubic(raked, np.outer(1 + CLOCKS, 2.0 * symbol_indices).ravel()).reshape(
        -1, *symbol_indices.shape
    )
    runs, are_there = fits_of(values, patterns), patterns.any(axis=2)
    scores = _nats(word, WORD_ESN0)
    scores[:-1] += (_nats(runs, RUN_ESN0) * are_there).sum(axis=2).max(axis=0)
    share = words.shape[1] / PILOT_RUN
    totals = np.einsum("cfr,frk->cfk", runs, _turns(variant)) + math.sqrt(share) * word[:-1, None]
    steady = powers(totals).max(axis=(0, 2)) / (share + are_there.sum(axis=1))
    scores[:-1] = np.maximum(scores[:-1], steady - STEADY_COST)
    return scores


def named_through_echoes(burst: Burst, sighting: Sighting) -> Preamble | None:
    """By its mode word and its pilots. Its layouts are empty if it has a named code's sync word."""
    _, start, carrier, variant = sighting
    sps, training = burst.grid.samples_per_symbol, known_points(variant)[0]
    first, end = start - EARLIEST * sps, min(start + NAMING_SPAN * sps, burst.end)
    steady = Carrier.steady(carrier)
    baseband = burst.baseband(max(first, burst.start), end, steady, variant.modulation)
    baseband = whitened(baseband, variant.modulation)
    raked = _raked(_halves(baseband, first, EARLIEST + NAMING_SPAN, carrier), training)
    scores = _format_scores(raked, variant)
    scores += min(max(sighting.score - NAMED_SCORE, 0), TRAINING_CREDIT)
    if scores[best := int(scores.argmax())] < NAMED_SCORE:
        return None
    return Preamble.of(start, carrier, variant, [best], float(scores[best]))


def _pilot_scores(symbols: Samples, modulation: Psk, starts: int) -> Soft:
    """As [is mirrored][format][start]. Each path may have a new gain in each run. Those before
    the signal's rise, at symbol MOST_CUT_OFF, do not count."""
    bits = modulation.bits_per_symbol
    sums = np.zeros((bits, len(frame_formats()), starts), np.float32)
    counts = np.full_like(sums[0], 1e-3)
    are_heard = (np.arange(len(symbols)) > MOST_CUT_OFF - PILOT_RUN).astype(np.float32)
    # Each run is judged by its own energy, since a signal's start would outshine the rest.
    weights = 1 / (bits * np.convolve(powers(symbols), np.ones(PILOT_RUN, "f4"), "valid") + 1e-3)
    for run in naming_runs(modulation, FADED_RUNS):
        near = sliding_window_view(symbols[run.first :][: starts + PILOT_RUN - 1], starts)
        near, signs = near.copy().view(np.float32), run.signs.reshape(-1, PILOT_RUN, bits)
        fits = np.einsum("bfk,kp->bfp", signs.transpose(2, 0, 1).copy(), near).view(np.complex64)
        if bits == 2:  # whose first bit is the imaginary part
            fits = fits[1] + np.array([-1j, 1j], np.complex64)[:, None, None] * fits[0]
        there = are_heard[run.first :][:starts]
        sums[:, run.formats] += powers(fits) * (weights[run.first :][:starts] * there)
        counts[run.formats] += there
    return excess_nats(sums, counts)


def named_by_faded_pilots(burst: Burst, onset: float) -> Iterator[Preamble]:
    """For a frame of PSK whose training is in a fade. `onset` is a sample before it is heard. So
    many starts are tried that only what passes PILOTS_SCORE counts as its score."""
    sps, starts = burst.grid.samples_per_symbol, MOST_CUT_OFF + RISE_ERROR
    first = rise_after(burst, onset) - MOST_CUT_OFF * sps
    bounds = max(first, burst.start), min(first + (starts + FADED_SPAN) * sps, burst.end)
    carrier, has_a_line = carriers_in(burst, *bounds)[-1]
    modulations = [each for each in MODULATIONS.values() if isinstance(each, Psk)]
    baseband = burst.baseband(*bounds, Carrier.steady(carrier), modulations[0])
    halves, unheard = (
        levelled_halves(baseband, modulations[0]),
        max(round((baseband.start - first) / sps), 0),
    )
    symbols = np.pad(halves[::2], (unheard, starts + FADED_SPAN))
    weight = SPREAD / (1 + realness_of(halves)) / memory_of(halves)
    for offset, modulation in itertools.product(CARRIERS[: 1 if has_a_line else None], modulations):
        if has_a_line and not modulation.has_squared_line:
            continue
        turned = symbols * phasors(-offset * np.arange(len(symbols)))
        nats = _pilot_scores(turned, modulation, starts)
        scores = uniform_filter1d(nats, SPREAD, mode="constant") * weight
        scores /= max(np.sort(scores.max(axis=(0, 2)))[-RIVAL_RANK] / RIVAL_SCORE, 1)
        is_mirrored, best, first_symbol = map(int, np.unravel_index(scores.argmax(), scores.shape))
        if (score := float(scores.max())) > PILOTS_SCORE:
            first_symbol = max(0, first_symbol - SPREAD // 2)
            first_symbol += int(
                nats[is_mirrored, best, first_symbol : first_symbol + SPREAD].argmax()
            )
            variant = Variant(modulation, bool(is_mirrored))
            start, own = (
                baseband.start + (first_symbol - unheard) * sps,
                baseband.tuned_to + offset / sps,
            )
            yield Preamble.of(start, float(own), variant, [best], score - PILOTS_SCORE)
