"""`decode` finds the modes with no option."""

import re

import numpy as np
import pytest
import soundfile

from idspolar import Modem, RadioPath
from support import decode_chunks, run_in_process

DATA = np.random.default_rng(5).bytes(1500)
PARTS = [DATA[first : first + 300] for first in range(0, len(DATA), 300)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(DATA)
    return tmp_path


def on_the_air(bursts):
    return RadioPath("cheap", 9).transmit(np.pad(np.concatenate(bursts), 9000), 1)


def decoded(folder, bursts, *options, status=0):
    on_the_air(bursts).tofile("air")
    words = run_in_process("decode", *options, "air", "out", status=status)
    return (folder / "out").read_bytes() if status < 2 else None, words


@pytest.mark.parametrize(
    ("mode", "name"),
    [("bpsk-1/4", "a.sigmf-data"), ("qpsk-5/6", "a.wav"), ("gfsk-1/2", "a.cu8")],
)
def test_what_encode_writes_comes_back(folder, mode, name):
    run_in_process("encode", "--mode", mode, "sent", name)
    assert f"{mode}, read as" in run_in_process("decode", name, "out")
    assert (folder / "out").read_bytes() == DATA


def test_a_recording_that_is_cut_short_says_so(folder):
    run_in_process("encode", "--mode", "qpsk-1/2", "sent", "a.cf32")
    data, words = decoded(folder, [np.fromfile("a.cf32", "c8")[:30_000]], status=1)
    assert data == DATA[: len(data)]
    assert f"missing: bytes {len(data)} to the end" in words


@pytest.mark.parametrize("options", [(), ("--code", "radio-beacon")])
def test_changes_of_mode_copies_and_late_bursts_leave_the_file_whole(folder, options):
    modem, bursts = Modem(), []
    for part, mode in zip(PARTS, ["qpsk-5/6", "gfsk-2/3"] * 3, strict=False):
        modem.mode = mode
        bursts.append(modem.modulate(part))
    data, words = decoded(folder, [bursts[i] for i in (0, 2, 1, 1, 4, 3, 0)], *options)
    assert (data, "qpsk-5/6, gfsk-2/3, read as" in words) == (DATA, True)


def test_a_missing_packet_is_named_and_written_as_zeros(folder):
    bursts = [*map(Modem(mode="qpsk-2/3").modulate, PARTS)]
    data, words = decoded(folder, bursts[:2] + bursts[3:], status=1)
    assert data == DATA[:600] + bytes(300) + DATA[900:]
    assert "missing: bytes 600 to 899" in words


def test_senders_that_take_turns_are_not_passed_off_as_one_file(folder):
    modems = [Modem(mode="qpsk-2/3", sender=number) for number in (1, 2)]
    bursts = [modems[i % 2].modulate(part) for i, part in enumerate(PARTS)]
    data, words = decoded(folder, bursts, status=1)
    assert (data, "several senders take turns" in words) == (DATA, True)


def test_a_mode_that_is_too_weak_is_named_so(folder, rng):
    burst = np.pad(Modem(mode="qpsk-5/6").modulate(DATA[:200]), 9000)
    RadioPath("calm", 2).transmit(burst, rng).tofile("air.cf32")
    words = run_in_process("decode", "air.cf32", "out", status=2)
    assert "its mode, qpsk-5/6, needs" in words


def test_a_short_burst_is_found_late_in_a_stream_of_small_chunks(rng):
    samples = RadioPath("calm", 6).transmit(np.pad(Modem().modulate(b"hi"), (700_000, 99)), rng)
    data = samples.tobytes()
    assert decode_chunks(data[at : at + 9001] for at in range(0, len(data), 9001)) == b"hi"


def test_sound_from_a_room_needs_no_repair_and_its_echoes_are_drawn(folder):
    run_in_process("encode", "--mode=qpsk-1/2", "--repair=0", "--sample-rate=8000", "sent", "a.wav")
    room = RadioPath(esn0_db=14, sound=True, echo="room", reverberation_time=0.3, direct_db=-4)
    soundfile.write("a.wav", room.transmit(soundfile.read("a.wav")[0], 1) / 2, 8000)
    words = run_in_process("decode", "a.wav", "out", "--plot", "plot.svg")
    assert (folder / "out").read_bytes() == DATA
    (symbols,) = re.findall(r"delay spread ([\d.]+) symbols", words)
    (milliseconds,) = re.findall(r"Delay spread ([\d.]+) ms", (folder / "plot.svg").read_text())
    # The tail has 72% of the energy, and decays by 1/e in 21.7 ms.
    expected = 21.7 * np.sqrt(2 * 0.715 - 0.715**2)
    assert [float(symbols) / 2, float(milliseconds)] == pytest.approx([expected] * 2, rel=0.25)
