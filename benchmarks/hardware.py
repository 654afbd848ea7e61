"""The hardware examples on simulated radios that wait for nobody."""

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.common import header, row
from harness.hardware.bench import Bench
from harness.hardware.transfers import transfer
from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph

FILE_BYTES = 800_000
LINKS = [
    ("usrp_tx", "usrp_rx"),
    (None, "usrp_loopback"),
    ("pluto_tx", "pluto_rx"),
    ("pluto_tx", "soapy_rx"),
]


def _command(example: str, folder: Path) -> list[object]:
    return [compile_flowgraph(ROOT / "examples" / f"{example}.grc", folder), "--samp-rate=2M"]


@contextmanager
def _pauses() -> Iterator[list[float]]:
    """How late a thread on each core that only sleeps has been woken."""
    pauses, is_over = [0.0], threading.Event()

    def watch(core: int) -> None:
        os.sched_setaffinity(0, {core})
        before = time.monotonic()
        while not is_over.wait(0.002):
            pauses.append(pause := time.monotonic() - before)
            before += pause

    for core in os.sched_getaffinity(0):
        threading.Thread(target=watch, args=[core], daemon=True).start()
    yield pauses
    is_over.set()


def hardware() -> None:
    """A minute at 2 MS/s from each sending example, with the radios' underflows and overflows."""
    data, rows = np.random.default_rng(0).bytes(FILE_BYTES), []
    for sender, receiver in LINKS:
        # On a disk, the air would now and then wait to be written back.
        with (
            tempfile.TemporaryDirectory(dir="/dev/shm") as name,
            Bench(folder := Path(name), False) as bench,
        ):
            (folder / "sent").write_bytes(data)
            ends = _command(sender, folder) if sender else None, _command(receiver, folder)
            started = time.monotonic()
            with _pauses() as pauses:
                received, _ = transfer(bench, *ends, folder / "sent", last_wait=5 if sender else 75)
            counts = bench.count("underflow"), bench.count("overflow")
            times = round(time.monotonic() - started), f"{1e3 * max(pauses):.0f} ms"
            verdict = "identical" if received == data else "DIFFERS"
            rows.append((sender or "", receiver, *counts, verdict, *times))
    header("Sender", "Receiver", "Underflows", "Overflows", "File", "Seconds", "Longest pause")
    for cells in rows:
        row(*cells)
