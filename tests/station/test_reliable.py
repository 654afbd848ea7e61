import os
import random
from contextlib import suppress

import pytest

from harness.lossy_link import SETTINGS, Run
from idspolar._link.varint import Unreadable
from idspolar._station import wire
from idspolar._station.events import Burst, Delivery, Fate, Heard, Notice, Outcome
from idspolar._station.kiss import Parser
from idspolar._station.station import Station
from idspolar._station.wire import Ack, Call, Data, Frame, Reset, Welcome

FUZZ_ROUNDS = int(os.environ.get("IDSPOLAR_FUZZ_ROUNDS", 300))


def test_no_packet_is_wrong_repeated_out_of_order_or_lost_unreported():
    runs = [*map(Run, range(300))]
    assert [(seed, run.faults()) for seed, run in enumerate(runs) if run.faults()] == []
    fates = {fate for run in runs for _, fate in run.fates}
    assert fates == {Fate.CONFIRMED, Fate.UNCONFIRMED, Fate.NOT_SENT, None}
    assert max(run.longest_transmission for run in runs) < SETTINGS.longest_transmission + 1e-6


@pytest.mark.parametrize(
    ("frame", "documented"),
    [
        (Frame(None, Call(0x01020304)), "d1 01 0000 01020304"),
        (Frame(Welcome(1, 2, -2.5), None), "d1 02 0000 00000001 00000002 f6"),
        (Frame(Reset(2, 30.0), None), "d1 04 0000 00000002 822c"),
        (
            Frame(Ack(2, 7, 8.0, 5, ((10, 200),)), Data(3, 9, 128, b"\2hi"), 4096),
            "d1 18 0100 00000002 07 20 01 05 05 813e 00000003 09 8100 026869",
        ),
    ],
)
def test_frames_are_as_the_manual_says(frame, documented):
    assert (frame.encode(), wire.read_frame(frame.encode())) == (bytes.fromhex(documented), frame)


class Pair:
    """Two stations and a path that loses what `is_lost` says."""

    def __init__(self, esn0_db=12, is_lost=lambda burst: False):
        self.now, self.esn0_db, self.is_lost = 0, esn0_db, is_lost
        self.ends = [self.new_end(end) for end in (0, 1)]
        self.events, self.change = ([], []), lambda payload: payload

    def new_end(self, end):
        return Station(SETTINGS, end, None, True, random.Random(f"{end} {self.now}"), self.now)

    def run(self, *packets, seconds=1000):
        for packet in packets:
            self.events[0].extend(self.ends[0].send(packet, self.now))
        until = self.now + seconds
        while (due := min((each.wake_at, end) for end, each in enumerate(self.ends)))[0] < until:
            self.now, end = max(self.now, due[0]), due[1]
            for event in (events := self.ends[end].advance(self.now)):
                if isinstance(event, Burst) and not self.is_lost(event):
                    heard = Heard(self.change(event.payload), end, event.mode, self.esn0_db)
                    self.events[1 - end].extend(self.ends[1 - end].hear(heard, self.now))
            self.events[end].extend(events)
        self.now = until

    def of(self, end, kind):
        return [event for event in self.events[end] if isinstance(event, kind)]

    def received(self):
        return [each.payload for each in self.of(1, Delivery)]


def test_small_packets_share_a_frame_and_only_what_is_lost_goes_again(rng):
    pair, packets = Pair(), [rng.bytes(i % 20) for i in range(50)]
    pair.run(*packets)
    assert (pair.received(), len(pair.of(0, Burst))) == (packets, 2)

    losses = iter([False, True])
    pair.is_lost = lambda burst: next(losses, False)
    pair.run(long := rng.bytes(2500))
    offsets = [wire.read_frame(each.payload).request.offset for each in pair.of(0, Burst)[2:]]
    assert (pair.received()[-1], len(offsets), offsets[4]) == (long, 5, offsets[1])


@pytest.mark.parametrize(
    ("esn0_db", "size", "expected"),
    [
        (-4, 5000, "bpsk-1/4"),
        (-2.5, 5000, "qpsk-1/4"),
        (-2.5, 20, "bpsk-1/4"),
        (2, 5000, "qpsk-1/2"),
        (12, 5000, "qpsk-5/6"),
    ],
)
def test_the_mode_follows_the_peers_reports(esn0_db, size, expected):
    pair = Pair(esn0_db)
    pair.run(bytes(size))
    assert {each.mode.name for each in pair.of(0, Burst)[1:]} == {expected}


