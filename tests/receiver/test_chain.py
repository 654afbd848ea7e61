"""The whole receiver: crowded bands, real carriers, sensitivity, and the same result every time."""

import warnings
from dataclasses import astuple

import numpy as np
import pytest
from gnuradio import idspolar as blocks
from hypothesis import given, settings
from hypothesis import strategies as st

import idspolar
from harness import bursts, crowds
from harness.bursts import foreign_station, payloads
from harness.flowgraphs import run_with_reports, tagged_packets, vector_source
from idspolar import Modem, Packet, RadioPath, _core
from idspolar._codec.code import native_code
from idspolar._receiver.chain import Receiver
from idspolar._receiver.frame import Frame
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

CODE = idspolar.load("radio-half")
each_modulation = pytest.mark.parametrize(
    ("name", "esn0_db"), [("bpsk", 2), ("qpsk", 9), ("gfsk", 8)]
)


def turned(samples, cycles_a_sample):
    return samples * np.exp(2j * np.pi * cycles_a_sample * np.arange(len(samples)))


def with_noise(samples, esn0_db, sps=4):
    return RadioPath("calm", esn0_db, samples_per_symbol=sps).transmit(samples, 1)


@pytest.mark.parametrize(
    ("name", "path", "ebn0_db", "least"),
    [
        ("bpsk", "calm", 1.75, 16),
        ("bpsk", "both", 2.2, 21),
        ("qpsk", "jittery", 2.3, 27),
        ("gfsk", "calm", 5.5, 24),
    ],
)
def test_sensitivity(name, path, ebn0_db, least):
    """Of 40 bursts. Each count lies about halfway between today's and that with 0.4 dB less."""
    modem = Modem(CODE, name)
    scene = bursts.modem_bursts(modem, path, ebn0_db, 40, 0)
    arrived, wrong = scene.score(payloads(modem, scene.samples))
    assert (arrived >= least, wrong) == (True, 0), arrived


@each_modulation
def test_ramps_and_steps_of_the_carrier(name, esn0_db, rng):
    def change(burst):
        return crowds.with_a_step(
            crowds.with_a_ramp(burst, rng.choice([-1.2e-4, 1.2e-4]), 4), 0.1, 4, rng
        )

    scene = crowds.changed_bursts(modem := Modem(CODE, name), change, esn0_db, 12, 0)
    assert scene.score(payloads(modem, scene.samples)) >= (11, 0)


def test_a_long_burst_is_followed_across_the_band(rng):
    modem, packet = Modem(CODE, "bpsk", 16), rng.bytes(4000)
    path = RadioPath(
        "calm", 3, samples_per_symbol=16, carrier_offset=-0.3, doppler=1.2e-4, step_rate=1e-4
    )
    assert payloads(modem, path.transmit(modem.modulate(packet), rng)) == [packet]


