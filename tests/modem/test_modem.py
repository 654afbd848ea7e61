import itertools
import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import idspolar
from harness import bursts
from idspolar import Modem, RadioPath
from idspolar._receiver.assembler import Packet
from idspolar._receiver.chain import Receiver
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._waveform.modulations import find_modulation
from idspolar._waveform.named_code import NamedCode

CODE = idspolar.load("radio-half")
MORE_DB = {"bpsk": 0, "qpsk": 1, "gfsk": 4}
"""The Eb/N0 that each needs, over BPSK's."""


@pytest.fixture
def modem():
    return Modem(CODE)


@pytest.fixture(params=MORE_DB)
def any_modem(request):
    return Modem(CODE, request.param)


def noise(count, rng):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64)


def events_of(samples, cuts=(), code=CODE, stalls=False, modulation="bpsk"):
    receiver, events = Receiver(NamedCode(code, find_modulation(modulation)), 4, Effort(1)), []
    for part in np.split(samples, sorted(cuts)):
        events += receiver.push(part) + (receiver.stall() if stalls else [])
    return events + receiver.finish()


@pytest.mark.parametrize(
    ("modulation", "path", "ebn0_db"),
    [
        ("bpsk", "calm", 2.7),
        ("bpsk", "cheap", 3.0),
        ("bpsk", "jittery", 3.7),
        ("bpsk", "shaky", 4.2),
        ("bpsk", "both", 3.3),
        ("qpsk", "calm", 3.3),
        ("qpsk", "cheap", 4.2),
        ("qpsk", "both", 6),
        ("gfsk", "calm", 7.5),
        ("gfsk", "cheap", 8.5),
        ("gfsk", "both", 7.5),
    ],
)
def test_lone_bursts_arrive(modulation, path, ebn0_db):
    modem = Modem(CODE, modulation)
    scene = bursts.modem_bursts(modem, path, ebn0_db, 12, 0)
    assert bursts.payloads(modem, scene.samples) == scene.packets


@pytest.mark.parametrize(
    ("path", "ebn0_db", "changes"),
    [
        ("cheap", 3.5, {"gap_symbols": (0, 1)}),
        ("calm", 4.2, {"doppler": -2e-6}),
        ("calm", 4.2, {"carrier_offset": 0.32, "clock_offset": -0.02}),
        ("calm", 4.2, {"carrier_offset": -0.25, "clock_offset": 0.02}),
    ],
)
def test_bursts_at_the_limits(any_modem, path, ebn0_db, changes):
    ebn0_db += MORE_DB[any_modem.modulation]
    scene = bursts.modem_bursts(any_modem, path, ebn0_db, 8, 0, **changes)
    assert bursts.payloads(any_modem, scene.samples) == scene.packets


@pytest.mark.parametrize(
    "spoil",
    [
        bursts.as_from_a_cheap_radio,
        lambda samples: bursts.with_a_tone(samples, 20, 0.21),
        lambda samples: bursts.with_nans(samples, 1e-3),
        lambda samples: np.where(np.arange(len(samples)) % 5003, samples, 1e9),
        lambda samples: 1e-15 * samples,
        lambda samples: 1e12 * samples,
    ],
)
def test_what_radios_do_to_samples(any_modem, spoil):
    ebn0_db = 4.2 + MORE_DB[any_modem.modulation]
    scene = bursts.modem_bursts(any_modem, "calm", ebn0_db, 4, 1, carrier_offset=0.2)
    assert bursts.payloads(any_modem, spoil(scene.samples)) == scene.packets


def test_a_mirrored_spectrum_decodes(any_modem):
    scene = bursts.modem_bursts(any_modem, "cheap", 9, 4, 1)
    assert bursts.payloads(any_modem, scene.samples.conj()) == scene.packets


def test_bursts_40_db_apart(any_modem):
    scene = bursts.at_two_levels(any_modem, 4.2 + MORE_DB[any_modem.modulation], 40, 12, 0)
    assert bursts.payloads(any_modem, scene.samples) == scene.packets


