"""A receiver of noise-free bursts, by docs/formats.md alone. It uses none of the module's code."""

import json
import zlib
from functools import reduce
from itertools import count
from pathlib import Path

import numpy as np

from brute_force import crc, number, random_word, rows_of

TABLE = Path(__file__).parents[1] / "python/idspolar/_codec/frame_formats.json"
FORMATS = {int(each["word"], 16): each for each in json.loads(TABLE.read_text())["formats"]}
SPS = 4


def stream(key, length):
    words = b"".join(random_word(key, i).to_bytes(8, "big") for i in range(length // 64 + 1))
    return np.unpackbits(np.frombuffer(words, np.uint8))[:length].tolist()


def training():
    b = [1] * 7
    for _ in range(128):
        b.append(b[-6] ^ b[-7])
    return [bit ^ n % 2 for n, bit in enumerate(b[7:])]


def pilot_runs(word, k):
    seen = []
    for i in count():
        bits = [*map(int, f"{random_word(word, i):064b}")]
        changes = [bits[n] ^ bits[n + 1] for n in range(15)]
        if 6 <= sum(changes) <= 10 and changes not in seen:
            yield bits[: 16 * k]
        seen.append(changes)


def bits_of_burst(samples, modulation):
    symbols, rest = divmod(len(samples), SPS)
    assert rest == 0
    if modulation == "gfsk":
        edges = samples[int(3.5 * SPS) :: SPS][: symbols - 12 + 1]
        assert np.allclose(abs(edges), 0.5, atol=1e-3)
        return (np.angle(edges[1:] / edges[:-1]) > 0).astype(int).tolist()
    cycles = np.abs(np.fft.fftfreq(len(samples), 1 / SPS))
    matched = np.cos(np.pi / 2 * np.clip((cycles - 0.325) / 0.35, 0, 1))
    points = np.fft.ifft(np.fft.fft(samples) * matched)[int(5.5 * SPS) :: SPS][: symbols - 22]
    assert np.allclose(abs(points), 0.5, atol=0.02)
    values = points.real if modulation == "bpsk" else np.column_stack([points.imag, points.real])
    return (values.ravel() > 0).astype(int).tolist()


def body_of(coded, entry):
    rows, key, inputs = rows_of(coded, entry["section_length"]), int(entry["word"], 16) % 2**32, []
    sections = rows.shape[1]
    f = reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (sections - 1).bit_length())
    for row in rows:
        inputs.extend((row ^ stream(key, sections)) @ f[:sections, :sections] % 2)
        for first in range(0, sections, 64):
            key = random_word(key ^ number(row[first : first + 64]), 0)
    is_data = np.unpackbits(np.frombuffer(bytes.fromhex(entry["data_mask"]), np.uint8)) == 1
    assert not np.any(np.array(inputs)[~is_data])
    message = np.array(inputs)[is_data]
    body, is_short = np.packbits(message[:-33]).tobytes(), int(message[-33])
    assert crc(body + bytes([is_short])) == number(message[-32:])
    return body.rstrip(b"\0")[:-1] if is_short else body


def bodies_of_burst(samples, mode, lead_in=0):
    """Checks every known bit, and that each frame is the mode's shortest for its body."""
    modulation, rate = mode.split("-")
    bits, k, bodies = bits_of_burst(samples, modulation), 1 + (modulation == "qpsk"), []

    def take(length):
        taken, bits[:length] = bits[:length], []
        return taken

    assert take(lead_in * k) == stream(0, lead_in * k)
    while bits:
        assert take(128) == training()
        entry, coded = FORMATS[word := number(take(64))], []
        for run in pilot_runs(word, k):
            coded += take(min(256 * k, entry["bits"] - len(coded)))
            assert take(16 * k) == run
            if len(coded) == entry["bits"]:
                break
        bodies.append(body := body_of(coded, entry))
        fitting = [e for e in FORMATS.values() if e["rate"] == rate and e["capacity"] >= len(body)]
        assert entry == min(fitting, key=lambda each: each["bits"])
    return bodies


def counters(data, how_many):
    values = []
    for _ in range(how_many):
        size = next(i for i, byte in enumerate(data) if byte < 0x80) + 1
        values.append(reduce(lambda value, byte: value << 7 | byte & 0x7F, data[:size], 0))
        data = data[size:]
    return *values, data


def packets_of(bodies):
    """Sender, number, offset and payload, for frames in order whose counters have not wrapped."""
    packets, parts = [], b""
    for body in bodies:
        sender, record = int.from_bytes(body[:2], "big"), body[5 if body[2] == 0xC4 else 2 :]
        if record[0] < 0xC0:
            header = int.from_bytes(record[:4], "big")
            packets.append((sender, *divmod(header, 2**19), record[4:]))
        elif record[0] in (0xC0, 0xC2, 0xC3):
            packets.append((sender, *counters(record[1:], 2)))
        elif record[0] == 0xC1:
            index, offset, size, position, rest = counters(record[1:], 4)
            assert position == len(parts)
            if len(parts := parts + rest[4:]) == size:
                assert zlib.crc32(parts) == int.from_bytes(rest[:4], "big")
                packets.append((sender, index, offset, parts))
                parts = b""
        else:
            assert record[0] == 0xC5
    return packets


def repair_records(block, records, m):
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (powers[-1] >> 7) * 0x11D)
    n, size = len(records), max(map(len, records)) + 1
    check = zlib.crc32(b"".join(len(each).to_bytes(2, "big") + each for each in records))
    for j in range(m):
        shard = bytearray(size)
        for i, record in enumerate(records):
            for at, byte in enumerate(record + b"\x80"):
                shard[at] ^= byte and powers[powers.index(byte) - powers.index((n + j) ^ i)]
        yield bytes([0xC5, block, n, m, j, 0]) + check.to_bytes(4, "big") + shard
