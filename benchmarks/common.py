"""What several benchmarks share."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.idspolar._stock_polar import stock_decoder
from numpy.typing import NDArray

import idspolar
from idspolar import Channel, Code, Counts

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"
MODERATE = Channel(0.01, 0.01, 0.01)
LIGHT = Channel(0.0015, 0.0015, 0.003)

design = cache(idspolar.design)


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


def resident_megabytes(field: str = "VmRSS") -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def random_frames(
    code: Code, count: int, seed: int, channel: Channel | None = None
) -> tuple[list[bytes], list[NDArray[Any]]]:
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(code.payload_bytes) for _ in range(count)]
    return payloads, [(channel or code.channel).transmit(code.encode(p), rng) for p in payloads]


def make_tag(offset: int, key: str, value: Any) -> Any:
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), pmt.to_pmt(value)
    return tag


def vector_source(items: NDArray[Any], tags: Sequence[Any] = (), repeat: bool = False) -> Any:
    kinds = {"f": blocks.vector_source_f, "c": blocks.vector_source_c}
    return kinds.get(items.dtype.kind, blocks.vector_source_b)(
        items.tolist(), repeat, 1, list(tags)
    )


def tagged_source(packets: Sequence[Any], tags: Sequence[Any] = ()) -> Any:
    arrays = [np.frombuffer(p, np.uint8) if isinstance(p, bytes) else p for p in packets]
    starts = np.cumsum([0, *map(len, arrays)]).tolist()
    lengths = [make_tag(at, "packet_len", len(a)) for at, a in zip(starts, arrays, strict=False)]
    return vector_source(np.concatenate(arrays), [*lengths, *tags])


def tagged_packets(sink: Any) -> list[bytes]:
    data = bytes(sink.data())
    tags = [tag for tag in sink.tags() if str(tag.key) == "packet_len"]
    return [data[tag.offset : tag.offset + pmt.to_long(tag.value)] for tag in tags]


def run_chain(*chain: Any) -> tuple[float, float]:
    """Run blocks in a row to the end. Returns CPU seconds and wall seconds."""
    graph = gr.top_block()
    graph.connect(*chain)
    cpu, wall = time.process_time(), time.perf_counter()
    graph.run()
    return time.process_time() - cpu, time.perf_counter() - wall


def run_with_reports(*chain: Any) -> tuple[Any, list[dict[str, Any]]]:
    """Run blocks in a row into a vector sink. Returns that, and the last block's reports."""
    graph, sink, log = gr.top_block(), blocks.vector_sink_b(), blocks.message_debug()
    graph.connect(*chain, sink)
    graph.msg_connect(chain[-1], "report", log, "store")
    graph.run()
    return sink, [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())]


def baseline_rate(length: int, data_bits: int, frames: int = 300) -> float:
    """Information bits for each CPU second of gr-fec's polar_decoder_sc."""
    soft = np.random.default_rng(0).normal(0, 2, frames * length)
    cpu, _ = run_chain(vector_source(soft), stock_decoder(length, data_bits), blocks.null_sink(1))
    return frames * data_bits / cpu
