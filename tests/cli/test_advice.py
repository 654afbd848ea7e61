"""The search finds what is there, and what `decode` says of the rest is true."""

import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

import idspolar
from harness.bursts import foreign_station
from idspolar import Modem, RadioPath
from idspolar._transfer import search
from link_support import file_frames
from support import COMMAND, golden, run_in_process

DATA = np.random.default_rng(8).bytes(100)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(DATA)


@pytest.fixture
def short_memory(monkeypatch):
    monkeypatch.setattr(search, "MOST_KEPT", 60_000)
    monkeypatch.setattr(search, "LEAD", 10_000)


def test_a_signal_is_found_behind_more_than_the_search_keeps(short_memory, rng):
    ours = np.pad(Modem("radio-beacon", "gfsk").modulate(DATA), 9000)
    RadioPath("calm", 20).transmit(np.r_[foreign_station(300_000, 4, 0.3, rng), ours], 1).tofile(
        "a"
    )
    run_in_process("decode", "a", "heard")
    assert Path("heard").read_bytes() == DATA


def test_a_short_file_is_found_behind_another_codes_long_one(short_memory, rng):
    others = file_frames(golden("guarded"), rng.bytes(3000)).ravel()
    ours = file_frames(idspolar.load("short-heavy"), DATA).ravel()
    np.r_[others, ours, np.zeros(40_000)].astype("i1").tofile("both")
    assert "short-heavy" in run_in_process("decode", "both", "heard", status=1)
    assert Path("heard").read_bytes() == DATA


def test_frames_long_before_the_end_are_still_explained(short_memory, rng):
    others = file_frames(golden("guarded"), rng.bytes(300)).ravel()
    np.r_[others, rng.normal(size=300_000)].astype("f4").tofile("early")
    said = run_in_process("decode", "early", "heard", status=2)
    assert "frames are found but none decodes" in said


@pytest.mark.parametrize(("modulation", "sps"), [("bpsk", 100), ("qpsk", 4.7), ("gfsk", 2)])
def test_a_strong_signal_is_never_called_weak(modulation, sps):
    burst = np.pad(Modem("radio-half", modulation, sps).modulate(DATA), 60_000)
    RadioPath("calm", 30, samples_per_symbol=sps).transmit(burst, 1).tofile("air.cf32")
    said = run_in_process("decode", "--modem", modulation, "air.cf32", "heard", status=2)
    assert not any(words in said for words in ("weak", "only noise", "gain", "Improve")), said
    assert any(words in said.partition("; ")[2] for words in ("samples a symbol", "symbol rate"))


def test_a_weak_signal_is_called_weak(rng):
    RadioPath("calm", 0).transmit(foreign_station(90_000, 4, 0, rng), 1).tofile("air.cf32")
    assert "too weak" in run_in_process("decode", "--modem", "bpsk", "air.cf32", "x", status=2)


def test_sound_at_the_wrong_speed_is_named_with_a_cure_that_works(rng):
    rate, stated = 48000, 44100
    run_in_process("encode", "--modem", "bpsk", "--sample-rate", rate, "sent", "right.wav")
    sound = np.pad(soundfile.read("right.wav")[0], (3 * rate, 0))
    soundfile.write("wrong.wav", sound + rng.normal(0, 0.03, len(sound)), stated)
    said = run_in_process("decode", "wrong.wav", "heard", status=None)  # some frames may decode
    assert f"Give --sample-rate {rate}" in said
    assert f"wrong speed, {stated / rate:.3g} times" in said
    run_in_process("decode", "wrong.wav", "heard", "--sample-rate", rate)
    assert Path("heard").read_bytes() == DATA


def test_other_sound_is_not_said_to_have_the_wrong_speed(rng):
    tune = foreign_station(60_000, 5, 1.1, rng).real
    soundfile.write("other.wav", tune, 8000)
    assert "speed" not in run_in_process("decode", "other.wav", "heard", status=2)


@pytest.mark.parametrize("name", ["sound.wav", "air.cf32", "air.sigmf"])
def test_a_full_disk_is_named(name):
    done = subprocess.run(
        [*COMMAND, "encode", "--modem", "bpsk", "sent", name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, [path.name for path in Path().iterdir()]) == (2, ["sent"])
    assert done.stderr.startswith(f"error: cannot write {name}")
