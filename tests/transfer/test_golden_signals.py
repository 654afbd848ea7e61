"""Stored signals decode, and the same are sent today. Never regenerate a golden file."""

import numpy as np
import pytest
import soundfile

from support import GOLDEN, run_in_process

pytestmark = pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "gfsk"])


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_golden_recording(here, modulation):
    run_in_process("decode", GOLDEN / f"{modulation}.sigmf-meta", "received")
    assert (here / "received").read_text() == f"Golden {modulation.upper()}\n"
    run_in_process(
        "encode", "--modem", modulation, "-c", "radio-beacon", "--sps", 2, "received", "again.cs8"
    )
    golden = np.fromfile(GOLDEN / f"{modulation}.sigmf-data", "i1")
    np.testing.assert_allclose(np.fromfile("again.cs8", "i1"), golden, atol=1)


def test_the_golden_sound(here, modulation):
    run_in_process("decode", GOLDEN / f"{modulation}.wav", "received")
    assert (here / "received").read_bytes() == b"Golden sound\n"
    options = ["--modem", modulation, "-c", "radio-beacon", "--sample-rate", 8000]
    run_in_process("encode", *options, "received", "again.wav")
    again, golden = (
        soundfile.read(path)[0] for path in ("again.wav", GOLDEN / f"{modulation}.wav")
    )
    np.testing.assert_allclose(again, golden, atol=1e-3)
