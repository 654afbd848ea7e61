"""Symbols as overlapping blocks, so that a channel which changes is a product in each spectrum.

Each block has a triangular window and a channel of its own. So the channel goes in straight lines
from one block's middle to the next.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from idspolar._dsp.signals import Soft

GUARD = 16
"""The symbols that the pulse and the equalising filter reach on each side."""


class Blocks:
    """Of `symbols` in a channel of `span` symbols. With no `hop`, one block holds them all."""

    def __init__(self, symbols: int, span: int, hop: int | None = None) -> None:
        self.symbols, self.span = symbols, span
        if hop is None:
            self.hop = self.size = fft.next_fast_len(symbols + span + GUARD)
            self.count, self._lead, self.window = 1, 0, np.ones(self.size, np.float32)
        else:
            self.hop, self.size = hop, hop * (2 - (span + 2 * GUARD) // -hop)
            self.count, self._lead = (symbols - 1) // hop + 2, (self.size - span) // 2
            distances = np.abs(np.arange(self.size, dtype=np.float32) - self._lead)
            self.window = np.maximum(1 - distances / hop, 0)

    def cut(self, values: NDArray[Any]) -> NDArray[Any]:
        """As [block][value], for one or two values a symbol. They are not windowed."""
        rate = len(values) // self.symbols
        padded = np.zeros(rate * ((self.count - 1) * self.hop + self.size), values.dtype)
        padded[rate * self._lead :][: len(values)] = values
        return sliding_window_view(padded, rate * self.size)[:: rate * self.hop]

    def add(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Overlap and add."""
        rate, parts = rows.shape[1] // self.size, self.size // self.hop
        total = np.zeros((self.count + parts - 1, rate * self.hop), rows.dtype)
        for index, part in enumerate(np.split(rows, parts, axis=1)):
            total[index : index + self.count] += part
        return total.ravel()[rate * self._lead :][: rate * self.symbols]

    def sums(self, values: Soft) -> Soft:
        """Under each block's window."""
        return np.einsum("bs,s->b", self.cut(values), self.window)

    def between(self, values: Soft) -> Soft:
        """One for each symbol, from one for each block."""
        return self.add(values[:, None] * self.window)

    def spectra(self, symbols: NDArray[Any]) -> NDArray[np.complex64]:
        """Of the windowed blocks."""
        return fft.fft(self.cut(symbols) * self.window)
