"""Correlates a segment with the training at every carrier, along one path and over many."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, cubic, local_levels, powers
from idspolar._receiver.burst import Burst, Carrier
from idspolar._receiver.layout import EDGE
from idspolar._receiver.modes.outline import Guess
from idspolar._receiver.modes.words import (
    VARIANTS,
    Preamble,
    Variant,
    read_preamble,
    training_points,
)
from idspolar._waveform.modulation import Baseband, Modulation
from idspolar._waveform.training import TRAINING_BITS

CARRIER_REACH = 0.14
"""From the guess, in cycles a symbol."""
TRAINING_SCORE = 17
"""Random symbols reach a score s with probability e^-s, at each of some 10^5 tries in a scan."""
KNOWN_CARRIER_GAIN = 6
"""At the carrier that a line has shown, there are far fewer tries."""
SPREADS, SPREAD_SHARE, LONE_SHARE = (4, 16, 64), 0.5, 0.1
"""The symbols over which echoes are summed; and the share of the power that they would hold, or one
weak path."""
ECHO_SCORE, MOST_SIGHTINGS = 6, 4
"""Noise often passes it. The mode word and the pilots then decide."""
NEAR_CARRIER, FAR_COST = 0.005, 3.5
"""In cycles a symbol; and the most nats that a carrier further from the detector's costs."""
WHITENING, FEWEST_BINS, DEEPEST_NOTCH = 0.06, 24, 0.01
"""The cycles a symbol, and the bins, over which a spectrum is smoothed; and its least density."""


class Sighting(NamedTuple):
    """Of what may be training."""

    score: float
    sample_index: float
    carrier: float
    variant: Variant


class _Fits(NamedTuple):
    variant: Variant
    baseband: Baseband
    offsets: Floats
    """Of the carriers, in cycles a symbol."""
    nats: Soft
    """As [carrier][half symbol]. Noise gives a mean of 1."""
    realness: float
    """Data of one bit a symbol matches by chance up to twice as well as noise."""
    memory: float
    """In symbols. In a narrow signal, neighbouring paths match by the same chance."""

    def sample_index(self, half_symbol: int) -> float:
        baseband = self.baseband
        return baseband.start + half_symbol * baseband.samples_per_symbol / 2 * baseband.step


@cache
def _training_spectrum(variant: Variant, size: int) -> Samples:
    """At two samples a symbol, and of energy 1."""
    stuffed, points = np.zeros(size, np.complex64), training_points(variant)
    stuffed[: 2 * len(points) : 2] = points / np.sqrt(len(points))
    return fft.fft(stuffed).conj()


def whitened(baseband: Baseband, modulation: Modulation) -> Baseband:
    """Echoes may leave most of a signal in a part of its band, where few symbols tell apart."""
    size, sps = fft.next_fast_len(len(baseband.samples)), baseband.samples_per_symbol
    spectrum, width = (
        fft.fft(baseband.samples, size),
        max(round(WHITENING * size / sps), FEWEST_BINS),
    )
    own = modulation.receive_filter(fft.fftfreq(size, 1 / sps)) ** 2
    heard, expected = (
        uniform_filter1d(each, width, output=float, mode="wrap") for each in (powers(spectrum), own)
    )
    densities = np.maximum(heard, 0) / (expected + 1e-3) / (heard.sum() / own.sum() + 1e-30)
    samples = fft.ifft(spectrum * ((densities + DEEPEST_NOTCH) ** -0.5).astype(np.float32))
    return replace(baseband, samples=samples[: len(baseband.samples)])


def levelled_halves(baseband: Baseband, modulation: Modulation) -> Samples:
    """At two samples a symbol, white, and of mean power 1."""
    samples = whitened(baseband, modulation).samples
    levelled = samples * (1 / local_levels(samples))
    return cubic(levelled, np.arange(0, len(levelled), baseband.samples_per_symbol / 2))


def realness_of(halves: Samples) -> float:
    size = fft.next_fast_len(len(halves))
    return float(np.abs(fft.fft(np.square(halves), size)).max()) / len(halves)


def memory_of(halves: Samples) -> float:
    lags = fft.ifft(powers(fft.fft(halves, fft.next_fast_len(len(halves)))))[: 2 * SPREADS[0]]
    return max(float(powers(lags).sum() / (powers(lags[:1])[0] + 1e-30)) - 0.5, 1)


