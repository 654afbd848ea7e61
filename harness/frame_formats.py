"""The modes' frames through noise and slips, with perfect synchronisation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._codec.frame_formats import FrameFormat

MARGIN = 32
"""Noisy random bits on each side of a frame, as its mode word and pilots would be."""


def frame_decoder(frame_format: FrameFormat, bits_per_symbol: int = 1) -> _core.FrameDecoder:
    return _core.FrameDecoder(frame_format.code, 32, 0, bits_per_symbol, True)


def with_slips(
    bits: NDArray[Any], slips: Sequence[int], rng: np.random.Generator, bits_per_symbol: int = 1
) -> NDArray[Any]:
    """At random places, a symbol is inserted for each +1 and deleted for each -1."""
    symbols = bits.reshape(-1, bits_per_symbol)
    for slip in slips:
        at = rng.integers(len(symbols))
        inserted = rng.integers(0, 2, bits_per_symbol)
        symbols = np.insert(symbols, at, inserted, 0) if slip > 0 else np.delete(symbols, at, 0)
    return symbols.ravel()


def receive(
    decoder: _core.FrameDecoder,
    signs: NDArray[Any],
    esn0_db: float,
    rng: np.random.Generator,
    end_rotation: int = 0,
) -> _core.DecodeResult:
    """Decodes a frame, given as +1 and -1, whose two ends are known. Es/N0 is for each bit."""
    before, after = rng.choice([-1.0, 1.0], (2, MARGIN))
    soft = rng.normal(np.concatenate([before, signs, after]), np.sqrt(0.5 / 10 ** (esn0_db / 10)))
    start, end = (_core.BoundaryPrior(at, [1.0]) for at in (MARGIN, MARGIN + len(signs)))
    return decoder.decode(soft.astype(np.float32), start, end, end_rotation, True, 0)
