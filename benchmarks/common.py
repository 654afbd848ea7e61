"""What several benchmarks share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from gnuradio import blocks
from gnuradio.idspolar._stock_polar import stock_decoder

from harness.flowgraphs import run_chain, vector_source
from harness.machine import ROOT
from idspolar import Counts

IMAGES = ROOT / "docs" / "images"


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def losses(counts: Counts) -> str:
    return f"{counts.lost} of {counts.frames:,}" + (
        f", {counts.wrong} WRONG" if counts.wrong else ""
    )


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def baseline_rate(length: int, data_bits: int, frames: int = 300) -> float:
    """Information bits for each CPU second of gr-fec's polar_decoder_sc."""
    soft = np.random.default_rng(0).normal(0, 2, frames * length)
    cpu, _ = run_chain(vector_source(soft), stock_decoder(length, data_bits), blocks.null_sink(1))
    return frames * data_bits / cpu
