"""The windows in which the front end sees the band."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from idspolar import _core
from idspolar._waveform.modulation import ReceiveFilter


def are_near(carrier: float, other: float, samples_per_symbol: float) -> bool:
    """Whether two signals on these carriers could not be on the air together."""
    return abs(carrier - other) * samples_per_symbol < _core.SAME_CARRIER


@cache
def _at_the_bins(shape: ReceiveFilter, bins_per_symbol_rate: float) -> _core.ReceiveFilter:
    reach = int(shape.half_bandwidth * bins_per_symbol_rate)
    frequencies = np.arange(-reach, reach + 1) / bins_per_symbol_rate
    return _core.ReceiveFilter(shape.receive_filter(frequencies).astype(np.float32))


@dataclass(frozen=True)
class Grid:
    """Window i is centred on sample i * hop, and reaches one hop each way."""

    samples_per_symbol: float
    hop: int

    @staticmethod
    def of(samples_per_symbol: float) -> "Grid":
        half_group = _core.BINS_PER_GROUP // 2
        runs = math.ceil(_core.HOP_SYMBOLS * samples_per_symbol / half_group)
        return Grid(samples_per_symbol, half_group * fft.next_fast_len(runs))

    @property
    def bins_per_symbol_rate(self) -> float:
        return 2 * self.hop / self.samples_per_symbol

    def receive_filter(self, shape: ReceiveFilter) -> _core.ReceiveFilter:
        return _at_the_bins(shape, self.bins_per_symbol_rate)
