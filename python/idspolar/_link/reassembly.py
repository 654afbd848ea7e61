"""Packets of several frames, put together in any order."""

import zlib

from idspolar._link.bodies import MOST_PACKET_BYTES
from idspolar._link.state import ENTRY_BYTES, Arrival, FlatDict

MOST_PACKETS = 64
MOST_BYTES = 8 * MOST_PACKET_BYTES


class _Parts:
    def __init__(self) -> None:
        self.at: FlatDict[int, Arrival] = FlatDict()
        self.size = 0

    @property
    def memory_bytes(self) -> int:
        return self.size + 2 * ENTRY_BYTES * len(self.at)

    def add(self, arrival: Arrival) -> None:
        position, data = arrival.fragment.position, arrival.fragment.data
        had = len(self.at[position].fragment.data) if position in self.at else 0
        if len(data) > had:
            self.at[position] = arrival
            self.size += len(data) - had

    def joined(self) -> tuple[bytes, list[Arrival]]:
        """Up to the first hole. Parts overlap if a packet has come in two modes."""
        packet, used = bytearray(), []
        for position in sorted(self.at):
            data = self.at[position].fragment.data
            if position <= len(packet) < position + len(data):
                packet += data[len(packet) - position :]
                used.append(self.at[position])
        return bytes(packet), used


class Reassembly:
    """One sender's unfinished packets. The oldest make room, and stay counted as incomplete."""

    def __init__(self) -> None:
        self._packets: dict[tuple[int, ...], _Parts] = {}
        self.memory_bytes = 0

    def add(self, arrival: Arrival) -> tuple[bytes, list[Arrival]] | None:
        """The packet and its frames, if this was the last to come."""
        fragment = arrival.fragment
        key = fragment.number, fragment.offset, fragment.size, fragment.crc
        if len(fragment.data) == fragment.size:
            return (fragment.data, [arrival]) if zlib.crc32(fragment.data) == fragment.crc else None
        parts = self._remove(key) if key in self._packets else _Parts()
        parts.add(arrival)
        if parts.size >= fragment.size:
            packet, used = parts.joined()
            if len(packet) == fragment.size:
                return (packet, used) if zlib.crc32(packet) == fragment.crc else None
        self._packets[key] = parts
        self.memory_bytes += parts.memory_bytes
        while len(self._packets) > MOST_PACKETS or self.memory_bytes > MOST_BYTES:
            self._remove(next(iter(self._packets)))
        return None

    def _remove(self, key: tuple[int, ...]) -> _Parts:
        parts = self._packets.pop(key)
        self.memory_bytes -= parts.memory_bytes
        return parts
