"""Finds the type that symbols seem to have, when none that is read shows a sync word."""

from collections.abc import Callable, Iterator

import numpy as np

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._formats.statistics import sync_words
from idspolar._formats.symbols import Numbers, Symbols, binary_layout
from idspolar._formats.values import Format, Values

PIECE_BYTES, OVERLAP_BYTES = 1 << 16, 1 << 12
Read = Callable[[bytes], Symbols]


def _first_channel(dtype: str, channels: int = 1, skip: int = 0) -> Read:
    return lambda data: Numbers(Values(dtype, channels)).read(data[skip:])


def _suspects(are_bits: bool) -> Iterator[tuple[str, str, Read]]:
    yield "complex64 samples", "save only the real part (Complex to Real)", _first_channel("<f4", 2)
    if are_bits:
        yield "one bit a byte", "give --format bits", _first_channel("u1")
    for kind in (Format.float32, Format.float64, Format.int16, Format.uint8, Format.packed):
        name = "int8 or uint8" if kind is Format.uint8 else kind.value
        yield name, "give that --format, or none", binary_layout(kind).read
    yield (
        "bytes packed with the lowest bit first",
        "repack them",
        lambda data: np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little"),
    )
    for name, dtype, channels in (
        ("int32", "<i4", 1),
        ("int64", "<i8", 1),
        ("complex int16", "<i2", 2),
        ("complex128", "<f8", 2),
        ("big-endian float32", ">f4", 1),
    ):
        yield f"{name} samples", "convert it to real float32", _first_channel(dtype, channels)
    for skip in (1, 2, 3):
        cure = f"drop its first {skip} bytes"
        yield "float32 that starts mid-sample", cure, _first_channel("<f4", 1, skip)


def find_misreading(data: bytes) -> Diagnosis | None:
    for what, cure, read in _suspects(not data.translate(None, b"\0\1")):
        for first in range(0, len(data), PIECE_BYTES):
            symbols = read(data[first : first + PIECE_BYTES + OVERLAP_BYTES])
            if any(is_sure for _, is_sure in sync_words(symbols)):
                return Diagnosis(Kind.LOOKS_LIKE, {"what": what, "cure": cure})
    return None
