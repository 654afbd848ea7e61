import io
import json
import os
import subprocess
import wave

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from idspolar import Modem, RadioPath
from idspolar._formats.statistics import likely_complex_types
from idspolar._formats.values import COMPLEX_TYPES
from support import COMMAND, run_in_process

DATA = np.random.default_rng(5).bytes(1200)


def signal(code="radio-half", sps=4, esn0_db=5, **changes):
    burst = np.pad(Modem(code, "bpsk", sps).modulate(DATA), (int(9000 * sps), 0))
    return RadioPath("cheap", esn0_db, samples_per_symbol=sps, **changes).transmit(burst, 1)


def as_integers(samples, dtype, rms):
    parts = samples.view("f4") * rms / np.std(samples)
    limits = np.iinfo(dtype)
    middle = 0 if limits.min else limits.max / 2
    return np.clip(np.rint(parts + middle), limits.min, limits.max).astype(dtype)


def as_wav(samples, rate):
    with wave.open(out := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, rate, 0, "NONE", ""))
        file.writeframes(as_integers(samples, "<i2", 2000).tobytes())
    return out.getvalue()


def as_npy(samples):
    np.save(out := io.BytesIO(), samples)
    return out.getvalue()


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(DATA)
    return tmp_path


def decoded(here, *words, status=0):
    messages = run_in_process("decode", *words, "-o", "received", status=status)
    assert status or (here / "received").read_bytes() == DATA
    return messages


@pytest.mark.parametrize("name", [kind.value for kind in COMPLEX_TYPES])
def test_raw_samples_by_the_names_ending(here, name):
    run_in_process("encode", "--mode", "bpsk-1/2", "sent", f"air.{name}")
    (here / f"air.{name}").rename("nameless")
    assert f"bpsk-1/2, read as {name}" in decoded(here, "nameless")


@pytest.mark.parametrize("name", ["air.sigmf-meta", "air.sigmf-data", "air.sigmf"])
def test_the_sigmf_library_accepts_our_recordings(here, name):
    options = ["--sample-rate", 2.4e6, "--symbol-rate", 1e6, "--code", "radio-strong"]
    run_in_process("encode", "--modem", "bpsk", "--format", "cs16", *options, "sent", name)
    recording = sigmf.sigmffile.fromfile(name)  # which checks the SHA-512
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 2.4e6
    packets = Modem("radio-strong", "bpsk", 2.4).demodulate(recording.read_samples())
    assert b"".join(packet.payload for packet in packets) == DATA
    assert "radio-strong, read as cs16, BPSK at 2.4 " in decoded(here, name)


@pytest.mark.parametrize(
    ("datatype", "convert"),
    [
        ("cf32_le", lambda samples: samples),
        ("cf64_be", lambda samples: samples.astype(">c16")),
        ("ci16_be", lambda samples: as_integers(samples, ">i2", 900)),
        ("cu8", lambda samples: as_integers(samples, "u1", 30)),
    ],
)
def test_the_sigmf_librarys_recordings(here, datatype, convert):
    convert(signal(sps=5, carrier_offset=0.125)).tofile("air.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 48000}
    recording = sigmf.SigMFFile(data_file="air.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.tofile("air.sigmf-meta")
    recording.archive("packed.sigmf")
    for name in ("air", "packed.sigmf"):
        assert "carrier +6000 Hz" in decoded(here, name, "--symbol-rate", 9600, "-c", "radio-half")


def test_the_modulation_is_found_and_a_wrong_one_is_named(here):
    (here / "note").write_bytes(b"Which one?")
    run_in_process("encode", "--modem", "gfsk", "-c", "radio-weak", "note", "air.cf32")
    air = RadioPath("cheap", 14).transmit(np.pad(np.fromfile("air.cf32", "c8"), 30_000), 1)
    as_integers(air, "i1", 30).tofile("air")
    messages = run_in_process("decode", "air", "received")
    assert (here / "received").read_bytes() == b"Which one?"
    assert "radio-weak, read as cs8, GFSK" in messages
    advice = run_in_process("decode", "--modem", "bpsk", "air", "x", status=2)
    assert ("cs8" in advice, "Without --modem" in advice) == (True, True)


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (lambda: signal("radio-weak", esn0_db=-2).tobytes(), "radio-weak, read as cf32"),
        (lambda: as_integers(signal(), "i1", 4).tobytes(), "read as cs8"),
        (lambda: as_integers(signal(), "u1", 300).tobytes(), "read as cu8"),  # clipped
        (lambda: as_wav(signal(), 192_000), "read as WAV, cs16"),
        (lambda: b"RF64" + as_wav(signal(), 192_000)[4:], "read as WAV, cs16"),
        (lambda: as_npy(signal("medium-moderate").astype(complex)), "read as .npy, cf64"),
    ],
)
def test_a_signal_is_recognised_without_options(here, content, reading):
    (here / "capture").write_bytes(content())
    assert reading in decoded(here, "capture")


