import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from scipy.signal import hilbert

from documented_modes import bodies_of_burst, packets_of
from idspolar._formats.sigmf import read
from support import GOLDEN, run_in_process

DATA = np.random.default_rng(6).bytes(250)


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(DATA)


def encode(words, status=0):
    return run_in_process("encode", "sent", *words.split(), status=status)


def test_raw_samples_have_the_mode_the_sender_and_the_lead_in():
    encode("air.cf32 --mode gfsk-2/3 --sender 513 --lead-in 100")
    bodies = bodies_of_burst(np.fromfile("air.cf32", "c8"), "gfsk-2/3", 100)
    assert packets_of(bodies) == [(513, 0, 0, DATA)]


@pytest.mark.parametrize(
    ("size", "option", "kinds"),
    [
        (0, "", [0xC3]),
        (507, "", [0xC3]),
        (508, "", [0xC4, 0xC4, 0xC5]),
        (508, "--repair 0", [0xC2, 0xC3]),
        (9, "--repair 0.1", [0xC4, 0xC5]),
    ],
)
def test_by_default_a_file_of_several_frames_gets_repair(size, option, kinds, rng):
    Path("sent").write_bytes(data := rng.bytes(size))
    encode(f"air.cf32 --mode bpsk-1/2 {option}")
    bodies = bodies_of_burst(np.fromfile("air.cf32", "c8"), "bpsk-1/2")
    assert [body[2] for body in bodies] == kinds
    assert b"".join(payload for *_, payload in packets_of(bodies)) == data


def test_250_bytes_last_under_3_seconds_as_sound():
    encode("note.wav --mode bpsk-1/2 --sender 1 --sample-rate 8000")
    sound, rate = soundfile.read("note.wav")
    assert len(sound) / rate == pytest.approx(2.8, abs=0.05)
    burst = hilbert(sound)[rate // 4 : -rate // 4]
    burst *= np.exp(-2j * np.pi * 1800 / rate * np.arange(len(burst)))
    assert packets_of(bodies_of_burst(burst, "bpsk-1/2")) == [(1, 0, 0, DATA)]


def test_sigmf_names_the_mode():
    encode("air.sigmf-meta --mode QPSK-5/6 --symbol-rate 250e3")
    recording = sigmf.sigmffile.fromfile("air.sigmf-meta")
    recording.validate()
    assert packets_of(bodies_of_burst(recording.read_samples(), "qpsk-5/6"))[0][3] == DATA
    fields = json.loads(Path("air.sigmf-meta").read_text())["global"]
    assert (fields["core:extensions"][0]["version"], "idspolar:code" in fields) == ("1.1.0", False)
    stored = read("air.sigmf-meta").description
    assert (stored.mode, stored.modulation, stored.symbol_rate) == ("qpsk-5/6", "qpsk", 250e3)
    assert read(str(GOLDEN / "qpsk.sigmf-meta")).description.mode is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--mode bpsk", "the mode is 'bpsk'; choose from bpsk-1/4, "),
        ("--mode bpsk-1/2 --modem bpsk", "--modem is 'bpsk', but --mode"),
        ("--mode bpsk-1/2 -c radio-half", "--code is 'radio-half', but --mode"),
        ("--mode bpsk-1/2 --sender 65536", "--sender is 65536; choose from 0 to 65535"),
        ("--mode bpsk-1/2 --lead-in -1", "--lead-in is -1; choose from 0"),
        ("--mode bpsk-1/2 --repair 2", "repair is 2; give"),
        ("--modem bpsk --sender 0", "--sender is 0, but only a mode's"),
        ("--lead-in 5", "--lead-in is 5, but only a mode's"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(words, message):
    assert message in encode(f"note.wav {words}", status=2)
    assert not Path("note.wav").exists()
