"""BPSK with root-raised-cosine pulses: the burst of bpsk_tx."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Bits, Floats
from idspolar._modem import lines, pulses, tracker, training
from idspolar._modem.modulation import Baseband, Symbols
from idspolar._modem.signals import Samples, Soft, cubic, phasors, powers, run_sums

QUIET_SYMBOLS = 2 * pulses.FILTER_SYMBOLS
# The searches, in cycles and symbols. Each goes a little past what is promised.
CARRIER_REACH = 0.012
STEEPEST_RAMP = 3e-6
CLOCK_REACH = 0.023
CLOCK_FLOOR_SLOPE = -4 / pulses.ROLLOFF
"""Of the log of the squared signal's spectrum at the symbol rate."""
SAMPLES_A_SUM = 12
"""About four symbols, over which the carrier's line stands still."""
SUMS_FOR_A_LEVEL = 33
SUMS_FOR_A_PHASE = 11
SYMBOLS_FOR_A_POLISH = 33
PULSE_SLOPES = 1.78
"""The sum of a raised cosine's slopes, one symbol before and after its peak."""
ESN0_TO_POLISH = 10
ESN0_RANGE = (0.4, 3.0)
"""Below it an estimate is mostly noise, and above it the tracker's grid is the larger error."""


class _Modulator:
    def __init__(self, samples_per_symbol: float) -> None:
        self._samples_per_symbol = samples_per_symbol
        self._shaper = pulses.PulseShaper(samples_per_symbol)

    def length(self, bits: int) -> int:
        symbols = bits + 2 * training.TRAINING_SYMBOLS + QUIET_SYMBOLS
        return pulses.shaped_length(symbols, self._samples_per_symbol)

    def begin(self) -> Samples:
        return self._shaper.shape(training.HEAD.astype(np.complex64))

    def send(self, bits: Bits) -> Samples:
        return self._shaper.shape(2 * bits.astype(np.complex64) - 1)

    def end(self) -> Samples:
        return self._shaper.shape(np.pad(training.TAIL, (0, QUIET_SYMBOLS)).astype(np.complex64))


def _spread(sums: NDArray[Any], count: int) -> NDArray[Any]:
    return np.repeat(sums, SAMPLES_A_SUM)[:count]


def _levels(samples: Samples) -> Soft:
    """The RMS size round each sample, so that a loud neighbour cannot outvote a weak burst."""
    sums = run_sums(powers(samples), SAMPLES_A_SUM).astype(float)
    means = uniform_filter1d(sums, SUMS_FOR_A_LEVEL) / SAMPLES_A_SUM
    floor = max(1e-10 * means.max(), 1e-30)
    return _spread(np.sqrt(np.maximum(means, floor)).astype(np.float32), len(samples))


def _carrier_cycles(samples: Samples, samples_per_symbol: float) -> Floats:
    """From the line in the squared signal."""
    symbols = SAMPLES_A_SUM / samples_per_symbol
    sums = run_sums(np.square(samples), SAMPLES_A_SUM)
    frequency, ramp = lines.find_ramping_line(
        sums, 2 * CARRIER_REACH * symbols, 2 * STEEPEST_RAMP * symbols**2
    )
    times = (np.arange(len(samples)) - (len(samples) - 1) / 2) / SAMPLES_A_SUM
    return times * (frequency / 2 + ramp / 4 * times)


def _rough_real_squares(samples: Samples) -> Soft:
    """The squared real part, under a phase that is good enough to find the clock with."""
    squares = np.square(samples)
    doubled = uniform_filter1d(run_sums(squares, SAMPLES_A_SUM), SUMS_FOR_A_PHASE)
    back = _spread(doubled.conj() / np.maximum(np.abs(doubled), np.float32(1e-20)), len(samples))
    return (powers(samples) + (squares * back).real) / 2


