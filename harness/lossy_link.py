"""Two reliable stations whose frames are lost, copied and delayed, and which restart."""

import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Sequence

from idspolar._station.airtime import airtime
from idspolar._station.events import Burst, Delivery, Event, Fate, Heard, Key, Outcome
from idspolar._station.settings import Settings
from idspolar._station.station import Station

SETTINGS = Settings(9600, patience=20, longest_transmission=10)
BUSY_SECONDS, CALM_SECONDS = 200, 2000


class Run:
    """One seeded run. After BUSY_SECONDS the path is perfect, so that every packet gets a fate."""

    def __init__(self, seed: int) -> None:
        rng = self._rng = random.Random(seed)
        self._loss, self._copies = rng.choice([0, 0.1, 0.3, 0.7]), rng.choice([0, 0.1, 0.5])
        self._late, self._esn0_db = rng.choice([0, 0.05, 0.3]), rng.uniform(-4, 12)
        self._outage = (
            sorted(rng.uniform(0, BUSY_SECONDS) for _ in range(2)) if seed % 3 else [0, 0]
        )
        self._now, self._order = 0.0, itertools.count()
        self._stations = [self._new_station(end) for end in (0, 1)]
        self._agenda: list[tuple[float, int, int, bytes | None, bool]] = []
        """When, in what order, at which end, a packet or a restart, and whether it is heard."""
        self._keyed_at = [0.0, 0.0]
        self.given: tuple[list[bytes], ...] = [], []
        self.received: tuple[list[bytes], ...] = [], []
        self.fates: list[tuple[bytes, Fate | None]] = []
        """None for a packet that its sender had when that was killed."""
        self.longest_transmission = 0.0
        self._open: tuple[set[bytes], ...] = set(), set()
        for number in range(rng.randrange(1, 40)):
            size = int(rng.choice([10, 300, 5000]) * rng.random())
            at = BUSY_SECONDS * rng.random() ** rng.choice([1, 8])
            self._plan(at, rng.randrange(2), bytes([number]) + rng.randbytes(size), False)
        for _ in range(rng.choice([0, 1, 5])):
            self._plan(BUSY_SECONDS * rng.random() ** 3, rng.randrange(2), None, False)
        self._run()

    def _new_station(self, end: int) -> Station:
        return Station(SETTINGS, end, None, True, random.Random(self._rng.random()), self._now)

    def _plan(self, at: float, end: int, payload: bytes | None, is_heard: bool) -> None:
        heapq.heappush(self._agenda, (at, next(self._order), end, payload, is_heard))

    def _carry(self, payload: bytes, end: int, at: float) -> None:
        rng, is_rough = self._rng, at < BUSY_SECONDS
        if is_rough and (rng.random() < self._loss or self._outage[0] < at < self._outage[1]):
            return
        for _ in range(1 + (is_rough and rng.random() < self._copies)):
            is_late = is_rough and rng.random() < self._late
            self._plan(at + is_late * 100 * rng.random() ** 4, end, payload, True)

    def _carry_out(self, end: int, events: Sequence[Event]) -> None:
        at = self._now
        for event in events:
            if isinstance(event, Burst):
                at += airtime(event.mode, len(event.payload)) / SETTINGS.symbol_rate
                self._carry(event.payload, 1 - end, at)
            elif isinstance(event, Delivery):
                self.received[end].append(event.payload)
            elif isinstance(event, Outcome):
                self.fates.append((event.packet.payload, event.fate))
                self._open[end].discard(event.packet.payload)
            elif isinstance(event, Key):
                if not event.is_on:
                    seconds = self._now - self._keyed_at[end]
                    self.longest_transmission = max(self.longest_transmission, seconds)
                self._keyed_at[end] = self._now

    def _run(self) -> None:
        while self._now < CALM_SECONDS:
            wake_at, end = min((each.wake_at, end) for end, each in enumerate(self._stations))
            if not self._agenda or wake_at < self._agenda[0][0]:
                self._now = max(self._now, wake_at)
                if wake_at < math.inf:
                    self._carry_out(end, self._stations[end].advance(self._now))
                continue
            self._now, _, end, payload, is_heard = heapq.heappop(self._agenda)
            station = self._stations[end]
            if payload is None:
                self._stations[end] = self._new_station(end)
                self.fates += [(each, None) for each in self._open[end]]
                self._open[end].clear()
            elif is_heard:
                heard = Heard(payload, 1 - end, None, self._esn0_db)
                self._carry_out(end, station.hear(heard, self._now))
            else:
                self.given[end].append(payload)
                self._open[end].add(payload)
                self._carry_out(end, station.send(payload, self._now))

    def faults(self) -> Counter[str]:
        faults: Counter[str] = Counter()
        fates = dict(self.fates)
        faults["reported twice"] = len(self.fates) - len(fates)
        for given, received in zip(self.given, reversed(self.received), strict=True):
            indices = [given.index(each) for each in received if each in given]
            faults["wrong"] += len(received) - len(indices)
            faults["repeated"] += len(indices) - len(set(indices))
            faults["out of order"] += sum(a > b for a, b in itertools.pairwise(indices))
            for packet in given:
                fate = fates.get(packet, Fate.CONFIRMED)
                faults["never reported"] += packet not in fates
                faults["lost unreported"] += fate is Fate.CONFIRMED and packet not in received
                faults["came though not sent"] += fate is Fate.NOT_SENT and packet in received
        return +faults
