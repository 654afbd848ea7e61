"""Threads that search bursts, each with decoders of its own."""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from idspolar import _core
from idspolar._codec.code import native_code
from idspolar._receiver.ladder import Frame
from idspolar._waveform.mode_burst import FrameLayout
from idspolar._waveform.named_code import NamedCode

BURSTS_PER_THREAD = 4
MODE_DECODERS_KEPT = 16


class Effort(NamedTuple):
    """What a receiver may spend."""

    list_size: int = _core.DEFAULT_LIST_SIZE
    time_budget: float = 0.0
    corrects_bursts: bool = True
    searches_for_modes: bool = True
    """For those of their frames that are not announced."""

    def decoder(self, code: _core.Code, bits_per_symbol: int) -> _core.FrameDecoder:
        return _core.FrameDecoder(
            code, self.list_size, self.time_budget, bits_per_symbol, self.corrects_bursts
        )


class Decoders:
    def __init__(self, named: NamedCode | None, effort: Effort) -> None:
        @lru_cache(MODE_DECODERS_KEPT)
        def for_layout(layout: FrameLayout, is_glance: bool) -> _core.FrameDecoder:
            chosen = effort._replace(list_size=1) if is_glance else effort
            return chosen.decoder(layout.format.code, layout.modulation.bits_per_symbol)

        self.for_layout = for_layout
        self.named: _core.FrameDecoder | None = None
        if named:
            self.named = effort.decoder(native_code(named.code), named.modulation.bits_per_symbol)


Work = Callable[[Decoders], list[Frame]]


class Workers:
    """With one thread, work is done as it is submitted."""

    def __init__(self, named: NamedCode | None, effort: Effort, threads: int) -> None:
        self._named, self._effort, self.depth = named, effort, BURSTS_PER_THREAD * threads
        self._idle: queue.SimpleQueue[Decoders] = queue.SimpleQueue()
        self._idle.put(Decoders(named, effort))
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    def _run(self, work: Work) -> list[Frame]:
        try:
            decoders = self._idle.get_nowait()
        except queue.Empty:
            decoders = Decoders(self._named, self._effort)
        try:
            return work(decoders)
        finally:
            self._idle.put(decoders)

    def submit(self, work: Work) -> Future[list[Frame]]:
        if self._pool:
            # The pool refuses work once Python is ending, and a flowgraph may stop just then.
            with suppress(RuntimeError):
                return self._pool.submit(self._run, work)
        done: Future[list[Frame]] = Future()
        done.set_result(self._run(work))
        return done
