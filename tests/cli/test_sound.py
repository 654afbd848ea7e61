import os
import subprocess

import numpy as np
import pytest
import soundfile
from scipy.signal import welch

from support import COMMAND, run_in_process

DATA = np.random.default_rng(6).bytes(400)
each_modulation = pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "gfsk"])


@pytest.fixture
def modulation():
    return "bpsk"


@pytest.fixture
def here(tmp_path, monkeypatch, modulation):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(DATA)
    run_in_process("encode", "--modem", modulation, "sent", "clean.wav")
    return tmp_path


def sox(words):
    subprocess.run(["sox", "-R", "-V1", *words.split()], check=True)


def heard(here, *words):
    messages = run_in_process("decode", *words, "-o", "received")
    assert (here / "received").read_bytes() == DATA
    return messages


@pytest.mark.parametrize(
    ("modulation", "symbols", "leak"),
    [
        ("bpsk", 4 * 4160 + 278, 1e-4),
        ("qpsk", 2 * 4160 + 150, 1e-4),
        ("gfsk", 4 * 4160 + 268, 1e-3),
    ],
)
def test_it_fits_a_telephones_band_at_the_stated_speed(here, symbols, leak):
    sound, rate = soundfile.read("clean.wav")
    frequencies, power = welch(sound, rate, nperseg=4096)
    assert power[(frequencies < 300) | (frequencies > 3400)].sum() < leak * power.sum()
    assert (sound.ndim, np.abs(sound).max() < 0.9) == (1, True)
    # Two data frames, the end mark and a repair frame, the training, and silence at both ends.
    assert len(sound) / rate == pytest.approx(symbols / 2000 + 0.5)


@pytest.mark.parametrize(
    ("modulation", "speed", "rate", "depth"),
    [("bpsk", 0.99, 8000, 8), ("qpsk", 1.01, 44100, 24), ("gfsk", 0.99, 8000, 8)],
)
def test_after_sox_has_changed_everything(here, speed, rate, depth):
    sox(f"clean.wav changed.wav gain -12 speed {speed} rate {rate} sinc 300-3400")
    sox(f"-n -r {rate} noise.wav synth 10 whitenoise sinc 300-3400 norm -12")
    sox(f"-m changed.wav noise.wav -b {depth} -c 2 worn.wav")
    messages = heard(here, "worn.wav")
    assert f"sound at {rate} Hz" in messages
    assert f"carrier {round(1800 * (speed - 1)):+} Hz" in messages


@each_modulation
def test_through_a_small_speaker_in_a_room_that_rumbles(here):
    sox("clean.wav -r 8000 thin.wav gain -12 highpass -1 2000 pad 3 1")
    sox("-n -r 8000 noise.wav synth 13 brownnoise norm -2")
    sox("-m thin.wav noise.wav room.wav")
    heard(here, "room.wav")


@each_modulation
def test_after_mp3_at_32_kbit_s(here, modulation, capfd):
    sox("clean.wav -r 22050 -C 32 packed.mp3")
    sox("packed.mp3 unpacked.wav")
    heard(here, "unpacked.wav", "--modem", modulation)
    heard(here, "packed.mp3")
    assert "mpg123" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("options", "name"),
    [("-r 8000 -e mu-law", "a.wav"), ("-r 16000 -e ima-adpcm", "a.wav"), ("-r 8000", "a.flac")],
)
def test_other_codings(here, options, name):
    sox(f"clean.wav {options} {name}")
    heard(here, name)


@pytest.mark.parametrize("gains", [(1, -1), (0, 0, 0, 1)])
def test_channels_that_cancel_or_are_silent(here, gains, rng):
    sox("clean.wav -r 8000 slow.wav")
    sound = soundfile.read("slow.wav")[0][:, None] * np.array(gains) / 4
    soundfile.write("several.wav", sound + rng.normal(0, 0.05, sound.shape), 8000)
    assert f"of {len(gains)}, BPSK" in heard(here, "several.wav")


def test_two_channels_of_i_and_q_at_a_rate_of_sound(here):
    run_in_process("encode", "--modem", "bpsk", "sent", "air.cf32")
    samples = np.fromfile("air.cf32", "c8")
    samples *= np.exp(2j * np.pi * 1800 / 48000 * np.arange(len(samples)))
    soundfile.write("air.wav", samples.view("f4").reshape(-1, 2), 48000)
    assert "WAV, cs16, BPSK at 4 " in heard(here, "air.wav")


def test_raw_sound_on_a_pipe_is_decoded_as_it_arrives(here):
    options = ["--modem", "bpsk", "--format", "int16", "--sample-rate", "8000"]
    run_in_process("encode", *options, "sent", "raw")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "decode", *options], **pipes) as receiver:
        with receiver.stdin:
            first, rest = np.split(np.fromfile("raw", "<i2"), [28_000])
            os.write(receiver.stdin.fileno(), first.tobytes())
            assert receiver.stdout.read(243) == DATA[:243]
            receiver.stdin.write(rest.tobytes())
        assert (receiver.stdout.read(), receiver.wait()) == (DATA[243:], 0)


def test_what_is_wrong_is_named(here):
    sox("-n -r 8000 noise.wav synth 4 pinknoise")
    assert "the microphone" in run_in_process(
        "decode", "--modem", "bpsk", "noise.wav", "x", status=2
    )
    for options, words in (
        (["x.wav", "--sps", 8], "leave --sps"),
        (["x.wav", "--sample-rate", 4000], "4000; for sound"),
        (["x.mp3"], "NAME.wav"),
    ):
        assert words in run_in_process("encode", "--modem", "bpsk", "sent", *options, status=2)
