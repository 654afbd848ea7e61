"""The equaliser: its parts against plain sums, and the whole through the receiver."""

from dataclasses import astuple

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import idspolar as our_blocks
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal

from harness.bursts import payloads
from harness.echoes import MULTIPATH, echoed_bursts
from harness.flowgraphs import vector_source
from idspolar import Modem, Packet, RadioPath
from idspolar._receiver.chain import Receiver
from idspolar._receiver.equaliser import rounds
from idspolar._receiver.equaliser.alphabet import Alphabet
from idspolar._receiver.equaliser.blocks import Blocks
from idspolar._receiver.frame import Frame
from idspolar._waveform.modulations import MODULATIONS

ROOM = {"echo": "room", "reverberation_time": 0.4, "direct_db": -4}
TWO_PATHS = [1, *[0] * 15, 1j]
"""Four symbols apart, and equally strong."""


def heard(burst, esn0_db, seed=1, **settings):
    return RadioPath(esn0_db=esn0_db, **settings).transmit(np.pad(burst, 6000), seed)


def arrivals(modem, ebn0_db, count, **settings):
    scene = echoed_bursts(modem, ebn0_db, count, 0, **settings)
    arrived, wrong = scene.score(payloads(modem, scene.samples))
    assert wrong == 0
    return arrived


@pytest.fixture
def steps(monkeypatch):
    """The equaliser of each round that is run."""
    taken, step = [], rounds.Equaliser._step
    monkeypatch.setattr(rounds.Equaliser, "_step", lambda self: (taken.append(self), step(self)))
    return taken


@given(st.integers(50, 400), st.integers(1, 40), st.sampled_from([None, 64, 128]))
def test_blocks_convolve_with_a_channel_that_goes_in_straight_lines(symbols, span, hop):
    rng, layout = np.random.default_rng(symbols), Blocks(symbols, span, hop)
    sent, taps = rng.normal(size=symbols), rng.normal(size=(layout.count, span))
    middles = layout.hop * np.arange(layout.count)
    expected = np.zeros(symbols + span)
    for index, value in enumerate(sent):
        expected[index : index + span] += [value * np.interp(index, middles, t) for t in taps.T]
    got = layout.add(fft.ifft(layout.spectra(sent) * fft.fft(taps, layout.size)))
    np.testing.assert_allclose(got, expected[:symbols], atol=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "qpsk"])
def test_the_alphabet_agrees_with_a_sum_over_its_points(name, rng):
    modulation, variances = MODULATIONS[name], rng.uniform(0.5, 2, 50).astype(np.float32)
    bits, estimates = modulation.bits_per_symbol, rng.normal(size=100).astype("f4").view("c8")
    signs = 2 * np.array([*np.ndindex(*[2] * bits)], np.float32) - 1
    points = modulation.points_of(signs)
    # A real estimate has all of its variance in one part.
    weights = np.exp(-(np.abs(estimates[:, None] - points) ** 2) * (bits / 2 / variances)[:, None])
    alphabet = Alphabet(modulation)
    means, llrs = (
        weights @ points / weights.sum(1),
        np.log(weights @ (signs > 0) / (weights @ (signs < 0))),
    )
    np.testing.assert_allclose(alphabet.means(estimates, variances), means, atol=1e-4)
    np.testing.assert_allclose(alphabet.llrs(estimates, variances), llrs, atol=1e-3)


@pytest.mark.parametrize(
    ("mode", "ebn0_db", "settings", "least"),
    [("bpsk-1/2", 4, ROOM, 8), ("qpsk-1/2", 6.2, ROOM, 8), ("bpsk-1/2", 7, {"echo": "hf-poor"}, 8)],
)
def test_sensitivity_as_sound(mode, ebn0_db, settings, least):
    """A loss of 0.7 dB fails it in the room, and one of 2 dB in fading."""
    assert arrivals(Modem(mode=mode, sender=1, sound=True), ebn0_db, 12, **settings) >= least


@pytest.mark.parametrize("ebn0_db", [14, 40])
def test_radio_multipath_with_the_carrier_and_the_clock_off(ebn0_db):
    modem = Modem(mode="qpsk-5/6", sender=1)
    assert arrivals(modem, ebn0_db, 10, clock_offset=None, **MULTIPATH) == 10


def test_a_few_symbols_that_the_rounds_lock_on_wrongly_are_corrected():
    """In this draw, four bits come out wrong with the largest LLRs."""
    scene = echoed_bursts(Modem(mode="qpsk-5/6", sender=1), 30, 50, 0, **MULTIPATH)
    assert payloads(Modem(), scene.parts[29]) == [scene.packets[29]]


def test_short_packets_reach_a_microphone_that_sways():
    assert arrivals(Modem(sound=True, sender=1), 17, 5, size=16, sway_metres=0.04, **ROOM) == 5


@pytest.mark.parametrize("mode", ["bpsk-1/2", "qpsk-1/2"])
def test_the_strongest_path_may_have_a_tenth_of_the_energy(mode, rng):
    taps = np.zeros(120, complex)
    taps[::12] = np.exp(2j * np.pi * rng.random(10))
    burst = Modem(mode=mode, sender=1).modulate(packet := rng.bytes(250))
    for samples in (heard(burst, 12, echo=taps), heard(burst, 12, echo=taps).conj()):
        assert [(each.payload, each.mode) for each in Modem().demodulate(samples)] == [
            (packet, mode)
        ]


