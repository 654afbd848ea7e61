"""The formats that symbols come in: what GNU Radio's File Sink writes, and 0/1 text."""

import codecs
import enum
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from idspolar._base.files import text_encoding

Symbols = NDArray[Any]
"""uint8 bits or float32 soft values."""

SEPARATORS = " \t\r\n,;[]\"'\u00a0\ufeff"
HEAD_BYTES = 1 << 18


class Format(str, enum.Enum):
    auto = "auto"
    bits = "bits"
    packed = "packed"
    float32 = "float32"
    text = "text"


def guess_format(head: bytes) -> Format:
    if np.frombuffer(head, np.uint8).max(initial=0) <= 1:
        return Format.bits
    text = head[:4096].decode(text_encoding(head), "replace")
    if sum(" " <= char <= "~" or char in SEPARATORS for char in text) >= 0.95 * len(text):
        return Format.text
    # Real samples use few exponents, and random bytes use all.
    exponents = (np.frombuffer(head, "<u4", len(head) // 4) >> 23 & 0xFF).astype(int)
    usual = (np.abs(exponents - 127) < 50) | (exponents == 0) | (exponents == 255)
    return Format.float32 if usual.size and usual.mean() > 0.9 else Format.packed


def split_head(chunks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The start of a stream, and the whole stream."""
    rest, head = iter(chunks), b""
    while len(head) < HEAD_BYTES and (chunk := next(rest, b"")):
        head += chunk
    return head, itertools.chain([head], rest)


def read_symbols(chunks: Iterable[bytes], layout: Format) -> Iterator[Symbols]:
    if layout is Format.packed:
        return (np.unpackbits(np.frombuffer(chunk, np.uint8)) for chunk in chunks)
    return {Format.bits: _read_bits, Format.float32: _read_floats, Format.text: _read_text}[layout](
        chunks
    )


def _read_bits(chunks: Iterable[bytes]) -> Iterator[Symbols]:
    done = 0
    for chunk in chunks:
        bits = np.frombuffer(chunk, np.uint8)
        if bits.max(initial=0) > 1:
            place = int(np.argmax(bits > 1))
            raise ValueError(
                f"byte {done + place} of the input is {bits[place]}, so it is not one bit a byte; "
                "give --format packed, float32 or text"
            )
        done += len(bits)
        yield bits


def _read_floats(chunks: Iterable[bytes]) -> Iterator[Symbols]:
    left = b""
    for chunk in chunks:
        whole = left + chunk
        left = whole[len(whole) // 4 * 4 :]
        yield np.frombuffer(whole, "<f4", len(whole) // 4)
    if left:
        warnings.warn(
            f"the input is cut mid-sample; its last {len(left)} bytes are no whole float32",
            stacklevel=1,
        )


def _read_text(chunks: Iterable[bytes]) -> Iterator[Symbols]:
    stray = re.compile(f"[^01{re.escape(SEPARATORS)}]")
    decoder, line = None, 1
    for chunk in chunks:
        decoder = decoder or codecs.getincrementaldecoder(text_encoding(chunk))("replace")
        text = decoder.decode(chunk)
        if found := stray.search(text):
            line += text.count("\n", 0, found.start())
            raise ValueError(
                f"line {line} of the input has {found.group()!r}; text may hold only 0s and 1s, "
                "with spaces, commas or line breaks between them. Remove it, or give --format"
            )
        line += text.count("\n")
        digits = np.frombuffer(text.encode("ascii", "ignore"), np.uint8) ^ ord("0")
        yield digits[digits <= 1]


def write_symbols(pieces: Iterable[Symbols], layout: Format, output: BinaryIO) -> None:
    """Packed output is filled up to a whole byte with zeros."""
    left = np.zeros(0, np.uint8)
    for symbols in pieces:
        if layout is Format.packed:
            bits = np.concatenate([left, symbols])
            left = bits[len(bits) // 8 * 8 :]
            output.write(np.packbits(bits[: len(bits) - len(left)]).tobytes())
        elif layout is Format.text:
            output.write((symbols + np.uint8(ord("0"))).tobytes())
        else:
            output.write((as_soft(symbols) if layout is Format.float32 else symbols).tobytes())
    output.write(b"\n" if layout is Format.text else np.packbits(left).tobytes())


def as_soft(symbols: Symbols) -> NDArray[np.float32]:
    if symbols.dtype == np.uint8:
        return symbols.astype(np.float32) * 2 - 1
    return np.ascontiguousarray(symbols, np.float32)


def other_readings(head: bytes) -> Iterator[tuple[str, Symbols]]:
    """The start of a capture read in every way that it may have been meant, each with its cure."""

    def samples(kind: str, skip: int = 0) -> NDArray[np.float32]:
        data = head[skip:]
        with np.errstate(all="ignore"):
            return np.frombuffer(data, kind, len(data) // np.dtype(kind).itemsize).astype(
                np.float32
            )

    octets = np.frombuffer(head, np.uint8)
    yield (
        "one bit a byte; give --format bits",
        octets & 1 if octets.max(initial=0) <= 1 else octets[:0],
    )
    yield "packed bytes; give --format packed", np.unpackbits(octets)
    yield "float32; give --format float32", samples("<f4")
    yield (
        "bytes packed with the lowest bit first; repack them",
        np.unpackbits(octets, bitorder="little"),
    )
    convert = "; convert it to real float32"
    pairs = samples("<f4")
    yield "complex64 samples; save only the real part (Complex to Real)", pairs[::2]
    for name, kind in (("float64", "<f8"), ("int8", "i1"), ("int16", "<i2"), ("int32", "<i4")):
        yield f"{name} samples{convert}", samples(kind) - np.float32("i" in kind) / 2
    yield f"complex int16 samples{convert}", samples("<i2")[::2]
    for skip in (1, 2, 3):
        yield f"float32 that starts mid-sample; drop its first {skip} bytes", samples("<f4", skip)
    yield f"big-endian float32 samples{convert}", samples(">f4")
