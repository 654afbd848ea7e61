"""Traffic for the modes' link, and a receiver that keeps the time and all that comes out."""

from typing import NamedTuple

from idspolar._codec.frame_formats import RATES, frame_formats
from idspolar._link.sender import Sender
from idspolar._link.senders import Delivery, Senders

LADDERS = [[each.capacity for each in frame_formats(rate)] for rate in RATES]


class Sent(NamedTuple):
    key: tuple
    """The sender, number, offset and payload."""
    bodies: list


def traffic(rng, number, count, repair=0.0, least=0):
    """A packet's burst has the repair frames that follow it."""
    sender, offset, sent = Sender(number, repair), 0, []
    for index in range(count):
        capacities = rng.choice(LADDERS)
        size = rng.choice([least, 250, rng.randint(least, 40), rng.randint(least, 2000)])
        bodies = sender.frames(payload := rng.randbytes(size), capacities)
        bodies += sender.repair() if index == count - 1 or rng.random() < 0.1 else []
        assert max(map(len, bodies)) <= capacities[-1]
        sent.append(Sent((number, index, offset, payload), bodies))
        offset += size
    return sent


class Listener:
    """A frame's tag is its body."""

    def __init__(self, live=False):
        self.link, self.time = Senders(), 0
        self.deliveries, self.diagnoses = [], []
        if live:
            self.link.go_live()

    @property
    def placed(self):
        return [(each.number, each.offset, each.payload) for each in self.deliveries]

    @property
    def ambiguities(self):
        return [each.ambiguity for each in self.diagnoses]

    def take(self, outputs):
        for each in outputs:
            (self.deliveries if isinstance(each, Delivery) else self.diagnoses).append(each)
            assert isinstance(each, Delivery) or str(each)
        return self

    def _span(self, size):
        start, self.time = self.time, self.time + 300 + 17 * size
        return start, self.time

    def hear(self, *bursts):
        for burst in bursts:
            for body in burst:
                self.take(self.link.add(body, body, *self._span(len(body))))
        return self

    def fail(self, frames):
        for _ in range(frames):
            self.take(self.link.add_failed_frame(*self._span(256)))
        return self

    def wait(self, symbols):
        self.time += symbols
        return self.take(self.link.pass_time(self.time))

    def finish(self):
        return self.take(self.link.finish())
