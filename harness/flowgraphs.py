"""Feeds blocks from NumPy, runs them and reads what they gave."""

import queue
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.idspolar._lifetime import KeptAlive
from numpy.typing import NDArray


def make_tag(offset: int, key: str, value: Any) -> Any:
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), pmt.to_pmt(value)
    return tag


def vector_source(items: NDArray[Any], tags: Sequence[Any] = (), repeat: bool = False) -> Any:
    kinds = {"f": blocks.vector_source_f, "c": blocks.vector_source_c}
    return kinds.get(items.dtype.kind, blocks.vector_source_b)(
        items.tolist(), repeat, 1, list(tags)
    )


@contextmanager
def sample_file(samples: NDArray[Any]) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile() as file:
        samples.astype(np.complex64, copy=False).tofile(file.name)
        yield Path(file.name)


@contextmanager
def sample_source(samples: NDArray[Any]) -> Iterator[Any]:
    """For more complex samples than a vector source takes quickly."""
    with sample_file(samples) as file:
        yield blocks.file_source(gr.sizeof_gr_complex, str(file))


def tagged_source(packets: Sequence[Any], tags: Sequence[Any] = ()) -> Any:
    arrays = [np.frombuffer(p, np.uint8) if isinstance(p, bytes) else p for p in packets]
    starts = np.cumsum([0, *map(len, arrays)]).tolist()
    lengths = [make_tag(at, "packet_len", len(a)) for at, a in zip(starts, arrays, strict=False)]
    return vector_source(np.concatenate(arrays), [*lengths, *tags])


class Feeder(KeptAlive, gr.sync_block):
    """A source that gives what it is fed, when it is fed, as a radio or a socket would."""

    def __init__(self, dtype: type = np.complex64) -> None:
        super().__init__("feeder", None, [dtype])
        self._fed: queue.Queue[NDArray[Any]] = queue.Queue()
        self._left: NDArray[Any] = np.zeros(0, dtype)

    def feed(self, samples: NDArray[Any]) -> None:
        self._fed.put(samples)

    def work(self, _inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        while not len(self._left) and not self._fed.empty():
            self._left = self._fed.get()
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count], self._left = np.split(self._left, [count])
        return count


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


def collect(dtype: Any, *chain: Any) -> NDArray[Any]:
    with tempfile.NamedTemporaryFile() as file:
        sink = blocks.file_sink(np.dtype(dtype).itemsize, file.name)
        run_chain(*chain, sink)
        sink.close()
        sink.do_update()
        return np.fromfile(file.name, dtype)
