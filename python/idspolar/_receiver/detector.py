"""Says which signals each window of the band holds, however many there are.

Each peak of the spectrum's fit to ours is a candidate. It is confirmed by rising above both of its
flanks, or for BPSK also by the line in its square. Neither test needs to know the noise level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import correlate1d, maximum_filter1d

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, powers
from idspolar._receiver.channeliser import BINS_PER_GROUP, HOP_SYMBOLS, Grid, Windows
from idspolar._waveform.modulation import Modulation

MAX_CARRIER_OFFSET = 0.4
"""In cycles a sample."""
# In cycles a symbol.
PEAK_ERROR = 0.2
"""How far a candidate may be from its carrier."""
PEAK_SPACING = 0.8
SAME_CARRIER = 0.9
"""Signals that are nearer than this cannot be on the air together."""
MOST_CARRIER_CHANGE = 0.35
"""From one detection of a signal to its next."""
FLANKS = 0.58, 0.82
"""Where a signal has ended and a radio's filter has not."""
SKIRTS, SKIRT_LEVEL = 2.5, 3e-4
"""What lies this near to a signal and this far under it may be its own sidelobe."""
# Each of these gives about one false alarm in a thousand windows, for each symbol rate of band.
RISE_OVER_FLANKS = 0.32
"""Of the log of the power."""
NARROW_LINE, BROAD_LINE, BROAD_BINS = 16.0, 4.6, 8
"""Over the noise floor, for one bin and for the mean of several."""
SURE_RISE, NOTCHED_OVER_BEYOND = 0.5, 8
"""Noise hardly ever reaches either."""
LEAST_FIT = 0.05
LINE_SAMPLES = 3 * HOP_SYMBOLS
"""In a filtered window. At 1.5 a symbol, almost nothing aliases onto the line."""
CANDIDATES_AT_ONCE = 256

Indices = NDArray[np.intp]


def are_near(carrier: float, other: float, samples_per_symbol: float) -> bool:
    return abs(carrier - other) * samples_per_symbol < SAME_CARRIER


class Detection(NamedTuple):
    window: int
    carrier: float
    """In cycles a sample."""
    is_exact: bool
    """The carrier is a line's, and not only the middle of a spectrum."""
    level: float
    """The power in its band."""
    rise: float
    """The log of that over its flanks'."""

    @property
    def is_heard(self) -> bool:
        return self.is_exact or self.rise > RISE_OVER_FLANKS


