"""Correlates a segment with the training at every carrier, along one path and over many."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from idspolar import _core
from idspolar._dsp.signals import Samples, cubic, local_levels, powers
from idspolar._receiver.burst import Burst
from idspolar._receiver.layout import EDGE
from idspolar._receiver.modes.outline import Guess
from idspolar._receiver.modes.words import (
    VARIANTS,
    Preamble,
    Variant,
    read_preamble,
    training_points,
)
from idspolar._waveform.modulation import Baseband, Carrier, Modulation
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
    scan: _core.TrainingScan
    realness: float
    """Data of one bit a symbol matches by chance up to twice as well as noise."""
    memory: float
    """In symbols. In a narrow signal, neighbouring paths match by the same chance."""

    def sighting(self, peak: _core.ScanPeak, divisor: float) -> Sighting:
        baseband = self.baseband
        symbol = baseband.samples_per_symbol * baseband.step
        carrier = baseband.tuned_to + peak.carrier * _spacing(self.variant) / symbol
        return Sighting(
            peak.score / divisor, baseband.start + peak.start * symbol / 2, carrier, self.variant
        )


def _spacing(variant: Variant) -> float:
    """Of the carriers that are scanned, in cycles a symbol."""
    return _core.SCAN_SPACING / len(training_points(variant))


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
    return baseband._replace(samples=samples[: len(baseband.samples)])


def levelled_halves(baseband: Baseband, modulation: Modulation) -> Samples:
    """At two samples a symbol, white, and of mean power 1."""
    samples = whitened(baseband, modulation).samples
    levelled = samples * (1 / local_levels(samples))
    step = baseband.samples_per_symbol / 2
    return cubic.evenly(levelled, 0, step, math.ceil(len(levelled) / step))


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
            halves = levelled_halves(baseband, modulation)
            realness, memory = realness_of(halves), memory_of(halves)
            for variant in variants:
                scan = _core.TrainingScan(halves, training_points(variant), CARRIER_REACH)
                self._fits.append(_Fits(variant, baseband, scan, realness, memory))

    def along_one_path(self) -> list[Preamble]:
        """The earliest first."""
        found = []
        for fits in self._fits:
            is_known = self._has_a_line and fits.variant.modulation.has_squared_line
            chance = 1 + fits.realness
            peaks = fits.scan.along_one_path(
                chance * TRAINING_SCORE, chance * KNOWN_CARRIER_GAIN * is_known
            )
            found += [fits.sighting(each, chance) for each in peaks]
        kept = sorted(_apart(found, EDGE * self._sps), key=lambda each: each.sample_index)
        basebands = {each.variant: each.baseband for each in self._fits}
        return [read_preamble(basebands[s.variant], s.variant, s.sample_index) for s in kept]

    def _over_spreads(self, fits: _Fits) -> Iterator[Sighting]:
        """For each spread, the log-likelihood ratio of so many Rayleigh paths of equal power."""
        count = len(training_points(fits.variant))
        costs = _spacing(fits.variant) / NEAR_CARRIER, FAR_COST
        for spread in (1, *SPREADS):
            each = count * (SPREAD_SHARE if spread > 1 else LONE_SHARE) / spread
            chance = (1 + fits.realness) * min(spread, fits.memory)
            peaks = fits.scan.over_paths(spread, each, *costs, chance * ECHO_SCORE, MOST_SIGHTINGS)
            yield from (fits.sighting(peak, chance) for peak in peaks)

    def through_echoes(self) -> list[Sighting]:
        """Each is on its strongest path. The earliest first."""
        found = [each for fits in self._fits for each in self._over_spreads(fits)]
        best = _apart(found, TRAINING_BITS * self._sps)[:MOST_SIGHTINGS]
        return sorted(best, key=lambda each: each.sample_index)
