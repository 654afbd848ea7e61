"""GNU Radio's own polar code, for comparison in the live demo and the benchmarks."""

from typing import Any

import numpy as np
from gnuradio import fec, gr


def _frozen(length: int, data_bits: int) -> tuple[int, int, list[int], list[int]]:
    # The Bhattacharyya recursion, started where a channel of a little more than this rate stands.
    unreliability = np.array([0.7 * (1 - data_bits / length)])
    while len(unreliability) < length:
        steps = [2 * unreliability - unreliability**2, unreliability**2]
        unreliability = np.stack(steps, axis=1).ravel()
    frozen = np.sort(np.argsort(unreliability, kind="stable")[data_bits:]).tolist()
    return length, data_bits, frozen, [0] * len(frozen)


def stock_encoder(length: int, data_bits: int) -> Any:
    """One bit a byte, in and out."""
    return fec.encoder(fec.polar_encoder.make(*_frozen(length, data_bits), False), 1, 1)


def stock_decoder(length: int, data_bits: int) -> Any:
    """Soft values in, one bit a byte out."""
    return fec.decoder(fec.polar_decoder_sc.make(*_frozen(length, data_bits)), gr.sizeof_float, 1)
