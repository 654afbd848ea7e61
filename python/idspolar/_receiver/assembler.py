"""Frames as packets, with one assembler for each sender that can be told from the others.

A named code's frames do not name their sender, so that goes by the carrier and by the headers.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import Code, native_code
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import Mark
from idspolar._receiver.grid import are_near
from idspolar._receiver.measurement import Measurement, mean_of

MOST_SENDERS = 256
MOST_FRAMES_OF_A_PACKET = 1 << 17
FRAMES_THAT_MAY_BE_LATE = 6
"""A long burst's frames come a piece at a time."""


@dataclass(frozen=True)
class Packet:
    """A packet that passed its CRC, and what was measured of its frames."""

    payload: bytes
    number: int
    """The packets that its sender sent before it."""
    offset: int
    """The bytes that its sender sent before it."""
    place: int
    """The sample at its first frame's first symbol, which follows the sync word or mode word."""
    esn0_db: float
    carrier_offset: float
    """In cycles a sample; times the sample rate, it is in hertz."""
    clock_offset: float
    """The share by which symbols come faster than they should; 1e-6 is 1 ppm."""
    slips: int
    """Of the clock and of the carrier, which the code has corrected."""
    mode: str | None = None
    """Of its first frame. It is None for a named code, and so is `sender`."""
    sender: int | None = None
    delay_spread: float = 0.0
    """The RMS spread of the echoes, in symbols. It is 0 if no frame needed the equaliser."""


Output = _core.DataEvent | Packet | Diagnosis


def _decoded_late(second_chance: Callable[[], Frame | None]) -> _core.DecodeResult | None:
    return frame.native if (frame := second_chance()) else None


class _Sender:
    def __init__(self, code: Code, samples_per_bit: float, first_offset: int) -> None:
        self.link = _core.Assembler(native_code(code))
        self._per_bit, self._frame_samples = samples_per_bit, code.frame_bits * samples_per_bit
        self.next_offset = self._first_offset = first_offset
        self.carrier, self.heard_to, self.busy_to = math.nan, 0.0, 0.0
        self.has_decoded = False
        self._measured: deque[Measurement] = deque(maxlen=MOST_FRAMES_OF_A_PACKET)

    def add(self, frame: Frame) -> Iterator[Output]:
        self._measured.append(frame.measurement)
        unheard = round((frame.start - self.heard_to) / self._per_bit) - _core.SYNC_BITS
        if frame.result or not self.has_decoded:
            self.carrier = float(np.median(frame.symbols.carriers[-256:]))
        if frame.result:
            goes_on = frame.end_mark is not Mark.TRAINING
            self.heard_to, self.has_decoded = frame.end, True
            self.busy_to = frame.end + goes_on * FRAMES_THAT_MAY_BE_LATE * self._frame_samples
        again = partial(_decoded_late, frame.second_chance) if frame.second_chance else None
        return self.outputs(
            self.link.add(frame.native, round(frame.start / self._per_bit), unheard, again)
        )

    def outputs(self, events: "_core._Events") -> Iterator[Output]:
        for event in events:
            if isinstance(event, _core.PacketEvent):
                yield self._packet(event)
            elif isinstance(event, _core.Notice):
                yield Diagnosis.of(event)
            elif isinstance(event, _core.DataEvent):
                self.next_offset += event.missing_before + len(event.data)
                yield event

    def _packet(self, packet: _core.PacketEvent) -> Packet:
        first, last = packet.bit_index * self._per_bit, packet.last_bit_index * self._per_bit
        while len(self._measured) > 1 and self._measured[0].place < first - self._frame_samples / 2:
            self._measured.popleft()
        own = []
        for measurement in self._measured:
            if measurement.place > last + self._frame_samples / 2:
                break
            own.append(measurement)
        # A packet that was rebuilt unheard takes the figures of the next frame.
        mean = mean_of(own or [self._measured[0]._replace(slips=0)])
        is_heard = own and abs(own[0].place - first) <= self._per_bit
        return Packet(
            packet.payload,
            packet.number,
            self._first_offset + packet.offset,
            **mean._replace(place=own[0].place if is_heard else max(0, round(first)))._asdict(),
        )


