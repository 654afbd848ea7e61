"""A damaged header gives a ValueError or some samples, and never another error or a hang."""

import contextlib
import gzip
import io
import json
import lzma
import os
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
