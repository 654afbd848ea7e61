"""The account of one run of a sender: which of its packets have come, and which are missing."""

import enum
from bisect import bisect_right
from typing import NamedTuple

from idspolar._link.bodies import (
    BUSY_PACKETS,
    MOST_PACKET_BYTES,
    NUMBER_PERIOD,
    OFFSET_PERIOD,
    Counters,
    Fragment,
)
from idspolar._link.state import ENTRY_BYTES, Counts, FlatDict, FlatList

FEW_PACKETS = 256
"""A stream that is first heard within so many of its start has lost them, whatever the time."""
MOST_UNSEEN_PACKETS = 4096
"""Dropped buffers and squelches remove frames and their time alike. So a gap may exceed the time
that has passed by so many packets, plus the number heard so far."""
MOST_GAPS = 1024
LEAST_FULL_FRAGMENT = 220
"""In bytes, of any mode."""


class Order(enum.Enum):
    AHEAD = enum.auto()
    LATE = enum.auto()
    AGAIN = enum.auto()


class Fit(NamedTuple):
    """Where a packet would lie in a stream."""

    order: Order
    number: int
    offset: int
    skipped: int = 0
    is_ambiguous: bool = False


class _Gap(NamedTuple):
    """From the first missing packet to the next that was heard."""

    number: int
    end_number: int
    offset: int
    end_offset: int
    is_counted: bool = True
    """Else it lies before the receiver joined, and its first offset is not known."""

    def holds(self, number: int, offset: int, size: int) -> bool:
        return _can_hold(self.end_number - number - 1, self.end_offset - offset - size) and (
            not self.is_counted or _can_hold(number - self.number, offset - self.offset)
        )


def _can_hold(packets: int, size: int) -> bool:
    return packets >= 0 and 0 <= size <= packets * MOST_PACKET_BYTES


def _slot(number: int) -> int:
    """The last packets are remembered to know copies, and the first to know a restart."""
    return number if number < FEW_PACKETS else FEW_PACKETS + number % NUMBER_PERIOD


