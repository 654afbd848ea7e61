"""The modes' frames: their table, their words, and their shortened codes."""

import copy
import itertools
import json
import pickle
from functools import partial, reduce

import numpy as np
import pytest

import brute_force
import idspolar
from harness.frame_formats import (
    FrameDecoder,
    count_losses,
    format_for,
    in_noise,
    with_slips,
)
from idspolar import _core
from idspolar._codec.frame_formats import RATES, TABLE, frame_formats

STORED = json.loads(TABLE.read_text())
WORDS = [entry["word"] for entry in STORED["formats"]] + STORED["spare_words"]
STRONG_DB = 8


def documented_frame(entry, body):
    """By docs/formats.md and the table, with none of the module's code."""
    stages, key = entry["section_length"], int(entry["word"], 16) % 2**32
    sections = entry["bits"] // stages
    is_short = len(body) < entry["capacity"]
    body = (body + b"\x80" * is_short).ljust(entry["capacity"], b"\0")
    check = brute_force.crc(body + bytes([is_short])).to_bytes(4, "big")
    inputs = bits_of(bytes.fromhex(entry["data_mask"]))
    inputs[inputs == 1] = [*bits_of(body), is_short, *bits_of(check)]
    rows = inputs.reshape(stages, sections) @ corner_of_f(sections) % 2
    for row in rows:
        stream = (brute_force.random_word(key, i).to_bytes(8, "big") for i in range(4))
        row ^= bits_of(b"".join(stream))[:sections]
        for first in range(0, sections, 64):
            key = brute_force.random_word(key ^ brute_force.number(row[first : first + 64]), 0)
    reversal = [int(f"{i:0{stages.bit_length() - 1}b}"[::-1], 2) for i in range(stages)]
    return (rows.T @ corner_of_f(stages) % 2)[:, reversal].ravel()


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)


def corner_of_f(size):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (size - 1).bit_length())[:size, :size]


def test_the_documented_format_is_enough_to_make_every_frame(rng):
    by_word = {each.word: each for each in frame_formats()}
    for entry in STORED["formats"]:
        body = rng.bytes(rng.choice([entry["capacity"], rng.integers(1, entry["capacity"])]))
        frame = by_word[int(entry["word"], 16)].encode(body)
        assert np.array_equal(frame, documented_frame(entry, body)), entry["word"]


def test_lengths_step_by_at_most_an_eighth_and_each_holds_more():
    for rate in RATES:
        for shorter, longer in itertools.pairwise(frame_formats(rate)):
            assert shorter.bits < longer.bits <= shorter.bits * 9 / 8
            assert shorter.capacity < longer.capacity
        assert (longer.bits, longer.tolerated_bits) == (8192, 512)


@pytest.mark.parametrize(("rate", "bits"), [("1/2", 4096), ("1/4", 8192)])
def test_256_bytes_fill_a_frame_that_tolerates_256_lost_bits(rate, bits):
    chosen = format_for(rate, 256)
    assert (chosen.bits, chosen.capacity, chosen.tolerated_bits >= 256) == (bits, 256, True)


@pytest.mark.parametrize("rate", RATES)
def test_bodies_of_every_size_arrive(rate, rng):
    for each in frame_formats(rate):
        decoder = FrameDecoder(each)
        sizes = range(1, each.capacity + 1) if each.bits <= 512 else (1, each.capacity - 1)
        for size in sizes:
            body = rng.bytes(size)
            values = in_noise(each.encode(body), STRONG_DB, rng)
            assert decoder.decode(values, _core.Depth.lists).payload == body, each


