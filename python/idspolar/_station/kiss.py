"""KISS: frames between C0 bytes, whose first byte holds a port and a command."""

from collections.abc import Iterator
from enum import Enum, IntEnum
from typing import NamedTuple

END, ESCAPE = b"\xc0", b"\xdb"
ESCAPED_END, ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
LARGEST_PACKET = 1 << 16
TIME_UNIT = 0.01


class Command(IntEnum):
    DATA = 0
    KEY_UP_DELAY = 1
    PERSISTENCE = 2
    SLOT_TIME = 3
    TAIL_TIME = 4
    FULL_DUPLEX = 5
    READY = 15
    """Reticulum's flow control."""


class Frame(NamedTuple):
    port: int
    command: int
    data: bytes

    def encode(self) -> bytes:
        plain = bytes([self.port << 4 | self.command]) + self.data
        return END + plain.replace(ESCAPE, ESCAPED_ESCAPE).replace(END, ESCAPED_END) + END

    def setting(self) -> dict[str, float]:
        """What it sets at a station, if anything."""
        if not self.data or not Command.KEY_UP_DELAY <= self.command <= Command.FULL_DUPLEX:
            return {}
        command, value = Command(self.command), self.data[0]
        plain = {Command.PERSISTENCE: value, Command.FULL_DUPLEX: bool(value)}
        return {command.name.lower(): plain.get(command, value * TIME_UNIT)}


class Fault(Enum):
    NOT_KISS = "bytes came before the first C0; set the program to KISS"
    BAD_ESCAPE = "a frame has DB before neither DC nor DD"
    TOO_LONG = f"a frame has over {LARGEST_PACKET} bytes; split it"
    CUT_SHORT = "the connection ended inside a frame"


def _unescaped(escaped: bytes) -> Frame | Fault:
    if escaped.count(ESCAPE) != escaped.count(ESCAPED_END) + escaped.count(ESCAPED_ESCAPE):
        return Fault.BAD_ESCAPE
    plain = escaped.replace(ESCAPED_END, END).replace(ESCAPED_ESCAPE, ESCAPE)
    if len(plain) - 1 > LARGEST_PACKET:
        return Fault.TOO_LONG
    return Frame(plain[0] >> 4, plain[0] & 15, plain[1:])


class Parser:
    """For a stream that comes in pieces. After a fault it resumes at the next C0."""

    def __init__(self) -> None:
        self._escaped = bytearray()
        self._has_begun = self._skips = False

    def feed(self, data: bytes) -> Iterator[Frame | Fault]:
        for index, part in enumerate(data.split(END)):
            if index:
                if self._escaped:
                    yield _unescaped(bytes(self._escaped))
                self._escaped.clear()
                self._has_begun, self._skips = True, False
            if self._skips or not part:
                continue
            self._escaped += part
            if not self._has_begun or len(self._escaped) > 2 * (LARGEST_PACKET + 1):
                self._escaped.clear()
                self._skips = True
                yield Fault.TOO_LONG if self._has_begun else Fault.NOT_KISS

    def end(self) -> list[Fault]:
        return [Fault.CUT_SHORT] if self._escaped else []
