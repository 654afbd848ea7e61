import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import idspolar
from harness import damage
from idspolar import Channel, Decoder
from idspolar._analysis.bursts import longest_error_burst
from support import golden

HALF = idspolar.load("radio-half")


def sent(code, rng, esn0_db=6):
    return rng.normal(2.0 * code.encode(b"burst") - 1, damage.noise_deviation(esn0_db))


def spoil(frame, kind, place, length, rng):
    run = slice(place, place + length)
    if kind == "dropped":
        return np.delete(frame, run)
    if kind == "inserted":
        return np.insert(frame, place, rng.choice([-1.0, 1], length))
    if kind == "polarity":
        frame[place:] *= -1
    else:
        frame[run] = rng.choice([-1.0, 1], length)
    return frame


@given(
    st.sampled_from(["garbled", "dropped", "inserted", "polarity"]),
    st.integers(100, 3500),
    st.integers(60, 400),
    st.booleans(),
)
def test_a_burst_is_corrected_and_reported(kind, place, length, hard):
    rng = np.random.default_rng(place)
    received = spoil(sent(HALF, rng), kind, place, length, rng)
    result = Decoder(HALF).decode(received > 0 if hard else received)
    assert result.payload == b"burst"
    (burst,) = result.bursts
    assert (burst.kind, burst.place) == (kind, pytest.approx(place, abs=25))
    slack = {"garbled": 40, "polarity": 0}.get(kind, 1)
    assert burst.length == pytest.approx(length * (kind != "polarity"), abs=slack)
    assert len(result.edits) < 40  # the noise makes about 10


def test_a_frame_with_no_burst_reports_none(rng):
    for name in ("radio-half", "radio-weak", "medium-heavy", "short-light"):
        code = idspolar.load(name)
        frames = [code.channel.transmit(code.encode(b"x"), rng) for _ in range(50)]
        assert [result.bursts for result in Decoder(code).decode_batch(frames)] == [[]] * 50


@pytest.mark.parametrize("boundary", [1, 2, 63, 127])
def test_a_change_of_polarity_that_falls_between_sections(boundary, simd_target, rng):
    code = idspolar.load("medium-moderate")
    result = Decoder(code).decode(spoil(sent(code, rng, 20), "polarity", 32 * boundary, 0, rng))
    assert (result.payload, result.bursts) == (b"burst", [(32 * boundary, 0, "polarity")])


@pytest.mark.parametrize("name", ["short-light", "long-moderate", "radio-beacon", "shaped"])
def test_other_codes_tolerate_changes_of_polarity(name, rng):
    code = golden(name) if name == "shaped" else idspolar.load(name)
    harm = damage.cycle_slips(10, 2, 8)
    results = Decoder(code).decode_batch([harm(2.0 * code.encode(b"x") - 1, rng) for _ in range(8)])
    assert sum(result.payload == b"x" for result in results) >= 7


@pytest.mark.parametrize("name", ["medium-moderate", "guarded-moderate", "medium-heavy"])
def test_old_presets_tolerate_a_run_of_edits(name, rng):
    code = idspolar.load(name)
    for kind, place in (("dropped", 101), ("inserted", 203), ("garbled", 77)):
        assert (
            Decoder(code).decode(spoil(sent(code, rng, 20), kind, place, 8, rng)).payload
            == b"burst"
        )


def test_the_polarity_may_change_unseen_in_a_fade(rng):
    for place in (300, 1700, 3333):
        frame = spoil(sent(HALF, rng, 3), "polarity", place, 0, rng)
        frame[place - 200 : place + 200] = rng.normal(0, 0.5, 400)
        assert Decoder(HALF).decode(frame).payload == b"burst"


def test_the_level_is_followed_along_a_frame(rng):
    level = (np.arange(4096) // 500 != 2).astype(float)
    frames = [rng.normal(level * (2.0 * HALF.encode(b"x") - 1), 0.73) for _ in range(30)]
    # A given scale is trusted for the whole frame.
    followed, flat = (
        sum(map(bool, Decoder(HALF, llr_scale=scale).decode_batch(frames)))
        for scale in (0, 2 / 0.73**2)
    )
    assert followed >= 28 > flat + 3


@pytest.mark.parametrize(
    "name",
    [
        "short-light",
        "medium-moderate",
        "medium-heavy",
        "radio-beacon",
        "radio-strong",
        "radio-half",
    ],
)
def test_the_stated_longest_burst_is_about_what_the_decoder_tolerates(name, rng):
    code = idspolar.load(name)
    stated, decoder = longest_error_burst(code), Decoder(code, llr_scale=20)

    def survivors(length):
        erase = damage.fade(200, length)
        return sum(decoder.decode(erase(2.0 * code.encode(b"x") - 1, rng)).ok for _ in range(20))

    assert survivors(stated) == 20 > survivors(2 * stated + 16)


@pytest.mark.parametrize(("burst", "section_length"), [(100, None), (256, 16), (129, 64)])
def test_a_code_designed_for_a_burst_tolerates_it_anywhere(burst, section_length):
    code = idspolar.design(
        Channel(0.001, 0.001, 0.01), 1024, 0.4, burst=burst, section_length=section_length
    )
    assert longest_error_burst(code) >= burst // 8 * 8
    decoder = Decoder(code, list_size=1, llr_scale=20)
    for place in range(0, 1024 - burst, 13):
        frame = 2.0 * code.encode(b"anywhere") - 1
        frame[place : place + burst] = 0
        assert decoder.decode(frame).payload == b"anywhere"


def test_a_design_for_soft_input_beats_one_for_the_same_flips():
    channel = Channel(3e-4, 3e-4, 0.05)
    soft, hard = (
        idspolar.simulate(
            idspolar.design(channel, 2048, 0.5, esn0_db=level), Channel(), frames=300, esn0_db=-1.1
        ).lost
        for level in (-1.3, None)
    )
    assert 2 * soft < hard


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"burst": 513}, "0 to 512"),
        ({"burst": 500}, "cannot carry"),
        ({"burst": 64, "guards": "tuned"}, "guard band"),
        ({"burst": 64, "section_length": 128}, "dropped buffer"),
        ({"esn0_db": 99}, "esn0_db is 99"),
    ],
)
def test_a_design_that_cannot_be_is_refused(settings, named):
    with pytest.raises(ValueError, match=named):
        idspolar.design(Channel(0.001, 0.001, 0.01), 1024, 0.6, **settings)
