"""The carrier and the clock of FSK with a modulation index near 0.5, from the squared signal.

The square has two spectral lines, half the symbol rate each side of twice the carrier. They broaden
as the index leaves 0.5, but their beat is always the clock.
"""

import math

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp import lines, tracker
from idspolar._dsp.signals import Samples, phasors, powers, run_sums

SHARPENING = 0.35
"""The share of its neighbours that is taken off each pulse. At index 0.4 they hide the lines."""
HALF_WIDTH = 0.06
"""Of the lines that are expected, in cycles a symbol."""
SAMPLES_PER_BEAT, BEATS_PER_SUM = 6, 4
LEAST_SIGNAL_SHARE, MOST_SIGNAL_SHARE = 0.08, 0.8
"""Of the power of one step's beat."""
NOISE_SHARED = 1.4
"""Neighbouring steps have some noise in common, so their sum has this much more."""


def squares(samples: Samples, samples_per_symbol: float) -> Samples:
    lag, sharp = round(samples_per_symbol), samples.copy()
    sharp[lag:] -= np.float32(SHARPENING) * samples[:-lag]
    sharp[:-lag] -= np.float32(SHARPENING) * samples[lag:]
    # The plain square would give most weight to the peaks of the noise.
    return np.square(sharp) / np.sqrt(powers(sharp) + np.float32(0.1))


def rough_carrier(samples: Samples, samples_per_symbol: float) -> float:
    """In cycles a sample. Two symbols change the phase by about half a cycle, or not at all."""
    squared, lag = squares(samples, samples_per_symbol), round(2 * samples_per_symbol)
    return float(np.angle(np.sum(squared[lag:] * squared[:-lag].conj()))) / (4 * np.pi * lag)


def _beat(squared: Samples, nominal: float) -> tuple[Samples, float]:
    """The two lines' beat, decimated by SAMPLES_PER_BEAT, and the frequency mixed out of it."""
    count = -(-len(squared) // SAMPLES_PER_BEAT)
    size = lines.padded_size(count * 3 // 5)
    spectrum = fft.fft(squared, size * SAMPLES_PER_BEAT)
    line, bins = (
        round(len(spectrum) / nominal / 2),
        np.rint(fft.fftfreq(size, 1 / size)).astype(int),
    )
    weights = (1 + (bins / (2 * line * HALF_WIDTH)) ** 2).astype(np.float32) ** -0.5
    lower, upper = (fft.ifft(spectrum[bins + centre] * weights)[:count] for centre in (-line, line))
    return upper * lower.conj(), 2 * line / len(spectrum)


def _weight(steps: Samples) -> float:
    """The scale from steps to log-likelihoods. Their noise is uncorrelated three steps apart."""
    power = max(float(powers(steps).mean()), 1e-30)
    lags = range(3, min(7, len(steps)))
    signal = float(np.mean([(steps[lag:] * steps[:-lag].conj()).real.mean() for lag in lags]))
    signal = min(max(signal, LEAST_SIGNAL_SHARE * power), MOST_SIGNAL_SHARE * power)
    return 2 * math.sqrt(signal) / ((power - signal) * NOISE_SHARED)


def symbol_edges(samples: Samples, nominal: float) -> Floats:
    """The symbol boundaries, in samples. `nominal` is the expected samples a symbol."""
    beat, frequency = _beat(squares(samples, nominal), nominal)
    # Sums of a few values have a flat floor.
    reach = lines.MAX_CLOCK_OFFSET * frequency * SAMPLES_PER_BEAT * BEATS_PER_SUM
    offset = lines.find_ramping_line(run_sums(beat, BEATS_PER_SUM), reach)[0] / BEATS_PER_SUM
    period = 1 / (frequency + offset / SAMPLES_PER_BEAT)
    beat *= phasors(-offset * np.arange(len(beat)))
    starts = np.arange(0.5, len(samples) / period - tracker.STEP, tracker.STEP) * period
    steps = np.add.reduceat(beat, np.ceil(starts / SAMPLES_PER_BEAT).astype(int))
    steps *= np.float32(_weight(steps))
    logs = (steps[:, None] * phasors(np.arange(tracker.TIMINGS) / tracker.TIMINGS)).real
    return tracker.symbol_timing(tracker.track_clock(logs), period, len(samples))
