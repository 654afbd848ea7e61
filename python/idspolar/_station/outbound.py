"""The sending half of the reliable link: packets as one stream of bytes, with selective repeat.

Bytes are numbered, and not frames, so that what was lost can go again in another mode's frames.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

from idspolar._link.varint import varint
from idspolar._station import wire
from idspolar._station.events import Fate, Outcome, Outgoing
from idspolar._station.inbound import WINDOW
from idspolar._station.wire import Ack, Call, Data, Request, Span

CLOCK_TOLERANCE = 0.99


@dataclass
class _Pending:
    packet: Outgoing
    end: int
    sent_at: float = math.inf
    """When its last byte first went out. Before that it cannot have arrived."""


class Outbound:
    def __init__(self, rng: random.Random) -> None:
        self._rng, self.turn = rng, 0
        self._start_a_stream([])

    def _start_a_stream(self, packets: list[Outgoing]) -> None:
        self.nonce = self._rng.randrange(wire.TOKENS)
        self.token: int | None = None
        self._sent: deque[_Pending] = deque()
        self._unsent: deque[_Pending] = deque()
        self._acknowledged = self._sent_to = 0
        self._bytes = bytearray()
        """From the first that is not acknowledged."""
        self._missing: deque[Span] = deque()
        self._in_flight: list[Span] = []
        for packet in packets:
            self.add(packet)

    @property
    def waiting_bytes(self) -> int:
        return len(self._bytes)

    @property
    def waiting_packets(self) -> int:
        return len(self._sent) + len(self._unsent)

    def add(self, packet: Outgoing) -> None:
        self._bytes += varint(len(packet.payload)) + packet.payload
        self._unsent.append(_Pending(packet, self._acknowledged + len(self._bytes)))

    def begin_a_turn(self, is_judged_with_the_last: bool) -> None:
        self.turn = (self.turn + 1) % wire.TURNS
        self._in_flight = self._in_flight if is_judged_with_the_last else []

    def poll(self) -> Request:
        """A request with no bytes, and with as long a header as any."""
        if self.token is None:
            return Call(self.nonce)
        return Data(self.token, self.turn, self._sent_to, b"")

    def next_data(self, most_bytes: int, now: float) -> Data | None:
        if self.token is None or most_bytes <= 0:
            return None
        if not self._missing:
            end = self._acknowledged + min(len(self._bytes), WINDOW)
            if self._sent_to == end:
                return None
            self._missing.append((self._sent_to, min(end, self._sent_to + most_bytes)))
        first, end = self._missing.popleft()
        if (last := min(end, first + most_bytes)) < end:
            self._missing.appendleft((last, end))
        self._sent_to = max(self._sent_to, last)
        self._in_flight.append((first, last))
        while self._unsent and self._unsent[0].end <= last:
            self._unsent[0].sent_at = now
            self._sent.append(self._unsent.popleft())
        content = self._bytes[first - self._acknowledged : last - self._acknowledged]
        return Data(self.token, self.turn, first, bytes(content))

    def is_for_it(self, ack: Ack) -> bool:
        """A late copy that says less than is known is not."""
        last = ack.spans[-1][1] if ack.spans else ack.offset
        return ack.token == self.token and self._acknowledged <= ack.offset <= last <= self._sent_to

    def arrivals(self, ack: Ack) -> list[bool]:
        """For each frame of the last turn."""
        spans = (0, ack.offset), *ack.spans
        return [any(a <= first and last <= b for a, b in spans) for first, last in self._in_flight]

    def take(self, ack: Ack) -> list[Outcome]:
        del self._bytes[: ack.offset - self._acknowledged]
        self._acknowledged = ack.offset
        edges = [ack.offset, *(edge for span in ack.spans for edge in span), self._sent_to]
        self._missing = deque((a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b)
        outcomes = []
        while self._sent and self._sent[0].end <= ack.offset:
            outcomes.append(Outcome(self._sent.popleft().packet, Fate.CONFIRMED))
        return outcomes

    def start_again(self, now: float, uptime: float) -> list[Outcome]:
        """The other end has restarted. What it may have delivered before must not go twice."""
        doubtful, since = [], now - CLOCK_TOLERANCE * uptime
        while self._sent and self._sent[0].sent_at <= since:
            doubtful.append(Outcome(self._sent.popleft().packet, Fate.UNCONFIRMED))
        self._start_a_stream([each.packet for each in self._sent + self._unsent])
        return doubtful

    def give_up(self) -> list[Outcome]:
        outcomes = [Outcome(each.packet, Fate.UNCONFIRMED) for each in self._sent]
        outcomes += [Outcome(each.packet, Fate.NOT_SENT) for each in self._unsent]
        self._start_a_stream([])
        return outcomes
