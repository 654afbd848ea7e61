"""The receiving half of the reliable link: it hands out tokens, and puts a stream together."""

import random
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from idspolar._link.bodies import MOST_PACKET_BYTES
from idspolar._link.varint import Unreadable, read_varint
from idspolar._station import wire
from idspolar._station.wire import Ack, Answer, Call, Data, Request, Reset, Span, Welcome

WINDOW = 1 << 17
"""The bytes that may be sent beyond the first that is missing."""
MOST_SPANS_TOLD = 12


class _Stream:
    """Packets, each behind its length, in pieces that come in any order."""

    def __init__(self) -> None:
        self.offset = 0
        self.spans: list[Span] = []
        self._base, self._bytes = 0, bytearray()

    def add(self, first: int, content: bytes) -> None:
        last = first + len(content)
        if not content or last <= self.offset or last > self.offset + WINDOW:
            return
        content, first = content[max(self.offset - first, 0) :], max(first, self.offset)
        self._bytes += bytes(max(last - self._base - len(self._bytes), 0))
        self._bytes[first - self._base : last - self._base] = content
        low = bisect_left(self.spans, first, key=lambda span: span[1])
        high = bisect_right(self.spans, last, key=lambda span: span[0])
        edges = [first, last, *(edge for span in self.spans[low:high] for edge in span)]
        self.spans[low:high] = [(min(edges), max(edges))]
        if self.spans[0][0] == self.offset:
            self.offset = self.spans.pop(0)[1]

    def whole_packets(self) -> Iterator[bytes]:
        while True:
            whole = self.offset - self._base
            length_field = self._bytes[: min(whole, wire.LONGEST_VARINT)]
            if not (found := read_varint(length_field, wire.LONGEST_VARINT)):
                return
            size, start = found
            if size > MOST_PACKET_BYTES:
                raise Unreadable("a packet is too long")
            if start + size > whole:
                return
            yield bytes(self._bytes[start : start + size])
            del self._bytes[: start + size]
            self._base += start + size


class Inbound:
    """Tokens rise from a random start, and only a newer one replaces a stream. So no frame from
    before either end's restart is taken for a new one, however late it comes."""

    def __init__(self, rng: random.Random, now: float) -> None:
        self._first_token, self._started = rng.randrange(wire.TOKENS), now
        self._issued = self._current = 0
        self._stream = _Stream()
        self._unanswered: Request | None = None
        self._answered: Request | None = None

    @property
    def owes_an_answer(self) -> bool:
        return self._unanswered is not None

    @property
    def is_asked_again(self) -> bool:
        """Then nothing may be known of the path, or the last answer was lost."""
        return not (isinstance(self._unanswered, Data) and self._unanswered.content)

    def _index(self, token: int) -> int:
        return (token - self._first_token) % wire.TOKENS

    def take(self, request: Request) -> list[bytes]:
        packets = []
        # The answer to a weak frame that has come late would collide with the next turn.
        if not wire.are_of_one_turn(request, self._answered):
            self._unanswered = request
        if isinstance(request, Call):
            return []
        if not self._current <= (index := self._index(request.token)) < self._issued:
            return []
        if index > self._current:
            self._current, self._stream = index, _Stream()
        self._stream.add(request.offset, request.content)
        try:
            for packet in self._stream.whole_packets():
                packets.append(packet)
        except Unreadable:  # its sender gets a Reset
            self._current, self._stream = index + 1, _Stream()
        return packets

    def answer(self, now: float, esn0_db: float) -> Answer | None:
        request, self._unanswered = self._unanswered, None
        if request is None:
            return None
        self._answered = request
        if isinstance(request, Call):
            self._issued += 1
            token = (self._first_token + self._issued - 1) % wire.TOKENS
            return Welcome(request.nonce, token, esn0_db)
        if (index := self._index(request.token)) >= self._issued:
            return Reset(request.token, now - self._started)
        if index != self._current:
            return Reset(request.token, 0)
        spans = tuple(self._stream.spans[:MOST_SPANS_TOLD])
        return Ack(request.token, request.turn, esn0_db, self._stream.offset, spans)
