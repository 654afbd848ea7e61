"""Each stage of the receiver by itself."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import fft

import idspolar
from harness import crowds
from harness.bursts import foreign_station
from idspolar import Modem, RadioPath, _core
from idspolar._codec.code import native_code
from idspolar._dsp.line_tracking import follow_line
from idspolar._receiver import steps
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.effort import Allowance, Attempts, Decoders, Effort
from idspolar._receiver.framing import Anchor, Mark, Marks
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.layout import Layout
from idspolar._receiver.named.ladder import Ladder
from idspolar._receiver.strangers import shows_known_symbols
from idspolar._waveform import training
from idspolar._waveform.modulation import Carrier, Symbols, rotated_back
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

CODE = idspolar.load("radio-half")
BPSK, QPSK = MODULATIONS["bpsk"], MODULATIONS["qpsk"]
each_modulation = pytest.mark.parametrize("name", MODULATIONS)


def noise(count, rng):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64)


def bursts_in(samples, name="bpsk", sps=4):
    return FrontEnd(name and NamedCode(CODE, MODULATIONS[name]), sps, False).bursts_in(samples)


def detections_in(*arguments):
    return {detection for burst in bursts_in(*arguments) for detection in burst.detections}


@pytest.mark.parametrize(("sps", "ramp"), [(3, 0), (12, 0), (12, 1e-4)])
def test_the_channeliser_gives_what_mixing_and_filtering_would(sps, ramp, rng):
    hop = 512 * sps
    times = np.arange(8 * hop)
    frequencies = 0.25 + ramp / sps**2 * times
    oscillator = np.exp(2j * np.pi * np.cumsum(frequencies))
    sent = Modem(CODE, "bpsk", sps).modulate(rng.bytes(500))[: 8 * hop]
    samples = (sent * oscillator + 0.1 * noise(8 * hop, rng)).astype(np.complex64)
    burst = max(bursts_in(samples, "bpsk", sps), key=lambda each: len(each.detections))
    carrier = Carrier(1.0 * times[[0, -1]], frequencies[[0, -1]]) if ramp else Carrier.steady(0.25)
    baseband = burst.baseband(2 * hop, 6 * hop, carrier, BPSK)
    mixed = fft.fft(samples / oscillator)
    expected = fft.ifft(mixed * BPSK.receive_filter(fft.fftfreq(len(times)) * sps))
    expected = expected[2 * hop : 6 * hop : sps // 3]
    fit = np.vdot(expected, baseband.samples * baseband.scale) / np.vdot(expected, expected)
    error = np.mean(np.abs(baseband.samples * baseband.scale - fit * expected) ** 2)
    assert abs(fit) == pytest.approx(1, abs=0.01)
    assert error < (1e-2 if ramp else 1e-5) * np.mean(np.abs(expected) ** 2)


@pytest.mark.parametrize("name", [*MODULATIONS, None])
def test_the_detectors_false_alarms(name, rng):
    """At most two in a thousand windows, for each symbol rate of the band."""
    sps, windows = 25, 400
    assert (
        len(detections_in(noise(windows * 512 * sps, rng), name, sps)) <= 2e-3 * windows * 0.8 * sps
    )


@pytest.mark.parametrize(("name", "esn0_db"), [("bpsk", -2), ("qpsk", 2), ("gfsk", 2)])
def test_the_detector_finds_weak_carriers_between_strong_ones(name, esn0_db, rng):
    sps, carriers, windows = 20, (2 * np.arange(8) - 7) / 20, range(1, 20)
    clean = Modem(CODE, name, sps).modulate(rng.bytes(1300))[: 20 * 512 * sps]
    band = sum(
        np.roll(clean, 999 * i) * 10 ** (i % 2) * np.exp(2j * np.pi * f * np.arange(len(clean)))
        for i, f in enumerate(carriers)
    )
    band = RadioPath("calm", esn0_db, samples_per_symbol=sps, carrier_offset=0).transmit(band, 1)
    detections = detections_in(band, name, sps)
    found = [[each for each in detections if each.window == window] for window in windows]
    errors = sps * np.array(
        [[min(abs(d.carrier - f) for d in each) for f in carriers] for each in found]
    )
    assert (errors < 0.1).mean(axis=0).min() > 0.8
    assert sum(map(len, found)) <= 8 * len(found) + 1


def test_the_best_line_path_is_that_of_brute_force(rng):
    costs, jump = [0, 0.4, 1.1], 1.6

    def metric(path, gains):
        moves = np.abs(np.diff(path))
        return gains[range(5), path].sum() - sum(costs[m] if m < 3 else jump for m in moves)

    for _ in range(10):
        gains, path = rng.exponential(size=(5, 5)).astype("f4"), np.empty(5, np.int32)
        _core.best_line_path(gains.ravel(), costs, jump, path)
        best = max(metric(each, gains) for each in itertools.product(range(5), repeat=5))
        assert metric(path, gains) == pytest.approx(best)


def test_a_line_is_followed_through_a_ramp_and_a_step(rng):
    times = np.arange(12_000)
    frequencies = 5e-6 * times - 0.07 * (times > 7000)
    values = (np.exp(2j * np.pi * np.cumsum(frequencies)) + 1.5 * noise(12_000, rng)).astype("c8")
    indices, found = follow_line(values, [0], 0.1, 192)
    errors = np.abs(found - np.interp(indices, times, frequencies))
    assert errors[np.abs(indices - 7000) > 150].max() < 2e-3


@each_modulation
def test_a_later_acquisition_finds_a_steep_ramp(name, rng):
    burst = np.pad(crowds.with_a_ramp(Modem(CODE, name).modulate(b"x"), 1.2e-4, 4), 4000)
    (found,) = bursts_in(RadioPath("calm", 10, carrier_offset=0).transmit(burst, rng), name)
    _, followed, *_ = acquisitions(found, 4100, len(burst) - 4100, MODULATIONS[name])
    expected = 1.2e-4 * (followed.timing - len(burst) / 2) / 4
    assert np.median(np.abs(4 * followed.carriers - expected)) < 5e-3


def symbols_of(signs, bits_per_symbol, rotation, rng, deviation=0.4):
    llrs = rotated_back(
        4 * rng.normal(signs, deviation).reshape(-1, bits_per_symbol), -rotation % 4
    )
    llrs, count = llrs.astype("f4"), len(llrs)
    return Symbols(4.0 * np.arange(count), np.zeros(count), np.ones(count, "c8"), llrs, llrs)


def one_burst(payload=b"data"):
    frame = np.frombuffer(_core.Transmitter(native_code(CODE), False, 0).send_packet(payload), "u1")
    return np.r_[
        np.zeros(100),
        training.PREAMBLE_TRAINING,
        2.0 * frame - 1,
        training.POSTAMBLE,
        np.zeros(100),
    ]


@pytest.mark.parametrize("rotation", range(4))
def test_framing_finds_both_ends_and_their_rotation(rotation, rng):
    marks = Marks(
        symbols_of(np.delete(one_burst(), [2000, 2001]), 2, rotation, rng), Layout.of(CODE, QPSK)
    )
    frame = marks.frame_at(marks.anchors()[0])
    assert frame.start[:3] == (146, rotation, Mark.PREAMBLE)
    assert frame.end[:3] == (146 + 2047, rotation, Mark.TRAINING)


def test_framing_goes_by_the_end_when_the_start_is_gone(rng):
    marks = Marks(symbols_of(one_burst()[500:], 1, 2, rng), Layout.of(CODE, BPSK))
    frame = marks.frame_at(marks.anchors()[0])
    assert (frame.start[:3], frame.is_surely_a_frame) == ((292 - 500, 2, Mark.NONE), False)


@pytest.fixture
def thorough(monkeypatch):
    """For each decode, whether it had all the passes."""
    seen, decode = [], Attempts.decode

    def watched(attempts, *arguments):
        seen.append(arguments[5] is _core.Depth.thorough)
        return decode(attempts, *arguments)

    monkeypatch.setattr(Attempts, "decode", watched)
    return seen


def ladder_for(modulation):
    allowance, named = Allowance(Decoders(Effort())), NamedCode(CODE, modulation)
    return Ladder(allowance, named, Layout.of(CODE, modulation), 4)


@pytest.mark.parametrize(
    ("deviations", "expected"),
    [([0.4, 3], [False]), ([0.5j, 0.4], [False, False]), ([0.5j], [False, True])],
)
def test_the_ladder_climbs_only_while_the_crc_fails(deviations, expected, thorough, rng):
    def view(deviation):
        signs = one_burst()
        signs[300:4300] *= deviation.imag == 0
        return Marks(symbols_of(signs, 1, 0, rng, abs(deviation)), layout)

    layout = Layout.of(CODE, BPSK)
    anchor = Anchor(4 * 292, True, Mark.PREAMBLE, 99)
    frame = ladder_for(BPSK).climb(anchor, map(view, deviations), None)
    assert (thorough, frame.result.ok) == (expected, not expected[-1])


def test_steps_of_the_carrier_need_no_thorough_search(thorough, rng):
    symbols, layout = symbols_of(one_burst(), 2, 0, rng), Layout.of(CODE, QPSK)
    between = (np.arange(len(symbols)) >= 700) & (np.arange(len(symbols)) < 1500)
    llrs = np.where(between[:, None], rotated_back(symbols.llrs, 1), symbols.llrs)
    marks = Marks(replace(symbols, carriers=between * 0.02, soft=llrs, llrs=llrs), layout)
    assert steps.find_steps(marks.symbols, 0, 2048, 4) == pytest.approx([700, 1500], abs=2)
    assert ladder_for(QPSK).climb(marks.anchors()[0], [marks], marks).result
    assert not any(thorough)


@each_modulation
def test_known_symbols_show_in_ours_and_not_in_a_strangers(name, rng):
    def shown(make):
        air = RadioPath("cheap", 5)
        found = [bursts_in(air.transmit(np.pad(make(), 3000), rng), name) for _ in range(20)]
        return sum(any(shows_known_symbols(b, MODULATIONS[name]) for b in each) for each in found)

    assert shown(lambda: Modem(CODE, name).modulate(rng.bytes(250))) == 20
    assert shown(lambda: foreign_station(18_000, 4, 0, rng)) <= 2
