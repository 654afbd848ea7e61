"""The input as spectra of overlapping windows, with DC, steady tones and impulses taken out.

A signal is cut out of them as a few bins, so the rest of the receiver costs the same at any sample
rate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d

from idspolar._dsp.signals import NO_SAMPLES, Samples, Soft, powers
from idspolar._waveform.modulation import ReceiveFilter

HOP_SYMBOLS = 512
SUBBAND_REACH = 1.25
"""In cycles a symbol."""
BINS_PER_GROUP = 32
TONE_OVER_FLOOR = 16
"""Noise passes it in less than one bin of a million."""
TONE_SKIRT_BINS = 2
IMPULSE_OVER_RMS, EDGES_PER_HOP = 8, 32


def _remove_impulses(hops: Samples) -> Soft:
    """Blanks impulses, which would swamp their windows. Returns each hop's peak I or Q."""
    parts = hops.view(np.float32)
    peaks = np.maximum(parts.max(axis=1), -parts.min(axis=1))
    limits = IMPULSE_OVER_RMS * np.sqrt(np.einsum("hs,hs->h", parts, parts) / hops.shape[1])
    for hop in np.flatnonzero((peaks > limits) & (limits > 0)):
        sizes, edge = np.abs(hops[hop]), hops.shape[1] // EDGES_PER_HOP
        # A loud burst that only starts or ends in the hop is no impulse.
        at_edges = max(np.median(sizes[:edge]), np.median(sizes[-edge:]))
        hops[hop, sizes > max(limits[hop], IMPULSE_OVER_RMS * at_edges) / 2] = 0
        peaks[hop] = np.abs(parts[hop]).max()
    return peaks


def group_sums(power: Soft, bins_per_group: int = BINS_PER_GROUP) -> Soft:
    """The power in each group of bins, as [window][group]."""
    return np.einsum("wgb->wg", power.reshape(len(power), -1, bins_per_group))


def _floor(power: Soft, bins_per_group: int) -> Soft:
    """For each group of bins, a level that follows a signal's edges but not a tone."""
    means = group_sums(power, bins_per_group) / bins_per_group
    groups = np.arange(means.shape[1])
    neighbours = means.take(groups[:, None] + np.arange(-2, 3), axis=1, mode="wrap")
    return maximum_filter1d(np.sort(neighbours)[..., 2], 3, mode="wrap")


def remove_tones(spectra: Samples, power: Soft, bins_per_group: int = BINS_PER_GROUP) -> None:
    limits = TONE_OVER_FLOOR * _floor(power, bins_per_group)[..., None]
    is_tone = power.reshape(len(power), -1, bins_per_group) > limits
    windows, bins = np.divmod(np.flatnonzero(is_tone), power.shape[1])
    skirts = (bins[:, None] + np.arange(-TONE_SKIRT_BINS, TONE_SKIRT_BINS + 1)) % power.shape[1]
    spectra[windows[:, None], skirts] = power[windows[:, None], skirts] = 0


@cache
def _receive_filter(
    shape: ReceiveFilter, bins_per_symbol_rate: float
) -> tuple[NDArray[np.intp], Soft]:
    reach = int(shape.half_bandwidth * bins_per_symbol_rate)
    bins = np.arange(-reach, reach + 1)
    return bins, shape.receive_filter(bins / bins_per_symbol_rate).astype(np.float32)


@lru_cache(4)
def _hann(size: int) -> Soft:
    """Overlapping ones add up to 1. The division makes the inverse FFT a plain sum."""
    return (np.sin(np.arange(size) * (np.pi / size)) ** 2 / size).astype(np.float32)


