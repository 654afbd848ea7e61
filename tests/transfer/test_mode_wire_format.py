"""The modes' bursts against a receiver that is written from docs/formats.md alone, and against
the golden recordings. Never regenerate those."""

import hashlib

import numpy as np
import pytest

from documented_modes import SPS, bodies_of_burst, packets_of, repair_records
from idspolar import Modem
from idspolar._formats.source import Pause
from idspolar._link.sender import Sender
from idspolar._transfer.sending import modulate_in_mode
from idspolar._waveform.mode_burst import BurstModulator, layout_for
from idspolar._waveform.modes import MODES
from support import GOLDEN, run_in_process

HALF = MODES["bpsk-1/2"]
DATA = bytes(range(40))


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


def test_the_stored_bursts_of_every_mode_decode_and_are_what_is_sent():
    stored = np.fromfile(GOLDEN / "modes.cs8", np.int8).astype("f4").view(np.complex64) / 127
    modem, sent = Modem(samples_per_symbol=2, sender=0x1234), []
    for modem.mode in MODES:
        sent.append(modem.modulate(DATA))
    np.testing.assert_allclose(stored, np.concatenate(sent), atol=0.006)
    assert [(p.mode, p.sender, p.number, p.payload) for p in modem.demodulate(stored)] == [
        (mode, 0x1234, number, DATA) for number, mode in enumerate(MODES)
    ]


@pytest.mark.parametrize("name", ["mode.wav", "mode.sigmf-meta"])
def test_a_stored_file_in_a_mode_decodes(name, tmp_path):
    run_in_process("decode", GOLDEN / name, "-o", tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == DATA


def test_the_bits_of_every_frame_format_are_unchanged():
    digest = hashlib.sha256()
    for mode in MODES.values():
        for size in mode.capacities:
            body = (DATA * size)[:size]
            digest.update(layout_for(mode, body).bits(body).tobytes())
    assert digest.hexdigest() == "c6f97ab6bd8535c163f99b669948f058bccaf15f78b7ad1451a7becc7f114613"
