"""The receiving side: frames' bodies in; packets, and ambiguities in the counts, out."""

import math
from bisect import bisect_left, bisect_right, insort
from typing import Generic

from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._core import LossAmbiguity
from idspolar._link.bodies import MOST_SHARDS, Fragment, read_body
from idspolar._link.source import Output, Source
from idspolar._link.state import Arrival, Counts, Delivery, FlatDict, FlatList, SecondChance, Tag
from idspolar._link.varint import Unreadable

__all__ = ["Delivery", "Output", "Senders"]

MOST_SENDERS = 1024
MOST_BYTES = 64 << 20
SHORTEST_FRAME = 200
"""In symbols, of any mode."""
USUAL_FRAME = 4096
"""A sender of short frames may go on with long ones."""
LIVE_SILENCE_FRAMES = 12
LONGEST_OUTAGE_FRAMES = MOST_SHARDS * 5 // 8
"""Repair covers half a block at the most."""
FRAMES_TO_EXPLAIN_A_FAILURE = 1024
"""A failed frame's sender shows the gap only when it is next heard."""


class Senders(Generic[Tag]):
    """Times are in symbols. A frame's tag comes back with its packet, and must not change."""

    def __init__(self) -> None:
        self._counts = Counts()
        self._sources: dict[int, Source] = {}
        """The one heard last is last."""
        self._forgotten: FlatDict[int, None] = FlatDict()
        self._memory_bytes = self._frames = 0
        self._awaited: dict[int, Source] = {}
        """Those that are inside a packet, or whose packets wait for repair."""
        self._next_deadline = math.inf
        self._failures: FlatList[tuple[float, int]] = FlatList()
        """Those that no gap accounts for yet: the middle, and the good frames before it."""
        self._failed_to = -math.inf
        self._second_chances: list[SecondChance] = []
        """Of the failures since the last good frame."""
        self._is_live = False

    def packets_lost(self) -> int:
        return self._counts.missed + self.broken_packets()

    def broken_packets(self) -> int:
        """Those of the lost packets of which some frames came."""
        on_their_way = sum(each.is_inside_a_packet for each in self._awaited.values())
        return self._counts.incomplete - on_their_way

    def frames_rebuilt(self) -> int:
        return self._counts.rebuilt

    def go_live(self) -> None:
        """Packets that wait for repair frames then come out once the signal is gone."""
        self._is_live = True
        self._next_deadline = -math.inf

    def add(self, body: bytes, tag: Tag, start: float, end: float) -> list[Output]:
        outputs = self.pass_time(start)
        try:
            number, content = read_body(body)
        except Unreadable as why:
            unknown = Diagnosis(
                Kind.UNKNOWN_FRAME, {"why": str(why)}, ambiguity=LossAmbiguity.stray_frames
            )
            return [*outputs, unknown]
        if self._second_chances:
            known = self._sources.get(number)
            if (
                known
                and not isinstance(content, Fragment)
                and known.repair.takes_over(self._second_chances, number, content)
            ):
                self._second_chances = []
            outputs += self._take_second_chances()
        source = self._sources.pop(number, None) or self._new_source(number)
        self._sources[number] = source
        self._memory_bytes -= source.memory_bytes
        source.room += max(0, int((start - source.heard_to) / SHORTEST_FRAME))
        if isinstance(content, Fragment):
            outputs += source.stop_waiting_for_repair()
            outputs += source.take(Arrival(content, tag))
            skipped = source.frames_skipped
        else:
            skipped = 0 if source.repair.expects(content) else len(self._failures)
            for arrival in source.repair.add(content, tag):
                outputs += source.take(arrival)
        self._explain_failures(source.heard_to, start, skipped)
        source.heard_to = max(source.heard_to, end)
        source.longest_frame = max(source.longest_frame, end - start)
        self._memory_bytes += source.memory_bytes
        self._frames += 1
        self._watch(source)
        return outputs + self._make_room() + self._old_failures()

    def add_failed_frame(
        self, start: float, end: float, chance: SecondChance | None = None
    ) -> list[Output]:
        outputs = self.pass_time(start)
        self._second_chances += [chance] if chance else []
        insort(self._failures, ((start + end) / 2, self._frames))
        self._failed_to = max(self._failed_to, end)
        return outputs + self._old_failures()

    def pass_time(self, symbol_index: float) -> list[Output]:
        """No frame will start before this."""
        if symbol_index <= self._next_deadline:
            return []
        outputs = self._take_second_chances()
        self._next_deadline = math.inf
        for source in list(self._awaited.values()):
            if symbol_index > self._deadline(source):
                outputs += self._release(source)
                source.is_inside_a_packet = False
            self._watch(source)
        return outputs

    def _take_second_chances(self) -> list[Output]:
        chances, self._second_chances = self._second_chances, []
        outputs: list[Output] = []
        for body, tag, start, end in filter(None, (chance() for chance in chances)):
            self._explain_failures(start, end, 1)
            self._counts.rebuilt += 1  # it has been reported as failed
            outputs += self.add(body, tag, start, end)
        return outputs

    def stop_waiting_for_repair(self) -> list[Output]:
        outputs = self._take_second_chances()
        for source in list(self._awaited.values()):
            outputs += self._release(source)
            self._watch(source)
        return outputs

    def finish(self) -> list[Output]:
        outputs = self.stop_waiting_for_repair()
        for source in self._sources.values():
            due = source.repair.frames_due
            is_accounted_for = source.is_cut or (due and source.has_ended)
            most = len(self._failures) if is_accounted_for else due
            self._explain_failures(source.heard_to, math.inf, most)
            outputs += source.finish()
        self._awaited.clear()
        # After the last good frame they held a packet. Earlier ones may have been sent again.
        self._counts.missed += any(frames == self._frames for _, frames in self._failures)
        return outputs + self._stray_frames(len(self._failures))

    def _new_source(self, number: int) -> Source:
        was_forgotten = number in self._forgotten
        self._forgotten.pop(number, None)
        return Source(number, self._counts, was_forgotten)

    def _release(self, source: Source) -> list[Output]:
        self._memory_bytes -= source.memory_bytes
        outputs = source.stop_waiting_for_repair()
        self._memory_bytes += source.memory_bytes
        return outputs

    def _deadline(self, source: Source) -> float:
        frame = max(source.longest_frame, USUAL_FRAME)
        latest = source.heard_to + LONGEST_OUTAGE_FRAMES * frame
        if not self._is_live:
            return latest
        return min(latest, max(source.heard_to, self._failed_to) + LIVE_SILENCE_FRAMES * frame)

    def _watch(self, source: Source) -> None:
        if source.is_inside_a_packet or source.repair.is_waiting:
            self._awaited[source.number] = source
            self._next_deadline = min(self._next_deadline, self._deadline(source))
        else:
            self._awaited.pop(source.number, None)

    def _make_room(self) -> list[Output]:
        outputs: list[Output] = []
        while len(self._sources) > MOST_SENDERS or self._memory_bytes > MOST_BYTES:
            oldest = self._sources.pop(next(iter(self._sources)))
            self._memory_bytes -= oldest.memory_bytes
            self._forgotten[oldest.number] = None
            outputs += oldest.finish()
            self._watch(oldest)
        return outputs

    def _explain_failures(self, start: float, end: float, most: int) -> None:
        first = bisect_left(self._failures, start, key=lambda each: each[0])
        last = bisect_right(self._failures, end, key=lambda each: each[0])
        del self._failures[first : min(last, first + most)]

    def _old_failures(self) -> list[Output]:
        if len(self._failures) > 2 * FRAMES_TO_EXPLAIN_A_FAILURE:
            return self._stray_frames(FRAMES_TO_EXPLAIN_A_FAILURE)
        oldest, count = self._frames - FRAMES_TO_EXPLAIN_A_FAILURE, 0
        while count < len(self._failures) and self._failures[count][1] < oldest:
            count += 1
        return self._stray_frames(count)

    def _stray_frames(self, count: int) -> list[Output]:
        if not count:
            return []
        del self._failures[:count]
        return [
            Diagnosis(Kind.STRAY_FRAMES, {"count": count}, ambiguity=LossAmbiguity.stray_frames)
        ]
