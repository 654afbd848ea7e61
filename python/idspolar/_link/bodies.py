"""What a frame's body holds, as docs/formats.md specifies it: the sender's number and a record."""

import enum
import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from idspolar._link.varint import Unreadable, read_varint, varint

MOST_PACKET_BYTES = 1 << 20
SENDER_BYTES = 2
OFFSET_BITS = 19
NUMBER_PERIOD, OFFSET_PERIOD = 1 << 11, 1 << OFFSET_BITS
"""Of the counters in a short header."""
BUSY_PACKETS = 64
MOST_SHARDS = 256
BLOCK_PERIOD = 256

_PACKET, _PART, _FILE, _FILE_END, _BLOCK_DATA, _REPAIR = range(0xC0, 0xC6)
_SHORT_HEADER = 4
_MOST_COUNTER_BYTES = 9
_REPAIR_HEADER = struct.Struct(">6BI")
DATA_OVERHEAD = 3
REPAIR_OVERHEAD = _REPAIR_HEADER.size
SHARD_OVERHEAD = 1


class Counters(enum.IntEnum):
    """How much a header holds of a packet's number and offset."""

    WHOLE = 0
    LOW_BITS = 1
    LOW_BITS_BUSY = 2
    """The BUSY_PACKETS before it held OFFSET_PERIOD bytes or more, so a gap may hide a wrap."""


class Fragment(NamedTuple):
    """A packet, or a part of one."""

    number: int
    offset: int
    size: int
    crc: int
    """Like the three before, of the whole packet."""
    position: int
    data: bytes
    counters: Counters = Counters.WHOLE
    announces_end: bool = False
    is_end: bool = False

    @property
    def ends_its_packet(self) -> bool:
        return self.position + len(self.data) == self.size


class BlockData(NamedTuple):
    """A fragment's record that repair frames will cover."""

    block: int
    data_index: int
    record: bytes

    def pack(self) -> bytes:
        return bytes([_BLOCK_DATA, self.block, self.data_index]) + self.record


class Repair(NamedTuple):
    """A repair shard, or a piece of one that is too long for the mode."""

    block: int
    data_count: int
    repair_count: int
    repair_index: int
    piece_count: int
    piece_index: int
    crc: int
    piece: bytes

    @property
    def frames_to_follow(self) -> int:
        return (self.repair_count - self.repair_index) * self.piece_count - self.piece_index - 1

    def pack(self) -> bytes:
        counts = self.data_count, self.repair_count, self.repair_index
        pieces = (self.piece_count - 1) << 4 | self.piece_index
        return _REPAIR_HEADER.pack(_REPAIR, self.block, *counts, pieces, self.crc) + self.piece


def shard_of(record: bytes, size: int) -> bytes:
    return (record + b"\x80").ljust(size, b"\0")


def record_in(shard: bytes) -> bytes:
    return shard.rstrip(b"\0")[:-1]


def block_crc(records: Iterable[bytes]) -> int:
    return zlib.crc32(b"".join(len(each).to_bytes(2, "big") + each for each in records))


def _counters(*values: int) -> bytes:
    return b"".join(map(varint, values))


def _read_counters(record: bytes, count: int) -> tuple[list[int], bytes]:
    """Those that follow the kind, and the rest."""
    values, rest = [], record[1:]
    for _ in range(count):
        if not (found := read_varint(rest, _MOST_COUNTER_BYTES)):
            raise Unreadable("its header is cut short")
        values.append(found[0])
        rest = rest[found[1] :]
    return values, rest


def short_header(number: int, offset: int, counters: Counters) -> bytes:
    word = counters << 30 | number % NUMBER_PERIOD << OFFSET_BITS | offset % OFFSET_PERIOD
    return word.to_bytes(_SHORT_HEADER, "big")


def long_header(number: int, offset: int) -> bytes:
    return bytes([_PACKET]) + _counters(number, offset)


def part_header(number: int, offset: int, size: int, position: int, crc: int) -> bytes:
    return bytes([_PART]) + _counters(number, offset, size, position) + crc.to_bytes(4, "big")


def file_header(number: int, offset: int, is_end: bool) -> bytes:
    return bytes([_FILE_END if is_end else _FILE]) + _counters(number, offset)


def _read_part(record: bytes) -> Fragment:
    (number, offset, size, position), rest = _read_counters(record, 4)
    crc, data = int.from_bytes(rest[:4], "big"), rest[4:]
    if not position < position + len(data) <= size <= MOST_PACKET_BYTES:
        raise Unreadable("it does not lie inside its packet")
    return Fragment(number, offset, size, crc, position, data)


def read_fragment(record: bytes) -> Fragment:
    if len(record) < (3 if record[:1] >= bytes([_PACKET]) else _SHORT_HEADER):
        raise Unreadable("its header is cut short")
    kind, counters = record[0], Counters.WHOLE
    if kind < _PACKET:
        word, data = int.from_bytes(record[:_SHORT_HEADER], "big"), record[_SHORT_HEADER:]
        number, offset = (word >> OFFSET_BITS) % NUMBER_PERIOD, word % OFFSET_PERIOD
        counters = Counters(word >> 30)
    elif kind in (_PACKET, _FILE, _FILE_END):
        (number, offset), data = _read_counters(record, 2)
    elif kind == _PART:
        return _read_part(record)
    else:
        raise Unreadable(f"its kind is {kind:#04x}")
    marks = kind in (_FILE, _FILE_END), kind == _FILE_END
    return Fragment(number, offset, len(data), zlib.crc32(data), 0, data, counters, *marks)


def _read_repair(record: bytes) -> Repair:
    if len(record) <= REPAIR_OVERHEAD:
        raise Unreadable("its header is cut short")
    _, block, data_count, count, index, pieces, crc = _REPAIR_HEADER.unpack_from(record)
    piece_count, piece_index = (pieces >> 4) + 1, pieces & 15
    if not (0 < data_count <= MOST_SHARDS - count and index < count and piece_index < piece_count):
        raise Unreadable("it does not lie inside its repair block")
    piece = record[REPAIR_OVERHEAD:]
    return Repair(block, data_count, count, index, piece_count, piece_index, crc, piece)


def read_body(body: bytes) -> tuple[int, Fragment | BlockData | Repair]:
    """The sender's number, and what it has sent."""
    sender, record = int.from_bytes(body[:SENDER_BYTES], "big"), body[SENDER_BYTES:]
    if record[:1] == bytes([_REPAIR]):
        return sender, _read_repair(record)
    if record[:1] == bytes([_BLOCK_DATA]):
        read_fragment(record[DATA_OVERHEAD:])
        return sender, BlockData(record[1], record[2], record[DATA_OVERHEAD:])
    return sender, read_fragment(record)


def awaits_repair(body: bytes) -> bool:
    """Whether repair frames are still to come after this frame."""
    try:
        content = read_body(body)[1]
    except Unreadable:
        return False
    return isinstance(content, BlockData) or (
        isinstance(content, Repair) and content.frames_to_follow > 0
    )
