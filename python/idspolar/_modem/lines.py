"""Finds the frequency of a spectral line that may wander, and how fast it ramps."""

import math

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._modem.signals import Samples, Soft, phasors, powers

HALF_WIDTHS = np.array([0.6, 2, 6, 16, 40])[:, None]
"""Of the lines that are tried, in bins of a spectrum padded to twice its length."""
RAMP_SEGMENT = 128
SURPRISE = 4
"""The log-likelihood that a ramp or an offset must gain over none."""


def _padded_size(count: int) -> int:
    """About twice the count. There are few such sizes, so the FFT's plans stay in its cache."""
    size = 1 << (2 * count - 1).bit_length()
    return next(eighths * size // 8 for eighths in (4, 5, 6, 8) if eighths * size >= 14 * count)


def _fit_line(power: Floats, reach: int) -> tuple[float, Floats]:
    """The likeliest place of a line within `reach` bins of a periodogram's middle, counted from
    there, and the log-likelihood of each bin.

    A random walk of the phase spreads a line into a Lorentzian. Its tallest bin is then a poor
    guess at its centre, so each width is tried with Whittle's likelihood.
    """
    middle = len(power) // 2
    floor = np.partition(power, middle)[middle] / math.log(2)
    near = power[middle - reach : middle + reach + 1] / max(floor, 1e-9 * power.max(), 1e-30)
    energy = max(float(near.sum()) - len(near), 2 * float(near.max()), 20)
    size = _padded_size(len(near))
    offsets = fft.fftfreq(size, 1 / size)
    shapes = energy / np.pi * HALF_WIDTHS / (HALF_WIDTHS**2 + offsets**2)
    fits = fft.irfft(fft.rfft(shapes / (1 + shapes)) * fft.rfft(near, size), size)[:, : len(near)]
    fits -= np.log1p(shapes.astype(np.float32)).sum(axis=1, keepdims=True)
    width, peak = divmod(int(fits.argmax()), len(near))
    return peak - reach + _vertex(fits[width], peak), fits[width]


def _vertex(values: Floats, peak: int) -> float:
    if not 0 < peak < len(values) - 1:
        return 0.0
    left, top, right = values[peak - 1 : peak + 2]
    return float((right - left) / (2 * max(2 * top - left - right, 1e-30)))


def find_real_line(values: Soft, frequency: float, reach: float, slope: float) -> float:
    """The line within `reach` of `frequency`, on a floor whose log has that `slope`. All are in
    cycles a value."""
    size = _padded_size(len(values))
    middle, bins = round(frequency * size), math.ceil(reach * size)
    around = np.arange(-2 * bins, 2 * bins + 1)
    spectrum = fft.rfft(values - values.mean(), size)[middle + around]
    place, fits = _fit_line(powers(spectrum) * np.exp(-slope / size * around), bins)
    is_sharp = fits[bins] - min(fits[bins - 2], fits[bins + 2]) > 1
    if not is_sharp and fits.max() - fits[bins] < SURPRISE:
        return frequency  # most clocks are nearer to it than a wandering line can show
    return (middle + place) / size


def _likeliest_ramp(values: Samples, reach: float, steepest: float) -> float:
    """Adds the spectra of segments along each slope."""
    count, size = len(values) // RAMP_SEGMENT, 4 * RAMP_SEGMENT
    if count < 2:
        return 0.0
    first = (len(values) - count * RAMP_SEGMENT) // 2
    segments = values[first : first + count * RAMP_SEGMENT].reshape(count, RAMP_SEGMENT)
    spectra = np.sqrt(powers(fft.fft(segments, size)))
    times = (np.arange(count) - (count - 1) / 2) * RAMP_SEGMENT
    most = math.ceil(steepest * times[-1] * size)
    ramps = np.arange(-most, most + 1) / (times[-1] * size)
    shifts = np.rint(ramps[:, None] * times * size).astype(int)
    bins = math.ceil(reach * size)
    around_zero = spectra[:, np.arange(-bins - most, bins + most + 1)]
    shifted = np.lib.stride_tricks.sliding_window_view(around_zero, 2 * bins + 1, axis=1)
    return float(ramps[shifted[np.arange(count), shifts + most].sum(axis=1).max(axis=1).argmax()])


def find_ramping_line(values: Samples, reach: float, steepest: float) -> tuple[float, float]:
    """The frequency at the middle of `values`, within `reach` of 0, and its change for each."""
    size = _padded_size(len(values))
    times, bins = np.arange(len(values)) - (len(values) - 1) / 2, math.ceil(reach * size)
    fits = []
    for ramp in {0.0, _likeliest_ramp(values, reach, steepest)}:
        spectrum = fft.fftshift(fft.fft(values * phasors(-ramp / 2 * times**2), size))
        place, scores = _fit_line(powers(spectrum).astype(float), bins)
        fits.append((scores.max() - SURPRISE * bool(ramp), place / size, ramp))
    return max(fits)[1:]
