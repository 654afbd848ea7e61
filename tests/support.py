"""Helpers for tests. Those that benchmarks use too are in the harness package."""

import subprocess
import sys
from pathlib import Path

import idspolar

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
