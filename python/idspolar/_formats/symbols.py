"""Symbols as raw bytes: what GNU Radio's File Sink and NumPy's tofile write."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import NDArray

from idspolar._formats.values import REAL_TYPES, Format, Values

Symbols = NDArray[Any]
"""uint8 bits or float32 soft values."""

NO_SYMBOLS = np.zeros(0, np.uint8)


class Reader(Protocol):
    def read(self, chunk: bytes) -> NDArray[Any]: ...

    def finish_reading(self) -> NDArray[Any]: ...


class Layout(Reader, Protocol):
    """One way to read a stream of bytes as symbols, a chunk at a time, and to write it back."""

    name: str

    def write(self, symbols: Symbols) -> bytes: ...

    def finish_writing(self) -> bytes: ...


def as_soft(symbols: Symbols) -> NDArray[np.float32]:
    if symbols.dtype == np.uint8:
        return symbols.astype(np.float32) * 2 - 1
    return np.ascontiguousarray(symbols, np.float32)


def write_symbols(stream: Iterable[Symbols], layout: Layout, output: BinaryIO) -> None:
    for symbols in stream:
        output.write(layout.write(symbols) if len(symbols) else b"")
        output.flush()
    output.write(layout.finish_writing())


class RowReader:
    """Converts whole rows of bytes, however the chunks are cut."""

    def __init__(self, name: str, row_bytes: int, convert: Callable[[bytes], NDArray[Any]]) -> None:
        self.name, self._row_bytes, self._convert = name, row_bytes, convert
        self._left = b""

    def read(self, chunk: bytes) -> NDArray[Any]:
        data = self._left + chunk
        whole = len(data) - len(data) % self._row_bytes
        self._left = data[whole:]
        return self._convert(data[:whole])

    def finish_reading(self) -> NDArray[Any]:
        if self._left:
            warnings.warn(
                f"the input is cut mid-sample; its last {len(self._left)} bytes are no whole "
                f"{self.name}",
                stacklevel=1,
            )
        return self._convert(b"")


class Numbers(RowReader):
    def __init__(self, values: Values, channel: int = 0) -> None:
        which = f", channel {channel + 1} of {values.channels}" if values.channels > 1 else ""
        super().__init__(
            values.name + which, values.row_bytes, lambda data: values.rows(data)[:, channel]
        )
        self._values = values

    def write(self, symbols: Symbols) -> bytes:
        soft, (middle, peak) = as_soft(symbols).astype(float), self._values.middle_and_peak()
        if symbols.dtype == np.uint8 and peak > 1:  # half of full scale leaves room for noise
            soft = np.ceil(middle) + soft * (peak // 2 + 1)
        return self._values.to_bytes(soft)

    def finish_writing(self) -> bytes:
        return b""


class UnpackedBits:
    name = "bits"

    def __init__(self) -> None:
        self._done = 0

    def read(self, chunk: bytes) -> Symbols:
        bits = np.frombuffer(chunk, np.uint8)
        if bits.max(initial=0) > 1:
            index = int(np.argmax(bits > 1))
            raise ValueError(
                f"byte {self._done + index} of the input is {bits[index]}, so it is not one bit a "
                "byte; give another --format"
            )
        self._done += len(bits)
        return bits

    def finish_reading(self) -> Symbols:
        return NO_SYMBOLS

    def write(self, symbols: Symbols) -> bytes:
        return symbols.tobytes()

    def finish_writing(self) -> bytes:
        return b""


class PackedBits:
    """The last byte is filled up with zeros."""

    name = "packed"

    def __init__(self) -> None:
        self._left = NO_SYMBOLS

    def read(self, chunk: bytes) -> Symbols:
        return np.unpackbits(np.frombuffer(chunk, np.uint8))

    def finish_reading(self) -> Symbols:
        return NO_SYMBOLS

    def write(self, symbols: Symbols) -> bytes:
        bits = np.concatenate([self._left, symbols])
        whole, self._left = np.split(bits, [len(bits) // 8 * 8])
        return np.packbits(whole).tobytes()

    def finish_writing(self) -> bytes:
        return np.packbits(self._left).tobytes()


def binary_layout(kind: Format) -> Layout:
    if kind is Format.bits:
        return UnpackedBits()
    return PackedBits() if kind is Format.packed else Numbers(REAL_TYPES[kind])
