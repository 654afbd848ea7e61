"""Follows a spectral line through ramps and steps, by the Viterbi algorithm on its spectrogram."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, powers

STEPS_PER_WINDOW, PADDING = 4, 4
MOVE_COSTS, JUMP_COST = (0.45 * np.arange(9) ** 1.5).tolist(), 9.0
"""In the units of a gain, for moves of so many bins in a step."""
GAIN, STRONG_LINE = 0.35, 12
"""Overlapping windows count each sample again. One strong bin must not outweigh a whole path."""
SMOOTHING_STEPS = 2.5


def follow_line(
    values: Samples, offsets: Sequence[float], reach: float, window: int
) -> tuple[Floats, Floats]:
    """Indices, and the frequency at each, of lines that lie at these `offsets` from it.

    Frequencies are in cycles a value, and stay within `reach` of zero.
    """
    step, size = window // STEPS_PER_WINDOW, fft.next_fast_len(PADDING * window)
    windows = sliding_window_view(np.pad(values, window // 2), window)[::step]
    spectra = fft.fft(windows * np.hanning(window).astype(np.float32), size)
    bins = np.arange(-int(reach * size), int(reach * size) + 1)
    gains = np.zeros((len(spectra), len(bins)), np.float32)
    for offset in offsets:
        power = powers(spectra[:, (bins + round(offset * size)) % size])
        ratios = power * (np.log(2, dtype="f4") / (np.median(power, axis=1)[:, None] + 1e-20))
        excess = np.log(np.maximum(ratios / STRONG_LINE, 1))
        gains += GAIN * (np.minimum(ratios, STRONG_LINE) + excess)
    path = np.empty(len(gains), np.int32)
    _core.best_line_path(gains.ravel(), MOVE_COSTS, JUMP_COST, path)
    jumps = np.flatnonzero(np.abs(np.diff(path)) >= len(MOVE_COSTS)) + 1
    runs = np.split(bins[path] / size, jumps)
    smooth = [gaussian_filter1d(run, SMOOTHING_STEPS, mode="nearest") for run in runs]
    return np.arange(0, step * len(path), step, dtype=float), np.concatenate(smooth)
