"""Compressed files and archives, read where they lie and in constant memory."""

import bz2
import gzip
import io
import itertools
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from idspolar._formats.source import CHUNK_BYTES, UNPACKING_ERRORS, Opener, Source

COMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f]": gzip.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
}
TAR, ZIP = rb"(?s).{257}ustar", rb"PK\x03\x04"
MAGIC = b"|".join([*COMPRESSORS, rb"[\s\S]{257}ustar", ZIP])
MOST_MEMBERS = 1 << 12
ZIP_ENTRY = struct.Struct("<4s4xH8xI4xHH")


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], Source]


def _tar_members(open_file: Opener) -> Iterator[tuple[str, Member]]:
    with open_file() as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for each in archive:
            if each.isfile():
                samples = partial(Source.of, each.name, open_file, each.offset_data, each.size)
                yield each.name, Member(each.size, samples)


def _inflated(packed: Source) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (chunk := inflater.unconsumed_tail or packed.read(CHUNK_BYTES)):
        try:
            yield inflater.decompress(chunk, CHUNK_BYTES)
        except zlib.error:
            return


def _zip_member(name: str, open_file: Opener, first: int, size: float, method: int) -> Source:
    if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by zip's method {method}; unpack it with unzip")
    packed = Source.of(name, open_file, first, size)
    return Source(_inflated(packed), name) if method == zipfile.ZIP_DEFLATED else packed


def _zip_members(open_file: Opener) -> Iterator[tuple[str, Member]]:
    """A zip file that is cut short has lost its directory, but each entry leads to the next."""
    with open_file() as file:
        try:
            listed = {e.header_offset: e.compress_size for e in zipfile.ZipFile(file).infolist()}
        except (*UNPACKING_ERRORS, ValueError, NotImplementedError):
            listed = {}
        end, starts = file.seek(0, io.SEEK_END), sorted(listed) or [0]
        for start in starts:
            file.seek(min(max(start, 0), end))
            magic, method, size, name_bytes, extra_bytes = ZIP_ENTRY.unpack(
                file.read(ZIP_ENTRY.size).ljust(ZIP_ENTRY.size, b"\0")
            )
            if magic != b"PK\3\4":
                return
            name, first = file.read(name_bytes).decode(errors="replace"), file.tell() + extra_bytes
            size = listed.get(start, size or (0 if name.endswith("/") else end))
            starts += [] if listed else [first + size]
            yield name, Member(size, partial(_zip_member, name, open_file, first, size, method))


def members(source: Source) -> dict[str, Member]:
    """By their names. A file that is only compressed is the one member."""
    head, path = source.head(), source.as_file()
    openers = [opener for magic, opener in COMPRESSORS.items() if re.match(magic, head)]

    def open_file() -> Any:
        return openers[0](source.path) if openers else path.open("rb")

    if openers and not re.match(TAR, Source.of(source.name, open_file).head()):
        name = re.sub(r"(?i)\.(gz|xz|bz2)$", "", source.name)
        return {name: Member(0, partial(Source.of, name, open_file))}
    found = {}
    listing = _zip_members(open_file) if re.match(ZIP, head) else _tar_members(open_file)
    try:
        for name, member in itertools.islice(listing, MOST_MEMBERS):
            if not name.rpartition("/")[2].startswith("._"):  # macOS adds those
                found[name] = member
    except (*UNPACKING_ERRORS, tarfile.TarError, ValueError, OverflowError):
        pass  # the members before the damage are still good, and reading the last one names it
    if not found:
        raise ValueError(f"the archive {source.name} is empty or damaged; copy it again")
    return found
