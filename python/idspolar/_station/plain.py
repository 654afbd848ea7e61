"""The link with no header of its own: each packet is sent once, as one burst."""

import math
from collections import deque
from contextlib import suppress

from idspolar._link.varint import Unreadable
from idspolar._station import wire
from idspolar._station.airtime import airtime
from idspolar._station.events import Burst, Delivery, Event, Fate, Heard, Notice, Outcome, Outgoing
from idspolar._station.settings import Settings
from idspolar._waveform.modes import DEFAULT_MODE, MODES, Mode


class PlainLink:
    is_answering = False

    def __init__(self, mode: Mode | None) -> None:
        self.set_mode(mode)
        self._waiting: deque[Outgoing] = deque()
        self.waiting_bytes = 0

    def set_mode(self, mode: Mode | None) -> None:
        self._mode = mode or MODES[DEFAULT_MODE]

    @property
    def waiting_packets(self) -> int:
        return len(self._waiting)

    @property
    def due_at(self) -> float:
        return -math.inf if self._waiting else math.inf

    def _symbols(self, packet: Outgoing) -> int:
        return airtime(packet.mode or self._mode, len(packet.payload))

    def add(self, packet: Outgoing, _now: float, settings: Settings) -> list[Event]:
        if self._symbols(packet) > settings.turn_symbols:
            return [Outcome(packet, Fate.TOO_LONG)]
        self._waiting.append(packet)
        self.waiting_bytes += len(packet.payload)
        return []

    def hear(self, heard: Heard, _now: float, _settings: Settings) -> list[Event]:
        with suppress(Unreadable):
            if isinstance(wire.read_frame(heard.payload).request, wire.Call):
                return [Notice.PEER_IS_RELIABLE, Delivery(heard.payload)]
        return [Delivery(heard.payload)]

    def expire(self, _now: float, _settings: Settings) -> list[Event]:
        return []

    def take_a_turn(self, _now: float, settings: Settings) -> list[Event]:
        events: list[Event] = []
        left = settings.turn_symbols
        while self._waiting:
            packet, symbols = self._waiting[0], self._symbols(self._waiting[0])
            if symbols <= left:
                left -= symbols
                events += (
                    Burst(packet.payload, packet.mode or self._mode),
                    Outcome(packet, Fate.SENT),
                )
            elif symbols > settings.turn_symbols:  # the settings have changed
                events.append(Outcome(packet, Fate.TOO_LONG))
            else:
                break
            self.waiting_bytes -= len(self._waiting.popleft().payload)
        return events

    def end_the_turn(self, _now: float, _settings: Settings) -> None:
        pass

    def give_up(self) -> list[Event]:
        waiting, self._waiting, self.waiting_bytes = self._waiting, deque(), 0
        return [Outcome(packet, Fate.NOT_SENT) for packet in waiting]