def test_it_leaves_a_mode_that_fails_however_strong_the_signal_is(rng):
    pair = Pair(30, lambda burst: burst.mode.modulation.name == "qpsk")
    pair.run(*(packets := [rng.bytes(1000) for _ in range(40)]))
    assert pair.received() == packets


def test_a_turn_lost_by_chance_costs_little_time_at_half_the_speed(rng):
    pair, turns = Pair(-2.5), iter(range(1000))
    pair.is_lost = lambda burst: burst.mode.name == "qpsk-1/4" and 4 <= next(turns) < 12
    pair.run(packet := rng.bytes(30_000))
    modes = [each.mode.name for each in pair.of(0, Burst) if len(each.payload) > 100]
    assert pair.received() == [packet]
    assert 0 < modes.count("bpsk-1/4") <= 12


def test_the_first_turn_in_a_slower_mode_is_short(rng):
    pair, frames = Pair(-2.5), iter(range(1000))
    pair.is_lost = lambda burst: burst.mode.name == "qpsk-1/4" and 4 <= next(frames) < 7
    pair.run(packet := rng.bytes(30_000))
    slow = [e for e in pair.of(0, Burst) if e.mode.name == "bpsk-1/4" and len(e.payload) > 100]
    assert pair.received() == [packet]
    assert len(slow) == 4


def test_a_turn_is_answered_once_however_late_its_frames_come(rng):
    pair, late = Pair(), []
    pair.run(b"first")
    losses = iter([False, True])
    pair.is_lost = lambda burst: next(losses, False) and not late.append(burst)
    pair.ends[0].send(packet := rng.bytes(1000), pair.now)
    while len(pair.of(1, Burst)) < 3:
        pair.run(seconds=0.01)
    (burst,), peer = late, pair.ends[1]
    assert peer.hear(Heard(burst.payload, 0, burst.mode, 10), pair.now) == [Delivery(packet)]
    assert not peer.link.is_answering


def test_a_packet_for_a_peer_that_restarted_earlier_is_not_lost():
    pair = Pair()
    pair.run(b"before")
    pair.ends[1] = pair.new_end(1)
    pair.now += 5
    pair.run(b"after")
    assert (pair.received(), pair.of(0, Notice)) == ([b"before", b"after"], [Notice.PEER_RESTARTED])


def test_the_sender_is_told_what_may_be_lost_and_what_surely_is():
    pair = Pair()
    pair.run(b"first")
    pair.is_lost = lambda burst: True
    pair.run(b"second", bytes(100_000), bytes((1 << 20) + 1), *[bytes(1 << 20)] * 4)
    fates = {each.packet.number: each.fate.name for each in pair.of(0, Outcome)}
    assert [fates[number] for number in range(8)] == [
        *("CONFIRMED", "UNCONFIRMED", "NOT_SENT", "TOO_LONG"),
        *("NOT_SENT", "NOT_SENT", "NOT_SENT", "QUEUE_FULL"),
    ]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, size = rng.randrange(min(len(data), 30) + 1), rng.randrange(3)
        data[at : at + rng.choice([size, size, size, 9, 999])] = rng.choice(
            [rng.randbytes(size), b"\xff" * 9, bytes(size), b"\xc0", b"\xdb"]
        )
    return bytes(data)


def test_fuzzed_frames_raise_nothing_and_leave_the_link_working():
    for seed in range(FUZZ_ROUNDS):
        rng, parser = random.Random(seed), Parser()
        pair = Pair(is_lost=lambda burst, rng=rng: rng.random() < 0.2)
        pair.change = lambda data, rng=rng: mutated(data, rng) if rng.random() < 0.3 else data
        pair.ends[1].send(rng.randbytes(2000), 0)
        pair.run(*(rng.randbytes(rng.randrange(3000)) for _ in range(4)), seconds=3000)
        assert len(pair.of(0, Outcome)) == 4, seed
        for burst in pair.of(0, Burst):
            list(parser.feed(garbled := mutated(burst.payload, rng)))
            with suppress(Unreadable):
                frame = wire.read_frame(garbled)
                assert wire.read_frame(frame.encode()).request == frame.request
        # Frames with a good CRC and wrong bytes may have spoiled the stream, but not the next one.
        pair.change, pair.is_lost = lambda data: data, lambda burst: False
        pair.ends[0] = pair.new_end(0)
        pair.run(b"sound")
        assert pair.received()[-1] == b"sound", seed
