"""Symbols or samples through their receiver."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis
from idspolar._codec.code import Code, native_code
from idspolar._codec.decoder import DecodeResult, result_from
from idspolar._formats.source import Pause
from idspolar._formats.statistics import sync_words
from idspolar._formats.symbols import Symbols, as_soft
from idspolar._receiver import chain as modem
from idspolar._receiver.effort import Effort
from idspolar._receiver.survey import survey
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.named_code import NamedCode

GATHERING_SECONDS = 0.1
Event = modem.Event | DecodeResult
Piece = NDArray[Any] | Pause


class SymbolReceiver:
    """The link's receiver, with the methods of the modem's."""

    batch = 1 << 16  # short calls keep Ctrl-C prompt

    def __init__(self, code: Code, list_size: int, threads: int, corrects_bursts: bool) -> None:
        self.link = _core.Receiver(native_code(code), list_size, threads, 0, corrects_bursts)

    @staticmethod
    def _converted(events: "_core._Events") -> Iterator[Event]:
        for event in events:
            if isinstance(event, _core.FrameEvent):
                yield result_from(event.result)
            elif isinstance(event, _core.Notice):
                yield Diagnosis.of(event)
            elif isinstance(event, _core.DataEvent):
                yield event

    def push(self, symbols: Symbols) -> Iterator[Event]:
        for first in range(0, len(symbols), self.batch):
            yield from self._converted(self.link.push(as_soft(symbols[first : first + self.batch])))

    def stall(self, is_long: bool) -> Iterator[Event]:
        return self._converted(self.link.flush())

    def stop_waiting_for_repair(self) -> Iterator[Event]:
        return self._converted(self.link.stop_waiting_for_repair())

    def finish(self) -> Iterator[Event]:
        return self._converted(self.link.finish())

    def why_frames_fail(self) -> Diagnosis:
        return Diagnosis.of(self.link.advice())


Receiver = SymbolReceiver | modem.Receiver


@dataclass(frozen=True)
class Waveform:
    """How a named code's frames lie in a reading's values. With no modulation, each value is a
    bit."""

    modulation: Modulation | None = None
    samples_per_symbol: float = 1
    is_sound: bool = False

    @property
    def values_per_bit(self) -> float:
        return self.samples_per_symbol / (self.modulation.bits_per_symbol if self.modulation else 1)

    def receiver(self, code: Code, effort: Effort, threads: int = 1) -> Receiver:
        if self.modulation is None:
            return SymbolReceiver(code, effort.list_size, threads, effort.corrects_bursts)
        named = NamedCode(code, self.modulation)
        return modem.Receiver(named, self.samples_per_symbol, effort, threads, self.is_sound)

    def receiver_of_modes(self, list_size: int, threads: int = 1) -> modem.Receiver:
        sps = self.samples_per_symbol
        return modem.Receiver(None, sps, Effort(list_size), threads, self.is_sound)

    def listen(self, values: NDArray[Any], code: Code) -> tuple[bool, list[tuple[int, bool]]]:
        """Whether a signal is heard; and where each sync word ends, and whether it is sure."""
        if self.modulation is None:
            return False, sync_words(values)
        sps = self.samples_per_symbol
        return survey(values, code, self.modulation, sps, self.is_sound)


def receive(
    receiver: Receiver, pieces: Iterable[Piece], is_awaited: bool = False
) -> Iterator[Iterable[Event]]:
    """At a pause, all that can be decoded comes out. If that `is_awaited`, so do the packets that
    wait for repair frames, once the signal is gone."""
    gathered: list[NDArray[Any]] = []
    count, pushed_at = 0, time.monotonic()
    for piece in pieces:
        if not isinstance(piece, Pause):
            gathered.append(piece)
            count += len(piece)
        is_late = isinstance(piece, Pause) or time.monotonic() > pushed_at + GATHERING_SECONDS
        if gathered and (is_late or count >= receiver.batch):
            yield receiver.push(np.concatenate(gathered))
            gathered, count, pushed_at = [], 0, time.monotonic()
        if isinstance(piece, Pause):
            yield receiver.stall(is_long=piece >= Pause.STALL)
            if is_awaited:
                receiver.link.go_live()
                yield receiver.stop_waiting_for_repair() if piece is Pause.QUIET else []
    if gathered:
        yield receiver.push(np.concatenate(gathered))
    yield receiver.finish()
