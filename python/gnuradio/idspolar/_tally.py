"""Pairs sent with decoded packets, and counts the errors."""

import itertools
import threading
import time
from collections import deque
from typing import NamedTuple

import numpy as np
from gnuradio.idspolar._tagged import Packet

MOST_WAITING = 100_000
MOST_WAITING_BYTES = 64 << 20
LEAST_TIMEOUT = 1.0


class _Queue:
    """Packets with their times of arrival."""

    def __init__(self) -> None:
        self.entries: deque[tuple[float, Packet]] = deque()
        self._bytes = 0

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def is_full(self) -> bool:
        return len(self) > MOST_WAITING or self._bytes > MOST_WAITING_BYTES

    def append(self, packet: Packet) -> None:
        self.entries.append((time.monotonic(), packet))
        self._bytes += len(packet.data)

    def pop(self) -> bytearray:
        data = self.entries.popleft()[1].data
        self._bytes -= len(data)
        return data


class Totals(NamedTuple):
    frames: int
    frame_errors: int
    bits: int
    bit_errors: int
    overdue: int
    """Frame errors that are taken back if the packets come after all."""


class Tally:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sent, self._decoded = _Queue(), _Queue()
        self._frames = self._frame_errors = self._bits = self._bit_errors = 0
        self._number_offset = 0
        """Packets that were sent and never numbered, since the sender rejected them."""
        self._running = 0
        self._last_arrival: float | None = None
        self._timeout = LEAST_TIMEOUT

    def take_sent(self, packet: Packet) -> None:
        with self._lock:
            self._sent.append(packet)
            self._match_packets()

    def take_decoded(self, packet: Packet) -> None:
        with self._lock:
            now = time.monotonic()
            # The timeout grows with the gaps between packets, and decays after a long outage.
            pause = 0 if self._last_arrival is None else now - self._last_arrival
            self._timeout = max(LEAST_TIMEOUT, 4 * pause, self._timeout / 2)
            self._last_arrival = now
            self._decoded.append(packet)
            self._match_packets()

    def set_running(self, running: bool) -> bool:
        """Returns whether either input still runs."""
        with self._lock:
            self._running += 1 if running else -1
            self._match_packets()
            return self._running > 0

    def totals(self) -> Totals:
        with self._lock:
            self._match_packets()
            limit = time.monotonic() - self._timeout
            if not self._running:
                overdue = len(self._sent)
            elif self._last_arrival is None or self._last_arrival < limit:
                overdue = sum(sent_at < limit for sent_at, _ in self._sent.entries)
            else:
                overdue = 0
            return Totals(
                self._frames + overdue,
                self._frame_errors + overdue,
                self._bits,
                self._bit_errors,
                overdue,
            )

    def _match_packets(self) -> None:
        while self._decoded and (index := self._index_of_next()) is not None:
            decoded = self._decoded.pop()
            for _ in range(index):
                self._count(self._sent.pop(), None)
            if index >= 0:
                self._count(self._sent.pop(), decoded)
        while self._sent.is_full:
            self._count(self._sent.pop(), None)

    def _index_of_next(self) -> int | None:
        """Where the oldest decoded packet is among those sent: negative if it is not, and None if
        it may yet be."""
        arrived_at, packet = self._decoded.entries[0]
        index = 0 if packet.number is None else packet.number + self._number_offset - self._frames
        if packet.number is not None and not packet.is_guess:
            # Its CRC held, so its bytes say which it is. The number only says where to start.
            later = itertools.islice(self._sent.entries, max(index, 0), None)
            for found, (_, sent) in enumerate(later, max(index, 0)):
                if sent.data == packet.data:
                    self._number_offset += found - index
                    return found
            may_come = self._running and time.monotonic() < arrived_at + LEAST_TIMEOUT
            if may_come and not self._decoded.is_full and (index >= 0 or not self._sent):
                return None
        if index >= len(self._sent):
            return -1 if self._decoded.is_full else None
        return max(index, -1)

    def _count(self, sent: bytearray, decoded: bytearray | None) -> None:
        self._frames += 1
        self._frame_errors += sent != decoded
        if decoded is not None:
            size = min(len(sent), len(decoded))
            differing = np.frombuffer(sent[:size], np.uint8) ^ np.frombuffer(
                decoded[:size], np.uint8
            )
            self._bits += 8 * len(sent)
            self._bit_errors += int(np.unpackbits(differing).sum()) + 8 * (len(sent) - size)
