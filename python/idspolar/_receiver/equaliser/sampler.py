"""A frame at two samples a symbol, under the clock and the carrier that all its paths share."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, band_limited, phasors, powers, run_sums
from idspolar._receiver.equaliser.smoothing import smoothed_trajectory
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.modulation import Baseband

STEP = 32
"""The symbols between the points of a trajectory."""


class FlatFilter:
    """In place of a receive filter. It keeps the noise white wherever the signal is."""

    half_bandwidth = 0.85

    def receive_filter(self, frequencies: Floats) -> Floats:
        return np.sin(np.pi / 2 * np.clip((self.half_bandwidth - np.abs(frequencies)) / 0.15, 0, 1))


FLAT = FlatFilter()


def _knot_times(length: int) -> Floats:
    return (np.arange(-(-length // STEP)) + 0.5) * STEP - 0.25


class Sampler:
    """Times are in symbols from the frame's first, along the path that the preamble was found on.
    The trajectories are replaced and never changed, so a shallow copy is a sampler of its own."""

    def __init__(self, baseband: Baseband, preamble: Preamble, shift: float, length: int) -> None:
        """`shift` is taken off too, in cycles a symbol."""
        self._baseband, self._sign = baseband, -1 if preamble.variant.is_mirrored else 1
        self._first = (preamble.sample_index - baseband.start) / baseband.step
        self._symbol, self._shift = baseband.samples_per_symbol * baseband.step, shift
        self.length, self.times = length, _knot_times(length)
        self.delays, self.phases = np.zeros((2, len(self.times)))
        self.shift_frequency(
            self._sign * (preamble.carrier - baseband.tuned_to) * self._symbol + shift
        )
        self.level = max(math.sqrt(powers(baseband.samples).mean()), 1e-12)
        """What the baseband is divided by."""

    @property
    def scale(self) -> float:
        """What turns its samples into the input's."""
        return self.level * self._baseband.scale

    def shift_frequency(self, frequency: float) -> None:
        """By so many cycles a symbol."""
        self.phases = self.phases + frequency * self.times

    def scale_clock(self, share: float) -> None:
        """For symbols that are longer by that share."""
        self.delays = self.delays + share * self.times

    def extend(self, length: int) -> None:
        times = _knot_times(length)
        self.delays, self.phases = self._along(self.delays, times), self._along(self.phases, times)
        self.length, self.times = length, times

    def _along(self, trajectory: Floats, times: Floats) -> Floats:
        """Beyond the frame it keeps its mean slope."""
        slope = (trajectory[-1] - trajectory[0]) / (self.times[-1] - self.times[0])
        return np.interp(times, self.times, trajectory - slope * self.times) + slope * times

    def _sample_indices(self, times: Floats) -> Floats:
        return self._first + self._baseband.samples_per_symbol * (
            times + self._along(self.delays, times)
        )

    def timing(self, times: Floats) -> Floats:
        """In the input's samples."""
        return self._baseband.start + self._sample_indices(times) * self._baseband.step

    def carriers(self, times: Floats) -> Floats:
        """In cycles for each of the input's samples."""
        periods = 1 + np.gradient(self._along(self.delays, times))
        frequency = (np.gradient(self._along(self.phases, times)) - self._shift) / periods
        return self._baseband.tuned_to + self._sign * frequency / self._symbol

    def samples(self, first: int, symbols: int) -> tuple[Samples, NDArray[np.bool_]]:
        """And which of them were heard."""
        times = first + np.arange(2 * symbols) / 2
        sample_indices = self._sample_indices(times)
        samples = band_limited(self._baseband.samples, sample_indices) * np.float32(1 / self.level)
        samples = samples.conj() if self._sign < 0 else samples
        are_heard = (sample_indices >= 0) & (sample_indices < len(self._baseband.samples))
        return samples * phasors(-self._along(self.phases, times)), are_heard

    def follow(self, expected: Samples, errors: Samples) -> None:
        """Moves the clock and the carrier towards what explains the errors, from time 0 on."""
        count = 2 * STEP * len(self.times)
        size = fft.next_fast_len(count)
        derivative = (2j * np.pi * fft.fftfreq(size, 0.5)).astype(np.complex64)
        slopes = fft.ifft(fft.fft(expected, size) * derivative)[:count]
        expected, errors = expected[:count], errors[:count]
        noise = powers(errors).mean()
        # A delay turns a spectrum that is off centre, and the two must not both correct that.
        centre = np.sum((expected.conj() * slopes).imag) / (powers(expected).sum() + 1e-30)
        found = []
        for trajectory, change in (
            (self.phases, np.complex64(2j * np.pi) * expected),
            (self.delays, np.complex64(1j * centre) * expected - slopes),
        ):
            energies = run_sums(powers(change), 2 * STEP).astype(float)
            fits = run_sums((errors * change.conj()).real, 2 * STEP)
            energy = energies.mean() + 1e-12
            measured = trajectory + fits / np.maximum(energies, energy)
            found.append(smoothed_trajectory(measured, noise / energy))
        self.phases = found[0] + centre / (2 * np.pi) * (found[1] - self.delays)
        self.delays = found[1]