@pytest.mark.parametrize("bits_per_symbol", [1, 2])
def test_every_format_corrects_slips(bits_per_symbol, rng):
    def channel(bits):
        slips = rng.choice([-1, 1], 1 + len(bits) // 2048)
        return in_noise(with_slips(bits, slips, rng, bits_per_symbol), STRONG_DB, rng)

    lost = [f for f in frame_formats() if count_losses(f, channel, 1, rng, bits_per_symbol)]
    assert lost == []


def test_inverted_frames_arrive(rng):
    def channel(bits):
        return -in_noise(bits, STRONG_DB, rng)

    assert [each for each in frame_formats()[::5] if count_losses(each, channel, 1, rng)] == []


def with_loss(bits, kind, count, esn0_db, rng):
    first = rng.integers(len(bits) - count + 1)
    lost, bits = slice(first, first + count), bits.astype(float)
    bits[lost] = 0.5  # no signal
    values = in_noise(bits, esn0_db, rng)
    values[lost] *= kind == "faded"
    return np.delete(values, lost) if kind == "dropped" else values


@pytest.mark.parametrize(("kind", "step"), [("erased", 1), ("faded", 1), ("dropped", 9)])
def test_the_tolerated_bits_may_be_lost(kind, step, rng):
    for each in [each for each in frame_formats() if each.tolerated_bits][::-step]:
        channel = partial(with_loss, kind=kind, count=each.tolerated_bits, esn0_db=12, rng=rng)
        assert count_losses(each, channel, 1, rng) == 0, each


@pytest.mark.parametrize(
    ("rate", "size", "faded_bits", "esn0_db", "frames", "most_lost"),
    [
        ("1/4", 256, 0, -5.2, 300, 4),
        ("1/4", 256, 512, -4.4, 50, 6),
        ("1/2", 14, 0, -2.5, 300, 92),
        ("1/2", 256, 0, -1.7, 60, 12),
    ],
)
def test_sensitivity_at_an_unknown_level(rate, size, faded_bits, esn0_db, frames, most_lost, rng):
    """The last two bounds are three deviations over the mean, which is about 0.2 dB."""
    channel = partial(with_loss, kind="faded", count=faded_bits, esn0_db=esn0_db, rng=rng)
    assert count_losses(format_for(rate, size), channel, frames, rng) <= most_lost


def test_values_that_are_called_llrs_are_taken_at_their_word(rng):
    chosen = format_for("1/2", 66)
    decoder, body = FrameDecoder(chosen), rng.bytes(66)
    llrs = 4 * rng.normal(2.0 * chosen.encode(body) - 1, 0.5**0.5)

    def arrives(scale, are_llrs):
        values = (scale * llrs).astype(np.float32)
        return decoder.decode(values, _core.Depth.lists, are_llrs).payload == body

    assert [arrives(1, True), arrives(0.01, False), arrives(0.01, True)] == [True, True, False]


def test_a_body_that_does_not_fit_is_refused():
    for size in (0, 15):
        with pytest.raises(ValueError, match=f"{size} bytes .* give 1 to 14 bytes"):
            format_for("1/2", 14).encode(bytes(size))


def test_an_unknown_rate_is_refused():
    with pytest.raises(ValueError, match="rate is '3/4'; choose from 1/4, "):
        frame_formats("3/4")


def test_a_copy_is_the_format_itself():
    original = format_for("1/2", 14)
    original.encode(b"x")
    assert copy.deepcopy(original) is pickle.loads(pickle.dumps(original)) is original


def test_shortening_refuses_to_cut_off_data():
    mother = idspolar.load("radio-beacon")._document
    with pytest.raises(ValueError, match="data at an index of 31 or more"):
        _core.shortened_code(json.dumps(mother), 31)
    with pytest.raises(ValueError, match="sections is 33; keep at least 6 of the code's 32"):
        _core.shortened_code(json.dumps(mother), 33)


def word_signs():
    """Of the sync word and every mode word, as [word, bit]."""
    data = _core.SYNC_WORD.to_bytes(8, "big") + bytes.fromhex("".join(WORDS))
    return (2 * bits_of(data) - 1).reshape(-1, 64).astype(np.float32)


def as_received(signs, bits_per_symbol):
    """With their inverses, all that a carrier's phase and a mirrored spectrum make of them."""
    if bits_per_symbol == 1:
        return [signs]
    symbols = signs.view(np.complex64)
    return [
        z.view(np.float32) for z in (symbols, 1j * symbols, symbols.conj(), 1j * symbols.conj())
    ]


def least_distance(received, signs):
    """From another word or its inverse, over the bits that are not 0."""
    likeness = np.abs(received @ signs.T)
    np.fill_diagonal(likeness, 0)
    return (np.count_nonzero(received[0]) - likeness.max()) / 2


def test_there_are_256_words_22_bits_apart():
    signs = word_signs()
    assert len(WORDS) == 256
    assert min(least_distance(each, signs) for each in as_received(signs, 2)) >= 22


@pytest.mark.parametrize("step", [1, 2])
def test_words_stay_16_bits_apart_after_a_slip(step):
    signs, unknown = word_signs(), np.zeros((len(WORDS) + 1, step), np.float32)
    for sent, index in itertools.product(as_received(signs, step), range(0, 64, step)):
        before, after = sent[:, :index], sent[:, index:]
        slipped = (
            np.hstack([before, after[:, step:], unknown]),
            np.hstack([unknown, before, after[:, step:]]),
            np.hstack([before, unknown, after[:, :-step]]),
        )
        assert min(least_distance(each, signs) for each in slipped) >= 16
