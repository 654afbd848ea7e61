"""Symbols as other programs save them."""

import io
import re
import subprocess
import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

import idspolar
from link_support import file_frames
from support import COMMAND, decode_chunks, run_command, run_in_process

DATA = np.random.default_rng(0).bytes(150)
CODE = idspolar.load("short-moderate")
CLEAN = file_frames(CODE, DATA).ravel()


def saved(write, *arguments, **settings):
    file = io.BytesIO()
    write(file, *arguments, **settings)
    return file.getvalue()


def wav_of_24_bits(file, soft):
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 3, 8000, 0, "NONE", ""))
        sound.writeframes((soft * 2**28).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())


def lines(soft, pattern, head=""):
    return head + "".join(pattern.format(i=i, x=x) for i, x in enumerate(soft))


SAVERS = {
    "int8": lambda soft: np.clip(30 * soft, -128, 127).astype("i1").tobytes(),
    "clipped int8": lambda soft: np.clip(110 * soft, -128, 127).astype("i1").tobytes(),
    "uint8": lambda soft: np.clip(128 + 30 * soft, 0, 255).astype("u1").tobytes(),
    "clipped uint8": lambda soft: np.clip(128 + 110 * soft, 0, 255).astype("u1").tobytes(),
    "int16": lambda soft: (3000 * soft).astype("i2").tobytes(),
    "float32": lambda soft: (1e-6 * soft).astype("f4").tobytes(),
    "float64": lambda soft: soft.tobytes(),
    "npy": lambda soft: saved(np.save, soft.astype(">f4")),
    "wav": lambda soft: saved(wavfile.write, 8000, (3000 * soft).astype("i2")),
    "float wav": lambda soft: saved(wavfile.write, 8000, soft.astype("f4")),
    "24-bit wav": lambda soft: saved(wav_of_24_bits, soft),
    "savetxt": lambda soft: saved(np.savetxt, soft, header="soft symbols"),
    "one row": lambda soft: str(soft.round(3).tolist()).encode(),
    "decimal commas": lambda soft: lines(soft, "{x:.3f}\r\n").replace(".", ",").encode("utf-16"),
}
TABLES = {
    "stereo": lambda soft: saved(wavfile.write, 8000, np.c_[0 * soft, soft].astype("f4")),
    "csv": lambda soft: lines(soft, "{i},{x:.3f},ok\n", "index,value,note\n").encode(),
    "excel": lambda soft: lines(soft, "{i};{x:.3f}\r\n", "Nr;Größe\r\n")
    .replace(".", ",")
    .encode("cp1252"),
}
HARD = {
    "bits": lambda soft: (soft > 0).tobytes(),
    "packed": lambda soft: np.packbits(soft > 0).tobytes(),
    "bool npy": lambda soft: saved(np.save, soft > 0),
    "0.0 and 1.0": lambda soft: (soft > 0).astype("f4").tobytes(),
    "int8 signs": lambda soft: np.sign(soft).astype("i1").tobytes(),
    "titled text": lambda soft: lines(soft > 0, "{x:d}\n", "bit\n").encode(),
    "integers in text": lambda soft: lines(np.sign(soft) * 10, "{x:.0f} ").encode(),
}


def decoded(data, cut=1 << 16):
    return decode_chunks(data[at : at + cut] for at in range(0, len(data), cut))


@pytest.mark.parametrize(
    ("name", "lead"),
    [(name, "noise") for name in SAVERS | TABLES | HARD]
    + [(name, "silence") for name in ("uint8", "float32", "csv", "packed")],
)
def test_it_is_read_whatever_comes_first(name, lead, rng):
    first = rng.normal(size=100_000) * (lead == "noise")
    # This much noise is too much for hard decisions, or for soft ones of the wrong sign bit.
    soft = np.r_[rng.normal(CLEAN[:64], 0.2), rng.normal(CLEAN[64:], 0.2 if name in HARD else 0.6)]
    assert decoded((SAVERS | TABLES | HARD)[name](np.r_[first, soft])) == DATA


@given(st.sampled_from(list(SAVERS | TABLES | HARD)), st.integers(100, 5000))
@settings(max_examples=15)
def test_it_does_not_matter_how_the_input_is_cut(name, cut):
    soft = np.random.default_rng(1).normal(CLEAN, 0.2)
    assert decoded((SAVERS | TABLES | HARD)[name](soft), cut) == DATA


@pytest.mark.parametrize("name", ["uint8", "npy", "wav", "savetxt"])
def test_the_channel_keeps_the_format_and_really_flips(name, rng):
    data = (SAVERS | HARD)[name](rng.normal(CLEAN, 0.1))
    flipped, said = run_command("channel", "0,0,2%", data=data)
    output, summary = run_command("decode", data=flipped)
    made, corrected = (int(re.search(r"(\d+) flips", text)[1]) for text in (said, summary))
    assert output == DATA
    assert 0.8 * made < corrected <= made  # some fall on sync words
    if name != "savetxt":
        assert (len(flipped), flipped[:4] == data[:4] or name not in ("npy", "wav")) == (
            len(data),
            True,
        )


@pytest.mark.parametrize("name", ["int8", "uint8", "int16", "float32", "float64", "packed"])
def test_the_channel_knows_symbols_that_are_no_links(name, rng):
    data = (SAVERS | HARD)[name](rng.normal(rng.choice([-1, 1], 8000), 0.2))
    assert "0 deletions, 8000 flips" in run_command("channel", "0,0,1", data=data)[1]


def test_decode_writes_each_frame_as_it_comes_down_a_pipe():
    frames = (CLEAN > 0).reshape(-1, CODE.frame_bits + 64)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "decode"], **pipes) as process:
        for frame, start in zip(frames, range(0, len(DATA), 56), strict=False):
            process.stdin.write(frame.tobytes())
            process.stdin.flush()
            assert process.stdout.read(len(DATA[start:][:56])) == DATA[start:][:56]
        summary = process.communicate(frames[-1].tobytes())[1].decode()
    assert process.returncode == 0
    assert summary == (
        "short-moderate, read as bits: 4 frames decoded and 0 failed; corrected 0 insertions, "
        "0 deletions and 0 flips, a channel of about 0,0,0; 150 bytes written, 0 missing\n"
    )


@pytest.mark.parametrize("name", idspolar.presets())
def test_the_preset_that_fits_is_used(name, rng, tmp_path):
    code = idspolar.load(name)
    bits = code.channel.transmit(file_frames(code, b"which?").ravel() > 0, rng)
    bits.tofile(tmp_path / "in")
    summary = run_in_process("decode", tmp_path / "in", output := tmp_path / "out")
    assert (output.read_bytes(), summary.split(",")[0]) == (b"which?", name)


def test_the_preset_that_fits_is_named_when_another_is_given():
    said = run_command("decode", "-c", "short-light", data=(CLEAN > 0).tobytes(), status=2)[1]
    assert "--code short-moderate" in said
