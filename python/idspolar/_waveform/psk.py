"""What BPSK and QPSK share: root-raised-cosine pulses, and sampling along the tracker's path."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Bits, Floats
from idspolar._dsp import lines, pulses, tracker
from idspolar._dsp.signals import Samples, Soft, cubic, local_levels, phasors
from idspolar._waveform import training
from idspolar._waveform.modulation import Baseband, Symbols

QUIET_SYMBOLS = 2 * pulses.FILTER_SYMBOLS
_QUIET = np.zeros(QUIET_SYMBOLS, np.complex64)
CLOCK_FLOOR_SLOPE = -4 / pulses.ROLLOFF
"""Of the log of the squared signal's spectrum at the symbol rate."""
FINE_SYNC_SYMBOLS = 33
PULSE_SLOPES = 1.78
"""The sum of a raised cosine's slopes, one symbol before and after its peak."""
FINE_SYNC_ESN0 = 10


class Acquired(NamedTuple):
    """A segment after coarse carrier and clock recovery. The tracker follows what is left."""

    samples: Samples
    coarse_phases: Floats
    """The carrier phase that has been removed from each sample."""
    period: float
    """Of a symbol, in samples."""
    llr_scale: float


def symbol_period(squares: Soft, nominal: float) -> float:
    """From the line that the pulses leave in a signal's power."""
    reach, slope = lines.MAX_CLOCK_OFFSET / nominal, CLOCK_FLOOR_SLOPE * nominal
    return 1 / lines.find_real_line(squares, 1 / nominal, reach, slope)


class _Modulator:
    def __init__(self, modulation: "Psk", samples_per_symbol: float, with_training: bool) -> None:
        self._modulation, self._samples_per_symbol = modulation, samples_per_symbol
        self._preamble, self._postamble = training.burst_ends(with_training)
        self._shaper = pulses.PulseShaper(samples_per_symbol)
        self._left_over = np.zeros(0, np.float32)

    def _symbols(self, signs: Soft) -> Samples:
        bits, signs = self._modulation.bits_per_symbol, np.concatenate([self._left_over, signs])
        whole = len(signs) // bits * bits
        self._left_over = signs[whole:]
        return self._modulation.points_of(signs[:whole].reshape(-1, bits))

    def length(self, bits: int) -> int:
        symbols = (bits + 2 * len(self._preamble)) // self._modulation.bits_per_symbol
        return pulses.shaped_length(symbols + QUIET_SYMBOLS, self._samples_per_symbol)

    def begin(self) -> Samples:
        return self._shaper.shape(self._symbols(self._preamble))

    def send(self, bits: Bits) -> Samples:
        return self._shaper.shape(self._symbols(2 * bits.astype(np.float32) - 1))

    def end(self) -> Samples:
        return self._shaper.shape(np.concatenate([self._symbols(self._postamble), _QUIET]))


class Psk(ABC):
    bits_per_symbol: int
    half_bandwidth = (1 + pulses.ROLLOFF) / 2
    half_power_width = 1.0

    @abstractmethod
    def points_of(self, signs: Soft) -> Samples:
        """Of size 1, for [symbol][bit]."""

    @abstractmethod
    def values_of(self, points: Samples) -> Soft:
        """[symbol][bit]"""

    @abstractmethod
    def acquire(self, samples: Samples, samples_per_symbol: float) -> Acquired:
        """For samples of mean power 1."""

    @abstractmethod
    def esn0(self, points: Samples) -> float: ...

    def refine_phases(self, points: Samples, phases: Floats, phase_noise: float) -> Floats:
        """The points are at the scale of LLRs, and the tracker's phases are not yet taken off."""
        return phases

    def modulator(self, samples_per_symbol: float, with_training: bool = True) -> _Modulator:
        return _Modulator(self, samples_per_symbol, with_training)

    def receive_filter(self, frequencies: Floats) -> Floats:
        return pulses.matched_filter(frequencies)

    def _fine_sync(self, points: Samples) -> tuple[Floats, Floats]:
        """How late each symbol was sampled, in symbols, and how far its phase is off, in cycles.

        In a strong signal, the tracker's grid causes more error than the noise. Decisions are then
        reliable, so Mueller and Müller's detector can measure that error.
        """
        back = self.points_of(np.sign(self.values_of(points))).conj()
        late, fits = np.append(0, points[:-1] * back[1:] - points[1:] * back[:-1]), points * back
        late, turned, size = (
            uniform_filter1d(values, FINE_SYNC_SYMBOLS)
            for values in (late.real, fits.imag, fits.real)
        )
        size = np.maximum(size, 0.5)
        return late / (PULSE_SLOPES * size), np.arctan2(turned, size, dtype=float) / (2 * np.pi)

    def synchronise(self, baseband: Baseband) -> Symbols:
        levels = local_levels(baseband.samples)
        samples, coarse_phases, period, llr_scale = self.acquire(
            baseband.samples * (1 / levels), baseband.samples_per_symbol
        )
        steps = int(len(samples) / period / tracker.STEP)
        grid = np.arange((steps * tracker.STEP + 1) * tracker.TIMINGS) * (period / tracker.TIMINGS)
        delays, phases, phase_noise = tracker.track(
            cubic(samples * np.float32(llr_scale / 2), grid), self.bits_per_symbol
        )
        timing = tracker.symbol_timing(delays, period, len(samples))
        phases = np.interp(timing / period, tracker.middles(steps), phases)
        points = cubic(samples, timing)
        phases = self.refine_phases(points * np.float32(llr_scale), phases, phase_noise)
        points *= phasors(-phases)
        if self.esn0(points) > FINE_SYNC_ESN0 * self.bits_per_symbol:
            late, turned = self._fine_sync(points)
            timing = np.clip(timing - period * late, 0, len(samples) - 1)
            phases += turned
            points = cubic(samples, timing) * phasors(-phases)

        nearest = np.rint(timing).astype(int)
        frequency = np.diff(phases) / period + np.diff(coarse_phases[nearest]) / np.diff(
            nearest
        ).clip(1)
        at_input = points * (levels[nearest] * np.float32(baseband.scale))
        return Symbols(
            baseband.start + timing * baseband.step,
            baseband.carrier_at(timing) + np.append(frequency, frequency[-1]) / baseband.step,
            at_input,
            self.values_of(at_input),
            self.values_of(points) * np.float32(llr_scale),
        )