class Detector:
    def __init__(self, modulations: Sequence[Modulation], grid: Grid, is_sound: bool) -> None:
        """A room or a speaker may spoil a spectrum's shape, but sound's carrier is known. So it is
        taken to be there all the time."""
        self._grid, self._is_sound = grid, is_sound
        self._with_line = next((each for each in modulations if each.has_squared_line), None)
        self._groups_per_rate = grid.bins_per_symbol_rate / BINS_PER_GROUP
        offsets = self._groups_within(FLANKS[1]) / self._groups_per_rate
        shapes = np.array([each.receive_filter(offsets) ** 2 for each in modulations])
        self._insides = shapes / shapes.sum(axis=1, keepdims=True)
        flanks = np.array([offsets < -FLANKS[0], offsets > FLANKS[0]])
        self._flanks = flanks / flanks.sum(axis=1, keepdims=True)
        templates = np.log1p(2 * shapes) - np.log1p(2 * shapes).mean(axis=1, keepdims=True)
        self._templates = templates / np.linalg.norm(templates, axis=1, keepdims=True)
        self._template = templates[0] / np.sum(templates[0] ** 2)
        """It finds the candidates, and the one of all that fits best then gives their middles."""
        # Squaring squares the window too, which would waste half of it.
        hann = np.sin(np.pi * np.arange(LINE_SAMPLES) / LINE_SAMPLES) ** 2
        self._flatten = (1 / (hann**2 + 0.03)).astype(np.complex64)

    def _groups_within(self, cycles_a_symbol: float) -> Indices:
        reach = math.ceil(cycles_a_symbol * self._groups_per_rate)
        return np.arange(-reach, reach + 1)

    def _candidates(self, groups: Soft) -> tuple[Indices, Indices]:
        """Each one's row, and its group counted from the band's centre."""
        count = groups.shape[1]
        if self._is_sound:
            rows = np.flatnonzero(groups.any(axis=1))
            return rows, np.zeros_like(rows)
        nearby = maximum_filter1d(groups, len(self._groups_within(SKIRTS)), mode="wrap")
        floors = np.maximum(SKIRT_LEVEL * nearby, 1e-8 * groups.max(axis=1, keepdims=True) + 1e-30)
        fits = correlate1d(np.log(groups + floors), self._template, mode="wrap")
        best = maximum_filter1d(fits, len(self._groups_within(PEAK_SPACING)), mode="wrap")
        rows, peaks = np.nonzero((fits == best) & (fits > LEAST_FIT))
        peaks = (peaks + count // 2) % count - count // 2
        is_in_reach = (
            np.abs(peaks) <= MAX_CARRIER_OFFSET * count + PEAK_ERROR * self._groups_per_rate
        )
        return rows[is_in_reach], peaks[is_in_reach]

    def _shapes(self, groups: Soft, rows: Indices, peaks: Indices) -> tuple[Floats, Floats, Floats]:
        """The middle in bins, the power, and the rise over the flanks."""
        shifts, width = len(self._groups_within(PEAK_ERROR)) // 2, len(self._template)
        near = np.arange(width + 2 * shifts) - width // 2 - shifts
        near = groups[rows[:, None], (peaks[:, None] + near) % groups.shape[1]].astype(float)
        levels = (near[:, shifts:-shifts] * self._insides[0]).sum(axis=1) + 1e-30
        # The added floor gives a strong signal a weak one's shape, whatever lies in its skirts.
        logs = sliding_window_view(np.log(near + levels[:, None] / 8), width, axis=1)
        fits, each = np.einsum("rsw,tw->rts", logs, self._templates), np.arange(len(rows))
        kinds = fits[..., 1:-1].max(axis=2).argmax(axis=1)
        fits = fits[each, kinds]
        best = fits[:, 1:-1].argmax(axis=1) + 1
        left, top, right = (fits[each, best + side] for side in (-1, 0, 1))
        between = np.clip((right - left) / (2 * np.maximum(2 * top - left - right, 1e-30)), -1, 1)
        masks = self._insides[kinds], *self._flanks
        inside, *flanks = ((logs[each, best] * mask).sum(axis=1) for mask in masks)
        middles = (peaks + best + between - shifts + 0.5) * BINS_PER_GROUP - 0.5
        rises = inside - np.maximum(*flanks)
        # Echoes may notch a strong signal's middle, but leave the band beyond its flanks empty.
        beyond = np.maximum(near[:, :shifts].mean(axis=1), near[:, -shifts:].mean(axis=1))
        is_notched = (levels > NOTCHED_OVER_BEYOND * beyond) & (rises <= RISE_OVER_FLANKS)
        return middles, levels, np.where(is_notched, SURE_RISE, rises)

    def rising(self, groups: Soft, least_rise: float) -> tuple[Indices, Floats]:
        """The row and the carrier of each candidate that stands so far over its flanks."""
        rows, peaks = self._candidates(groups)
        if self._is_sound:
            return rows, np.zeros(len(rows))
        middles, _, rises = self._shapes(groups, rows, peaks)
        is_rising = rises > least_rise
        return rows[is_rising], middles[is_rising] / (groups.shape[1] * BINS_PER_GROUP)

    def _lines(
        self, spectra: Samples, rows: Indices, middles: Floats, modulation: Modulation
    ) -> Floats:
        """The carrier, in bins, by the line in the squared signal; NaN where there is none."""
        band, response = self._grid.receive_filter(modulation)
        centres, filtered = np.rint(middles).astype(int), np.zeros((len(rows), LINE_SAMPLES), "c8")
        for out, row, centre in zip(filtered, rows, centres, strict=True):
            # Shifted up by half its width, which only shifts the line too.
            out[: len(band)] = spectra[row].take(centre + band, mode="wrap") * response
        squares = np.square(fft.ifft(filtered, norm="forward", overwrite_x=True)) * self._flatten
        reach = int(2 * PEAK_ERROR * self._grid.bins_per_symbol_rate)
        middle = len(band) - 1
        bins = np.arange(middle - reach, middle + reach + 1)
        line = powers(fft.fft(squares, overwrite_x=True).take(bins, axis=1, mode="wrap"))
        sums = np.cumsum(line, axis=1, dtype=float)
        broad = (sums[:, BROAD_BINS:] - sums[:, :-BROAD_BINS]) / BROAD_BINS
        floors = sums[:, -1] / line.shape[1]
        is_narrow = line.max(axis=1) > NARROW_LINE * floors
        bins = np.where(is_narrow, line.argmax(axis=1), broad.argmax(axis=1) + (BROAD_BINS + 1) / 2)
        is_seen = is_narrow | (broad.max(axis=1) > BROAD_LINE * floors)
        return np.where(is_seen, centres + (bins - reach) / 2, np.nan)

    def detect(self, windows: Windows) -> list[list[Detection]]:
        found: list[list[Detection]] = [[] for _ in windows.spectra]
        if not found:
            return found
        all_rows, all_peaks = self._candidates(windows.groups)
        for first in range(0, len(all_rows), CANDIDATES_AT_ONCE):
            rows, peaks = (each[first:][:CANDIDATES_AT_ONCE] for each in (all_rows, all_peaks))
            middles, levels, rises = self._shapes(windows.groups, rows, peaks)
            lines = np.full(len(rows), np.nan)
            if self._is_sound:
                middles[:] = rises[:] = 0  # its own filter gives any noise that shape
            if self._with_line:
                lines = self._lines(windows.spectra, rows, middles, self._with_line)
            are_exact = ~np.isnan(lines)
            carriers = np.where(are_exact, lines, middles) / windows.spectra.shape[1]
            levels *= windows.scales[rows].astype(float) ** 2
            columns = (each.tolist() for each in (rows, carriers, are_exact, levels, rises))
            for row, *numbers in zip(*columns, strict=True):
                detection = Detection(windows.first + row, *numbers)
                if detection.is_heard or self._is_sound:
                    found[row].append(detection)
        return found