@pytest.mark.parametrize(
    ("name", "modulation"), [*zip(idspolar.presets(), itertools.cycle(MORE_DB))]
)
def test_every_preset_with_no_channel(name, modulation, rng):
    modem, packets = Modem(name, modulation), [b"x", rng.bytes(900)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        arrived = modem.demodulate(np.concatenate([modem.modulate(each) for each in packets]))
    assert [(p.payload, p.number, p.offset, p.slips) for p in arrived] == [
        (packets[0], 0, 0, 0),
        (packets[1], 1, 1, 0),
    ]


@pytest.mark.parametrize(
    ("modulation", "symbols_before"), [("bpsk", 5.5 + 192), ("qpsk", 5.5 + 96), ("gfsk", 4 + 192)]
)
@given(
    samples_per_symbol=st.floats(2, 24),
    carrier=st.floats(-0.25, 0.25),
    clock=st.floats(-0.02, 0.02),
    esn0_db=st.floats(2, 30),
    gap=st.integers(0, 9000),
    size=st.integers(1, 700),
)
@settings(max_examples=25)
def test_what_is_measured_is_what_the_path_did(
    modulation, symbols_before, samples_per_symbol, carrier, clock, esn0_db, gap, size
):
    sps, packet = samples_per_symbol, bytes([gap % 256]) * size
    modem, carrier = Modem(CODE, modulation, sps), carrier * min(1, (sps - 1.4) / 1.4)
    if modulation != "bpsk":
        esn0_db = 6 + esn0_db / 3
    burst = modem.modulate(packet)
    assert (burst.dtype, np.abs(burst).max() <= 1) == (np.complex64, True)
    air = RadioPath(
        "calm", esn0_db, samples_per_symbol=sps, carrier_offset=carrier, clock_offset=clock
    )
    (got,) = modem.demodulate(air.transmit(np.pad(burst, gap), size))
    assert got.payload == packet
    # The filter's delay, the training and the sync word come before the frame.
    assert got.place == pytest.approx((gap + symbols_before * sps) / (1 + clock), abs=sps + 1)
    # In a strong signal the synchroniser's own errors show, and in QPSK sooner.
    is_strong = esn0_db > (12 if modulation == "qpsk" else 20)
    assert got.esn0_db == pytest.approx(esn0_db, abs=2 if is_strong else 0.6)
    assert got.carrier_offset == pytest.approx(carrier, abs=1e-4 / sps)
    assert got.clock_offset == pytest.approx(clock, abs=1e-4)


def test_slips_are_counted(any_modem, rng):
    burst = any_modem.modulate(rng.bytes(250))
    slipped = np.delete(burst, [*range(3000, 3004), *range(7000, 7004)])
    (got,) = any_modem.demodulate(RadioPath("calm", 10).transmit(slipped, rng))
    assert got.slips == 2


def test_qpsk_corrects_a_quarter_cycle_and_two_symbols(rng):
    modem = Modem(CODE, "qpsk")
    scene = bursts.lone_bursts(
        lambda packet: bursts.with_slips(modem.modulate(packet), rng), 250, "cheap", 6, 12, 0
    )
    arrived = modem.demodulate(scene.samples)
    assert [packet.payload for packet in arrived] == scene.packets
    assert np.median([packet.slips for packet in arrived]) == 3


@pytest.mark.parametrize("bit", [20, 3900])
def test_a_fade_or_a_dropped_buffer_at_either_end(any_modem, bit, rng):
    step = 4 // find_modulation(any_modem.modulation).bits_per_symbol
    packet, first = rng.bytes(250), 8000 + step * bit
    faded = np.pad(any_modem.modulate(packet), 8000)
    dropped = np.delete(faded, slice(first + 200 * step, first + 328 * step + 1))
    faded[first : first + 500 * step] = 0
    air = RadioPath("cheap", 3 if any_modem.modulation == "bpsk" else 7)
    for samples in (faded, dropped):
        assert bursts.payloads(any_modem, air.transmit(samples, rng)) == [packet]


@given(kept=st.integers(100, 4300), gap=st.integers(0, 4000), carrier=st.floats(-0.2, 0.2))
@settings(max_examples=15)
def test_a_burst_that_is_cut_off_does_not_cost_the_next(kept, gap, carrier):
    modem = Modem(CODE)
    cut, whole = np.pad(modem.modulate(b"cut")[: 4 * kept], (0, 4 * gap)), modem.modulate(b"whole")
    parts = [
        RadioPath("cheap", 3, carrier_offset=offset).transmit(part, gap + len(part))
        for part, offset in ((cut, carrier), (whole, 0))
    ]
    events = events_of(np.concatenate(parts))
    assert [event.payload for event in events if isinstance(event, Packet)][-1:] == [b"whole"]


def test_an_unbroken_stream_that_is_joined_late_and_drifts_far(modem, rng):
    head, packet = modem.modulate(rng.bytes(400))[9000:-1000], rng.bytes(10_000)
    air = RadioPath("cheap", 1, doppler=2e-6)
    samples = air.transmit(np.concatenate([head, modem.modulate(packet)]), rng)
    assert bursts.payloads(modem, samples) == [packet]


def test_repair_frames_stand_in_for_a_lost_one(rng):
    modem, packet = Modem(CODE, repair=0.1), rng.bytes(1500)
    samples = modem.modulate(packet)
    samples[20_000:32_000] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        arrived = modem.demodulate(RadioPath("calm", 5).transmit(samples, 1))
    assert [each.payload for each in arrived] == [packet]


@pytest.mark.parametrize("modulation", MORE_DB)
@given(st.lists(st.integers(0, 130_000), max_size=12), st.booleans())
@settings(max_examples=8)
def test_the_result_does_not_depend_on_how_the_samples_are_cut(modulation, cuts, stalls):
    scene = bursts.modem_bursts(Modem(CODE, modulation), "cheap", 6 + MORE_DB[modulation], 4, 3)
    hear = partial(events_of, scene.samples, modulation=modulation)
    whole, cut = (
        [(e.payload, e.place // 8) for e in events if isinstance(e, Packet)]
        for events in (hear(), hear(cuts, stalls=stalls))
    )
    assert [payload for payload, _ in cut] == scene.packets
    assert stalls or cut == whole


@pytest.mark.parametrize("modulation", MORE_DB)
@given(
    st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 5000), st.integers(-9, 9)), max_size=8)
)
@settings(max_examples=12)
def test_scraps_of_bursts_give_nothing_wrong_and_leave_the_next_burst_whole(modulation, scraps):
    modem = Modem("radio-beacon", modulation)
    burst = modem.modulate(b"scrap")
    parts = [
        np.pad(burst, 800)[first:last] * np.complex64(1j**power * 3.0**power)
        for first, last, power in scraps
    ]
    samples = np.concatenate([*parts, np.pad(modem.modulate(b"whole"), (12_000, 0))])
    *scraps, last = (
        e.payload
        for e in events_of(samples, code=modem.code, modulation=modulation)
        if isinstance(e, Packet)
    )
    assert (set(scraps) <= {b"scrap"}, last) == (True, b"whole")


