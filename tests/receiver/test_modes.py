"""The modes through the whole receiver, as Modem and modem_rx have it."""

import copy
import pickle
from dataclasses import astuple

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr
from gnuradio import idspolar as our_blocks
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import bursts, crowds, mode_traffic
from harness.bursts import payloads
from harness.flowgraphs import collect, run_with_reports, vector_source
from idspolar import Modem, Packet, RadioPath
from idspolar._receiver.chain import Receiver
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._waveform.modes import MODES

each_modulation = pytest.mark.parametrize(
    ("mode", "esn0_db"), [("bpsk-1/2", 3), ("qpsk-1/2", 9), ("gfsk-1/2", 8)]
)


def heard(burst, esn0_db, path="calm", seed=1, **changes):
    return RadioPath(path, esn0_db, **changes).transmit(np.pad(burst, 5000), seed)


@pytest.fixture(scope="module")
def traffic():
    rng = np.random.default_rng(0)
    sent = mode_traffic.random_traffic(60, rng, most_bytes=300)
    kept = mode_traffic.with_some_left_out(sent, 0.15, rng)
    return kept, len(sent) - len(kept), *mode_traffic.on_the_air(kept, rng)


def test_every_packet_comes_within_300_symbols_with_its_mode_and_sender(traffic):
    sent, _, samples, ends = traffic
    assert {each.mode for each in sent} == set(MODES)
    for each, end, (packet, at) in zip(sent, ends, mode_traffic.heard_at(samples), strict=True):
        assert each.is_in(packet)
        assert at - end <= 4 * 300


def test_a_strong_mode_word_is_read_at_once_wherever_the_clock_has_moved_it(rng):
    modem, clocks = Modem(), np.linspace(-0.01, 0.01, 100)
    parts = [
        RadioPath("cheap", 15, clock_offset=clock).transmit(
            np.pad(modem.modulate(b"now"), (rng.integers(4000), 0)), rng
        )
        for clock in clocks
    ]
    heard_at = [at for _, at in mode_traffic.heard_at(np.concatenate([*parts, np.zeros(9000)]))]
    assert max(heard_at - np.cumsum([*map(len, parts)])) <= 4 * 300


@pytest.mark.parametrize("mode", ["bpsk-1/2", "qpsk-5/6", "gfsk-1/2"])
def test_short_bursts_from_the_inputs_first_sample_on_all_arrive(mode):
    modem, packets = Modem(mode=mode), [b"a", b"b", b"c"]
    assert payloads(modem, np.concatenate([*map(modem.modulate, packets)])) == packets


def test_a_long_stall_finds_what_a_brief_one_left_out(rng):
    receiver = Receiver(None, 4)
    events = receiver.push(Modem().modulate(rng.bytes(250))[400:]) + receiver.stall()
    assert [*map(mode_traffic.frames_among, (events, receiver.stall(is_long=True)))] == [0, 2]


@pytest.mark.parametrize("told", [(), ("radio-half", "gfsk")])
def test_the_block_names_modes_and_senders_and_counts_losses_exactly(traffic, told):
    sent, left_out, samples, _ = traffic
    graph, receiver, pdus = gr.top_block(), our_blocks.modem_rx(*told), blocks.message_debug()
    graph.connect(vector_source(samples), receiver, sink := blocks.vector_sink_b())
    graph.msg_connect(receiver, "pdus", pdus, "store")
    graph.run()
    fields = [pmt.to_python(pmt.car(pdus.get_message(i))) for i in range(pdus.num_messages())]
    assert [(each["mode"], each["sender"], each["packet_number"]) for each in fields] == [
        (each.mode, each.sender, each.number) for each in sent
    ]
    assert bytes(sink.data()) == b"".join(each.payload for each in sent)
    tags = [pmt.to_python(tag.value) for tag in sink.tags() if pmt.to_python(tag.key) == "sender"]
    assert tags == [each.sender for each in sent]
    assert (receiver.packets_lost(), receiver.losses_uncertain()) == (left_out, 0)
    assert left_out > 0


def outcome(samples, cuts=(), threads=1, stalls=False):
    receiver, events = Receiver(None, 4, threads=threads), []
    for part in np.split(samples, sorted(cuts)):
        events += receiver.push(part) + (receiver.stall(is_long=True) if stalls else [])
    return [each for each in events + receiver.finish() if isinstance(each, Packet | Frame)]


@pytest.fixture(scope="module")
def weak_bursts():
    """So weak that some frames are announced, and the others must be searched for."""
    rng, modem = np.random.default_rng(0), Modem(mode="bpsk-1/4")
    sent = [rng.bytes(100) for _ in range(8)]
    samples = heard(np.concatenate([*map(modem.modulate, sent)]), -2.2)
    return sent, samples, [astuple(each) for each in outcome(samples) if isinstance(each, Packet)]


