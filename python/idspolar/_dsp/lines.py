"""Finds the frequency of a spectral line that may wander, and how fast it ramps."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, phasors, powers, run_sums

# In cycles and symbols. Each is a little over the documented limit.
MAX_CLOCK_OFFSET, STEEPEST_RAMP = 0.023, 3e-6
HALF_WIDTHS = np.array([0.6, 2, 6, 16, 40])[:, None]
"""Of the lines that are tried, in bins of a spectrum padded to twice its length."""
RAMP_SEGMENT = 3072
"""In samples. It is divided by the power that the signal is raised to."""
DECIMATION = 8
STEADY_HALF_WIDTH, STEADY_FIT = 2, 50
"""For a line this narrow and this likely, no ramp is searched: the tracker can follow any."""
MIN_LIKELIHOOD_GAIN = 4
"""The log-likelihood that a ramp or an offset must gain over none."""


class _Line(NamedTuple):
    bin_offset: float
    """In bins from the middle."""
    half_width: float
    fits: Floats
    """The log-likelihood of each bin."""


def padded_size(count: int) -> int:
    """About twice the count. There are few such sizes, so the FFT's plans stay in its cache."""
    size = 1 << (2 * count - 1).bit_length()
    return next(eighths * size // 8 for eighths in (4, 5, 6, 8) if eighths * size >= 14 * count)


@lru_cache(64)
def _line_filters(size: int, half_octaves: int) -> tuple[Samples, Soft]:
    """For a line of this energy and each width: the spectrum of its weights, and its penalty."""
    offsets = fft.fftfreq(size, 1 / size)
    lorentzians = HALF_WIDTHS / np.pi / (HALF_WIDTHS**2 + offsets**2)
    shapes = (2 ** (half_octaves / 2) * lorentzians).astype(np.float32)
    return fft.rfft(shapes / (1 + shapes)), np.log1p(shapes).sum(axis=1, keepdims=True)


def _fit_line(power: Soft, reach: int) -> _Line:
    """The likeliest line within `reach` bins of a periodogram's middle.

    A random walk of the phase spreads a line into a Lorentzian. Its tallest bin is then a poor
    guess at its centre, so each width is tried with Whittle's likelihood.
    """
    middle = len(power) // 2
    floor = np.partition(power, middle)[middle] / math.log(2)
    near = power[middle - reach : middle + reach + 1] / max(floor, 1e-5 * power.max(), 1e-30)
    energy = max(float(near.sum()) - len(near), 2 * float(near.max()), 20)
    size = padded_size(len(near))
    weights, penalties = _line_filters(size, round(2 * math.log2(energy)))
    fits = fft.irfft(weights * fft.rfft(near, size), size)[:, : len(near)] - penalties
    width, peak = divmod(int(fits.argmax()), len(near))
    return _Line(
        peak - reach + parabolic_offset(fits[width], peak), HALF_WIDTHS[width, 0], fits[width]
    )


def parabolic_offset(values: Floats, peak: int) -> float:
    if not 0 < peak < len(values) - 1:
        return 0.0
    left, top, right = values[peak - 1 : peak + 2]
    return float((right - left) / (2 * max(2 * top - left - right, 1e-30)))


def find_real_line(values: Soft, frequency: float, reach: float, slope: float) -> float:
    """The line within `reach` of `frequency`, on a floor whose log has that `slope`. All are in
    cycles a value."""
    # Mixed down and summed in short runs, the values need a much shorter transform.
    runs = values[: len(values) // DECIMATION * DECIMATION].reshape(-1, DECIMATION) - values.mean()
    mixer = phasors(-frequency * np.arange(DECIMATION)).view(np.float32).reshape(-1, 2)
    sums = (runs @ mixer).view(np.complex64).ravel()
    sums *= phasors(-frequency * DECIMATION * np.arange(len(sums)))
    size = DECIMATION * padded_size(len(sums))
    bins = math.ceil(reach * size)
    around = np.arange(-2 * bins, 2 * bins + 1)
    spectrum = fft.fft(sums, size // DECIMATION)[around]
    bin_offset, _, fits = _fit_line(
        powers(spectrum) * np.exp(-slope / size * around, dtype="f4"), bins
    )
    is_sharp = fits[bins] - min(fits[bins - 2], fits[bins + 2]) > 1
    if not is_sharp and fits.max() - fits[bins] < MIN_LIKELIHOOD_GAIN:
        return frequency  # most clocks are nearer to it than a wandering line can show
    return frequency + bin_offset / size


def _likeliest_ramp(values: Samples, reach: float, steepest: float, segment: int) -> float:
    """Adds the spectra of segments along each slope."""
    count, size = len(values) // segment, 4 * segment
    if count < 2:
        return 0.0
    first = (len(values) - count * segment) // 2
    segments = values[first : first + count * segment].reshape(count, segment)
    spectra = np.sqrt(powers(fft.fft(segments, size)))
    times = (np.arange(count) - (count - 1) / 2) * segment
    most = math.ceil(steepest * times[-1] * size)
    ramps = np.arange(-most, most + 1) / (times[-1] * size)
    shifts = np.rint(ramps[:, None] * times * size).astype(int)
    bins = math.ceil(reach * size)
    around_zero = spectra[:, np.arange(-bins - most, bins + most + 1)]
    shifted = np.lib.stride_tricks.sliding_window_view(around_zero, 2 * bins + 1, axis=1)
    return float(ramps[shifted[np.arange(count), shifts + most].sum(axis=1).max(axis=1).argmax()])


def find_ramping_line(
    values: Samples, reach: float, steepest: float = 0, segment: int = 0
) -> tuple[float, float]:
    """The frequency at the middle of `values`, within `reach` of 0, and its ramp per value."""
    size = padded_size(len(values))
    times, bins = np.arange(len(values)) - (len(values) - 1) / 2, math.ceil(reach * size)

    def fit(straightened: Samples) -> _Line:
        return _fit_line(powers(fft.fftshift(fft.fft(straightened, size))), bins)

    steady = fit(values)
    is_sure = steady.half_width <= STEADY_HALF_WIDTH and steady.fits.max() > STEADY_FIT
    if steepest and not is_sure and (ramp := _likeliest_ramp(values, reach, steepest, segment)):
        ramping = fit(values * phasors(-ramp / 2 * times**2))
        if ramping.fits.max() > steady.fits.max() + MIN_LIKELIHOOD_GAIN:
            return ramping.bin_offset / size, ramp
    return steady.bin_offset / size, 0.0


def carrier_phases(
    stripped: Samples, multiple: int, reach: float, samples_per_symbol: float, samples_per_sum: int
) -> Floats:
    """The carrier's phase at each sample, from a line at a `multiple` of it."""
    symbols = samples_per_sum / samples_per_symbol
    frequency, ramp = find_ramping_line(
        run_sums(stripped, samples_per_sum),
        multiple * reach * symbols,
        multiple * STEEPEST_RAMP * symbols**2,
        RAMP_SEGMENT // multiple // samples_per_sum,
    )
    times = (np.arange(len(stripped)) - (len(stripped) - 1) / 2) / samples_per_sum
    return times * (frequency + ramp / 2 * times) / multiple
