"""Puts a received file together, and accounts for what is missing."""

from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import Code
from idspolar._codec.decoder import DecodeResult
from idspolar._link.senders import Delivery
from idspolar._receiver.frame import Frame
from idspolar._receiver.links import Links
from idspolar._receiver.measurement import Averages
from idspolar._transfer.ordering import Data, FileOrder
from idspolar._transfer.receiving import Event, Receiver

LossAmbiguity = _core.LossAmbiguity
ZEROS = bytes(1 << 16)


class Recovery:
    """Writes each frame's data at its place in the file, with zeros where frames are missing."""

    def __init__(
        self, output: BinaryIO, warn: Callable[[str], None], is_awaited: bool = False
    ) -> None:
        self._output, self._warn, self._order = output, warn, FileOrder(not is_awaited)
        self.modes: dict[str, None] = {}
        """Of the frames that decoded, in the order of their first."""
        self._ambiguities: list[Diagnosis] = []
        self.frames = self.failed_frames = self._rebuilt_frames = self._fragments = 0
        self._written = self._missing_bytes = 0
        self._corrected = np.zeros(4, int)
        """Insertions, deletions, flips and bursts."""
        self._averages: Averages | None = None
        self._is_uncertain = False
        self.advice: Diagnosis | None = None
        """Why no frame has decoded."""

    @property
    def whole(self) -> bool:
        return not self._missing_bytes and not self._is_uncertain

    @property
    def clock_offset(self) -> float:
        return self._averages.mean().clock_offset if self._averages else 0

    def take(self, event: Event | Data) -> None:
        if isinstance(event, Frame):
            self._take_result(event.result)
            self._averages = self._averages or Averages()
            if event.result:
                self._averages.add(event.measurement)
            if event.result and event.mode:
                self.modes[event.mode.name] = None
        elif isinstance(event, Delivery):
            for each in self._order.add(event):
                self.take(each)
        elif isinstance(event, DecodeResult):
            self._take_result(event)
        elif isinstance(event, _core.DataEvent | Data):
            self._take_data(event.data, event.missing_before)
        elif isinstance(event, Diagnosis):
            self._take_diagnosis(event)

    def _flush(self) -> None:
        for each in self._order.flush():
            self.take(each)

    def _take_result(self, result: DecodeResult) -> None:
        self.frames += result.ok
        self.failed_frames += not result.ok
        self._corrected += (result.insertions, result.deletions, result.flips, len(result.bursts))

    def _take_diagnosis(self, diagnosis: Diagnosis) -> None:
        if diagnosis.ambiguity == LossAmbiguity.end_missing:
            self._flush()
        if diagnosis.ambiguity is not None:
            self._ambiguities.append(diagnosis)
        elif self.frames or diagnosis.kind is Kind.BAD_SAMPLES:
            self._warn(f"warning: {diagnosis}")
        else:
            self.advice = diagnosis

    def _take_data(self, data: bytes, missing: int) -> None:
        if missing:  # the missing range, reported below, already covers a late start
            self._ambiguities = [
                each for each in self._ambiguities if each.ambiguity != LossAmbiguity.joined_late
            ]
        self._report_ambiguities()
        if missing:
            last = self._written + missing - 1
            self._warn(f"missing: bytes {self._written} to {last}, written as zeros")
        for done in range(0, missing, len(ZEROS)):
            self._output.write(ZEROS[: missing - done])
        self._output.write(data)
        self._written += missing + len(data)
        self._missing_bytes += missing
        self._fragments += 1

    def _warn_of_loss(self, words: str) -> None:
        self._is_uncertain = True
        self._warn(words)

    def _report_ambiguities(self) -> None:
        for each in self._ambiguities:
            if each.ambiguity == LossAmbiguity.end_missing:
                self._warn_of_loss(f"missing: bytes {self._written} to the end; {each}")
            elif each.ambiguity != LossAmbiguity.hidden_packets:  # which leaves bytes exact
                self._warn_of_loss(f"missing or misplaced, at byte {self._written}: {each}")
        self._ambiguities.clear()

    def finish(self, receiver: Receiver, had_only_a_part: bool = False) -> None:
        self._flush()
        link = receiver.link
        self._rebuilt_frames, broken = link.frames_rebuilt(), link.broken_packets()
        if self.failed_frames and not self.frames:
            self.advice = receiver.why_frames_fail()
        if self.frames and not self._fragments:
            parts = " or parts of packets" if self.modes else ""
            raise ValueError(
                f"only repair frames{parts} were found, too few to rebuild any data from"
            )
        if self._fragments:
            self._report_ambiguities()
        if self._fragments and had_only_a_part:
            self._warn_of_loss(
                "missing: the input is too weak to search, and only its start is decoded"
            )
        if isinstance(link, Links) and self.modes and self.whole and (lost := link.packets_lost()):
            self._warn_of_loss(
                f"missing: {lost} packets after byte {self._written}, or with no bytes"
            )
        if broken and self.whole:
            self._warn_of_loss(f"misplaced: {broken} packets are made of different senders' parts")

    def _edits_in_words(self, code: Code) -> str:
        insertions, deletions, flips, bursts = self._corrected
        channel = ",".join(
            f"{count / (self.frames * code.frame_bits):.2g}" for count in self._corrected[:3]
        )
        error_bursts = f"{bursts} bursts, " if bursts else ""
        return (
            f"corrected {error_bursts}{insertions} insertions, {deletions} deletions and "
            f"{flips} flips, a channel of about {channel}"
        )

    def summary(self, code: Code, sample_rate: float | None) -> str:
        averages = self._averages
        channel = averages.in_words(sample_rate) if averages else self._edits_in_words(code)
        unknown = ", and perhaps more that cannot be counted" if self._is_uncertain else ""
        rebuilt = f", {self._rebuilt_frames} rebuilt" if self._rebuilt_frames else ""
        return (
            f"{self.frames} frames decoded and {self.failed_frames} failed{rebuilt}; {channel}; "
            f"{self._written} bytes written, {self._missing_bytes} missing{unknown}"
        )
