"""BPSK with root-raised-cosine pulses: the burst of bpsk_tx."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from idspolar._dsp import lines, pulses
from idspolar._dsp.signals import Samples, Soft, moments, phasors, powers, run_sums
from idspolar._waveform.modulation import CarrierLines
from idspolar._waveform.psk import Acquired, Psk, symbol_period

MAX_CARRIER_ERROR = 0.012
"""Of the detector's estimate, in cycles a symbol."""
SAMPLES_PER_SUM = 12
"""About four symbols, over which the carrier's phase hardly changes."""
PHASE_AVERAGE_SUMS = 11
ESN0_RANGE = (0.4, 3.0)
"""Estimates are clipped to this. Lower ones are mostly noise; above, the tracker's grid limits."""


def _rough_real_squares(samples: Samples) -> Soft:
    """The squared real part, under a phase that is good enough to find the clock with."""
    squares = np.square(samples)
    doubled = uniform_filter1d(run_sums(squares, SAMPLES_PER_SUM), PHASE_AVERAGE_SUMS)
    back = doubled.conj() / np.maximum(np.abs(doubled), np.float32(1e-20))
    return (powers(samples) + (squares * np.repeat(back, SAMPLES_PER_SUM)[: len(samples)]).real) / 2


def _llr_scale(real_squares: Soft) -> float:
    """For samples of mean power 1. Half of the noise is imaginary, and none of the signal."""
    noise = max(2 * (1 - float(real_squares.mean())), 1e-3)
    esn0 = min(max((1 - noise) / noise / pulses.MEAN_POWER, ESN0_RANGE[0]), ESN0_RANGE[1])
    return 4 * math.sqrt(esn0 * (1 + esn0 * pulses.MEAN_POWER))


class Bpsk(Psk):
    name = "bpsk"
    bits_per_symbol = 1
    rotations: tuple[int, ...] = (0, 2)
    has_squared_line = True

    def points_of(self, signs: Soft) -> Samples:
        return signs[:, 0].astype(np.complex64)

    def values_of(self, points: Samples) -> Soft:
        return points.real[:, None]

    def carrier_lines(self, samples: Samples, samples_per_symbol: float) -> CarrierLines:
        return CarrierLines(np.square(samples), 2)

    def acquire(self, samples: Samples, samples_per_symbol: float) -> Acquired:
        phases = lines.carrier_phases(
            np.square(samples), 2, MAX_CARRIER_ERROR, samples_per_symbol, SAMPLES_PER_SUM
        )
        samples = samples * phasors(-phases)
        squares = _rough_real_squares(samples)
        period = symbol_period(squares, samples_per_symbol)
        return Acquired(samples, phases, period, _llr_scale(squares))

    def esn0(self, points: Samples) -> float:
        of = moments(points)
        return (of.real_square - of.imag_square) / max(2 * of.imag_square, 1e-30)
