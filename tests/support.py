"""Helpers for tests. Those that benchmarks use too are in the harness package."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import idspolar
from typer.testing import CliRunner

from harness.flowgraphs import run_with_reports, tagged_packets, vector_source
from harness.radio import link_bits
from idspolar._cli import app
from idspolar._streams.transfer import encode_stream

GOLDEN = Path(__file__).parent / "golden"
COMMAND = [sys.executable, "-m", "idspolar"]


def golden(name):
    return idspolar.load(GOLDEN / f"{name}.json")


def run_command(*words, data=b"", status=0):
    """Run idspolar, check its exit status, and return its output and its messages."""
    done = subprocess.run([*COMMAND, *map(str, words)], input=data, capture_output=True)
    assert done.returncode == status, done.stderr.decode()
    assert b"Traceback" not in done.stderr
    return done.stdout, done.stderr.decode()


def run_in_process(*words, status=0):
    """The same without a new interpreter's start, for commands on files. Returns the messages."""
    result = CliRunner().invoke(app, list(map(str, words)))
    is_refused = isinstance(result.exception, ValueError)
    messages = result.output + (str(result.exception) if is_refused else "")
    if not is_refused and not isinstance(result.exception, SystemExit | None):
        raise result.exception
    assert (2 if is_refused else result.exit_code) == status, messages
    return messages


def frames_for(code, packets):
    """The link's frames, sync words included, as rows of +1 and -1."""
    return 2.0 * link_bits(code, packets).reshape(-1, code.frame_bits + 64) - 1


def file_frames(code, data):
    """The same for a file, as the command sends it."""
    bits = np.concatenate(list(encode_stream(code, [data])))
    return 2.0 * bits.reshape(-1, code.frame_bits + 64) - 1


def through_packet_rx(code, symbols, **settings):
    """The packets delivered, the block and its reports."""
    receiver = idspolar.packet_rx(code, **settings)
    sink, reports = run_with_reports(vector_source(np.ravel(symbols).astype(float)), receiver)
    return tagged_packets(sink), receiver, reports


def numbered(count):
    return [bytes([i]) * 5 for i in range(count)]


def wait_until(condition):
    while not condition():  # pytest-timeout ends a wait that would never finish
        time.sleep(0.01)
