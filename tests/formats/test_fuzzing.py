"""A damaged header gives a ValueError, a report or some data, and never another error or a hang."""

import contextlib
import gzip
import io
import json
import lzma
import os
import random
import tarfile
import tempfile
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import blocks

from harness.flowgraphs import run_chain, vector_source
from idspolar._formats.containers import open_container
from idspolar._formats.probe import Probe, Request
from idspolar._formats.source import Source
from idspolar._link.sender import FileSender, Sender
from mode_link_support import LADDERS, Listener, traffic

ROUNDS = int(os.environ.get("IDSPOLAR_FUZZ_ROUNDS", 300))
SAMPLES = np.linspace(-1, 1, 64, dtype="f4")
META = {
    "global": {"core:datatype": "ci16_le", "core:sample_rate": 8000, "core:num_channels": 2},
    "captures": [{"core:sample_start": 1, "core:header_bytes": 4}] * 2,
}
MEMBERS = {"a/a.sigmf-meta": json.dumps(META).encode(), "a/a.sigmf-data": SAMPLES.tobytes()}


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def write_tar(file):
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
        for name, content in MEMBERS.items():
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(content), 0.5
            archive.addfile(member, io.BytesIO(content))


def write_zip(file):
    with zipfile.ZipFile(file, "w") as archive:
        for (name, content), method in zip(MEMBERS.items(), (0, 8), strict=True):
            archive.writestr(zipfile.ZipInfo(name), content, method)


def write_with_meta(file):
    with tempfile.NamedTemporaryFile() as temporary:
        sink = blocks.file_meta_sink(4, temporary.name, 8e3, 1, blocks.GR_FILE_FLOAT, False, 30)
        run_chain(vector_source(SAMPLES), sink)
        sink.close()
        file.write(Path(temporary.name).read_bytes())


@cache
def seed_of(name):
    return {
        "wav": lambda: written(
            lambda f: soundfile.write(f, SAMPLES, 8000, "PCM_24", format="WAVEX")
        ),
        "npy": lambda: written(lambda file: np.save(file, SAMPLES.reshape(-1, 2))),
        "meta": lambda: written(write_with_meta),
        "tar": lambda: written(write_tar)[:4096],
        "zip": lambda: written(write_zip),
        "gz": lambda: gzip.compress(written(write_tar), mtime=0),
        "xz": lambda: lzma.compress(written(write_tar), preset=0),
        "frames": lambda: b"\xff\xfb\x10\0".ljust(104, b"a") * 3,
    }[name]()


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        at, size = rng.choice(np.flatnonzero(content + b"\1")), rng.choice([1, 1, 1, 2, 4, 8])
        patches = [rng.bytes(size), bytes(size), b"\xff" * size, b"9" * size, b"", b"-"]
        content[at : at + size] = patches[rng.integers(len(patches))]
    return bytes(content[: rng.choice([len(content), rng.integers(len(content) + 1)])])


def values_in(content):
    count = 0
    for recording in open_container(Source([content])):
        probe = Probe(recording, Request())
        data = probe.source.read(1 << 20)
        count += sum(len(reading.open().read(data)) for reading in probe.readings)
    return count


@pytest.mark.parametrize("name", ["wav", "npy", "meta", "tar", "zip", "gz", "xz", "frames"])
def test_damaged_headers(name, rng, monkeypatch):
    monkeypatch.setenv("PATH", "")  # starting ffmpeg would take most of the time
    assert values_in(seed_of(name)) > 0
    for _ in range(ROUNDS):
        with contextlib.suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                values_in(damaged(seed_of(name), rng))
            except ValueError as error:
                assert "; " in str(error) or ". " in str(error)  # ours name a cure
                raise


def damaged_body(rng, body):
    changed = bytearray(body)
    for _ in range(rng.randint(0, 3)):
        value = rng.choice([0, 1, 0x7F, 0x80, 0xFF, rng.randrange(0xC0, 0xC8), rng.randrange(256)])
        changed[rng.randrange(2, min(len(body), 16))] = value
    return bytes(changed[: rng.choice([None, None, None, rng.randint(1, 20)])])


def test_a_modes_damaged_bodies_raise_nothing_and_leave_the_link_working():
    rng, heard = random.Random(0), Listener()
    seeds = [b for repair in (0, 0.5) for each in traffic(rng, 1, 30, repair) for b in each.bodies]
    file = FileSender(Sender(1), LADDERS[0])
    seeds += file.write(bytes(2000)) + file.end()
    for _ in range(ROUNDS):
        for _ in range(30):
            noise = b"\0\1" + rng.randbytes(rng.randrange(30))
            body = damaged_body(rng, rng.choice(seeds)) if rng.random() < 0.8 else noise
            heard.hear([body])
            assert heard.link.packets_lost() >= heard.link.broken_packets() >= 0
        rng.choice([heard.finish, heard.link.go_live, lambda: heard.fail(2).wait(10**6)])()
        assert all(each.number >= 0 and each.offset >= 0 for each in heard.deliveries)
        heard.deliveries.clear()
    assert heard.link._memory_bytes == sum(s.memory_bytes for s in heard.link._sources.values())
    assert heard.hear(Sender(1).frames(b"still", LADDERS[0])).finish().placed[-1][2] == b"still"