def _apart(found: Iterable[Sighting], samples: float) -> list[Sighting]:
    """The best of those that are near each other, the best first."""
    kept: list[Sighting] = []
    for each in sorted(found, key=lambda each: -each.score):
        if all(abs(each.sample_index - other.sample_index) > samples for other in kept):
            kept.append(each)
    return kept


class TrainingScan:
    def __init__(self, burst: Burst, start: float, end: float, guess: Guess) -> None:
        self._sps, self._has_a_line = burst.grid.samples_per_symbol, guess.is_a_line
        carrier = Carrier.steady(guess.carrier)
        self._fits: list[_Fits] = []
        for modulation, variants in itertools.groupby(VARIANTS, lambda each: each.modulation):
            baseband = burst.baseband(start, end, carrier, modulation)
            halves, count = (
                levelled_halves(baseband, modulation),
                TRAINING_BITS // modulation.bits_per_symbol,
            )
            size = 1 << (len(halves) + 2 * count).bit_length()
            step, reach = size // (4 * count), int(CARRIER_REACH * size / 2)
            reach -= reach % step
            spectrum = np.pad(fft.fft(halves, size), reach, "wrap")
            shifted, realness = sliding_window_view(spectrum, size)[::step], realness_of(halves)
            memory = memory_of(halves)
            offsets = np.arange(-reach, reach + 1, step) * (2 / size)
            for variant in variants:
                fits = fft.ifft(shifted * _training_spectrum(variant, size), overwrite_x=True)
                nats = powers(fits[:, : len(halves)])
                self._fits.append(_Fits(variant, baseband, offsets, nats, realness, memory))

    def _sighting(self, fits: _Fits, score: float, row: int, half_symbol: int) -> Sighting:
        carrier = fits.baseband.carriers[0] + fits.offsets[row] / self._sps
        return Sighting(score, fits.sample_index(half_symbol), carrier, fits.variant)

    def along_one_path(self) -> list[Preamble]:
        """The earliest first."""
        found = []
        for fits in self._fits:
            scores = fits.nats.max(axis=0) / (1 + fits.realness)
            if self._has_a_line and fits.variant.modulation.has_squared_line:
                there = fits.nats[len(fits.nats) // 2] / (1 + fits.realness)
                scores = np.maximum(scores, there + KNOWN_CARRIER_GAIN)
            reach = 2 * len(training_points(fits.variant))
            while scores[index := int(scores.argmax())] > TRAINING_SCORE:
                row = int(fits.nats[:, index].argmax())
                found.append(self._sighting(fits, scores[index], row, index))
                scores[max(0, index - reach) : index + reach] = 0
        kept = sorted(_apart(found, EDGE * self._sps), key=lambda each: each.sample_index)
        basebands = {each.variant: each.baseband for each in self._fits}
        return [read_preamble(basebands[s.variant], s.variant, s.sample_index) for s in kept]

    def _over_spreads(self, fits: _Fits) -> Iterator[Sighting]:
        """For each spread, the log-likelihood ratio of so many Rayleigh paths of equal power."""
        count = len(training_points(fits.variant))
        costs = np.minimum(np.abs(fits.offsets) / NEAR_CARRIER, FAR_COST)[:, None].astype("f4")
        sums, hop = fits.nats, 1
        for spread in (1, *SPREADS):
            while hop < spread:  # so that two neighbours together cover it
                sums, hop = sums[:, :-1:2] + sums[:, 1::2], 2 * hop
            totals = (sums[:, :-1] + sums[:, 1:]) * np.float32(0.5) if spread > 1 else sums
            if not totals.size:
                return
            each = count * (SPREAD_SHARE if spread > 1 else LONE_SHARE) / spread
            scores = totals * (each / (1 + each)) - (spread * math.log1p(each) + costs)
            best = scores.max(axis=0) / (1 + fits.realness) / min(spread, fits.memory)
            for _ in range(MOST_SIGHTINGS):
                if best[index := int(best.argmax())] < ECHO_SCORE:
                    break
                row, first = int(scores[:, index].argmax()), index * hop
                peak = first + int(fits.nats[row, first : first + 2 * spread].argmax())
                yield self._sighting(fits, best[index], row, peak)
                best[max(0, index - 2 * count // hop) : index + 2 * count // hop + 1] = 0

    def through_echoes(self) -> list[Sighting]:
        """Each is on its strongest path. The earliest first."""
        found = [each for fits in self._fits for each in self._over_spreads(fits)]
        best = _apart(found, TRAINING_BITS * self._sps)[:MOST_SIGHTINGS]
        return sorted(best, key=lambda each: each.sample_index)