@each_modulation
@pytest.mark.parametrize("lead", [0, 5000])
def test_a_burst_whose_start_is_cut_off(name, esn0_db, lead, rng):
    modem, packet = Modem(CODE, name), rng.bytes(600)
    late = modem.modulate(packet)[4 * 400 // MODULATIONS[name].bits_per_symbol :]
    assert payloads(modem, with_noise(np.pad(late, lead), esn0_db + 2)) == [packet]


@each_modulation
def test_eight_senders_at_once_with_packets_of_several_frames(name, esn0_db):
    scene = crowds.crowd("radio-half", name, esn0_db, 2, 0, size=400)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        packets = Modem(CODE, name, crowds.CROWD_SPS).demodulate(scene.samples)
    by_sender = sorted(
        packets, key=lambda each: (round(10 * each.carrier_offset + 0.5), each.place)
    )
    assert [each.payload for each in by_sender] == scene.packets
    assert [each.number for each in by_sender] == [0, 1] * 8


def test_losses_are_counted_for_each_carrier():
    streams = []
    for carrier, lost in ((-0.2, 1), (0.2, 2)):
        modem = Modem(CODE, "bpsk", 8)
        sent = [modem.modulate(bytes([i]) * 250) * (i != lost) for i in range(4)]
        streams.append(turned(np.concatenate(sent), carrier))
    receiver = blocks.modem_rx(CODE, "bpsk", 8)
    sink, reports = run_with_reports(vector_source(with_noise(sum(streams), 8, 8)), receiver)
    assert (len(tagged_packets(sink)), receiver.packets_lost()) == (6, 2)
    assert {report["reason"] for report in reports if "reason" in report} == {"several_senders"}


def test_a_sender_that_hops_keeps_its_count(rng):
    modem = Modem(CODE, "bpsk", 8)
    hops = [turned(modem.modulate(bytes([i])), rng.choice([-0.35, 0, 0.35])) for i in range(10)]
    packets = modem.demodulate(with_noise(np.concatenate(hops), 5, 8))
    assert [(each.number, each.offset) for each in packets] == [(i, i) for i in range(10)]


def test_a_radios_mirror_image_is_not_delivered_too():
    samples = turned(np.pad(Modem(CODE, "qpsk", 8).modulate(b"once"), 9000), 0.2)
    assert payloads(Modem(CODE, "qpsk", 8), with_noise(samples + 0.05 * samples.conj(), 45, 8)) == [
        b"once"
    ]


@pytest.mark.parametrize("name", ["bpsk", "gfsk"])
def test_a_stranger_is_seldom_synchronised_and_does_not_hide_what_follows(name, rng, monkeypatch):
    modulation, lengths = MODULATIONS[name], []
    synchronise = modulation.synchronise
    monkeypatch.setattr(
        modulation, "synchronise", lambda b: lengths.append(len(b.samples)) or synchronise(b)
    )
    receiver = Receiver(NamedCode(CODE, modulation), 4)
    events = receiver.push(with_noise(foreign_station(500_000, 4, 0, rng), 15))
    lengths.clear()
    events += receiver.push(with_noise(foreign_station(1_000_000, 4, 0, rng), 15))
    assert sum(lengths) / 3 < 0.25 * 250_000
    ours = np.r_[Modem(CODE, name).modulate(b"ours"), foreign_station(100_000, 4, 0, rng)]
    events += receiver.push(with_noise(ours, 15)) + receiver.finish()
    assert [event.payload for event in events if isinstance(event, Packet)] == [b"ours"]
    assert sum(isinstance(event, Frame) for event in events) == 1


def test_a_weak_burst_in_filtered_noise_is_no_strangers(rng):
    scene = bursts.modem_bursts(modem := Modem(CODE), "calm", 3, 3, 0, gap_symbols=(90_000, 90_001))
    spectrum = np.fft.fft(scene.samples) * (np.abs(np.fft.fftfreq(len(scene.samples))) < 0.16)
    assert payloads(modem, np.fft.ifft(spectrum)) == scene.packets


@pytest.fixture(scope="module")
def crowded():
    samples = crowds.crowd("radio-beacon", "bpsk", 0, 5, 1, size=40).samples
    return samples, outcome(samples, [], 1)


def outcome(samples, cuts, threads):
    named = NamedCode(idspolar.load("radio-beacon"), MODULATIONS["bpsk"])
    receiver = Receiver(named, 20, threads=threads)
    events = [event for part in np.split(samples, sorted(cuts)) for event in receiver.push(part)]
    return [
        astuple(event) if isinstance(event, Packet) else event.measurement
        for event in events + receiver.finish()
        if isinstance(event, Packet | Frame)
    ]


@given(st.lists(st.integers(0, 300_000), max_size=20), st.integers(1, 4))
@settings(max_examples=5)
def test_threads_and_cuts_change_nothing(crowded, cuts, threads):
    samples, expected = crowded
    assert (len(expected) > 100, outcome(samples, cuts, threads)) == (True, expected)


@pytest.mark.parametrize("name", MODULATIONS)
def test_long_pauses_anywhere_change_no_packet(name, rng):
    modem, sent = Modem(CODE, name), [rng.bytes(600), b"short"]
    samples = with_noise(np.concatenate([*map(modem.modulate, sent)]), 8)
    receiver, events = Receiver(NamedCode(CODE, MODULATIONS[name]), 4), []
    for part in np.split(samples, np.sort(rng.integers(len(samples), size=3))):
        events += receiver.push(part) + receiver.stall(is_long=True)
    assert [event.payload for event in events if isinstance(event, Packet)] == sent
    frames = [event for event in events + receiver.finish() if isinstance(event, Frame)]
    assert [frame.result.ok for frame in frames] == [True] * 4


def test_receive_yields_before_its_pieces_end(rng):
    modem, given_out = Modem(CODE), []

    def pieces():
        for number in range(3):
            given_out.append(number)
            yield from np.array_split(with_noise(np.pad(modem.modulate(b"x"), (0, 16_000)), 5), 7)

    assert [(packet.number, given_out[-1]) for packet in modem.receive(pieces())] == [
        (i, i) for i in range(3)
    ]
    with pytest.raises(ValueError, match="pass it to demodulate"):
        next(modem.receive(np.zeros(9, complex)))


@pytest.mark.filterwarnings("ignore")
def test_the_wait_for_repair_does_not_depend_on_the_cuts():
    code = idspolar.load("radio-beacon")
    transmitter = _core.Transmitter(native_code(code), False, 0.1)

    def burst(bits):
        modulator = MODULATIONS["bpsk"].modulator(4)
        return np.r_[modulator.begin(), modulator.send(np.frombuffer(bits, "u1")), modulator.end()]

    first, lost, last = (burst(transmitter.send_packet(bytes([i]))) for i in range(3))
    silence = np.zeros(4 * 60 * code.frame_bits)
    samples = with_noise(np.r_[first, 0 * lost, last, silence, burst(transmitter.repair())], 8)
    whole, cut = ([*Modem(code).receive(np.array_split(samples, count))] for count in (1, 40))
    assert ([packet.number for packet in whole], cut) == ([0, 2], whole)
    assert [packet.number for packet in Modem(code).demodulate(samples)] == [0, 1, 2]


@pytest.mark.parametrize(("name", "sps"), [("bpsk", 4), ("qpsk", 22.05), ("gfsk", 8)])
def test_a_modem_for_sound(name, sps, rng):
    modem = Modem(CODE, name, sps, sound=True)
    sound = modem.modulate(b"aloud")
    power = np.abs(np.fft.rfft(sound)) ** 2
    centre = np.average(np.fft.rfftfreq(len(sound), 1 / (2000 * sps)), weights=power)
    assert (sound.dtype, centre) == (np.float32, pytest.approx(1800, abs=40))
    heard = (8000 * rng.normal(sound, 0.1)).astype(np.int16)
    assert [packet.payload for packet in modem.receive(np.array_split(heard, 9))] == [b"aloud"]
    with pytest.raises(ValueError, match="one channel of real numbers"):
        modem.demodulate(sound + 0j)


def test_a_narrow_signal_near_the_edge_of_a_wide_band():
    modem = Modem("radio-beacon", "bpsk", 1500.5)
    samples = turned(np.pad(modem.modulate(b"narrow"), 300_000), -0.399)
    (packet,) = modem.demodulate(with_noise(samples, 4, 1500.5))
    assert (packet.payload, packet.carrier_offset) == (b"narrow", pytest.approx(-0.399, abs=1e-4))
