"""Ctrl-C and SIGTERM. They end a live input, and abandon any other work."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

SIGNALS = (signal.SIGINT, signal.SIGTERM)
ECHO_SECONDS = 1.0
"""A shell or `timeout` may pass one signal on twice."""


class Stopped(BaseException):
    """Unwinds like KeyboardInterrupt, whose exit status would depend on Typer's version."""


def abandon(number: int, _frame: FrameType | None = None) -> None:
    raise Stopped(number)


class StopRequest:
    """Notes the first signal, and abandons the work at a second."""

    def __init__(self) -> None:
        self.number = 0
        self._at = 0.0

    def _note(self, number: int, _frame: FrameType | None) -> None:
        if not self.number:
            self.number, self._at = number, time.monotonic()
        elif time.monotonic() > self._at + ECHO_SECONDS:
            abandon(number)

    @contextmanager
    def listening(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._note) for number in SIGNALS if is_main}
        try:
            yield
        finally:
            for number, handler in before.items():
                if not self.number:  # else an echo could still spoil the summary
                    signal.signal(number, handler)
