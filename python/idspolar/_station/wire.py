"""The reliable link's frames, as docs/formats.md gives them. Each is one packet of the modem."""

from typing import NamedTuple

from idspolar._link.varint import Unreadable, read_varint, varint

MAGIC = 0xD1
CALL, WELCOME, RESET, ACK, DATA = (1 << bit for bit in range(5))
REST_UNIT, UPTIME_UNIT, ESN0_UNIT = 16, 0.1, 0.25
"""In symbols, seconds and dB."""
TOKENS, TURNS = 1 << 32, 1 << 8
LONGEST_VARINT = 8

Span = tuple[int, int]
"""The first byte, and the one after the last."""


class Call(NamedTuple):
    """Asks for a token for a new stream."""

    nonce: int


class Welcome(NamedTuple):
    nonce: int
    token: int
    esn0_db: float


class Reset(NamedTuple):
    """That stream is unknown."""

    token: int
    uptime: float
    """For so long, surely nothing of it has been delivered."""


class Ack(NamedTuple):
    token: int
    turn: int
    esn0_db: float
    offset: int
    """All before it has come."""
    spans: tuple[Span, ...]
    """What has come beyond that."""


class Data(NamedTuple):
    """With no bytes, it only asks for an Ack."""

    token: int
    turn: int
    offset: int
    content: bytes


Request = Call | Data
Answer = Welcome | Reset | Ack


def _word(value: int) -> bytes:
    return value.to_bytes(4, "big")


def _level(esn0_db: float) -> bytes:
    return round(min(max(esn0_db / ESN0_UNIT, -128), 127)).to_bytes(1, "big", signed=True)


def _section(part: Request | Answer) -> tuple[int, bytes]:
    match part:
        case Call(nonce):
            return CALL, _word(nonce)
        case Welcome(nonce, token, esn0_db):
            return WELCOME, _word(nonce) + _word(token) + _level(esn0_db)
        case Reset(token, uptime):
            return RESET, _word(token) + varint(int(uptime / UPTIME_UNIT))
        case Data(token, turn, offset, content):
            return DATA, _word(token) + bytes([turn]) + varint(offset) + content
    edges = [part.offset, *(edge for span in part.spans for edge in span)]
    steps = b"".join(varint(b - a) for a, b in zip([0, *edges], edges, strict=False))
    start = _word(part.token) + bytes([part.turn]) + _level(part.esn0_db)
    return ACK, start + bytes([len(part.spans)]) + steps


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def number(self, size: int, signed: bool = False) -> int:
        if len(self.rest) < size:
            raise Unreadable("it is cut short")
        field, self.rest = self.rest[:size], self.rest[size:]
        return int.from_bytes(field, "big", signed=signed)

    def varint(self) -> int:
        if not (found := read_varint(self.rest, LONGEST_VARINT)):
            raise Unreadable("it is cut short")
        self.rest = self.rest[found[1] :]
        return found[0]

    def level(self) -> float:
        return self.number(1, signed=True) * ESN0_UNIT

    def answer(self, kind: int) -> Answer:
        if kind == WELCOME:
            return Welcome(self.number(4), self.number(4), self.level())
        if kind == RESET:
            return Reset(self.number(4), self.varint() * UPTIME_UNIT)
        token, turn, esn0_db, count = self.number(4), self.number(1), self.level(), self.number(1)
        edges = [self.varint()]
        for _ in range(2 * count):
            edges.append(edges[-1] + self.varint())
        spans = tuple(zip(edges[1::2], edges[2::2], strict=True))
        return Ack(token, turn, esn0_db, edges[0], spans)

    def request(self, kind: int) -> Request:
        if kind == CALL:
            return Call(self.number(4))
        data = Data(self.number(4), self.number(1), self.varint(), self.rest)
        self.rest = b""
        return data


class Frame(NamedTuple):
    answer: Answer | None
    request: Request | None
    rest: int = 0
    """The symbols of this transmission that follow it."""

    def encode(self) -> bytes:
        sections = [_section(part) for part in (self.answer, self.request) if part]
        start = bytes([MAGIC, sum(kind for kind, _ in sections)])
        rest = min(-(-self.rest // REST_UNIT), 0xFFFF).to_bytes(2, "big")
        return start + rest + b"".join(section for _, section in sections)


def read_frame(payload: bytes) -> Frame:
    reader = _Reader(payload)
    magic, kinds, rest = reader.number(1), reader.number(1), reader.number(2)
    request_kind, answer_kind = kinds & (CALL | DATA), kinds & ~(CALL | DATA)
    is_known = request_kind != CALL | DATA and answer_kind in (0, WELCOME, RESET, ACK)
    if magic != MAGIC or not kinds or not is_known:
        raise Unreadable("it is of no known kind")
    answer = reader.answer(answer_kind) if answer_kind else None
    request = reader.request(request_kind) if request_kind else None
    if reader.rest:
        raise Unreadable("it is too long")
    return Frame(answer, request, rest * REST_UNIT)


def are_of_one_turn(request: Request | None, other: Request | None) -> bool:
    if not (isinstance(request, Data) and isinstance(other, Data)):
        return False
    return (request.token, request.turn) == (other.token, other.turn)
