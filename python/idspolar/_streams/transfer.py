"""A file as a stream of frames, in the format of packet_tx and packet_rx."""

from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

import numpy as np

from idspolar import _core
from idspolar._codec.code import Code, native_code
from idspolar._streams.formats import Symbols, as_soft, other_readings

ZEROS = bytes(1 << 16)


def encode_stream(code: Code, chunks: Iterable[bytes]) -> Iterator[Symbols]:
    """Every frame is a packet of its own, so that a lost frame costs only its own bytes."""
    transmitter = _core.Transmitter(native_code(code))
    left = b""
    for chunk in chunks:
        data = left + chunk
        whole = len(data) - len(data) % transmitter.one_frame_bytes
        left = data[whole:]
        yield np.frombuffer(transmitter.send(data[:whole]), np.uint8)
    yield np.frombuffer(transmitter.send(left) + transmitter.end_mark(), np.uint8)


class Recovery:
    """Writes each piece at its place in the file, with zeros where pieces are missing."""

    def __init__(self, output: BinaryIO, complain: Callable[[str], None]) -> None:
        self._output, self._complain = output, complain
        self._offset: int | None = None
        self._may_end = False
        self.written = 0
        self.pieces = 0
        self.whole = True

    def _missing(self, what: str) -> None:
        self.whole = False
        self._complain(f"missing: {what}")

    def add(self, offset: int, data: bytes, announces_end: bool, is_end: bool, last: bool) -> None:
        gap = (offset - (self._offset or 0)) % _core.OFFSET_PERIOD
        if self._offset is not None and gap > _core.OFFSET_PERIOD // 2:  # the sender started again
            if not self._may_end:
                self._missing(f"the end of the stream that stops at byte {self.written}")
            gap = offset
        if gap:
            self._missing(f"bytes {self.written} to {self.written + gap - 1}, written as zeros")
        for done in range(0, gap, len(ZEROS)):
            self._output.write(ZEROS[: gap - done])
        self._output.write(data)
        self.written += gap + len(data)
        self.pieces += 1
        self._offset = None if is_end else offset + len(data)
        self._may_end = is_end or (last and not announces_end)

    def finish(self, failed_frames: int) -> None:
        if self.pieces and (failed_frames or not self._may_end):
            self._missing(
                f"bytes {self.written} to the end; the stream's last frames are cut or lost"
            )


def decode_stream(
    code: Code, pieces: Iterable[Symbols], recovery: Recovery, list_size: int, threads: int
) -> str | None:
    """Returns what to tell the user if frames were found and none of the last ones decoded."""
    receiver = _core.Receiver(native_code(code), list_size, threads)
    step = 1 << 16  # short calls keep Ctrl-C prompt
    for symbols in pieces:
        for first in range(0, len(symbols), step):
            for piece in receiver.push(as_soft(symbols[first : first + step])):
                recovery.add(*piece)
    for piece in receiver.push(np.zeros(0, np.float32)):
        recovery.add(*piece)
    recovery.finish(receiver.failures_in_a_row())
    return receiver.advice() if receiver.failures_in_a_row() else None


def diagnose(code: Code, head: bytes) -> str | None:
    """What a capture in which no frame was found seems to hold, and the cure."""
    for finding, symbols in other_readings(head):
        receiver = _core.Receiver(native_code(code), 1, 1)
        pieces = receiver.push(as_soft(symbols[: 1 << 18])) + receiver.push(np.zeros(0, np.float32))
        if pieces:
            return finding
    return None
