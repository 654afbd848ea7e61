"""QPSK with BPSK's pulses, mapped as GNU Radio's constellation_qpsk."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Floats
from idspolar._dsp import lines, phase_trellis, pulses
from idspolar._dsp.signals import Samples, Soft, moments, phasors, powers
from idspolar._waveform.modulation import CarrierLines
from idspolar._waveform.psk import Acquired, Psk, symbol_period

MAX_CARRIER_ERROR = 0.08
"""In cycles a symbol. A tilted passband may mislead the detector by this much."""
SAMPLES_PER_SUM, CLOCK_SYMBOLS = 3, 384
HIGH_PHASE_NOISE = 3
"""In degrees. From here on, the tracker's steps are too long to follow the phase."""
KURTOSIS = 1.2
"""Of the filtered signal with no noise, between its instants too."""
ESN0_RANGE = (1.5, 6.0)
"""Estimates are clipped to this. Lower ones are mostly noise; above, the tracker's grid limits."""


def _log_cosh(sizes: Soft) -> Soft:
    return sizes + np.log1p(np.expm1(-2 * sizes) / 2)


def _fourth_power(samples: Samples, power: Soft) -> Samples:
    """The plain one would give most weight to the peaks of the noise."""
    return np.square(np.square(samples)) / (power + np.float32(0.2))


def _esn0(samples: Samples, kurtosis: float) -> float:
    """The M2M4 estimate, from the second and fourth moments."""
    of = moments(samples)
    excess = 2 - of.power_square / max(of.real_square + of.imag_square, 1e-30) ** 2
    share = math.sqrt(max(excess, 0) / (2 - kurtosis))
    return share / max(1 - share, 1e-9)


class Qpsk(Psk):
    name = "qpsk"
    bits_per_symbol = 2
    rotations: tuple[int, ...] = (0, 1, 2, 3)
    has_squared_line = False

    def points_of(self, signs: Soft) -> Samples:
        return (signs[:, ::-1] * np.float32(math.sqrt(0.5))).ravel().view(np.complex64)

    def values_of(self, points: Samples) -> Soft:
        return np.column_stack([points.imag, points.real])

    def carrier_lines(self, samples: Samples, samples_per_symbol: float) -> CarrierLines:
        """Only at the symbols' instants is the fourth power free of the data."""
        power = powers(samples)
        clock = phasors(np.arange(len(samples)) / symbol_period(power, samples_per_symbol))
        line = uniform_filter1d(
            (power - 1) * clock.conj(), round(CLOCK_SYMBOLS * samples_per_symbol)
        )
        nearness = (clock * line).real / (np.abs(line) + np.float32(1e-20))
        return CarrierLines(_fourth_power(samples, power) * np.maximum(nearness + 0.3, 0), 4)

    def acquire(self, samples: Samples, samples_per_symbol: float) -> Acquired:
        power = powers(samples)
        stripped = _fourth_power(samples, power)
        phases = lines.carrier_phases(
            stripped, 4, MAX_CARRIER_ERROR, samples_per_symbol, SAMPLES_PER_SUM
        )
        esn0 = _esn0(samples, KURTOSIS) / pulses.MEAN_POWER
        esn0 = min(max(esn0, ESN0_RANGE[0]), ESN0_RANGE[1])
        llr_scale = math.sqrt(8 * esn0 * (1 + esn0 * pulses.MEAN_POWER))
        period = symbol_period(power, samples_per_symbol)
        return Acquired(samples * phasors(-phases), phases, period, llr_scale)

    def refine_phases(self, points: Samples, phases: Floats, phase_noise: float) -> Floats:
        if phase_noise < HIGH_PHASE_NOISE:
            return phases
        # The likelihood's first harmonic, from its values on a diagonal and on an axis.
        sizes = np.abs(points)
        weights = (2 * _log_cosh(sizes / np.float32(math.sqrt(8))) - _log_cosh(sizes / 2)) / 2
        fourth = -np.square(np.square(points / np.maximum(sizes, np.float32(1e-9))))
        return phase_trellis.follow(fourth * weights, 4 * phase_noise) / 4

    def esn0(self, points: Samples) -> float:
        return _esn0(points, 1)
