"""What was stored with a release must open in every later one. Never regenerate a golden file."""

import hashlib
import io
import json
from functools import reduce

import numpy as np
import pytest

import brute_force
import idspolar
from idspolar._streams import transfer
from support import GOLDEN, golden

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
    stream = np.concatenate(list(transfer.encode_stream(code, [DATA])))
    assert np.packbits(stream).tobytes() == (GOLDEN / f"{name}.stream").read_bytes()


@pytest.mark.parametrize("name", PINNED)
def test_a_stored_stream_decodes(name):
    output = io.BytesIO()
    recovery = transfer.Recovery(output, pytest.fail)
    transfer.decode_stream(opened(name), [stored_stream(name)], recovery, 32, 1)
    assert output.getvalue() == DATA


def test_the_documented_format_is_enough_to_read_a_stream():
    """Follows docs/formats.md, with none of the module's code."""

    def word(key, index):
        z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            z = (z ^ z >> shift) * factor % 2**64
        return z

    def number(bits):
        return int("".join(map(str, bits)), 2)

    file = idspolar.load("medium-moderate")._document
    stream = stored_stream("medium-moderate")
    assert number(stream[:64]) == 0x0BEF61F6350A849D
    rows = brute_force.rows_of(stream[64 : 64 + 4096], file["section_length"])
    sections, key, inputs = rows.shape[1], file["scrambler_seed"], []
    kronecker = reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (sections.bit_length() - 1))
    for row in rows:
        scrambler = [word(key, i // 64) >> 63 - i % 64 & 1 for i in range(sections)]
        inputs.extend((row ^ scrambler) @ kronecker % 2)
        for first in range(0, sections, 64):
            key = word(key ^ number(row[first : first + 64]), 0)
    is_data = np.array(list(f"{int(file['data_mask'], 16):04096b}")) == "1"
    assert not np.any(np.array(inputs)[~is_data])
    message = np.array(inputs)[is_data]
    body, short = np.packbits(message[:-33]).tobytes(), int(message[-33])
    register = 0xFFFFFFFF
    for bit in np.unpackbits(np.frombuffer(body + bytes([short]), np.uint8)).tolist():
        register = (register << 1) % 2**32 ^ (register >> 31 ^ bit) * file["crc"]["polynomial"]
    assert register == number(message[-32:])
    header = bytes([0b11100000, 0, 0, 0, 0, 0])
    assert (short, body.rstrip(b"\0")) == (1, header + DATA + b"\x80")
