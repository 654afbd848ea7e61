"""The modes' frames through noise and slips, with perfect synchronisation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.checks import Bits, Floats
from idspolar._codec.frame_formats import FrameFormat, frame_formats
from idspolar._receiver.effort import Allowance, Decoders, Effort


def format_for(rate: str, body_bytes: int) -> FrameFormat:
    return next(each for each in frame_formats(rate) if each.capacity >= body_bytes)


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


class FrameDecoder:
    def __init__(self, frame_format: FrameFormat, bits_per_symbol: int = 1) -> None:
        self._code, self._bits = frame_format.code, bits_per_symbol
        self._allowance = Allowance(Decoders(Effort()))

    def decode(
        self, values: Floats, depth: _core.Depth = _core.Depth.thorough, are_llrs: bool = False
    ) -> _core.DecodeResult:
        """The values hold the frame and nothing else."""
        ends = _core.BoundaryPrior(0, [1.0]), _core.BoundaryPrior(len(values), [1.0])
        attempts = self._allowance.for_a_frame(self._code)
        return attempts.decode(
            self._code, self._bits, values.astype(np.float32), ends, 0, depth, are_llrs
        )


def count_losses(
    frame_format: FrameFormat,
    channel: Callable[[Bits], Floats],
    frames: int,
    rng: np.random.Generator,
    bits_per_symbol: int = 1,
) -> int:
    """Of frames with full, random bodies. A wrong body is an error."""
    decoder, lost = FrameDecoder(frame_format, bits_per_symbol), 0
    for _ in range(frames):
        body = rng.bytes(frame_format.capacity)
        result = decoder.decode(channel(frame_format.encode(body)))
        if result.status != "ok":
            lost += 1
        elif result.payload != body:
            raise AssertionError(f"a wrong body passed the CRC of {frame_format}")
    return lost