@given(st.lists(st.integers(0, 130_000), max_size=20), st.integers(1, 3))
@settings(max_examples=3)
def test_weak_frames_come_in_order_whatever_the_threads_and_cuts(weak_bursts, cuts, threads):
    sent, samples, expected = weak_bursts
    packets = [each for each in outcome(samples, cuts, threads) if isinstance(each, Packet)]
    assert [*map(astuple, packets)] == expected
    assert [each.payload for each in packets] == sent


def test_pauses_anywhere_change_no_packet(traffic, rng):
    sent, _, samples, ends = traffic
    events = outcome(samples[: ends[19]], rng.integers(ends[19], size=25), stalls=True)
    assert [each.payload for each in events if isinstance(each, Packet)] == [
        each.payload for each in sent[:20]
    ]
    assert all(each.result for each in events if isinstance(each, Frame))


@pytest.mark.parametrize(
    ("mode", "ebn0_db", "least"),
    [("bpsk-1/2", 1.6, 12), ("qpsk-5/6", 3.6, 12)],
)
def test_sensitivity(mode, ebn0_db, least):
    """Of 40 bursts. Each count lies about halfway between today's and that with 0.4 dB less."""
    modem = Modem(mode=mode, sender=1)
    scene = bursts.lone_bursts(modem.modulate, 250, "calm", ebn0_db, 40, 0, (100, 2000))
    arrived, wrong = scene.score(payloads(Modem(), scene.samples))
    assert arrived >= least
    assert wrong == 0


