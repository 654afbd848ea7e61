"""All that is heard under one sender's number, through restarts."""

import math
from typing import Any

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._core import LossAmbiguity
from idspolar._link.bodies import Counters, Fragment
from idspolar._link.reassembly import Reassembly
from idspolar._link.repair_decoder import RepairDecoder
from idspolar._link.state import Arrival, Counts, Delivery
from idspolar._link.stream import FEW_PACKETS, Fit, Order, Stream

MOST_STREAMS = 4
PACKETS_LIKELIER_LOST = 8
"""A gap of up to so many packets is likelier than that an earlier stream goes on."""

Output = Delivery[Any] | Diagnosis


class Source:
    def __init__(self, number: int, counts: Counts, was_forgotten: bool) -> None:
        self.number, self._counts, self._was_forgotten = number, counts, was_forgotten
        self.repair = RepairDecoder()
        self.heard_to = self.longest_frame = 0.0
        """In symbols."""
        self.room = 0
        """The frames that could have passed unheard since the last fragment."""
        self.frames_skipped = 0
        """The most that did, before the last fragment."""
        self.is_inside_a_packet = False
        self._streams: list[Stream] = []
        """The one that went on last is last."""
        self._reassembly = Reassembly()
        self._is_shared = False

    @property
    def memory_bytes(self) -> int:
        in_streams = sum(stream.memory_bytes for stream in self._streams)
        return in_streams + self.repair.memory_bytes + self._reassembly.memory_bytes

    @property
    def is_cut(self) -> bool:
        return any(stream.is_cut for stream in self._streams[-1:])

    @property
    def has_ended(self) -> bool:
        return any(stream.has_ended for stream in self._streams[-1:])

    def _ambiguous(self, kind: Kind, ambiguity: LossAmbiguity, **numbers: int) -> Diagnosis:
        return Diagnosis(kind, {"sender": self.number, **numbers}, ambiguity=ambiguity)

    def _cost(self, stream: Stream, fit: Fit) -> float:
        """About the packets that must be lost for it to be so."""
        if stream is self._streams[-1]:
            return fit.skipped
        is_likely = self._is_shared or fit.order is Order.AGAIN
        return fit.skipped + 0.5 + (0 if is_likely else PACKETS_LIKELIER_LOST)

    def _best_fit(self, fragment: Fragment) -> tuple[Stream, Fit] | None:
        best, least = None, math.inf
        for stream in reversed(self._streams):
            fit = stream.fit(fragment, self.room)
            if fit is None or (cost := self._cost(stream, fit)) >= least:
                continue
            # A first packet is likelier a restart than late for a stream that was left.
            if not (fragment.number == 0 and fit.order is Order.LATE and cost > 0):
                best, least = (stream, fit), cost
            if least == 0:
                break
        return best

    def _begin_stream(self, fragment: Fragment, outputs: list[Output]) -> tuple[Stream, Fit]:
        stream = Stream(self._counts)
        most_lost = 0 if self._was_forgotten else self.room + FEW_PACKETS
        is_near_the_start = fragment.counters is Counters.WHOLE and fragment.number <= most_lost
        if is_near_the_start and stream.fit(fragment, self.room):
            if self._streams:
                stream.take_repeats_of(self._streams[-1], fragment)
        else:
            stream.join_at(fragment)
            kind, ambiguity = Kind.JOINED_LATE, LossAmbiguity.joined_late
            if self._streams or self._was_forgotten:
                kind, ambiguity = Kind.JUMP, LossAmbiguity.jump
            outputs.append(
                self._ambiguous(kind, ambiguity, number=fragment.number, offset=fragment.offset)
            )
        self._was_forgotten = False
        self._streams.append(stream)
        if len(self._streams) > MOST_STREAMS:
            outputs += self._close(self._streams.pop(0))
        return stream, stream.next_at(fragment)

    def _go_on_with(self, stream: Stream, outputs: list[Output]) -> None:
        self._streams.remove(stream)
        self._streams.append(stream)
        if not self._is_shared:
            self._is_shared = True
            outputs.append(self._ambiguous(Kind.SHARED_NUMBER, LossAmbiguity.several_senders))

    def take(self, arrival: Arrival) -> list[Output]:
        fragment = arrival.fragment
        outputs: list[Output] = []
        stream, fit = self._best_fit(fragment) or self._begin_stream(fragment, outputs)
        if fit.order is Order.AHEAD and stream is not self._streams[-1]:
            self._go_on_with(stream, outputs)
        self.frames_skipped, self.room = stream.frames_skipped(fragment, fit), 0
        stream.add(fragment, fit)
        number, offset = stream.counters(fit)
        if fit.is_ambiguous:
            outputs.append(
                self._ambiguous(Kind.COUNTERS_MAY_WRAP, LossAmbiguity.hidden_packets, number=number)
            )
        self._counts.rebuilt += arrival.is_rebuilt and stream.is_incomplete(fit.number)
        if whole := self._reassembly.add(arrival):
            payload, parts = whole
            tags, rebuilt = tuple(p.tag for p in parts), tuple(p.is_rebuilt for p in parts)
            marks = not stream.complete(fit), fragment.announces_end, fragment.is_end
            outputs.append(
                Delivery(payload, number, offset, self.number, tags, rebuilt, stream.serial, *marks)
            )
        self.is_inside_a_packet = stream.is_incomplete(fit.number) and not fragment.ends_its_packet
        return outputs

    def stop_waiting_for_repair(self) -> list[Output]:
        return [output for each in self.repair.stop_waiting() for output in self.take(each)]

    def _close(self, stream: Stream) -> list[Output]:
        was_cut = stream.is_cut
        stream.stop_waiting()
        return [self._ambiguous(Kind.END_MISSING, LossAmbiguity.end_missing)] if was_cut else []

    def finish(self) -> list[Output]:
        outputs = self.stop_waiting_for_repair()
        self.is_inside_a_packet = False
        return outputs + [output for stream in self._streams for output in self._close(stream)]