def _llr_scale(real_squares: Soft) -> float:
    """For samples of mean power 1. Half of the noise is imaginary, and none of the signal."""
    noise = max(2 * (1 - float(real_squares.mean())), 1e-3)
    between_instants = 1 - pulses.ROLLOFF / 4
    esn0 = min(max((1 - noise) / noise / between_instants, ESN0_RANGE[0]), ESN0_RANGE[1])
    return 4 * math.sqrt(esn0 * (1 + esn0 * between_instants))


def _polish(points: Samples) -> tuple[Floats, Floats]:
    """How late each symbol was sampled, in symbols, and how far its phase is off, in cycles.

    The tracker's grid is coarser than a strong signal's noise. Its decisions are sure, so Mueller
    and Müller's detector shows what is left.
    """
    signs = np.sign(points.real)
    late = np.append(0, points.real[:-1] * signs[1:] - points.real[1:] * signs[:-1])
    late, turned, size = (
        uniform_filter1d(values, SYMBOLS_FOR_A_POLISH)
        for values in (late, points.imag * signs, np.abs(points.real))
    )
    size = np.maximum(size, 0.5)
    return late / (PULSE_SLOPES * size), np.arctan2(turned, size, dtype=float) / (2 * np.pi)


class Bpsk:
    name = "bpsk"
    half_bandwidth = (1 + pulses.ROLLOFF) / 2
    carrier_multiple = 2

    def modulator(self, samples_per_symbol: float) -> _Modulator:
        return _Modulator(samples_per_symbol)

    def receive_filter(self, frequencies: Floats) -> Floats:
        return pulses.matched_filter(frequencies)

    def strip_data(self, samples: Samples) -> Samples:
        return np.square(samples)

    def synchronise(self, baseband: Baseband) -> Symbols:
        nominal = baseband.samples_per_symbol
        levels = _levels(baseband.samples)
        levelled: Samples = baseband.samples * (1 / levels)
        cycles = _carrier_cycles(levelled, nominal)
        levelled *= phasors(-cycles)
        real_squares = _rough_real_squares(levelled)
        period = 1 / lines.find_real_line(
            real_squares, 1 / nominal, CLOCK_REACH / nominal, CLOCK_FLOOR_SLOPE * nominal
        )
        llr_scale = _llr_scale(real_squares)

        steps = int(len(levelled) / period / tracker.STEP)
        grid = np.arange((steps * tracker.STEP + 1) * tracker.INSTANTS) * (
            period / tracker.INSTANTS
        )
        delays, phases = tracker.track(cubic(levelled * np.float32(llr_scale / 2), grid))
        # Symbol n is at the time t for which t - delay(t) = n.
        times = (np.arange(-1, steps + 1) + 0.5) * tracker.STEP + 0.5
        numbers = times - np.pad(delays, 1, "edge")
        places = period * np.interp(np.arange(math.ceil(numbers[0]), numbers[-1]), numbers, times)
        places = places[(places >= 0) & (places <= len(levelled) - 1)]
        phases = np.interp(places / period, times[1:-1], phases)
        points = cubic(levelled, places) * phasors(-phases)
        if self.esn0(points) > ESN0_TO_POLISH:
            late, turned = _polish(points)
            places = np.clip(places - period * late, 0, len(levelled) - 1)
            phases += turned
            points = cubic(levelled, places) * phasors(-phases)

        nearest = np.rint(places).astype(int)
        turning = np.diff(phases) / period + np.diff(cycles[nearest]) / np.diff(nearest).clip(1)
        return Symbols(
            baseband.start + places * baseband.step,
            baseband.carrier + np.append(turning, turning[-1]) / baseband.step,
            points * (levels[nearest] * np.float32(baseband.scale)),
            points.real * np.float32(llr_scale),
        )

    def esn0(self, points: Samples) -> float:
        real, imaginary = (
            np.mean(np.square(part, dtype=float)) for part in (points.real, points.imag)
        )
        return float((real - imaginary) / max(2 * imaginary, 1e-300))