class Stream:
    """Its counters are the least that fit what was heard. Once a header gives them whole,
    `counters` adds the periods that they lack."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self.serial, counts.streams = counts.streams, counts.streams + 1
        self._number = self._offset = 0
        """Of the next packet."""
        self._lacking = (0, 0)
        self._is_exact = True
        self._heard = self._largest = 0
        self._smallest = MOST_PACKET_BYTES
        self._bytes_to_come = 0
        """Of the newest packet."""
        self._awaits_end = self.has_ended = False
        self._gaps: FlatList[_Gap] = FlatList()
        self._known: FlatDict[int, tuple[int, int, int, int]] = FlatDict()
        """Number, offset, size and CRC."""
        self._incomplete: FlatDict[int, None] = FlatDict()
        self._repeated: FlatDict[int, Fragment] = FlatDict()
        """Copies since the last new packet. They may prove to be a restarted sender's."""

    @property
    def memory_bytes(self) -> int:
        held = (self._gaps, self._known, self._incomplete, self._repeated)
        return ENTRY_BYTES * sum(map(len, held))

    @property
    def is_cut(self) -> bool:
        return self._awaits_end or self._bytes_to_come > 0

    def counters(self, fit: Fit) -> tuple[int, int]:
        return fit.number + self._lacking[0], fit.offset + self._lacking[1]

    def fit(self, fragment: Fragment, room: int) -> Fit | None:
        """`room` is how many frames could have passed since the sender was last heard."""
        is_whole = fragment.counters is Counters.WHOLE
        number, offset = fragment.number - self._lacking[0], fragment.offset - self._lacking[1]
        if is_whole and self._is_exact:
            if number < self._number:
                return self._behind(fragment, number, offset, None)
            return self._ahead(number - self._number, offset - self._offset, room)
        fit = self._fit_low_bits(fragment, room)
        return None if fit and is_whole and (number < fit.number or offset < fit.offset) else fit

    def _ahead(self, packets: int, size: int, room: int) -> Fit | None:
        most = room + self._heard + MOST_UNSEEN_PACKETS
        if self.has_ended or not _can_hold(packets, size) or packets > most:
            return None
        return Fit(Order.AHEAD, self._number + packets, self._offset + size, packets)

    def _behind(
        self, fragment: Fragment, number: int, offset: int, period: int | None
    ) -> Fit | None:
        """With a period, only the offset's remainder is known."""
        if (known := self._known.get(_slot(number))) and known[0] == number:
            error = offset - known[1]
            differs = error % period if period else error
            is_same = not differs and known[2:] == (fragment.size, fragment.crc)
            return Fit(Order.AGAIN, number, known[1]) if is_same else None
        if (index := self._gap_index(number)) < 0:
            return None
        gap = self._gaps[index]
        offsets = [offset]
        if period:
            latest = gap.end_offset - fragment.size
            offsets = [gap.offset + (offset - gap.offset) % period] if gap.is_counted else []
            offsets.append(latest - (latest - offset) % period)
        fitting = [each for each in offsets if each >= 0 and gap.holds(number, each, fragment.size)]
        if not fitting:
            return None
        return Fit(Order.LATE, number, fitting[0], is_ambiguous=self._may_wrap(gap, number, period))

    @staticmethod
    def _may_wrap(gap: _Gap, number: int, period: int | None) -> bool:
        is_inside = gap.number < number < gap.end_number - 1 and gap.is_counted
        return period is not None and is_inside and gap.end_offset - gap.offset >= period

    def _gap_index(self, number: int) -> int:
        return bisect_right(self._gaps, number, key=lambda gap: gap.number) - 1

    def _fit_low_bits(self, fragment: Fragment, room: int) -> Fit | None:
        packets = (fragment.number - self._number) % NUMBER_PERIOD
        size = (fragment.offset - self._offset) % OFFSET_PERIOD
        is_usual = packets * self._smallest <= size <= packets * self._largest
        is_far = packets > NUMBER_PERIOD // 2
        if is_far or not is_usual:
            number = self._number + packets - NUMBER_PERIOD
            if behind := self._behind(fragment, number, fragment.offset, OFFSET_PERIOD):
                return behind
        is_busy = fragment.counters is Counters.LOW_BITS_BUSY
        would_be_whole = (
            self._number + packets < NUMBER_PERIOD and self._offset + size < OFFSET_PERIOD
        )
        if would_be_whole and self._is_exact and self._lacking == (0, 0):
            if not is_busy:
                return None
            size += OFFSET_PERIOD
        is_usual &= packets * self._largest < size + OFFSET_PERIOD
        had_time_to_wrap = room >= packets + NUMBER_PERIOD
        if packets <= BUSY_PACKETS:
            is_ambiguous = packets > 0 and (is_busy or (had_time_to_wrap and not is_usual))
        else:
            is_ambiguous = had_time_to_wrap or not is_usual
        if is_ambiguous and is_far and packets > room:
            return None
        fit = self._ahead(packets, size, room)
        is_ambiguous &= fragment.counters is not Counters.WHOLE
        return fit._replace(is_ambiguous=is_ambiguous) if fit else None

    def next_at(self, fragment: Fragment) -> Fit:
        """In a new stream, whose counters are as they come."""
        return Fit(Order.AHEAD, fragment.number, fragment.offset, fragment.number - self._number)

    def join_at(self, fragment: Fragment) -> None:
        """What was sent before it is not counted."""
        self._number, self._offset = fragment.number, fragment.offset
        self._is_exact = fragment.counters is Counters.WHOLE
        first = max(0, self._number - FEW_PACKETS)
        self._gaps.append(_Gap(first, self._number, 0, self._offset, is_counted=False))

    def take_repeats_of(self, earlier: "Stream", fragment: Fragment) -> None:
        """A restarted sender's first packets were taken for copies, if they were as before."""
        for _, each in sorted(earlier._repeated.items()):  # noqa: SLF001
            end = each.offset + each.size
            leads_there = _can_hold(fragment.number - each.number - 1, fragment.offset - end)
            if leads_there and (fit := self.fit(each, FEW_PACKETS)):
                self.add(each, fit)
                self.complete(fit)

    def frames_skipped(self, fragment: Fragment, fit: Fit) -> int:
        """The most frames that can lie between the newest heard and this one."""
        if fit.order is Order.AHEAD:
            ends = self._bytes_to_come, fragment.position
            size = fit.offset - self._offset + sum(ends)
            return fit.skipped + sum(map(bool, ends)) + size // LEAST_FULL_FRAGMENT
        size = fragment.position - (fragment.size - self._bytes_to_come)
        is_newest = fit.number == self._number - 1
        return 1 + size // LEAST_FULL_FRAGMENT if is_newest and size > 0 else 0

    def add(self, fragment: Fragment, fit: Fit) -> None:
        if fit.is_ambiguous and fit.order is Order.AHEAD:
            self._is_exact = False
        elif fragment.counters is Counters.WHOLE and fit.order is Order.AHEAD:
            self._is_exact = True
        if fragment.counters is Counters.WHOLE:
            self._lacking = fragment.number - fit.number, fragment.offset - fit.offset
        if fit.order is Order.AHEAD:
            self._advance(fragment, fit)
        elif fit.order is Order.LATE:
            self._split_gap(fragment, fit)
        if fit.number == self._number - 1:
            left = fragment.size - fragment.position - len(fragment.data)
            self._bytes_to_come = min(self._bytes_to_come, left)
        if fit.order is not Order.AGAIN:
            self._remember(fragment, fit)
        elif fit.number < FEW_PACKETS and not self.is_incomplete(fit.number):
            self._repeated[fit.number] = fragment._replace(position=fragment.size, data=b"")

    def _advance(self, fragment: Fragment, fit: Fit) -> None:
        if fit.skipped:
            self._gaps.append(_Gap(self._number, fit.number, self._offset, fit.offset))
            self._counts.missed += fit.skipped
        self._number, self._offset = fit.number + 1, fit.offset + fragment.size
        self._bytes_to_come = fragment.size
        self.has_ended = fragment.is_end
        self._awaits_end = fragment.announces_end and not fragment.is_end
        self._repeated.clear()

    def _split_gap(self, fragment: Fragment, fit: Fit) -> None:
        index = self._gap_index(fit.number)
        gap = self._gaps[index]
        before = gap._replace(end_number=fit.number, end_offset=fit.offset)
        after = _Gap(fit.number + 1, gap.end_number, fit.offset + fragment.size, gap.end_offset)
        self._counts.missed += -1 if gap.is_counted else after.end_number - after.number
        self._gaps[index : index + 1] = [g for g in (before, after) if g.number < g.end_number]

    def _remember(self, fragment: Fragment, fit: Fit) -> None:
        if self._known.get(_slot(fit.number), (-1,))[0] < fit.number:
            self._known[_slot(fit.number)] = fit.number, fit.offset, fragment.size, fragment.crc
        self._heard += 1
        self._smallest = min(self._smallest, fragment.size)
        self._largest = max(self._largest, fragment.size)
        self._incomplete[fit.number] = None
        self._counts.incomplete += 1
        # What is forgotten stays counted.
        del self._gaps[:-MOST_GAPS]
        if len(self._incomplete) > MOST_GAPS:
            del self._incomplete[next(iter(self._incomplete))]

    def is_incomplete(self, number: int) -> bool:
        return number in self._incomplete

    def complete(self, fit: Fit) -> bool:
        """Notes that all of the packet has come. False if it had before."""
        if is_first := self.is_incomplete(fit.number):
            del self._incomplete[fit.number]
            self._counts.incomplete -= 1
        return is_first

    def stop_waiting(self) -> None:
        self._awaits_end, self._bytes_to_come = False, 0
