"""WAV files. The usual readers must seek, and trust lengths that recorders often leave wrong."""

import itertools
import math
import re
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from idspolar._dsp.signals import Soft
from idspolar._formats import coded_sound
from idspolar._formats.recording import Description, Recording
from idspolar._formats.source import Chunk, Source
from idspolar._formats.values import MOST_CHANNELS, Values

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
DTYPES = {(PCM, 1): "u1", (PCM, 2): "<i2", (PCM, 3): "<i4", (PCM, 4): "<i4"}
DTYPES |= {(FLOAT, 4): "<f4", (FLOAT, 8): "<f8"}
LONGEST_DATA = 0xFFFFFFFF - 128
LONGEST_FORMAT, LONGEST_TRAILER = 1 << 12, 1 << 24
CHUNK_START = re.compile(rb"[A-Za-z_][\w ]{3}...\0", re.DOTALL)
"""A name, and a size of under 16 MiB."""


def _header(format_chunk: bytes, data_bytes: int) -> bytes:
    size = min(data_bytes, LONGEST_DATA - len(format_chunk))
    first = struct.pack("<I8sI", 20 + len(format_chunk) + size, b"WAVEfmt ", len(format_chunk))
    return b"RIFF" + first + format_chunk + struct.pack("<4sI", b"data", size)


def _mono_format(coding: int, rate: int, width: int) -> bytes:
    return struct.pack("<HHIIHH", coding, 1, rate, rate * width % 2**32, width, 8 * width)


def _only_chunks_follow(source: Source, padding: int) -> bool:
    if not CHUNK_START.match(start := source.peek(padding + 8)[padding:]):
        return not start
    rest, at = source.peek(LONGEST_TRAILER), padding
    while CHUNK_START.match(rest, at) and rest[at : at + 4] != b"RIFF":
        size = struct.unpack_from("<I", rest, at + 4)[0]
        at += 8 + size + size % 2
    return len(rest) <= at <= len(rest) + 1


def _samples(source: Source, stated_bytes: int) -> Iterator[Chunk]:
    """A killed recorder leaves a length that is too short, and one past 4 GiB wraps round."""
    yield from source.take(stated_bytes)
    if not _only_chunks_follow(source, stated_bytes % 2):
        yield from source.take()


def read(source: Source) -> Recording:
    source.skip(12)
    format_chunk = b""
    while len(start := source.read(8)) == 8 and not start.startswith(b"data"):
        size = math.ceil(struct.unpack_from("<I", start, 4)[0] / 2) * 2
        if start.startswith(b"fmt "):
            format_chunk = source.peek(min(size, LONGEST_FORMAT))
        source.skip(size)
    if len(start) < 8 or len(format_chunk) < 16:
        raise ValueError("the input's WAV header is cut or damaged; save it again")
    samples = _samples(source, struct.unpack_from("<I", start, 4)[0])
    coding, channels, rate, _, row_bytes, _, subtype = struct.unpack_from(
        "<HHIIHH8xH", format_chunk.ljust(26, b"\0")
    )
    coding = subtype if coding == EXTENSIBLE else coding
    if not 1 <= channels <= MOST_CHANNELS:
        raise ValueError(f"the WAV input has {channels} channels; save 1 to {MOST_CHANNELS}")
    if (coding, width := row_bytes // channels) not in DTYPES:
        whole = itertools.chain([_header(format_chunk, LONGEST_DATA)], samples)
        return coded_sound.read(Source(whole, source.name), coded_sound.WAV)
    values = Values(DTYPES[coding, width], channels, 3 if width == 3 else 0)
    return Recording(
        samples,
        source.name,
        "WAV",
        Description(values, sample_rate=rate or None),
        header_for=lambda size: _header(_mono_format(coding, rate, width), size),
    )


def write(stream: Iterable[Soft], rate: int, output: BinaryIO) -> None:
    """In 16 bits, with one channel."""
    if not output.seekable():
        raise ValueError("a WAV file cannot go to a pipe; give --format int16 for raw sound")
    format_chunk, size = _mono_format(PCM, rate, 2), 0
    output.write(_header(format_chunk, 0))
    for sound in stream:
        size += output.write(Values("<i2").to_bytes(np.floor(32768 * sound)))
        if size > LONGEST_DATA:
            raise ValueError("the sound passes a WAV file's 4 GB; give --sample-rate 8000")
    output.seek(0)
    output.write(_header(format_chunk, size))