@dataclass(frozen=True)
class Grid:
    """Window i is centred on sample i * hop, and reaches one hop each way."""

    samples_per_symbol: float
    hop: int

    @staticmethod
    def of(samples_per_symbol: float) -> "Grid":
        half_group = BINS_PER_GROUP // 2
        runs = math.ceil(HOP_SYMBOLS * samples_per_symbol / half_group)
        return Grid(samples_per_symbol, half_group * fft.next_fast_len(runs))

    @property
    def bins_per_symbol_rate(self) -> float:
        return 2 * self.hop / self.samples_per_symbol

    def receive_filter(self, shape: ReceiveFilter) -> tuple[NDArray[np.intp], Soft]:
        """Bins round zero, and the response at each."""
        return _receive_filter(shape, self.bins_per_symbol_rate)


class _Unchanging:
    """So copies of a receiver may share it."""

    def __deepcopy__(self, _memo: object) -> "_Unchanging":
        return self


@dataclass(frozen=True)
class Subband(_Unchanging):
    window: int
    first_bin: int
    values: Samples
    scale: float

    def around(self, centre: int, count: int) -> Samples:
        """Bins that it does not have are zero."""
        first = centre - count // 2 - self.first_bin
        if 0 <= first <= len(self.values) - count:
            return self.values[first : first + count]
        return np.pad(self.values, 1).take(np.arange(first + 1, first + 1 + count), mode="clip")


@dataclass(frozen=True)
class Window(_Unchanging):
    index: int
    spectrum: Samples
    scale: float
    """What the samples have been divided by."""

    def subband(self, carrier: float, grid: Grid) -> Subband:
        reach = int(SUBBAND_REACH * grid.bins_per_symbol_rate)
        first = round(carrier * len(self.spectrum)) - reach
        values = self.spectrum.take(np.arange(first, first + 2 * reach), mode="wrap")
        return Subband(self.index, first, values, self.scale)


@dataclass(frozen=True)
class Windows:
    """Some in a row."""

    first: int
    spectra: Samples
    scales: Soft
    groups: Soft
    """The power in each group of bins."""

    @property
    def last(self) -> int:
        return self.first + len(self.spectra) - 1

    def __iter__(self) -> Iterator[Window]:
        indices = range(self.first, self.last + 1)
        return map(Window, indices, self.spectra, self.scales.tolist())


class Channeliser:
    def __init__(self, grid: Grid, removes_tones: bool) -> None:
        self._hop, self._removes_tones = grid.hop, removes_tones
        self._waiting: list[Samples] = []
        """From a hop before the next window's middle on."""
        self._count = self._windows = 0

    def add(self, samples: Samples) -> Windows:
        hop, first = self._hop, self._windows
        if len(samples):
            lead = [] if self._waiting else [np.zeros(hop, np.complex64)]
            self._waiting += [*lead, samples.copy()]
            self._count += len(samples) + hop * len(lead)
        if (count := self._count // hop - 1) < 1:
            return Windows(first, NO_SAMPLES, np.zeros(0, "f4"), np.zeros((0, 0), "f4"))
        known = np.concatenate(self._waiting)
        self._waiting, self._count = [known[count * hop :].copy()], self._count - count * hop
        self._windows += count
        if not first:  # so that DC makes no step
            known[:hop] = known[hop : 2 * hop].mean()
        peaks = _remove_impulses(known[: (count + 1) * hop].reshape(count + 1, -1))
        scales = np.maximum(np.maximum(peaks[:-1], peaks[1:]), np.float32(1e-30))
        pairs = sliding_window_view(known, 2 * hop)[::hop] * _hann(2 * hop)
        pairs.view(np.float32)[:] *= 1 / scales[:, None]
        spectra = fft.fft(pairs, overwrite_x=True)
        power = powers(spectra)
        if self._removes_tones:
            remove_tones(spectra, power)
        return Windows(first, spectra, scales, group_sums(power))

    def padding(self) -> Samples:
        """Samples that would complete the windows of all that has been added."""
        if not self._waiting:
            return NO_SAMPLES
        level = np.concatenate(self._waiting)[-self._hop :].mean(dtype=complex)
        return np.full(self._hop + -self._count % self._hop, level, np.complex64)
