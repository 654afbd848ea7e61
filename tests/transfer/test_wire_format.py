"""What was stored with a release must open in every later one. Never regenerate a golden file."""

import hashlib
import json
from functools import reduce

import numpy as np
import pytest

import brute_force
import idspolar
from brute_force import crc, number, random_word
from idspolar._transfer.sending import encode_stream
from support import GOLDEN, decode_chunks, golden

PINNED = json.loads((GOLDEN / "pinned").read_text())
DATA = bytes(range(40))


def opened(name):
    return idspolar.load(name) if name in idspolar.presets() else golden(name)


def stored_stream(name):
    return np.unpackbits(np.fromfile(GOLDEN / f"{name}.stream", np.uint8))


def test_every_preset_is_pinned():
    assert set(idspolar.presets()) <= set(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_the_code_and_what_it_sends_are_unchanged(name):
    code = opened(name)
    settings = {key: value for key, value in code._document.items() if key != "evidence"}
    assert hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest() == PINNED[name]
    stream = np.concatenate(list(encode_stream(code, [DATA])))
    assert np.packbits(stream).tobytes() == (GOLDEN / f"{name}.stream").read_bytes()


@pytest.mark.parametrize("name", PINNED)
def test_a_stored_stream_decodes(name):
    code_file = None if name in idspolar.presets() else str(GOLDEN / f"{name}.json")
    assert decode_chunks([(GOLDEN / f"{name}.stream").read_bytes()], code_file) == DATA


def documented_messages(name, stream):
    """Each frame's body and flag, by docs/formats.md and with none of the module's code."""
    file = idspolar.load(name)._document
    length = file["length"]
    is_data = np.array(list(f"{int(file['data_mask'], 16):0{length}b}")) == "1"
    for frame in stream.reshape(-1, 64 + length):
        assert number(frame[:64]) == 0x0BEF61F6350A849D
        rows = brute_force.rows_of(frame[64:], file["section_length"])
        sections, key, inputs = rows.shape[1], file["scrambler_seed"], []
        kronecker = reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (sections.bit_length() - 1))
        for row in rows:
            scrambler = [random_word(key, i // 64) >> 63 - i % 64 & 1 for i in range(sections)]
            inputs.extend((row ^ scrambler) @ kronecker % 2)
            for first in range(0, sections, 64):
                key = random_word(key ^ number(row[first : first + 64]), 0)
        assert not np.any(np.array(inputs)[~is_data])
        message = np.array(inputs)[is_data]
        body, short = np.packbits(message[:-33]).tobytes(), int(message[-33])
        assert crc(body + bytes([short])) == number(message[-32:])
        yield body, short


def test_the_documented_format_is_enough_to_read_a_stream():
    body, short = next(documented_messages("medium-moderate", stored_stream("medium-moderate")))
    header = bytes([0b11100000, 0, 0, 0, 0, 0])
    assert (short, body.rstrip(b"\0")) == (1, header + DATA + b"\x80")


REPAIRED = bytes(range(256)) * 9


def test_the_stream_with_repair_is_unchanged_and_repairs_itself():
    code, stored = idspolar.load("radio-beacon"), stored_stream("repair")
    assert np.array_equal(np.concatenate(list(encode_stream(code, [REPAIRED], 0.1))), stored)
    frames = np.delete(stored.reshape(-1, 576), [0, *range(100, 120), 256], 0)
    assert decode_chunks([frames.tobytes()]) == REPAIRED


def test_the_documented_format_is_enough_to_make_repair_frames():
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (powers[-1] >> 7) * 0x11D)

    def quotient(a, b):
        return a and powers[powers.index(a) - powers.index(b)]

    bodies, flags = zip(*documented_messages("radio-beacon", stored_stream("repair")), strict=True)
    data_frames, repairs, groups = 257, 26, 2
    assert flags == (1,) * (data_frames + repairs)
    shards, check = [body[:-6] for body in bodies[:data_frames]], 0
    for index, body in enumerate(bodies):
        if index < data_frames:
            check = crc(check.to_bytes(3, "big") + shards[index]) % 2**22
            fields = (index, -(-(index + 1) // 10), 0b1000000)
        else:
            fields = (data_frames - 1, len(bodies) - 1 - index, 0b1101000)
            row, group = divmod(data_frames + fields[1], groups)
            terms = [
                [quotient(byte, row ^ c) for byte in s] for c, s in enumerate(shards[group::groups])
            ]
            assert list(body[:-6]) == np.bitwise_xor.reduce(terms).tolist()
        assert (
            int.from_bytes(body[-6:], "big")
            == check << 26 | fields[0] << 16 | fields[1] << 7 | fields[2]
        )
    assert b"".join(shard.rstrip(b"\0")[6:-1] for shard in shards) == REPAIRED
