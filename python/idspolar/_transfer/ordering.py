"""Puts the modes' packets in the order of their sender's file."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._core import LossAmbiguity
from idspolar._link.senders import MOST_SENDERS, Delivery

MOST_HELD_PACKETS, MOST_HELD_BYTES = 4096, 1 << 24


class Data(NamedTuple):
    data: bytes
    missing_before: int


class FileOrder:
    """Packets behind a gap wait for it to fill, if they `may_wait`. Copies are left out, and one
    sender's bytes follow another's."""

    def __init__(self, may_wait: bool) -> None:
        self._most_held = MOST_HELD_PACKETS if may_wait else 0
        self._written: dict[int, int] = {}
        """For each stream; the present one is last."""
        self._held: dict[int, Delivery[Any]] = {}
        """Of the present stream, by their numbers."""
        self._held_bytes, self._stream, self._are_mixed = 0, -1, False

    def add(self, packet: Delivery[Any]) -> Iterator[Data | Diagnosis]:
        if packet.is_copy:
            return
        if packet.stream != self._stream:
            yield from self._go_over_to(packet.stream)
        self._held[packet.number] = packet
        self._held_bytes += len(packet.payload)
        while self._held and (
            self._held[min(self._held)].offset <= self._written[self._stream]
            or len(self._held) > self._most_held
            or self._held_bytes > MOST_HELD_BYTES
        ):
            yield self._next()

    def flush(self) -> Iterator[Data | Diagnosis]:
        while self._held:
            yield self._next()

    def _go_over_to(self, stream: int) -> Iterator[Data | Diagnosis]:
        yield from self.flush()
        if stream in self._written and not self._are_mixed:
            self._are_mixed = True
            yield Diagnosis(Kind.SENDERS_TAKE_TURNS, ambiguity=LossAmbiguity.several_senders)
        self._stream, self._written[stream] = stream, self._written.pop(stream, 0)
        if len(self._written) > MOST_SENDERS:
            del self._written[next(iter(self._written))]

    def _next(self) -> Data | Diagnosis:
        packet = self._held.pop(min(self._held))
        size, missing = len(packet.payload), packet.offset - self._written[self._stream]
        self._held_bytes -= size
        if missing < 0:
            numbers = {"size": size, "number": packet.number, "sender": packet.sender}
            return Diagnosis(Kind.CAME_TOO_LATE, numbers, ambiguity=LossAmbiguity.stray_frames)
        self._written[self._stream] = packet.offset + size
        return Data(packet.payload, missing)
