"""Two-level input as people have it."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import idspolar
from idspolar import Channel, Decoder
from support import golden

SLIPS = Channel(0.003, 0.003)


def noisy_frames(code, count, sigma, rng):
    return [
        rng.normal(2.0 * SLIPS.transmit(code.encode(b"x"), rng) - 1, sigma) for _ in range(count)
    ]


@given(st.floats(-50, 50), st.integers(-20, 20), st.sampled_from(["guarded", "shaped"]))
def test_any_offset_and_scale(offset, exponent, name):
    code = golden(name)
    (soft,) = noisy_frames(code, 1, 0.25, np.random.default_rng(1))
    assert Decoder(code).decode((soft + offset) * 10.0**exponent).payload == b"x"


@pytest.mark.parametrize("dtype", [float, np.float32, np.uint8, np.int8, np.int16, int])
@pytest.mark.parametrize("levels", [(0, 1), (0, 127), (-1, 1), (20, 90)])
def test_clean_levels_of_any_type(code, levels, dtype):
    if dtype is np.uint8:
        levels = np.add(levels, 128)
    received = np.take(levels, code.encode(b"x")[1:]).astype(dtype)
    result = Decoder(code).decode(received)
    assert (result.payload, result.deletions, result.flips) == (b"x", 1, 0)


@pytest.mark.parametrize(
    "shape",
    [
        lambda soft: expit(2 * soft / 0.7**2),
        lambda soft: np.clip(np.round(128 + 40 * soft), 0, 255).astype(np.uint8),
        lambda soft: soft + 0.7,
    ],
    ids=["probabilities", "0 to 255", "DC"],
)
def test_soft_information_is_kept(code, shape, rng):
    frames = noisy_frames(code, 200, 0.7, rng)
    centred, shaped, hard = (
        sum(not result for result in Decoder(code, 8).decode_batch(map(form, frames)))
        for form in (np.asarray, shape, lambda soft: soft > 0)
    )
    assert shaped <= centred + 4 < hard / 4


def test_lopsided_values_keep_their_meaning(code, rng):
    frame = code.encode(b"x")
    erased = np.where(frame, 5.0, -1.0) * (rng.random(len(frame)) > 0.25)
    assert Decoder(code).decode(erased).payload == b"x"
    # Ones of two sizes: the larger ones alone look like the upper level.
    uneven = np.where(frame, rng.choice([0.5, 3], len(frame)), -0.5)
    assert Decoder(code).decode(uneven).payload == b"x"


@pytest.mark.parametrize("name", ["guarded", "shaped"])
def test_inverted_llrs_fail_and_say_why(name, rng):
    code = golden(name)
    (soft,) = noisy_frames(code, 1, 0.3, rng)
    with pytest.warns(UserWarning, match="inverted"):
        assert not Decoder(code, llr_scale=1).decode(-20 * soft)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not Decoder(code).decode(rng.permutation(soft))


def test_packed_bytes_are_not_taken_for_soft_values(code):
    with pytest.raises(ValueError, match="unpackbits"):
        Decoder(code).decode(np.packbits(code.encode(b"x")))


def test_the_channel_says_how_it_takes_floats_of_one_sign(rng):
    channel, bits = Channel(0.1, 0.1, 0.1), rng.integers(0, 2, 1000)
    with pytest.warns(UserWarning, match="taken as bits"):
        received = channel.transmit(bits.astype(np.float32), 1)
    assert received.dtype == np.float32
    assert np.array_equal(received, channel.transmit(bits, 1))
    with pytest.warns(UserWarning, match="taken as erasures"):
        assert not channel.transmit(np.zeros(100)).any()
    with pytest.warns(UserWarning, match="centre the two levels"):
        channel.transmit(0.2 + 0.6 * bits)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert set(idspolar.Channel(p_sub=0.5).transmit(np.ones(100), 1)) == {-1, 1}
