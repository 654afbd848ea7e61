"""The fast decoder."""

import os
import queue
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from idspolar import _core
from idspolar._base.checks import as_bits, as_list, as_symbols, check_integer, check_real
from idspolar._base.files import PathLike
from idspolar._codec.code import Code, as_code, native_code

EDIT_KINDS = "insertion", "deletion", "flip"


class Edit(NamedTuple):
    """An "insertion" before, or a "deletion" or "flip" of, bit `place` of the frame."""

    place: int
    kind: str


class Burst(NamedTuple):
    """`length` symbols "garbled", "dropped" or "inserted" from bit `place` of the frame on, or a
    change of "polarity" or, with QPSK, a "quarter_cycle" slip there."""

    place: int
    length: int
    kind: str


@dataclass(frozen=True)
class DecodeResult:
    """True if the frame decoded."""

    status: str
    """One of "ok", "undecodable", "misparsed", "empty", "too_short", "too_long", "out_of_time"
    and "out_of_memory"."""
    payload: bytes
    """As it was sent; empty unless `ok`."""
    list_size: int
    list_cut: bool
    """The time budget shortened the list."""
    received_length: int
    seconds: float
    insertions: int
    deletions: int
    flips: int
    _edits: bytes = field(repr=False)
    _bursts: tuple[tuple[int, int, str], ...] = field(default=(), repr=False)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    def __bool__(self) -> bool:
        return self.ok

    @property
    def edits(self) -> list[Edit]:
        """What was corrected, as a short list of edits that explains the received word."""
        return _listed(_edit_rows(self))

    @property
    def bursts(self) -> list[Burst]:
        """The burst errors that were corrected. `edits` leaves their symbols out."""
        return [Burst(*burst) for burst in self._bursts]


def _edit_rows(result: DecodeResult) -> NDArray[np.int32]:
    return np.frombuffer(result._edits, np.int32).reshape(-1, 2)  # noqa: SLF001


def _listed(rows: NDArray[np.int32]) -> list[Edit]:
    return [Edit(place, EDIT_KINDS[kind]) for place, kind in rows.tolist()]


def slips_in(result: DecodeResult) -> list[Edit]:
    """Its edits but the flips, of which a weak frame has hundreds."""
    if not (result.insertions or result.deletions):
        return []
    rows = _edit_rows(result)
    return _listed(rows[rows[:, 1] != EDIT_KINDS.index("flip")])


def result_from(native: _core.DecodeResult) -> DecodeResult:
    return DecodeResult(*native.public_fields())


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return check_integer("threads", threads, 1, _core.MAX_THREADS)
    # Only Linux says which cores this process may use.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _core.MAX_THREADS)


class Decoder:
    """Decodes by successive cancellation, and goes back on its decisions where they fail.

    `list_size` is the most paths that it follows at once, and sets how long it keeps trying.

    Soft values may have any scale and offset, which are estimated from each frame. If they are LLRs
    already, say `llr_scale=1`. After `time_budget` seconds on one frame the list shrinks to one
    path, and at twice that (or 10 ms later, if that is more) the frame is given up.

    >>> import idspolar
    >>> code = idspolar.load("medium-moderate")
    >>> slipped = code.encode(b"hello")[1:]
    >>> result = Decoder(code).decode(slipped)
    >>> result.payload, result.deletions
    (b'hello', 1)
    """

    def __init__(
        self,
        code: Code | PathLike,
        list_size: int = _core.DEFAULT_LIST_SIZE,
        *,
        time_budget: float = 0.0,
        llr_scale: float = 0.0,
    ) -> None:
        self.code = as_code(code)
        list_size = check_integer("list_size", list_size, 1, _core.MAX_LIST_SIZE)
        self._settings = (
            list_size,
            check_real("time_budget", time_budget),
            check_real("llr_scale", llr_scale),
        )
        self._shortest_frame = _core.shortest_frame(native_code(self.code))
        # Each thread that decodes at the same time as another takes its own native decoder.
        self._idle: queue.SimpleQueue[_core.Decoder] = queue.SimpleQueue()
        self._idle.put(self._new_native())

    def _new_native(self) -> _core.Decoder:
        return _core.Decoder(native_code(self.code), *self._settings)

    def _call(self, decode: Callable[[_core.Decoder], "_core._Decoded"]) -> DecodeResult:
        try:
            native = self._idle.get_nowait()
        except queue.Empty:
            native = self._new_native()
        try:
            fields, looks_inverted = decode(native)
        finally:
            self._idle.put(native)
        if looks_inverted:
            warnings.warn(_core.INVERTED_INPUT_ADVICE, stacklevel=3)
        return DecodeResult(*fields)

    def __reduce__(self) -> tuple[Any, ...]:
        list_size, time_budget, llr_scale = self._settings
        make = partial(type(self), time_budget=time_budget, llr_scale=llr_scale)
        return make, (self.code, list_size)

    def __repr__(self) -> str:
        return "Decoder({!r}, list_size={}, time_budget={:g}, llr_scale={:g})".format(
            self.code, *self._settings
        )

    def decode(self, received: ArrayLike) -> DecodeResult:
        """Decode one frame of bits, or of soft values whose higher level means 1."""
        symbols = as_symbols(received, soft_from=self._shortest_frame)
        if symbols.dtype == np.uint8:
            return self._call(lambda native: native.decode_hard(symbols))
        return self._call(lambda native: native.decode_soft(symbols))

    def decode_batch(
        self, frames: Iterable[ArrayLike], threads: int | None = None
    ) -> list[DecodeResult]:
        """Decode many frames on `threads` cores, by default all. Results come in order."""
        pending = enumerate(as_list("frames", frames, "one array for each frame"))
        results: dict[int, DecodeResult] = {}

        def work() -> None:
            for index, frame in pending:
                results[index] = self.decode(frame)

        count = thread_count(threads)
        with ThreadPoolExecutor(count) as pool:
            try:
                for worker in [pool.submit(work) for _ in range(count)]:
                    worker.result()
            finally:
                for _ in pending:  # after an error or Ctrl-C, leave the workers nothing to do
                    pass
        return [results[index] for index in range(len(results))]

    def decode_blocks(self, blocks: Sequence[ArrayLike]) -> DecodeResult:
        """Decode a guard-banded frame that is parsed already: one array of bits for each block."""
        arrays = [as_bits(block) for block in as_list("blocks", blocks, "one array for each block")]
        joined = np.concatenate([np.zeros(0, np.uint8), *arrays])
        return self._call(lambda native: native.decode_blocks(joined, [*map(len, arrays)]))
