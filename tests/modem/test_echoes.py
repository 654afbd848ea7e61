"""RadioPath's echoes, against their definitions."""

import numpy as np
import pytest
from gnuradio import idspolar as our_blocks
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from harness.flowgraphs import collect, vector_source
from idspolar import Modem, RadioPath
from idspolar._emulation import echoes
from idspolar._emulation.path import Emulator

STILL = {"carrier_offset": 0, "clock_offset": 0}
IMPULSE = np.r_[np.zeros(100), 1, np.zeros(5000)].astype(complex)


def mean_profile(rng, uses, **settings):
    """The mean power at each sample of delay."""
    path = RadioPath(**STILL, **settings)
    return np.mean([np.abs(path.transmit(IMPULSE, rng)[100:]) ** 2 for _ in range(uses)], axis=0)


def decay_samples(profile):
    return -1 / np.polyfit(np.arange(len(profile)), np.log(profile), 1)[0]


def test_an_impulse_response_is_convolved_and_keeps_the_power(rng):
    burst, taps = Modem().modulate(rng.bytes(500)), [3, 0, 2j, 0, 0, 0, 0, 0, 0, -1]
    heard = RadioPath(echo=taps, **STILL).transmit(burst, 1)
    expected = RadioPath(**STILL).transmit(np.convolve(burst, taps)[: len(burst)], 1)
    np.testing.assert_allclose(heard, expected * np.std(heard) / np.std(expected), atol=1e-4)
    assert np.var(heard) == pytest.approx(np.var(burst), rel=0.02)


def test_multipath_decays_as_it_is_told(rng):
    profile = mean_profile(rng, 300, echo="multipath", delay_spread=3)
    assert decay_samples(profile[8:60]) == pytest.approx(12, rel=0.08)


def test_a_room_has_its_reverberation_time_and_its_direct_sound(rng):
    profile = mean_profile(rng, 20, echo="room", reverberation_time=0.4, direct_db=-3)
    assert decay_samples(profile[20:2000]) * np.log(1e6) / 8000 == pytest.approx(0.4, rel=0.03)
    assert 10 * np.log10(profile[:7].sum() / profile[7:].sum()) == pytest.approx(-3, abs=0.5)


@pytest.mark.parametrize(
    ("name", "seconds", "hertz"),
    [("hf-good", 0.5e-3, 0.1), ("hf-moderate", 1e-3, 0.5), ("hf-poor", 2e-3, 1.0)],
)
def test_hf_fading_is_as_the_standard_defines_it(name, seconds, hertz, rng):
    """Two independent Rayleigh paths of equal power, each with a Gaussian spectrum whose deviation
    is half of the frequency spread."""
    first, second = (np.argmax(np.abs(ray.taps)) for ray in echoes.hf_rays(name, 8000, rng))
    assert (second - first) / 8000 == seconds
    rate = 40 * hertz
    rays = echoes.hf_rays(name, rate, rng)
    gains = [ray.fading.next_gains(400_000) * ray.taps.sum() for ray in rays]
    assert abs(np.mean(gains[0] * gains[1].conj())) < 0.015
    for gain in gains:
        power = np.abs(gain) ** 2
        assert stats.kstest(power[::80], "expon", (0, 0.5)).statistic < 0.025
        frequencies, density = signal.welch(
            gain, rate, nperseg=2048, detrend=False, return_onesided=False
        )
        variance = np.average(frequencies**2, weights=density)
        assert 2 * np.sqrt(variance) == pytest.approx(hertz, rel=0.03)
        assert np.average(frequencies**4, weights=density) / variance**2 == pytest.approx(
            3, abs=0.15
        )


def test_the_path_fades_at_the_symbol_rate_that_it_is_told():
    path = RadioPath(echo="hf-poor", symbol_rate=25, samples_per_symbol=2, **STILL)
    gains = path.transmit(np.ones(300_000, complex), 1)[50:-50]
    lag = 20
    assert np.var(gains) == pytest.approx(1, abs=0.05)
    expected = np.exp(-2 * (np.pi * 0.5 * lag / 50) ** 2)
    assert np.mean(gains[lag:] * gains[:-lag].conj()).real == pytest.approx(expected, abs=0.03)


@given(st.lists(st.integers(0, 3000), max_size=6), st.sampled_from(echoes.ECHOES))
def test_echoes_do_not_depend_on_how_the_stream_is_cut(cuts, echo):
    path = RadioPath(echo=echo, symbol_rate=100)
    samples = np.exp(0.3j * np.arange(3000)).astype(np.complex64)
    emulator = Emulator(path, np.random.default_rng(1))
    parts = [*map(emulator.process, np.split(samples, sorted(cuts))), emulator.finish()]
    np.testing.assert_allclose(np.concatenate(parts), path.transmit(samples, 1), atol=2e-3)


def test_a_bad_sample_spoils_no_echoes():
    samples = np.where(np.arange(5000) == 100, np.nan, 1 + 0j)
    assert np.isnan(RadioPath(echo="room").transmit(samples, 1)).sum() <= 16


def test_sound_has_the_stated_noise_and_a_carrier_that_follows_the_clock(rng):
    path = RadioPath("calm", 6, sound=True, carrier_offset=0, clock_offset=0.001)
    (packet,) = (modem := Modem(sound=True)).demodulate(
        path.transmit(modem.modulate(rng.bytes(500)), rng)
    )
    assert packet.esn0_db == pytest.approx(6, abs=0.3)
    assert 8000 * packet.carrier_offset == pytest.approx(1.8, abs=0.05)


def test_the_block_has_the_same_echoes(rng):
    samples, path = Modem().modulate(rng.bytes(50)), RadioPath(echo="multipath")
    heard = collect(np.complex64, vector_source(samples), our_blocks.radio_path(path, 3))
    np.testing.assert_allclose(heard, path.transmit(samples, 3), atol=2e-3)
    with pytest.raises(ValueError, match="sound=True"):
        our_blocks.radio_path(RadioPath(sound=True))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"echo": "hall"}, "'hall'; choose from room"),
        ({"echo": [0, 0]}, "not all zero"),
        ({"echo": [[1, 0], [0, 1]]}, "one row"),
        ({"echo": [1, np.nan]}, "finite"),
        ({"echo": "room", "symbol_rate": 1e7}, "shorten them"),
        ({"sound": True, "symbol_rate": 1200}, "leave it out"),
        ({"sound": True, "samples_per_symbol": 2}, "sample rate is 4000"),
    ],
)
def test_bad_echoes_name_their_cure(settings, words):
    with pytest.raises(ValueError, match=words):
        RadioPath(**settings)
