"""Carrier sense with KISS's persistence."""

import math
import random

from idspolar._station.settings import Settings

LONGEST_WAIT = 60.0
"""In seconds. Interference that never ends must not silence a station for good."""


class Access:
    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self.is_busy = False
        self._next_slot = -math.inf
        self._waiting_since: float | None = None

    def next_chance(self, settings: Settings, is_an_answer: bool) -> float:
        """When `takes_the_channel` should next be asked."""
        if settings.full_duplex or self._waiting_since is None:
            return -math.inf
        if self.is_busy:
            return self._waiting_since + LONGEST_WAIT
        return -math.inf if is_an_answer else self._next_slot

    def takes_the_channel(self, now: float, settings: Settings, is_an_answer: bool) -> bool:
        """An answer takes the first clear slot, since the other station has left it free."""
        if self._waiting_since is None:
            self._waiting_since = now
        if now < self.next_chance(settings, is_an_answer):
            return False
        is_certain = settings.full_duplex or is_an_answer or self.is_busy
        if is_certain or self._rng.randrange(256) <= settings.persistence:
            self.stop_waiting()
            return True
        self._next_slot = now + settings.slot
        return False

    def stop_waiting(self) -> None:
        self._waiting_since = None

    def leave_a_slot(self, now: float, settings: Settings) -> None:
        """After its own transmission, so that a long queue does not keep the others out."""
        self._next_slot = now + 2 * settings.slot
