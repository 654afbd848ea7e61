"""The hardware examples on simulated radios that wait for nobody."""

import tempfile
import time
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


def hardware() -> None:
    """A minute at 2 MS/s from each sending example, with the radios' underflows and overflows."""
    data, rows = np.random.default_rng(0).bytes(FILE_BYTES), []
    for sender, receiver in LINKS:
        with tempfile.TemporaryDirectory() as name, Bench(folder := Path(name), False) as bench:
            (folder / "sent").write_bytes(data)
            ends = _command(sender, folder) if sender else None, _command(receiver, folder)
            started = time.monotonic()
            received, _ = transfer(bench, *ends, folder / "sent")
            counts = bench.count("underflow"), bench.count("overflow")
            verdict = "identical" if received == data else "DIFFERS"
            rows.append(
                (sender or "", receiver, round(time.monotonic() - started), *counts, verdict)
            )
    header("Sender", "Receiver", "Seconds", "Underflows", "Overflows", "File")
    for cells in rows:
        row(*cells)