@pytest.mark.parametrize("modulation", MORE_DB)
def test_noise_and_silence_count_nothing_and_say_so(modulation, rng):
    for samples, words in (
        (noise(1_200_000, rng), "only noise"),
        (np.zeros(9000, "c8"), "constant"),
    ):
        events = events_of(samples, modulation=modulation)
        assert not any(isinstance(event, Frame | Packet) for event in events)
        assert (events[0].status, words in str(events[0])) == ("no_signal", True)


def test_a_signal_that_does_not_decode_is_named(modem, rng):
    def heard(sender, esn0_db=12):
        burst = sender.modulate(rng.bytes(1500))
        return RadioPath("calm", esn0_db).transmit(np.pad(burst, 5000), rng)

    with pytest.warns(UserWarning, match=r"about [78]\.?\d? samples a symbol"):
        assert not modem.demodulate(heard(Modem(CODE, "bpsk", 8)))
    with pytest.warns(UserWarning, match=r"code.*Es/N0 of 1[12]\."):
        assert not modem.demodulate(heard(Modem("medium-light")))
    with pytest.warns(UserWarning, match=r"Es/N0 of -[34]\."):
        assert not modem.demodulate(heard(modem, -4))


@pytest.mark.parametrize(
    "kept",
    [
        lambda a, b, c: [a, 0 * b, c],
        lambda a, b, c: [a, b, c[:-17_500]],
        lambda a, b, c: [c[17_500:]],
    ],
    ids=["a burst in a fade", "a packet's end", "a packet's start"],
)
def test_every_known_loss_is_warned_of(modem, kept):
    parts = kept(*map(modem.modulate, (b"a", b"b", bytes(700))))
    with pytest.warns(UserWarning, match="1 packets were sent and did not arrive"):
        modem.demodulate(np.concatenate(parts))


def test_a_recording_may_start_with_any_packet(modem):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert all(modem.demodulate(modem.modulate(b"next")) for _ in range(3))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Modem(CODE, "ofdm"), "'ofdm'; choose from bpsk, qpsk, gfsk"),
        (lambda: Modem(CODE, "bpsk", 1.5), "1.5; give the sample rate over"),
        (lambda: Modem(CODE, "bpsk", float("nan")), "nan"),
        (lambda: Modem(CODE, repair=2), "repair"),
        (lambda: Modem(CODE).modulate("text"), "pass bytes"),
        (lambda: Modem(CODE).modulate(bytes(2**20 + 1)), "1048577"),
        (lambda: Modem(CODE).demodulate(np.zeros(10)), "float64.*complex"),
        (lambda: Modem(CODE).demodulate(np.zeros((2, 5), complex)), r"\(2, 5\)"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_modem_can_be_pickled_and_takes_no_samples():
    copy = pickle.loads(pickle.dumps(Modem(CODE, "bpsk", 2.5, repair=0.2)))
    assert (copy.code, copy.samples_per_symbol, copy.repair) == (CODE, 2.5, 0.2)
    assert copy.demodulate([]) == []
