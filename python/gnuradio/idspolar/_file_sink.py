"""Received packets as a file, each at its own place."""

import copy
import os
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import pmt
from gnuradio.idspolar import _open_files
from gnuradio.idspolar._blocks import Handover
from gnuradio.idspolar._queued import REPORT_PORT
from gnuradio.idspolar._tagged import Packet, PacketGatherer, PacketSink

from idspolar._base.checks import check_integer
from idspolar._base.files import PathLike, as_path, check_writable

ZEROS = bytes(1 << 16)
MOST_RANGES_SHOWN = 5
LONGEST_HOLE = 1 << 30


@dataclass
class _Account:
    """What the file holds, and what is known to be missing from it."""

    size: int = 0
    missing: int = 0
    holes: int = 0
    ranges: list[str] = field(default_factory=list)
    packets_lost: int = 0
    problem: str = ""
    # A decoder block only counts frames, so lost ones are taken to be as long as the others.
    counts_frames: bool = False
    next_number: int = 0
    failed_up_to: int = 0
    longest: int = 0

    def hole_before(self, packet: Packet) -> int:
        if packet.offset is not None:
            hole = packet.offset - self.size
        else:
            self.counts_frames, self.longest = True, max(self.longest, packet.length)
            number = self.next_number if packet.number is None else packet.number
            hole, self.next_number = (number - self.next_number) * self.longest, number + 1
        if not 0 <= hole <= LONGEST_HOLE:
            self.problem, hole = f"the packet at byte {self.size} is out of order", 0
        if packet.is_guess:
            self.problem = f"the packet at byte {self.size + hole} failed its CRC"
        if hole:
            self.missing, self.holes = self.missing + hole, self.holes + 1
            if self.holes <= MOST_RANGES_SHOWN:
                self.ranges.append(f"{self.size} to {self.size + hole - 1}")
        return hole

    def read_report(self, report: Any) -> None:
        if not pmt.is_dict(report):
            return
        status, ok, frame, packets, message = (
            pmt.dict_ref(report, pmt.intern(key), pmt.PMT_NIL)
            for key in ("status", "ok", "frame", "packets", "message")
        )
        if pmt.is_integer(packets):
            self.packets_lost += pmt.to_long(packets)
        elif pmt.is_integer(frame) and pmt.is_false(ok):
            self.failed_up_to = pmt.to_long(frame) + 1
        elif str(status) == "uncertain":
            self.problem = str(message)

    def losses(self) -> list[str]:
        more = self.holes - MOST_RANGES_SHOWN
        ranges = ", ".join(self.ranges) + (f" and {more} more ranges" if more > 0 else "")
        at_the_end = max(0, self.failed_up_to - self.next_number) if self.counts_frames else 0
        said = {
            f"{self.missing} are missing and written as zeros (bytes {ranges})": self.missing,
            f"{self.packets_lost} packets lost": self.packets_lost,
            f"the last {at_the_end} frames failed": at_the_end,
            self.problem: bool(self.problem),
        }
        return [words for words, applies in said.items() if applies]


class packet_file_sink(PacketSink):
    """Writes packets where they belong, with zeros for lost ones, and ends with a summary.

    Connect the receiver's `report` port to this block's, so that it hears of losses at the stream's
    end. `expected_bytes`, if known, shows even those that left no trace. The file is not touched
    until a packet arrives. When the flowgraph is stopped, it takes what its receiver still holds.
    """

    def __init__(
        self, path: PathLike, len_tag_key: str = "packet_len", expected_bytes: int | None = None
    ) -> None:
        super().__init__(len_tag_key, self._write_packet, name="idspolar_packet_file_sink")
        self._path = as_path("path", path)
        check_writable(self._path)
        self._expected = (
            None
            if expected_bytes is None
            else check_integer("expected_bytes", expected_bytes, 0, 1 << 62)
        )
        _open_files.claim_to_write(self, self._path)
        self._file: BinaryIO | None = None
        self._has_begun = False
        self._account = _Account()
        self._before_the_stop: tuple[Any, _Account, PacketGatherer] | None = None
        self._written_ahead = 0
        """Bytes that went to a pipe at a stop, and must not go again."""
        self._write_error = ""
        self.message_port_register_in(REPORT_PORT)
        self.set_msg_handler(REPORT_PORT, self.read_report)

    def _write_packet(self, packet: Packet) -> None:
        hole = self._account.hole_before(packet)
        for done in range(0, hole, len(ZEROS)):
            self._write(ZEROS[: hole - done])
        self._write(packet.data)

    def _write(self, data: bytes | bytearray) -> None:
        first, skipped = self._account.size, min(self._written_ahead, len(data))
        self._account.size += len(data)
        self._written_ahead -= skipped
        if self._write_error:
            return
        try:
            self._file = self._file or self._path.open("ab" if self._has_begun else "wb")
            self._has_begun = True
            self._file.write(data[skipped:])
            self._file.flush()
        except OSError as error:  # an exception would end this block's thread, and hang the rest
            self._write_error = f"writing failed at byte {first} ({error.strerror})"
            print(f"{self._path}: {self._write_error}", file=sys.stderr, flush=True)

    def read_report(self, report: Any) -> None:
        self._account.read_report(report)

    def start(self) -> bool:
        """The receiver takes back what it gave at the last stop, which may have been a lock()."""
        saved, self._before_the_stop = self._before_the_stop, None
        if saved is None or saved[0] is not Handover.before(self.gateway):
            return True
        stopped, (_, self._account, self._gatherer) = self._account, saved
        if ahead := stopped.size - self._account.size:
            try:
                os.truncate(self._path, self._account.size)
            except OSError:
                self._written_ahead += ahead
                if stopped.missing > self._account.missing:
                    self._account.problem = "zeros were written for packets still due at a stop"
        return True

    def stop(self) -> bool:
        rest = Handover.take_rest(self.gateway)
        # The scheduler ends a block with its stream, whatever messages are waiting.
        while not self.empty_p(REPORT_PORT):
            self.read_report(self.delete_head_nowait(REPORT_PORT))
        self.take_items(rest.unread.bytes, rest.unread.tags)
        self._before_the_stop = (
            Handover.before(self.gateway),
            *copy.deepcopy((self._account, self._gatherer)),
        )
        self.take_items(rest.held.bytes, rest.held.tags)
        for report in rest.reports:
            self.read_report(report)
        if rest.is_stranded or self._gatherer.is_inside_a_packet:
            self._account.problem = "the stream stopped with packets on their way here"
        if self._expected == 0:
            self._write(b"")
        if self._file:
            with suppress(OSError):  # which the last write has reported
                self._file.close()
            self._file = None
        _open_files.release(self)
        print(self._summary(), file=sys.stderr, flush=True)
        return True

    def is_whole(self) -> bool:
        """Whether something arrived, and nothing is known to be missing."""
        size = self._account.size
        has_its_size = size > 0 if self._expected is None else size == self._expected
        return has_its_size and not (self._account.losses() or self._write_error)

    def _summary(self) -> str:
        size = self._account.size
        if not size and not self.is_whole():
            return f"{self._path}: no packet arrived, so nothing was written"
        parts = [f"{size} bytes written", *self._account.losses()]
        if self._expected not in (None, size):
            parts.append(f"{self._expected} bytes were expected")
        if self._write_error:
            parts.append(self._write_error)
        if self.is_whole():
            parts.append(
                "none is missing"
                + (" up to the last packet heard" if self._expected is None else "")
            )
        return f"{self._path}: {'; '.join(parts)}"
