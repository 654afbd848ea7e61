"""Packets and files as the bodies of frames."""

import secrets
import zlib
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

from idspolar._base.checks import check_integer, check_real
from idspolar._link import bodies
from idspolar._link.bodies import SENDER_BYTES, Counters
from idspolar._link.repair_encoder import RepairEncoder

SENDER_NUMBERS = 1 << 8 * SENDER_BYTES


class Sender:
    """`capacities` are the bytes that each of a mode's frames holds, in rising order."""

    def __init__(self, number: int | None = None, repair: float = 0.0) -> None:
        self.number = (
            secrets.randbelow(SENDER_NUMBERS)
            if number is None
            else check_integer("sender", number, 0, SENDER_NUMBERS - 1)
        )
        ratio = check_real("repair", repair)
        if not 0 <= ratio <= 1:
            raise ValueError(
                f"repair is {ratio:g}; give the repair frames for each data frame, from 0 to 1, "
                "such as 0.1"
            )
        self._encoder = RepairEncoder(ratio) if ratio else None
        in_a_block = bodies.DATA_OVERHEAD, bodies.REPAIR_OVERHEAD + bodies.SHARD_OVERHEAD
        self._overheads = [SENDER_BYTES + each for each in (in_a_block if ratio else [0])]
        """What each frame that depends on a record has besides."""
        self._packets = self._offset = self._largest_body = 0
        self._recent_offsets = deque([0], maxlen=bodies.BUSY_PACKETS + 1)

    @property
    def owes_repair(self) -> bool:
        return self._encoder is not None and self._encoder.has_open_block

    def frames(self, packet: bytes, capacities: Sequence[int]) -> list[bytes]:
        """Repair frames are among them where a block fills."""
        if len(packet) > bodies.MOST_PACKET_BYTES:
            raise ValueError(
                f"a packet of {len(packet)} bytes is over the limit of "
                f"{bodies.MOST_PACKET_BYTES}; split it"
            )
        room = self._room(capacities)
        header = self._header(len(packet), capacities)
        fits = len(header) + len(packet) <= room
        records = [header + packet] if fits else self._parts(packet, room)
        return self._send(records, len(packet), capacities)

    def file_room(self, capacities: Sequence[int]) -> int:
        """The most bytes that the next file_frames takes."""
        return self._room(capacities) - len(bodies.file_header(self._packets, self._offset, False))

    def file_frames(self, data: bytes, capacities: Sequence[int], is_end: bool) -> list[bytes]:
        header = bodies.file_header(self._packets, self._offset, is_end)
        return self._send([header + data], len(data), capacities)

    def repair(self) -> list[bytes]:
        """Closes the repair block, with frames that fit the capacities given last."""
        if self._encoder is None:
            return []
        return self._bodies(self._encoder.close(self._largest_body - SENDER_BYTES))

    def _room(self, capacities: Sequence[int]) -> int:
        return capacities[-1] - max(self._overheads)

    def _header(self, size: int, capacities: Sequence[int]) -> bytes:
        number, offset = self._packets, self._offset
        if number < bodies.NUMBER_PERIOD and offset < bodies.OFFSET_PERIOD:
            return bodies.short_header(number, offset, Counters.WHOLE)

        def frames_for(header: bytes) -> list[int]:
            return [bisect_left(capacities, each + len(header) + size) for each in self._overheads]

        is_busy = offset - self._recent_offsets[0] >= bodies.OFFSET_PERIOD
        counters = Counters.LOW_BITS_BUSY if is_busy else Counters.LOW_BITS
        short = bodies.short_header(number, offset, counters)
        long = bodies.long_header(number, offset)
        return long if frames_for(long) == frames_for(short) else short

    def _parts(self, packet: bytes, room: int) -> list[bytes]:
        records, position, crc = [], 0, zlib.crc32(packet)
        while position < len(packet):
            header = bodies.part_header(self._packets, self._offset, len(packet), position, crc)
            records.append(header + packet[position : position + room - len(header)])
            position += room - len(header)
        return records

    def _send(self, records: list[bytes], size: int, capacities: Sequence[int]) -> list[bytes]:
        self._packets, self._offset = self._packets + 1, self._offset + size
        self._recent_offsets.append(self._offset)
        self._largest_body = capacities[-1]
        if self._encoder is not None:
            room = self._largest_body - SENDER_BYTES
            records = [each for record in records for each in self._encoder.add(record, room)]
        return self._bodies(records)

    def _bodies(self, records: list[bytes]) -> list[bytes]:
        return [self.number.to_bytes(SENDER_BYTES, "big") + record for record in records]


class FileSender:
    """Every frame is a packet of its own, so that a lost frame costs only its own bytes. One
    frame's bytes are held back, as the last frame must say that it is the last."""

    def __init__(self, sender: Sender, capacities: Sequence[int]) -> None:
        self._sender, self._capacities = sender, capacities
        self._held = b""

    def write(self, data: bytes) -> list[bytes]:
        data, done, frames = self._held + data, 0, []
        while len(data) - done > (room := self._sender.file_room(self._capacities)):
            frames += self._sender.file_frames(data[done : done + room], self._capacities, False)
            done += room
        self._held = data[done:]
        return frames

    def pause(self) -> list[bytes]:
        """All that is held, and the repair frames that are owed."""
        return self._flush(False) if self._held else self._sender.repair()

    def end(self) -> list[bytes]:
        return self._flush(True)

    def _flush(self, is_end: bool) -> list[bytes]:
        held, self._held = self._held, b""
        return self._sender.file_frames(held, self._capacities, is_end) + self._sender.repair()