@each_modulation
@pytest.mark.parametrize(
    "change",
    [
        np.conj,
        lambda burst: burst[len(burst) // 12 :],
        lambda burst: crowds.with_a_ramp(burst, -1.2e-4, 4),
        lambda burst: crowds.with_a_step(burst, 0.1, 4, np.random.default_rng(1)),
        lambda burst: np.delete(burst, np.s_[5001:5404]),
    ],
    ids=["mirrored", "start cut off", "ramp", "step", "dropped buffer"],
)
def test_a_burst_survives(mode, esn0_db, change, rng):
    packet = rng.bytes(250)
    (got,) = Modem().demodulate(heard(change(Modem(mode=mode).modulate(packet)), esn0_db))
    assert (got.payload, got.mode) == (packet, mode)


@each_modulation
@pytest.mark.parametrize("size", [0, 20, 500])
@pytest.mark.parametrize("clock", [-0.02, 0.02])
def test_a_clock_may_be_two_percent_off(mode, esn0_db, size, clock, rng):
    packet = rng.bytes(size)
    samples = heard(Modem(mode=mode).modulate(packet), esn0_db + 3, clock_offset=clock)
    (got,) = Modem().demodulate(samples)
    assert got.payload == packet
    assert got.clock_offset == pytest.approx(clock, abs=4e-3)


def test_pilots_correct_jumps_and_turns_without_the_burst_passes(rng):
    packet = rng.bytes(500)
    burst = Modem().modulate(packet)
    burst[9000:] *= -1
    receiver = Receiver(None, 4, Effort(corrects_bursts=False))
    events = receiver.push(heard(np.delete(burst, np.s_[20_000:20_600]), 3)) + receiver.finish()
    (got,) = [each for each in events if isinstance(each, Packet)]
    assert (got.payload, got.slips) == (packet, 2)


def test_slips_between_pilots_are_the_codes_job(rng):
    """The pilots on both sides show no drift."""
    packet = rng.bytes(250)
    burst = Modem().modulate(packet)
    first, second = 4 * 1040, 4 * 1240
    slipped = np.r_[burst[:first], burst[first + 4 : second], burst[second - 4 :]]
    (got,) = Modem().demodulate(heard(slipped, 2))
    assert (got.payload, got.slips) == (packet, 2)


def test_it_follows_gnu_radios_rayleigh_fading(rng):
    modem, sent = Modem(), [rng.bytes(250) for _ in range(12)]
    source = vector_source(np.concatenate([*map(modem.modulate, sent)]))
    faded = collect(np.complex64, source, channels.fading_model(8, 2e-4, False, 0, 1))
    assert payloads(modem, heard(faded, 13)) == sent


def test_eight_senders_at_once():
    scene = crowds.crowd(None, None, 2, 3, 0, size=60)
    packets = Modem(samples_per_symbol=crowds.CROWD_SPS).demodulate(scene.samples)
    assert scene.score(each.payload for each in packets) == (24, 0)
    assert sorted(each.number for each in packets) == sorted([0, 1, 2] * 8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sps", "sound"), [(2, False), (2.7, False), (300, False), (22.05, True)])
def test_any_rate_and_sound_with_a_lead_in(sps, sound, rng):
    sender = Modem(mode="qpsk-2/3", samples_per_symbol=sps, sound=sound, lead_in=300)
    burst = sender.modulate(b"first")
    sender.mode = "gfsk-1/4"
    samples = np.r_[burst, sender.modulate(b"second")]
    packets = Modem(samples_per_symbol=sps, sound=sound).demodulate(samples)
    assert [(each.payload, each.mode, each.number, each.offset) for each in packets] == [
        (b"first", "qpsk-2/3", 0, 0),
        (b"second", "gfsk-1/4", 1, 5),
    ]


@pytest.mark.filterwarnings("error")
def test_the_sidelobes_of_a_burst_with_no_noise_are_no_packets():
    modem = Modem(samples_per_symbol=40)
    assert [each.payload for each in modem.demodulate(modem.modulate(bytes(200)))] == [bytes(200)]


def test_a_ruined_frame_of_a_long_packet_is_rebuilt(rng):
    packet = rng.bytes(2000)
    burst = Modem(mode="qpsk-5/6", repair=0.1).modulate(packet)
    burst[20_000:30_000] = 0
    assert [each.payload for each in Modem().demodulate(heard(burst, 12))] == [packet]


def test_ruined_bursts_are_tried_and_give_nothing_wrong():
    sent, tried, _, wrong = mode_traffic.ruined_outcome(60, 0)
    assert (tried > 0.9 * sent, wrong) == (True, 0)


@pytest.mark.parametrize(
    ("esn0_db", "length", "words"),
    [(1, None, "needs .* dB on a calm path"), (20, 2000, "bursts that are cut off")],
)
def test_it_says_why_a_mode_fails(esn0_db, length, words, rng):
    modem = Modem(mode="qpsk-5/6")
    parts = [heard(modem.modulate(rng.bytes(250))[:length], esn0_db, seed=i) for i in range(4)]
    with pytest.warns(UserWarning, match=f"qpsk-5/6.*{words}"):
        assert not modem.demodulate(np.concatenate(parts))


def test_a_named_code_is_heard_only_if_it_is_given():
    samples = heard(
        np.r_[Modem("radio-half", "qpsk").modulate(b"old"), Modem().modulate(b"new")], 9
    )
    with pytest.warns(UserWarning, match="their sender's code, and the modulation qpsk"):
        assert [each.payload for each in Modem().demodulate(samples)] == [b"new"]
    _, reports = run_with_reports(vector_source(samples), our_blocks.modem_rx())
    assert {report["status"] for report in reports} == {"no_sync", "ok"}
    packets = Modem("radio-half", "qpsk").demodulate(samples)
    assert {(each.payload, each.mode) for each in packets} == {(b"old", None), (b"new", "bpsk-1/2")}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mode": "bpsk-3/4"}, "'bpsk-3/4'; choose from bpsk-1/4"),
        ({"code": "qpsk-1/2"}, "give a sender mode='qpsk-1/2'"),
        ({"modulation": "qpsk"}, "there is no code"),
        ({"code": "radio-half", "mode": "bpsk-1/2"}, "leave the code out"),
        ({"code": "radio-half", "sender": 0}, "leave the code out"),
        ({"sender": 65536}, "sender is 65536"),
        ({"lead_in": -1}, "lead_in is -1"),
    ],
)
def test_bad_settings_name_their_cure(arguments, words):
    with pytest.raises(ValueError, match=words):
        Modem(**arguments)


def test_a_copy_keeps_its_settings_and_a_number_that_was_given():
    modem = Modem(mode="gfsk-2/3", sender=7, lead_in=9, repair=0.5)
    twin = pickle.loads(pickle.dumps(modem))
    assert repr(twin) == repr(modem)
    np.testing.assert_array_equal(twin.modulate(b"x"), modem.modulate(b"x"))
    assert len({copy.copy(drawn).sender for drawn in [Modem()] * 5}) > 1


def test_a_strong_burst_is_sensed_at_once_and_noise_is_not(rng):
    burst = np.pad(Modem().modulate(bytes(60)), (200_000, 0))
    samples = RadioPath("calm", 10).transmit(burst, rng) + 3
    receiver, sensed = Receiver(None, 4), []
    for piece in np.split(samples[:204_000], 1020):
        receiver.push(piece)
        sensed.append(receiver.senses_a_carrier())
    assert sensed[:1000] == [False] * 1000
    assert sensed[1001:] == [True] * 19
