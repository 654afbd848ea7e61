"""The modes' frames through noise and slips, with perfect synchronisation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.checks import Bits, Floats
from idspolar._codec.frame_formats import FrameFormat, frame_formats


def format_for(rate: str, body_bytes: int) -> FrameFormat:
    return next(each for each in frame_formats(rate) if each.capacity >= body_bytes)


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


def in_noise(bits: NDArray[Any], esn0_db: float, rng: np.random.Generator) -> Floats:
    """Soft values at a random level. Es/N0 is for each bit."""
    deviation = np.sqrt(0.5 / 10 ** (esn0_db / 10))
    return rng.normal(2.0 * bits - 1, deviation) * 10 ** rng.uniform(-3, 3)


def decode(
    decoder: _core.FrameDecoder, values: Floats, is_thorough: bool = True
) -> _core.DecodeResult:
    """The values hold the frame and nothing else."""
    start, end = (_core.BoundaryPrior(index, [1.0]) for index in (0, len(values)))
    return decoder.decode(values.astype(np.float32), start, end, 0, is_thorough, 0)


def count_losses(
    frame_format: FrameFormat,
    channel: Callable[[Bits], Floats],
    frames: int,
    rng: np.random.Generator,
    bits_per_symbol: int = 1,
) -> int:
    """Of frames with full, random bodies. A wrong body is an error."""
    decoder, lost = frame_decoder(frame_format, bits_per_symbol), 0
    for _ in range(frames):
        body = rng.bytes(frame_format.capacity)
        result = decode(decoder, channel(frame_format.encode(body)))
        if result.status != "ok":
            lost += 1
        elif result.payload != body:
            raise AssertionError(f"a wrong body passed the CRC of {frame_format}")
    return lost
