"""A station: it waits for a clear channel, keys the transmitter, and lets its link send."""

import math
import random
from enum import Enum, auto

from idspolar._link.bodies import MOST_PACKET_BYTES
from idspolar._station.access import Access
from idspolar._station.airtime import airtime
from idspolar._station.events import Burst, Event, Fate, Heard, Key, Notice, Outcome, Outgoing
from idspolar._station.plain import PlainLink
from idspolar._station.reliable import ReliableLink
from idspolar._station.settings import Settings
from idspolar._waveform.modes import Mode

MOST_WAITING_BYTES, MOST_WAITING_PACKETS = 4 << 20, 1 << 16


class _State(Enum):
    LISTENING = auto()
    KEYING_UP = auto()
    SENDING = auto()


class Station:
    """Times are in seconds. Call `advance` after any other call, and again at `wake_at`."""

    def __init__(
        self,
        settings: Settings,
        sender: int,
        mode: Mode | None,
        is_reliable: bool,
        rng: random.Random,
        now: float,
    ) -> None:
        self.settings, self.sender = settings, sender
        self.link = ReliableLink(mode, rng, now) if is_reliable else PlainLink(mode)
        self._access, self._packets = Access(rng), 0
        self._state, self._until = _State.LISTENING, now
        self._keyed_with = settings
        """A change of settings must not prolong a transmission that has begun."""

    def send(self, payload: bytes, now: float, mode: Mode | None = None) -> list[Event]:
        packet, link = Outgoing(self._packets, payload, mode), self.link
        self._packets += 1
        if len(payload) > MOST_PACKET_BYTES:
            return [Outcome(packet, Fate.TOO_LONG)]
        has_room = link.waiting_bytes + len(payload) <= MOST_WAITING_BYTES
        if not has_room or link.waiting_packets >= MOST_WAITING_PACKETS:
            return [Outcome(packet, Fate.QUEUE_FULL)]
        return link.add(packet, now, self.settings)

    def hear(self, heard: Heard, now: float) -> list[Event]:
        return [] if heard.sender == self.sender else self.link.hear(heard, now, self.settings)

    def sense(self, is_busy: bool) -> None:
        self._access.is_busy = is_busy

    @property
    def wake_at(self) -> float:
        if self._state is not _State.LISTENING:
            return self._until
        chance = self._access.next_chance(self.settings, self.link.is_answering)
        return max(self.link.due_at, chance)

    def advance(self, now: float) -> list[Event]:
        """Each call takes one step, so that keying is done before its delay starts."""
        if self._state is _State.LISTENING:
            return self._listen(now)
        if now < self._until:
            return []
        return self._send(now) if self._state is _State.KEYING_UP else self.release(now)

    def _listen(self, now: float) -> list[Event]:
        events = self.link.expire(now, self.settings) if now >= self.link.due_at else []
        if now < self.link.due_at:
            self._access.stop_waiting()
        elif self._access.takes_the_channel(now, self.settings, self.link.is_answering):
            self._state, self._keyed_with = _State.KEYING_UP, self.settings
            self._until = now + self.settings.key_up_delay
            is_forced = self._access.is_busy and not self.settings.full_duplex
            events += [Notice.CHANNEL_BUSY] * is_forced + [Key(True)]
        return events

    def _send(self, now: float) -> list[Event]:
        settings, symbols = self._keyed_with, 0
        events = self.link.take_a_turn(now, settings)
        for index, event in enumerate(events):
            if isinstance(event, Burst):
                events[index] = event = event._replace(lead_in=0 if symbols else settings.lead_in)
                symbols += event.lead_in + airtime(event.mode, len(event.payload))
        self._state = _State.SENDING
        self._until = now + settings.latency + symbols / settings.symbol_rate + settings.tail_time
        return events

    def release(self, now: float) -> list[Event]:
        """Also for a station that is stopped."""
        if self._state is _State.LISTENING:
            return []
        self._state, self._until = _State.LISTENING, math.inf
        self.link.end_the_turn(now, self.settings)
        self._access.leave_a_slot(now, self.settings)
        return [Key(False)]