@given(
    st.sampled_from(list(COMPLEX_TYPES)),
    st.floats(0.02, 2),
    st.floats(-0.1, 0.1),
    st.integers(0, 99),
)
def test_noise_shows_its_sample_type(kind, level, dc, seed):
    parts = np.clip(np.random.default_rng(seed).normal(dc, level, 8000), -1, 1).astype("f4")
    assert likely_complex_types(bytes(800) + COMPLEX_TYPES[kind].scaled_to_bytes(parts))[0] == kind


def test_repair_is_on_and_what_it_cannot_rebuild_is_named_and_drawn(here):
    run_in_process("encode", "--modem", "bpsk", "sent", "air.cf32")
    samples = RadioPath("jittery", 3).transmit(np.fromfile("air.cf32", "c8"), 1)
    samples[20_000:30_000] = 0
    samples.tofile("air.cf32")
    assert "1 rebuilt" in decoded(here, "air.cf32", "--modem", "bpsk")
    samples[30_000:62_000] = 0
    samples.tofile("air.cf32")
    messages = decoded(here, "air.cf32", "--plot", "plot.svg", "--sample-rate", 1e6, status=1)
    assert "missing: bytes 243 to 971" in messages
    slips = messages.rpartition("ppm, ")[2].split()[0]
    drawing = (here / "plot.svg").read_text()
    assert int(slips) > 0
    assert all(
        words in drawing for words in (f"Symbol slips corrected: {slips}", "Frames failed", "(Hz)")
    )


def test_a_pipe_is_decoded_as_it_comes():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    encode = [*COMMAND, "encode", "--modem", "bpsk", "--format", "cu8"]
    with (
        subprocess.Popen(encode, stdin=subprocess.PIPE, **pipes) as sender,
        subprocess.Popen([*COMMAND, "decode"], stdin=sender.stdout, **pipes) as receiver,
    ):
        with sender.stdin:
            for one_frame in (DATA[:243], DATA[243:486]):
                os.write(sender.stdin.fileno(), one_frame)
                assert receiver.stdout.read(243) == one_frame
        assert (receiver.stdout.read(), receiver.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (lambda: signal(sps=10, esn0_db=15)[80_000:130_000], [], "give --modem bpsk"),
        (lambda: signal(sps=10, esn0_db=15)[80_000:], ["--sps", 4], "Its width suggests"),
        (lambda: signal()[:30_000], ["--modem", "bpsk"], "only noise"),
        (
            lambda: signal(esn0_db=-4)[:60_000],
            ["-c", "radio-half", "--modem", "bpsk"],
            "Es/N0 of -",
        ),
        (signal, ["--modem", "fm"], "'fm'; choose from"),
        (signal, ["--symbol-rate", 9600], "give --sample-rate too"),
        (signal, ["--modem", "bpsk", "--format", "packed"], "the input is packed; a radio signal"),
        (signal, ["--plot", "capture"], "is the input"),
    ],
)
def test_what_does_not_decode_is_explained(here, content, options, words):
    content().tofile("capture")
    assert words in decoded(here, "capture", *options, status=2)
    assert not (here / "received").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"core:datatype": "rf32_le"}, "'rf32_le'; the modem takes complex"),
        ({"core:sample_rate": "fast"}, "core:sample_rate as 'fast'"),
        ({"core:dataset": "../elsewhere"}, "there is no elsewhere"),
    ],
)
def test_bad_metadata_is_named(here, changes, words):
    run_in_process("encode", "--modem", "bpsk", "sent", "air.sigmf-meta")
    document = json.loads((here / "air.sigmf-meta").read_text())
    (here / "air.sigmf-meta").write_text(json.dumps({"global": document["global"] | changes}))
    assert words in decoded(here, "air.sigmf-meta", status=2)


def test_neither_half_of_a_recording_is_overwritten(here):
    run_in_process("encode", "--modem", "bpsk", "sent", "air.sigmf-meta")
    before = (here / "air.sigmf-meta").read_bytes()
    run_in_process("decode", "air.sigmf-data", "air.sigmf-meta", status=2)
    run_in_process("encode", "--modem", "bpsk", "air.sigmf-meta", "air.sigmf-data", status=2)
    assert (here / "air.sigmf-meta").read_bytes() == before


def test_symbols_in_a_sigmf_data_file_are_still_symbols(here):
    run_in_process("encode", "--format", "float32", "sent", "soft.sigmf-data")
    (here / "soft.sigmf-meta").write_text('{"global": {"core:datatype": "rf32_le"}}')
    assert "read as float32" in decoded(here, "soft.sigmf-data")