@pytest.mark.parametrize(("mode", "symbols"), [("bpsk-1/2", 220), ("qpsk-1/2", 120)])
def test_the_preamble_may_be_in_a_fade(mode, symbols, rng):
    burst = Modem(mode=mode, sender=1).modulate(packet := rng.bytes(250))
    burst[: 4 * symbols] = 0
    assert payloads(Modem(), heard(burst, 10, echo=TWO_PATHS)) == [packet]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {"mode": "gfsk-1/2", "sender": 1},
        *({"code": "radio-half", "modulation": each} for each in MODULATIONS),
    ],
    ids=str,
)
def test_bursts_whose_pilots_do_not_serve_are_equalised_too(settings, rng):
    modem, packet = Modem(**settings, sound=True), rng.bytes(500)
    room = ROOM | {"direct_db": 0 if modem.modulation == "qpsk" else -4}
    rooms = (heard(modem.modulate(packet), 16, seed, sound=True, **room) for seed in range(3))
    got = [(each.payload, each.delay_spread > 10) for r in rooms for each in modem.demodulate(r)]
    assert got in ([(packet, True)] * 2, [(packet, True)] * 3)


def test_reports_give_the_delay_spread_and_the_level_of_all_paths(rng):
    samples = heard(Modem(mode="qpsk-2/3", sender=1).modulate(rng.bytes(250)), 12, echo=TWO_PATHS)
    graph, receiver, store = gr.top_block(), our_blocks.modem_rx(), blocks.message_debug()
    graph.connect(vector_source(samples), receiver)
    for port in ("report", "pdus"):
        graph.msg_connect(receiver, port, store, "store")
    graph.run()
    messages = [store.get_message(i) for i in range(store.num_messages())]
    assert len(messages) == 2
    for message in messages:
        fields = pmt.to_python(pmt.car(message) if pmt.is_pdu(message) else message)
        assert fields["delay_spread"] == pytest.approx(2, abs=0.1)
        assert fields["esn0_db"] == pytest.approx(12, abs=0.5)
    assert "delay spread 2.0 symbols" in receiver.summary()


def test_a_clean_burst_runs_no_round(steps, rng):
    (packet,) = Modem().demodulate(heard(Modem(sender=1).modulate(rng.bytes(250)), 3))
    assert (packet.delay_spread, steps) == (0, [])


def test_later_frames_start_from_the_channel_before(steps, rng):
    burst = Modem(mode="qpsk-1/2", sound=True, sender=1).modulate(packet := rng.bytes(1400))
    assert payloads(Modem(sound=True), heard(burst, 5.5, sound=True, **ROOM)) == [packet]
    first, *later = (steps.count(each) for each in dict.fromkeys(steps))
    assert (first > 4, later) == (True, [4, 4])


def test_a_voice_is_seldom_taken_for_faded_pilots(steps, rng):
    """Pulses at a pitch that glides, through a resonance that each syllable moves."""
    syllables = []
    for _ in range(5):
        cycles = np.cumsum(np.linspace(*rng.uniform(90, 250, 2), 2400)) / 8000
        formant = signal.iirpeak(rng.uniform(500, 2800), 30, fs=8000)
        voiced = signal.lfilter(*formant, np.diff(np.floor(cycles))) * np.hanning(2399)
        syllables.append(np.pad(voiced, (0, rng.integers(6000))))
    voice = np.concatenate(syllables)
    assert payloads(Modem(sound=True), rng.normal(voice, 1e-4)) == []
    assert len(set(steps)) < 30


def test_threads_and_cuts_change_nothing(rng):
    modem = Modem(mode="qpsk-1/2", sender=1)
    sent = [rng.bytes(size) for size in (250, 20, 600, 100)]
    samples, outcomes = heard(np.concatenate([*map(modem.modulate, sent)]), 14, **ROOM), []
    for threads, cuts in ((1, []), (3, np.sort(rng.integers(len(samples), size=9)))):
        receiver = Receiver(None, 4, threads=threads)
        events = [each for part in np.split(samples, cuts) for each in receiver.push(part)]
        outcomes.append([astuple(e) for e in events + receiver.finish() if isinstance(e, Packet)])
    assert outcomes[0] == outcomes[1]
    assert [each[0] for each in outcomes[0]] == sent


def test_sound_that_no_preamble_announced_comes_soon_after_it_stops(rng):
    modem, settings = Modem(mode="qpsk-1/2", sound=True, sender=1), ROOM | {"direct_db": -7}
    burst = modem.modulate(packet := rng.bytes(250))
    audio = RadioPath(esn0_db=14, sound=True, **settings).transmit(np.pad(burst, (9000, 60_000)), 1)
    pieces = iter(np.split(audio, np.arange(400, len(audio), 400)))
    assert next(modem.receive(pieces)).payload == packet
    assert 60_000 - sum(map(len, pieces)) < 8000


def test_a_late_echo_is_no_second_packet(rng):
    burst = Modem(sender=1).modulate(packet := rng.bytes(250))
    receiver = Receiver(None, 4)
    events = receiver.push(heard(burst, 15, echo=[1, *[0] * 800, 0.9])) + receiver.finish()
    assert [each.payload for each in events if isinstance(each, Packet)] == [packet]
    assert sum(isinstance(each, Frame) for each in events) == 1


def test_a_loud_bursts_last_symbols_are_not_taken_for_an_impulse(rng):
    burst = Modem(mode="qpsk-5/6", sender=1).modulate(packet := rng.bytes(250))
    for over in (60, 90, 120):
        padded = np.pad(burst, (4 * 2048 + over - len(burst) + 88, 6000))
        samples = RadioPath(esn0_db=40, echo="multipath").transmit(padded, 2)
        assert payloads(Modem(), samples) == [packet]
