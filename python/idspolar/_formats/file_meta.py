"""What GNU Radio's File Meta Sink writes: segments of samples, each behind a serialised PMT."""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Chunk, Source
from idspolar._formats.values import Values

NAME = "File Meta Sink"
FIXED_BYTES = 149
"""Of a header. The stream's other tags follow."""
MAGIC = rb"[\x07\x09]\x07\x02\0[\x04-\x07](strt|bytes|cplx|type|size|rx_time|rx_rate|version)"
DTYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")
PMT_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}


@dataclass(frozen=True)
class _Header:
    header_bytes: int
    data_bytes: int
    description: Description


def _field(header: bytes, key: str) -> float:
    """NaN if it is missing. A key is a PMT symbol, and a value starts with its type."""
    value = header.partition(struct.pack(">BH", 2, len(key)) + key.encode())[2]
    if value[:1] in (b"\0", b"\1"):
        return value[:1] == b"\0"
    layout = PMT_NUMBERS.get(value[:1])
    if layout is None or len(value) <= struct.calcsize(layout):
        return math.nan
    return struct.unpack_from(layout, value, 1)[0]


def _parse(header: bytes) -> _Header | None:
    start, size, kind, item_bytes, is_complex, rate = (
        _field(header, key) for key in ("strt", "bytes", "type", "size", "cplx", "rx_rate")
    )
    is_valid = FIXED_BYTES <= start < 2**32 and 0 <= size < 2**63 and kind in range(len(DTYPES))
    if not (re.match(MAGIC, header) and is_valid):
        return None
    values = Values(DTYPES[int(kind)])
    # The sink calls everything complex unless it is told otherwise.
    is_complex = is_complex is True and item_bytes >= 2 * values.width
    values = replace(values, channels=1 + is_complex)
    description = Description(values, is_complex, rate if 1 < rate < math.inf else None)
    return _Header(int(start), int(size), description)


def _samples(source: Source) -> Iterator[Chunk]:
    while header := _parse(source.peek(FIXED_BYTES)):
        source.skip(header.header_bytes)
        yield from source.take(header.data_bytes)
    if not re.match(MAGIC, source.peek(16)):
        yield from source.take()  # a sink that was killed has not filled in its last length


def read(source: Source) -> Recording:
    if not (header := _parse(source.peek(FIXED_BYTES))):
        raise ValueError(f"the input's {NAME} header is cut or damaged; copy it again")
    return Recording(_samples(source), source.name, NAME, header.description)


def read_detached(name: str) -> Recording | None:
    """For samples with their headers in NAME.hdr, by the name of either file."""
    files = data, headers = [Path(name.removesuffix(".hdr") + ending) for ending in ("", ".hdr")]
    if not (data.is_file() and headers.is_file()):
        return None
    if not (header := _parse(Source.at(headers).peek(FIXED_BYTES))):
        return None
    return Recording(Source.at(data).take(), name, NAME, header.description, (*files,))
