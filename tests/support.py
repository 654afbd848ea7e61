"""Helpers for tests. Those that benchmarks use too are in the harness package."""

import io
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

import idspolar
from idspolar._cli import app
from idspolar._cli.decoding import Decoding
from idspolar._cli.pipes import Streams
from idspolar._cli.radio_options import RadioOptions
from idspolar._cli.stopping import StopRequest
from idspolar._formats.containers import open_container
from idspolar._formats.probe import Request
from idspolar._formats.source import Source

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
    assert status in (None, 2 if is_refused else result.exit_code), messages
    return messages


def decode_chunks(chunks, code_name=None):
    """What `decode` writes for an input that comes in these chunks, if nothing is missing."""
    streams = Streams(Source(chunks), io.BytesIO(), False, StopRequest(), lambda _: None)
    decoding = Decoding(Request(), RadioOptions(None, None, None, None), code_name, 32, 1, None)
    assert decoding.run(open_container(streams.source), streams)[1]
    return streams.output.getvalue()
