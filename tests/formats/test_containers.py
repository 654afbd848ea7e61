"""Recordings as other programs write them, through the command."""

import bz2
import gzip
import io
import json
import lzma
import shutil
import struct
import subprocess
import tracemalloc
import wave
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
import soundfile
from gnuradio import blocks, gr
from sigmf.convert.wav import wav_to_sigmf

from harness.flowgraphs import make_tag, run_chain, vector_source
from idspolar import Modem, RadioPath
from idspolar._formats.containers import open_container
from idspolar._formats.source import Source
from support import run_command, run_in_process

DATA = np.random.default_rng(7).bytes(700)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(DATA)


@pytest.fixture(scope="module")
def air():
    """Three bursts, with nothing to say that they are all."""
    modem = Modem(sender=1)
    bursts = [np.pad(modem.modulate(DATA[i : i + 250]), 3000) for i in (0, 250, 500)]
    return RadioPath("calm", 12).transmit(np.concatenate(bursts), 1) / np.float32(2)


def heard(*words, expected=DATA, status=0):
    said = run_in_process("decode", *words, "-o", "heard", status=status)
    assert status == 2 or Path("heard").read_bytes() == expected
    return said


def as_wav(samples):
    with wave.open(out := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, 10**6, 0, "NONE", ""))
        file.writeframes((30000 * samples.view("f4")).astype("<i2").tobytes())
    return out.getvalue()


def sigmf_pair(name, samples, **fields):
    samples.tofile(f"{name}.sigmf-data")
    fields = {"core:datatype": "cf32_le"} | {f"core:{key}": v for key, v in fields.items()}
    recording = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.tofile(f"{name}.sigmf-meta")
    return recording


def chunks_of(name):
    return (chunk for each in open_container(Source.at(Path(name))) for chunk in each.chunks)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("is_killed", [False, True])
def test_file_meta_sink(air, detached, is_killed):
    extra = pmt.to_pmt({"note": "x" * 13})
    kind = blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(8, "air.dat", 2e6, 1, kind, True, 40_000, extra, detached)
    run_chain(vector_source(air, [make_tag(9001, "rx_freq", 1e8)]), sink)
    sink.close()
    if is_killed and not detached:  # the last header then still says 0 bytes
        content = bytearray(Path("air.dat").read_bytes())
        at = content.rindex(b"\5bytes") + 7
        content[at : at + 8] = bytes(8)
        Path("air.dat").write_bytes(content)
    assert detached or b"".join(chunks_of("air.dat")) == air.tobytes()
    assert "File Meta Sink, cf32" in heard("air.dat", "--symbol-rate", 5e5)


def test_file_meta_sink_with_soft_symbols():
    run_in_process("encode", "--format", "float32", "sent", "soft")
    sink = blocks.file_meta_sink(gr.sizeof_float, "soft.dat", 1, 1, blocks.GR_FILE_FLOAT, True, 999)
    run_chain(vector_source(np.fromfile("soft", "f4")), sink)
    sink.close()
    assert "File Meta Sink, float32" in heard("soft.dat")


@pytest.mark.filterwarnings("ignore:.* is cut")
@pytest.mark.parametrize("ending", ["", ".zip"])
def test_sigmf_archives_whole_piped_and_cut_short(air, ending):
    name = f"packed.sigmf{ending}"
    sigmf_pair("air", air, sample_rate=48000).archive(name)
    assert " Hz" in heard(name, "--symbol-rate", 12000)
    content = Path(name).read_bytes()
    assert run_command("decode", data=content)[0] == DATA
    Path(name).write_bytes(content[: len(content) * 2 // 3])
    heard(name, expected=DATA[:500])


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress, bz2.compress])
def test_any_recording_may_be_compressed(air, compress):
    Path("air.wav.packed").write_bytes(compress(as_wav(air)))
    assert "WAV, cs16" in heard("air.wav.packed")


