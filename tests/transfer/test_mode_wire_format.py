"""The modes' bursts against a receiver that is written from docs/formats.md alone."""

import numpy as np
import pytest

from documented_modes import SPS, bodies_of_burst, packets_of, repair_records
from idspolar._formats.source import Pause
from idspolar._link.sender import Sender
from idspolar._transfer.sending import modulate_in_mode
from idspolar._waveform.mode_burst import BurstModulator
from idspolar._waveform.modes import MODES

HALF = MODES["bpsk-1/2"]


@pytest.mark.parametrize("name", MODES)
def test_the_documented_format_is_enough_to_read_packets(name, rng):
    mode, sender = MODES[name], Sender(0x1234)
    packets = [b"", rng.bytes(40), rng.bytes(mode.capacities[-1] + 50)]
    bodies = [body for packet in packets for body in sender.frames(packet, mode.capacities)]
    samples = np.concatenate([*BurstModulator(mode, SPS, 70).whole(bodies)])
    assert packets_of(bodies_of_burst(samples, name, 70)) == [
        (0x1234, number, offset, packets[number]) for number, offset in enumerate([0, 0, 40])
    ]


@pytest.mark.parametrize("name", ["qpsk-1/2", "gfsk-1/2"])
def test_a_slow_burst_comes_in_short_pieces_that_join_up(name):
    fast, slow = (
        list(BurstModulator(MODES[name], sps, 600).whole([bytes(50)])) for sps in (SPS, 128 * SPS)
    )
    assert max(map(len, slow)) <= 1 << 18
    np.testing.assert_allclose(np.concatenate(slow)[::128], np.concatenate(fast), atol=2e-3)


def test_it_is_enough_to_read_a_file_and_to_make_its_repair_frames(rng):
    data = rng.bytes(1100)
    samples = np.concatenate([*modulate_in_mode(HALF, [data], 0.5, SPS, 7)])
    bodies = bodies_of_burst(samples, HALF.name)
    assert [tuple(body[2:6]) for body in bodies[:3]] == [
        (0xC4, 0, 0, 0xC2),
        (0xC4, 0, 1, 0xC2),
        (0xC4, 0, 2, 0xC3),
    ]
    packets = packets_of(bodies)
    assert [offset for _, _, offset, _ in packets] == [0, 496, 991]
    assert b"".join(payload for *_, payload in packets) == data
    records = [body[5:] for body in bodies[:3]]
    assert [body[2:] for body in bodies[3:]] == [*repair_records(0, records, 2)]


def test_a_long_pause_ends_the_burst_with_all_that_came_before_it():
    sent, bursts = [], []

    def chunks():
        yield from (Pause.LONG, b"one", Pause.SHORT, b"two", Pause.LONG)
        bursts.append(np.concatenate(sent))
        sent.clear()
        yield from (Pause.LONG, b"three")

    for samples in modulate_in_mode(HALF, chunks(), None, SPS, 7, 30):
        sent.append(samples)
    first, last = (bodies_of_burst(b, HALF.name, 30) for b in (*bursts, np.concatenate(sent)))
    assert [body[2] for body in first + last] == [0xC4, 0xC5] * 2
    assert (packets_of(first), packets_of(last)) == ([(7, 0, 0, b"onetwo")], [(7, 1, 6, b"three")])
