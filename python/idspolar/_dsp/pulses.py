"""The root-raised cosine, and sending symbols with it at any number of samples a symbol."""

import math

import numpy as np

from idspolar._base.checks import Floats
from idspolar._dsp.signals import NO_SAMPLES, Interpolator, Samples

ROLLOFF = 0.35
FILTER_SYMBOLS = 11
MEAN_POWER = 1 - ROLLOFF / 4
"""Behind the matched filter, over the power at the right instants."""
AMPLITUDE = 0.5
"""The RMS size of what is sent: bpsk_tx's at its default settings. The peak is under 0.8."""


def _root_raised_cosine(symbols: Floats) -> Floats:
    t = symbols + 1e-7  # off the three places where the formula is 0 / 0
    top = np.sin(np.pi * t * (1 - ROLLOFF)) + 4 * ROLLOFF * t * np.cos(np.pi * t * (1 + ROLLOFF))
    pulse = top / (np.pi * t * (1 - (4 * ROLLOFF * t) ** 2))
    return np.where(np.abs(symbols) <= FILTER_SYMBOLS / 2, AMPLITUDE * pulse, 0)


_pulse = Interpolator(_root_raised_cosine, FILTER_SYMBOLS + 1)


def matched_filter(frequencies: Floats) -> Floats:
    """The pulse's spectrum, at frequencies in cycles a symbol."""
    into_rolloff = (np.abs(frequencies) - (1 - ROLLOFF) / 2) / ROLLOFF
    return np.cos(np.pi / 2 * np.clip(into_rolloff, 0, 1))


def shaped_length(symbols: int, samples_per_symbol: float) -> int:
    return math.ceil(symbols * samples_per_symbol)


class PulseShaper:
    """Shapes one burst, a part at a time. The burst must end with FILTER_SYMBOLS zeros."""

    def __init__(self, samples_per_symbol: float) -> None:
        self._samples_per_symbol = samples_per_symbol
        self._recent = NO_SAMPLES
        self._symbols = 0

    def shape(self, symbols: Samples) -> Samples:
        sps, known = self._samples_per_symbol, np.concatenate([self._recent, symbols])
        first = self._symbols - len(self._recent)
        done = shaped_length(self._symbols, sps)
        self._symbols += len(symbols)
        self._recent = known[-2 * FILTER_SYMBOLS :]
        count = shaped_length(self._symbols, sps) - done
        return _pulse.evenly(known, done / sps - first - FILTER_SYMBOLS / 2, 1 / sps, count)
