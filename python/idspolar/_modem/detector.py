"""Says which carriers each window of a spectrogram holds.

Energy shows where a signal may be, and the line that is left when its data is stripped shows that
it is one. Neither needs the level of the noise.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d

from idspolar._modem.modulation import Modulation
from idspolar._modem.signals import Samples, Soft, powers, without_bad_samples
from idspolar._modem.spectrogram import BINS_A_GROUP, HOP_SYMBOLS, Spectrogram

REACH = 0.25
"""Of the carrier, in cycles a sample."""
SIZE = 3 * HOP_SYMBOLS
"""Of a filtered window: 1.5 samples a symbol, at which next to nothing aliases onto the line."""
ENERGY_ERROR = 0.2
"""How far the middle of a signal's energy may be from its carrier, in cycles a symbol."""
NARROW_LINE, BROAD_LINE = 16.0, 4.6
"""Over the floor: one bin, and the mean of BROAD_BINS. Noise passes once in a thousand windows."""
BROAD_BINS = 8
SAME_CARRIER = 0.01
"""In cycles a symbol."""


class Detector:
    def __init__(self, modulation: Modulation, spectrogram: Spectrogram) -> None:
        self._modulation, self._spectrogram = modulation, spectrogram
        groups_a_symbol_rate = spectrogram.bins_a_symbol_rate / BINS_A_GROUP
        half = math.ceil(modulation.half_bandwidth * groups_a_symbol_rate)
        self._shape = modulation.receive_filter(np.arange(-half, half + 1) / groups_a_symbol_rate)
        # One signal is looked for in each cell, which is about a symbol rate wide.
        reach = REACH * 2 * spectrogram.hop / BINS_A_GROUP
        cells = max(1, round(2 * reach / groups_a_symbol_rate))
        width = math.ceil((2 * reach + 4) / cells)
        self._cells = (np.arange(cells * width) - cells * width // 2).reshape(cells, width)
        window = np.sin(np.pi * np.arange(SIZE) / SIZE) ** 2
        # Stripping raises the window to a power, which would waste half of it.
        self._flatten = (1 / (window**modulation.carrier_multiple + 0.03)).astype(np.complex64)
        bins = int(modulation.carrier_multiple * ENERGY_ERROR * spectrogram.bins_a_symbol_rate)
        self._bins = np.arange(-bins, bins + 1)

    def _centres(self, power: Soft) -> np.ndarray:
        """[window][cell]: the bin round which the receive filter lets most through."""
        groups = np.einsum("wgb->wg", power.reshape(len(power), -1, BINS_A_GROUP))
        energy = convolve1d(groups, self._shape**2, mode="wrap")[:, self._cells]
        best = self._cells[np.arange(len(self._cells)), energy.argmax(axis=2)]
        return best * BINS_A_GROUP + BINS_A_GROUP // 2

    def carriers(self, spectra: Samples, power: Soft) -> list[list[float]]:
        """For each window, in cycles a sample, the strongest first."""
        found: list[list[tuple[float, float]]] = [[] for _ in spectra]
        if not found:
            return []
        for centres in self._centres(power).T:
            samples = self._spectrogram.filtered(list(spectra), centres.tolist(), SIZE)
            stripped = self._modulation.strip_data(samples) * self._flatten
            line = powers(fft.fft(stripped, overwrite_x=True)[:, self._bins]).astype(float)
            sums = np.cumsum(line, axis=1)
            broad = (sums[:, BROAD_BINS:] - sums[:, :-BROAD_BINS]) / BROAD_BINS
            floors, peaks = sums[:, -1] / len(self._bins), broad.max(axis=1)
            is_narrow = line.max(axis=1) > NARROW_LINE * floors
            for window in np.flatnonzero(is_narrow | (peaks > BROAD_LINE * floors)):
                middle = broad[window].argmax() + (BROAD_BINS + 1) / 2
                offset = self._bins[0] + (line[window].argmax() if is_narrow[window] else middle)
                place = centres[window] + offset / self._modulation.carrier_multiple
                found[window].append((peaks[window], place))
        return [self._distinct(lines) for lines in found]

    def _distinct(self, lines: list[tuple[float, float]]) -> list[float]:
        """A cell that holds only a signal's edge shows lines too, but weaker ones."""
        apart = 2 * self._modulation.half_bandwidth * self._spectrogram.bins_a_symbol_rate * 0.8
        kept: list[float] = []
        for _, place in sorted(lines, reverse=True):
            if all(abs(place - other) > apart for other in kept):
                kept.append(place)
        return [place / (2 * self._spectrogram.hop) for place in kept]


def holds_a_signal(samples: Samples, modulation: Modulation, samples_per_symbol: float) -> bool:
    """Whether two windows in a row show one carrier, which noise hardly ever does."""
    spectrogram = Spectrogram(modulation, samples_per_symbol)
    detector = Detector(modulation, spectrogram)
    windows = detector.carriers(*spectrogram.add(without_bad_samples(samples)[0]))
    windows += detector.carriers(*spectrogram.add(spectrogram.padding()))
    return any(
        abs(first - second) * samples_per_symbol < SAME_CARRIER
        for earlier, later in pairwise(windows)
        for first in earlier
        for second in later
    )
