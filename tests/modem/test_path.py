import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idspolar import RadioPath
from idspolar._emulation.path import Emulator

COUNT = 200_000
STILL = {"carrier_offset": 0, "clock_offset": 0}


def cycles(samples):
    return np.unwrap(np.angle(samples[50:-50]).astype(float)) / (2 * np.pi)


def tone(frequency):
    return np.exp(2j * np.pi * frequency * np.arange(COUNT))


def test_noise_has_the_stated_density():
    out = RadioPath("calm", 3, samples_per_symbol=5).transmit(np.zeros(COUNT, complex), 1)
    symbol_energy = 0.25 * 5
    assert 10 * np.log10(symbol_energy / np.var(out)) == pytest.approx(3, abs=0.05)


def test_offsets_and_the_ramp_move_a_tone():
    path = RadioPath(carrier_offset=0.03, clock_offset=0.01, doppler=1.6e-6)
    turns = cycles(path.transmit(tone(0.1), 1))
    half_ramp, frequency, _ = np.polyfit(50 + np.arange(len(turns)), turns, 2)
    assert (2 * half_ramp * 16, frequency) == pytest.approx((1.6e-6, 0.101 + 0.03), rel=1e-4)


def test_the_walks_have_the_stated_steps():
    shaky = cycles(RadioPath("shaky", **STILL).transmit(tone(0), 1))
    assert 360 * np.std(np.diff(shaky[::4])) == pytest.approx(6, rel=0.02)
    delays = cycles(RadioPath("jittery", **STILL).transmit(tone(0.1), 1)) / 0.1 / 4
    assert np.std(np.diff(delays[::4])) == pytest.approx(0.03, rel=0.02)


def test_each_use_draws_a_carrier_within_the_paths_limit(rng):
    carriers = [
        4 * np.diff(cycles(RadioPath("cheap").transmit(tone(0)[:600], rng))).mean()
        for _ in range(100)
    ]
    assert (min(carriers), max(carriers)) == pytest.approx((-0.095, 0.095), abs=0.007)


def test_fades_and_drops_have_their_rate_and_length():
    faded = RadioPath(fade_rate=2e-3, fade_length=10, **STILL).transmit(tone(0), 1)
    dropped = RadioPath(drop_rate=2e-3, drop_length=10, **STILL).transmit(tone(0), 1)
    assert (np.mean(faded == 0), 1 - len(dropped) / COUNT) == pytest.approx((0.02, 0.02), rel=0.3)


@given(st.lists(st.integers(0, 3000), max_size=6), st.integers(0, 99))
def test_the_output_does_not_depend_on_how_the_stream_is_cut(cuts, seed):
    path, samples = (
        RadioPath("both", 10, fade_rate=0.01, drop_rate=0.01, drop_length=9),
        tone(0.05)[:3000],
    )
    emulator = Emulator(path, np.random.default_rng(seed))
    parts = [emulator.process(part) for part in np.split(samples.astype("c8"), sorted(cuts))]
    np.testing.assert_allclose(
        np.concatenate([*parts, emulator.finish()]), path.transmit(samples, seed), atol=2e-3
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"name": "mild"}, "'mild'; choose from calm"),
        ({"jitter": -1}, "jitter is -1"),
        ({"esn0_db": np.nan}, "nan"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(ValueError, match=words):
        RadioPath(**settings)


def test_the_carrier_steps_as_often_and_as_far_as_it_is_told():
    path = RadioPath("calm", carrier_offset=0, clock_offset=0, step_rate=1e-3, step_size=0.08)
    out = path.transmit(np.ones(400_000, complex), 1)[20:-20]
    frequencies = np.round(4 * np.angle(out[1:] * out[:-1].conj()) / (2 * np.pi), 3)
    assert set(frequencies.tolist()) == set(np.float32([-0.08, 0, 0.08]).tolist())
    assert np.count_nonzero(np.diff(frequencies)) == pytest.approx(100, abs=30)