class Assemblers:
    def __init__(self, code: Code, samples_per_symbol: float, bits_per_symbol: int) -> None:
        self._code, self._sps = code, samples_per_symbol
        self._per_bit = samples_per_symbol / bits_per_symbol
        self._senders: list[_Sender] = []
        """The one heard last is last."""
        self._unused = _core.Assembler(native_code(code))
        """It expects a new sender's first frame."""
        self._forgotten = np.zeros(3, int)
        self._is_live = self._take_turns = False

    def links(self) -> list[_core.Assembler]:
        return [sender.link for sender in self._senders]

    def unchanging_parts(self) -> list[object]:
        """What a copy may share. The links have checkpoints of their own."""
        return [self._unused, *self.links()]

    def _counts(self, link: _core.Assembler) -> tuple[int, int, int]:
        return link.packets_lost(), link.broken_packets(), link.frames_rebuilt()

    def _total(self, which: int) -> int:
        return int(self._forgotten[which]) + sum(self._counts(link)[which] for link in self.links())

    def packets_lost(self) -> int:
        return self._total(0)

    def broken_packets(self) -> int:
        return self._total(1)

    def frames_rebuilt(self) -> int:
        return self._total(2)

    def go_live(self) -> None:
        """Packets that wait for repair frames then come out once the signal is gone."""
        self._is_live = True
        for link in self.links():
            link.go_live()

    def _sender_of(self, frame: Frame) -> _Sender | None:
        carrier = float(np.median(frame.symbols.carriers[:256]))
        nearest = min(self._senders, key=lambda each: abs(each.carrier - carrier), default=None)
        if nearest and are_near(nearest.carrier, carrier, self._sps):
            return nearest
        # Else one that is silent may have moved here, unless this is a new sender's first frame.
        silent = [each for each in reversed(self._senders) if each.busy_to < frame.start]
        if not frame.result:
            return silent[0] if len(self._senders) == len(silent) == 1 else None
        if self._unused.expects(frame.native):
            return next((each for each in silent if not each.has_decoded), None)
        ended = [each for each in reversed(self._senders) if each.heard_to < frame.start]
        movable = silent if self._take_turns else ended
        expecting = [each for each in movable if each.link.expects(frame.native)]
        return next(iter(expecting or ([] if self._take_turns else silent)), None)

    def _new_sender(self, frame: Frame) -> Iterator[Output]:
        """Offsets go on from those of senders that have fallen silent, as after a restart."""
        offsets = [each.next_offset for each in self._senders]
        is_alone = all(each.heard_to < frame.start for each in self._senders)
        first_offset = max(offsets, default=0) if is_alone and not self._take_turns else 0
        self._senders.append(_Sender(self._code, self._per_bit, first_offset))
        if self._is_live:
            self._senders[-1].link.go_live()
        if not is_alone:
            yield from self._note_turns()
        if len(self._senders) > MOST_SENDERS:
            oldest = self._senders.pop(0)
            yield from oldest.outputs(oldest.link.finish())
            self._forgotten += self._counts(oldest.link)

    def _note_turns(self) -> Iterator[Output]:
        if not self._take_turns:
            self._take_turns = True
            yield Diagnosis(Kind.SEVERAL_SENDERS, ambiguity=_core.LossAmbiguity.several_senders)

    def add(self, frame: Frame) -> list[Output]:
        outputs: list[Output] = []
        if (sender := self._sender_of(frame)) is None:
            outputs += self._new_sender(frame)
        elif sender is not self._senders[-1]:
            if frame.result and self._senders[-1].has_decoded:
                outputs += self._note_turns()
            self._senders.remove(sender)
            self._senders.append(sender)
        return [*outputs, *self._senders[-1].add(frame)]

    def _from_each(self, call: "Callable[[_core.Assembler], _core._Events]") -> list[Output]:
        return [output for each in self._senders for output in each.outputs(call(each.link))]

    def pass_time(self, sample_index: float) -> list[Output]:
        return self._from_each(lambda link: link.pass_time(round(sample_index / self._per_bit)))

    def stop_waiting_for_repair(self) -> list[Output]:
        return self._from_each(_core.Assembler.stop_waiting_for_repair)

    def finish(self) -> list[Output]:
        return self._from_each(_core.Assembler.finish)
