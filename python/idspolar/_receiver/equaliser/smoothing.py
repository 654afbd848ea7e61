"""Wiener filters over time, whose bandwidth is the likeliest."""

from functools import lru_cache

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats

# Both are deviations of a Gaussian spectrum.
DOPPLERS = np.geomspace(2e-5, 1.1e-3, 13)
"""In cycles a symbol. The pilots cannot sample faster fading."""
TRAJECTORY_WIDTHS = 1, 2, 4, 8, 16
"""In half cycles over the frame."""
TRAJECTORY_SIZES = np.array([0, *np.geomspace(3, 3e5, 9)])
"""A trajectory's strongest component over the noise."""
BEND_COST = 2
"""The nats by which a trajectory must beat a straight line."""


def _shapes(ratios: Floats) -> Floats:
    """The skirt is for a cosine transform's slopes at its two ends."""
    return np.exp(-(ratios**2) / 2) + 0.02 / (1 + ratios**4)


@lru_cache(16)
def doppler_spectra(blocks: int, hop: int) -> Floats:
    """As [width][cosine], each with a mean of 1."""
    shapes = _shapes(np.arange(blocks) / (2 * blocks * hop) / DOPPLERS[:, None])
    return shapes / shapes.mean(axis=1, keepdims=True)


@lru_cache(16)
def _trajectory_spectra(count: int) -> Floats:
    shapes = _shapes(np.arange(count) / np.array(TRAJECTORY_WIDTHS)[:, None])
    return (TRAJECTORY_SIZES[:, None, None] * shapes).reshape(-1, count)


def smoothed_trajectory(measured: Floats, variance: float) -> Floats:
    """A straight line, and as much of the rest as is not noise."""
    times = np.arange(len(measured)) - (len(measured) - 1) / 2
    line = measured.mean() + times * (np.sum(times * measured) / np.sum(times**2))
    cosines, spectra = fft.dct(measured - line, norm="ortho"), _trajectory_spectra(len(measured))
    gains = spectra / (1 + spectra)
    fits = (gains * cosines**2 / (variance + 1e-30) + np.log1p(-gains)).sum(axis=1) / 2
    best = np.argmax(fits - BEND_COST * spectra.any(axis=1))
    return line + fft.idct(gains[best] * cosines, norm="ortho")