def test_an_archive_is_read_in_constant_memory():
    meta = json.dumps({"global": {"core:datatype": "cu8"}})
    with zipfile.ZipFile("big.sigmf.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a/a.sigmf-data", bytes(50 << 20))
        archive.writestr("a/a.sigmf-meta", meta)
    shutil.unpack_archive("big.sigmf.zip")
    subprocess.run(["tar", "-I", "gzip -1", "-cf", "big.sigmf.gz", "a"], check=True)
    for name in ("big.sigmf.zip", "big.sigmf.gz"):
        tracemalloc.start()
        size = sum(map(len, chunks_of(name)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (size, peak < 2 << 20) == (50 << 20, True)


@pytest.mark.parametrize("keeps_the_wav", [False, True])
@pytest.mark.parametrize("content", ["sound", "i and q"])
def test_what_sigmf_makes_of_a_wav_file(air, content, keeps_the_wav):
    if content == "sound":
        run_in_process("encode", "--mode", "qpsk-1/2", "--sample-rate", 8000, "sent", "in.wav")
    else:
        Path("in.wav").write_bytes(as_wav(air))
    wav_to_sigmf("in.wav", "out", create_ncd=keeps_the_wav)
    assert "ri16_le" in Path("out.sigmf-meta").read_text()
    heard("out.sigmf-meta")


def test_a_collection(air, rng):
    sigmf_pair("quiet", rng.standard_normal(40_000, "f4").view("c8"))
    sigmf_pair("busy", air)
    sigmf.SigMFCollection(["quiet.sigmf-meta", "busy.sigmf-meta"]).tofile("both")
    assert "of 2 recordings, only busy" in heard("both.sigmf-collection")
    run_in_process("decode", "both.sigmf-collection", "busy.sigmf-data", status=2)


def test_sigmf_headers_and_trailers_are_no_samples(air):
    first, second = air[:30_000].tobytes(), air[30_000:].tobytes()
    Path("air.sigmf-data").write_bytes(b"abc" + first + b"header!" + second + b"end")
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 30_000, "core:header_bytes": 7},
    ]
    fields = {"core:datatype": "cf32_le", "core:trailing_bytes": 3}
    Path("air.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    assert "warning" not in heard("air.sigmf-meta")


def test_the_second_of_two_complex_channels(air):
    sigmf_pair("air", np.column_stack([0 * air, air]), num_channels=2)
    assert "channel 2 of 2" in heard("air.sigmf-meta")


@pytest.mark.parametrize("stated", [0, 4, 100_002, 0xFFFFFFFF])
def test_a_wav_length_that_is_stale_or_has_wrapped(air, stated):
    content = as_wav(air)
    Path("air.wav").write_bytes(content[:40] + struct.pack("<I", stated) + content[44:])
    heard("air.wav")


def test_chunks_after_a_wavs_samples_are_no_samples(air):
    Path("air.wav").write_bytes(as_wav(air) + b"LIST\3\0\0\0abc\0id3 \2\0\0\0hi")
    assert b"".join(chunks_of("air.wav")) == as_wav(air)[44:]
    samples_like_a_chunk = b"LIST\4\0\0\0" + bytes(100)
    Path("air.wav").write_bytes(as_wav(air) + samples_like_a_chunk)
    assert b"".join(chunks_of("air.wav")) == as_wav(air)[44:] + samples_like_a_chunk


def test_a_stale_length_in_a_coded_wav():
    run_in_process("encode", "--modem", "bpsk", "--sample-rate", 8000, "sent", "plain.wav")
    soundfile.write("law.wav", *soundfile.read("plain.wav"), "ULAW")
    start, _, rest = Path("law.wav").read_bytes().partition(b"data")
    Path("law.wav").write_bytes(start + b"data" + struct.pack("<I", 9000) + rest[4:])
    heard("law.wav")


@pytest.mark.parametrize(
    ("convert", "name"),
    [
        (lambda air: air.astype("c16") * np.pi, "cf64"),
        (lambda air: np.round(60 * air) / 128, "cf32"),
        (lambda air: np.round(3000 * air), "cf32"),
        (lambda air: air + np.complex64(3 + 2j), "cf32"),
    ],
)
def test_raw_floats_by_their_bytes(air, convert, name):
    convert(air).tofile("usrp_samples.dat")
    assert f"read as {name}" in heard("usrp_samples.dat")


def test_gqrx_gives_the_rate_in_its_name(air):
    air.tofile(name := "gqrx_20261224_120000_433920000_38400_fc.raw")
    assert " Hz" in heard(name, "--symbol-rate", 9600)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("memo.m4a", "-c:a aac -b:a 64k"),
        ("memo.aac", "-c:a aac -b:a 64k"),
        ("memo.3gp", "-c:a aac -b:a 48k"),
        ("memo.webm", "-c:a libopus -b:a 48k"),
        ("memo.caf", "-c:a alac"),
    ],
)
def test_what_phones_record(name, options, monkeypatch):
    Path("sent").write_bytes(b"by phone")
    words = ["--modem", "bpsk", "-c", "radio-beacon", "--sample-rate", 16000]
    run_in_process("encode", *words, "sent", "plain.wav")
    subprocess.run(["ffmpeg", "-v", "error", "-i", "plain.wav", *options.split(), name], check=True)
    Path(name).rename("nameless")
    heard("nameless", expected=b"by phone")
    monkeypatch.setenv("PATH", "")
    assert name == "memo.caf" or "install ffmpeg" in heard("nameless", status=2)


def test_flac_on_a_pipe_and_cut_short():
    run_in_process("encode", "--modem", "bpsk", "--sample-rate", 8000, "sent", "plain.wav")
    soundfile.write("sound.flac", *soundfile.read("plain.wav"))
    content = Path("sound.flac").read_bytes()
    output, said = run_command("decode", data=content[: len(content) // 2], status=1)
    assert (output, "to the end" in said) == (DATA[:486], True)


@pytest.mark.parametrize(
    ("name", "start", "options", "words"),
    [
        ("memo", b"#!AMR\n", [], "AMR"),
        ("air.zst", b"\x28\xb5\x2f\xfd", [], "zstdcat"),
        ("air.mat", b"MATLAB 5.0", [], "MATLAB"),
        ("air.gz", b"\x1f\x8b\x08\0", [], "damaged"),
        ("memo.m4a", b"", [], "Its name says MP4"),
        ("memo", b"\0\0\0\x18ftypM4A ", ["--format", "cs16"], "first bytes say MP4"),
    ],
)
def test_a_container_that_cannot_be_read_is_named(name, start, options, words, rng):
    Path(name).write_bytes(start + rng.bytes(2000))
    assert words in run_command("decode", name, *options, status=2)[1]
