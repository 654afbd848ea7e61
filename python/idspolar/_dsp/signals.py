"""Interpolation and mixing, which the sender, the receiver and the emulator share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

from idspolar import _core
from idspolar._base.checks import Floats

Samples = NDArray[np.complex64]
Soft = NDArray[np.float32]

NO_SAMPLES = np.zeros(0, np.complex64)
FRACTIONS = 1024
LARGEST = 1e17
"""The square of anything larger, once filtered, overflows a float."""
SAMPLES_PER_SUM, LEVEL_AVERAGE_SUMS = 12, 33


class Interpolator:
    """Filters samples at indices that need not be whole. Beyond their ends they are zero."""

    def __init__(self, response: Callable[[Floats], Floats], taps: int) -> None:
        self.reach = taps // 2
        """The samples needed on each side of an index."""
        fractions = np.arange(FRACTIONS + 1)[:, None] / FRACTIONS
        self._rows = response(fractions + self.reach - 1 - np.arange(taps)).astype(np.float32)

    def __call__(self, samples: Samples, sample_indices: Floats) -> Samples:
        out = np.empty(len(sample_indices), np.complex64)
        _core.interpolate(samples, self._rows.ravel(), 2 * self.reach, sample_indices, out)
        return out

    def evenly(self, samples: Samples, first: float, step: float, count: int) -> Samples:
        """At indices that are `step` apart, which costs less."""
        out = np.empty(count, np.complex64)
        _core.resample(samples, self._rows.ravel(), 2 * self.reach, first, step, out)
        return out


def _lagrange(offsets: Floats) -> Floats:
    x = np.abs(offsets)
    return np.where(x < 1, (x * x - 1) * (x - 2) / 2, (1 - x) * (x - 2) * (x - 3) / 6)


def _windowed_sinc(offsets: Floats) -> Floats:
    return np.sinc(offsets) * np.i0(7 * np.sqrt(1 - (offsets / 8) ** 2)) / np.i0(7)


cubic = Interpolator(_lagrange, 4)
"""For signals within a sixth of the sample rate."""
band_limited = Interpolator(_windowed_sinc, 16)
"""For signals within a third of it."""


def phasors(phases: Floats) -> Samples:
    """exp(2 pi j phases). Single precision is several times as fast, once whole cycles are gone."""
    angles = (phases - np.rint(phases)).astype(np.float32) * np.float32(2 * np.pi)
    out = np.empty(angles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def unwrapped_phases(values: Samples) -> Floats:
    """Their phases in cycles, with the least change along the last axis."""
    turns = np.angle(values).astype(float) / (2 * np.pi)
    turns[..., 1:] -= np.cumsum(np.rint(np.diff(turns)), axis=-1)
    return turns


def powers(samples: Samples) -> Soft:
    return np.square(samples.real) + np.square(samples.imag)


class Moments(NamedTuple):
    """The means are of the samples over their peak."""

    peak: float
    real_size: float
    real_square: float
    imag_square: float
    power_square: float


def moments(samples: Samples) -> Moments:
    return Moments._make(_core.moments(np.ascontiguousarray(samples, np.complex64)))


def as_samples(values: ArrayLike) -> Samples:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(
            "got rows of different lengths; join them with numpy.concatenate"
        ) from None
    if array.ndim != 1 or (array.size and array.dtype.kind != "c"):
        raise ValueError(
            f"the samples are {array.dtype} of shape {array.shape}; pass one flat row of complex "
            "numbers, such as i + 1j * q"
        )
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, np.complex64)


def without_bad_samples(samples: Samples) -> tuple[Samples, int]:
    """NaN, infinite and huge samples as zeros, and how many there were."""
    if _core.are_within(samples, LARGEST):
        return samples, 0
    is_good = (np.abs(samples.view(np.float32)) < LARGEST).reshape(-1, 2).all(axis=1)
    return np.where(is_good, samples, np.complex64(0)), len(samples) - int(is_good.sum())


def run_sums(values: NDArray[Any], length: int) -> NDArray[Any]:
    """The sum of each run of `length` along the last axis. The last run may be shorter."""
    return np.add.reduceat(values, np.arange(0, values.shape[-1], length), axis=-1)


def local_levels(samples: Samples) -> Soft:
    """The local RMS level. Dividing by it keeps a loud burst from swamping a weak one nearby."""
    sums = run_sums(powers(samples), SAMPLES_PER_SUM).astype(float)
    means = uniform_filter1d(sums, LEVEL_AVERAGE_SUMS) / SAMPLES_PER_SUM
    floor = max(1e-10 * means.max(), 1e-30)
    levels = np.sqrt(np.maximum(means, floor)).astype(np.float32)
    return np.repeat(levels, SAMPLES_PER_SUM)[: len(samples)]


def step_up(power: Soft) -> int:
    """The index at which the mean of these powers most likely rises."""
    sums = np.cumsum(power + (1e-4 * power.mean() + 1e-30), dtype=float)
    counts = np.arange(1, len(power))
    before, after = sums[:-1] / counts, (sums[-1] - sums[:-1]) / counts[::-1]
    fits = -counts * np.log(before) - counts[::-1] * np.log(after)
    return int(np.append(-np.inf, np.where(after > before, fits, -np.inf)).argmax())
