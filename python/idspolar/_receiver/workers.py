"""Threads that search bursts, each with a decoder of its own."""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from idspolar import _core
from idspolar._receiver.ladder import Frame

BURSTS_PER_THREAD = 4
Work = Callable[[_core.FrameDecoder], list[Frame]]


class Workers:
    """With one thread, work is done as it is submitted."""

    def __init__(self, make_decoder: Callable[[], _core.FrameDecoder], threads: int) -> None:
        self._make_decoder, self.depth = make_decoder, BURSTS_PER_THREAD * threads
        self._idle: queue.SimpleQueue[_core.FrameDecoder] = queue.SimpleQueue()
        self._idle.put(make_decoder())
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    def _run(self, work: Work) -> list[Frame]:
        try:
            decoder = self._idle.get_nowait()
        except queue.Empty:
            decoder = self._make_decoder()
        try:
            return work(decoder)
        finally:
            self._idle.put(decoder)

    def submit(self, work: Work) -> Future[list[Frame]]:
        if self._pool:
            # The pool refuses work once Python is ending, and a flowgraph may stop just then.
            with suppress(RuntimeError):
                return self._pool.submit(self._run, work)
        done: Future[list[Frame]] = Future()
        done.set_result(self._run(work))
        return done
