"""Ctrl-C and SIGTERM are the usual end of a live pipe."""

import fcntl
import signal
import struct
import subprocess
import termios
import time

import numpy as np
import pytest

import idspolar
from idspolar._transfer.sending import encode_stream
from link_support import wait_until
from support import COMMAND, run_command

CODE = idspolar.load("short-light")
PIECE = CODE.payload_bytes - 13
DATA = np.random.default_rng(9).bytes(30 * PIECE)
FRAMES = np.concatenate([*encode_stream(CODE, [DATA], 0.1)]).reshape(-1, CODE.frame_bits + 64)
PIPES = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}


def stopped(words, data, number):
    """The exit status and the messages, when the signal comes once all of `data` is read."""
    with subprocess.Popen([*COMMAND, *map(str, words)], **PIPES) as process:
        process.stdin.write(data)
        process.stdin.flush()
        wait_until(
            lambda: fcntl.ioctl(process.stdin, termios.FIONREAD, "    ") == struct.pack("i", 0)
        )
        process.send_signal(number)
        process.send_signal(number)
        return process.wait(), process.stderr.read().decode()


@pytest.mark.parametrize(
    ("frames", "number", "status", "expected"),
    [
        (FRAMES, signal.SIGINT, 0, DATA),
        (FRAMES[:20], signal.SIGTERM, 1, DATA[: 20 * PIECE]),
        (
            FRAMES[[0, 2, 3]],
            signal.SIGINT,
            1,
            DATA[:PIECE] + bytes(PIECE) + DATA[2 * PIECE :][: 2 * PIECE],
        ),
    ],
    ids=["whole", "cut", "waiting for repair"],
)
def test_decode_ends_as_its_input_would(frames, number, status, expected, tmp_path):
    result = stopped(["decode", "-o", tmp_path / "heard"], frames.tobytes(), number)
    assert (tmp_path / "heard").read_bytes() == expected
    assert result == (status, run_command("decode", data=frames.tobytes(), status=status)[1])


def test_encode_and_channel_keep_what_the_pipe_gave(tmp_path):
    assert stopped(["encode", "-o", tmp_path / "sent"], DATA, signal.SIGINT)[0] == 0
    sent = (tmp_path / "sent").read_bytes()
    status, said = stopped(["channel", "light", "-o", tmp_path / "slipped"], sent, signal.SIGTERM)
    assert (status, "deletions" in said) == (0, True)
    assert run_command("decode", tmp_path / "slipped")[0] == DATA


def test_a_file_that_is_not_read_to_its_end_replaces_nothing(tmp_path):
    with (tmp_path / "long").open("wb") as file:
        file.write(FRAMES.tobytes())
        file.truncate(1 << 36)
    (tmp_path / "heard").write_text("mine")
    with subprocess.Popen([*COMMAND, "decode", tmp_path / "long", tmp_path / "heard"]) as process:
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".*.part")))
        process.send_signal(signal.SIGINT)
    assert (process.returncode, (tmp_path / "heard").read_text()) == (130, "mine")


@pytest.mark.parametrize("silence", [0, 40], ids=["the pipe stalls", "the signal goes"])
def test_packets_behind_a_loss_come_down_a_live_pipe(silence):
    with subprocess.Popen([*COMMAND, "decode"], stdout=subprocess.PIPE, **PIPES) as process:
        process.stdin.write(FRAMES[[0, 2, 3]].tobytes())
        process.stdin.flush()
        assert process.stdout.read(PIECE) == DATA[:PIECE]
        for _ in range(silence):
            time.sleep(0.03)
            process.stdin.write(bytes(FRAMES.shape[1]))
            process.stdin.flush()
        assert process.stdout.read(3 * PIECE)[PIECE:] == DATA[2 * PIECE :][: 2 * PIECE]
        process.communicate()


def test_a_recording_waits_for_its_repair_frames_through_a_long_outage():
    frames = np.vstack([FRAMES[:1], FRAMES[2:9], 0 * FRAMES[[0] * 100], FRAMES[9:]])
    assert run_command("decode", data=frames.tobytes())[0] == DATA
