"""The formats that symbols come in."""

import enum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[Any]
"""uint8 bits or float32 soft values."""

NO_SYMBOLS = np.zeros(0, np.uint8)


class Format(str, enum.Enum):
    auto = "auto"
    bits = "bits"
    packed = "packed"
    float32 = "float32"
    text = "text"
    float64 = "float64"
    int8 = "int8"
    uint8 = "uint8"
    int16 = "int16"
    cf32 = "cf32"
    cs16 = "cs16"
    cs8 = "cs8"
    cu8 = "cu8"


class Layout(Protocol):
    """One way to read a stream of bytes as symbols, a chunk at a time, and to write it back."""

    name: str

    def read(self, chunk: bytes) -> Symbols: ...

    def finish_reading(self) -> Symbols: ...

    def write(self, symbols: Symbols) -> bytes: ...

    def finish_writing(self) -> bytes: ...


def as_soft(symbols: Symbols) -> NDArray[np.float32]:
    if symbols.dtype == np.uint8:
        return symbols.astype(np.float32) * 2 - 1
    return np.ascontiguousarray(symbols, np.float32)
