"""A source that keeps real time, as a radio does."""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._plain_buffers import PlainBuffersBlock
from numpy.typing import NDArray

from idspolar._dsp.signals import NO_SAMPLES, Samples

BUFFER = 2000


class PacedSource(KeptAlive, PlainBuffersBlock):
    """Gives each buffer when a radio would have filled it."""

    def __init__(self, parts: Iterable[Samples], sample_rate: float) -> None:
        super().__init__("radio", None, [np.complex64])
        self._parts, self._left, self._sample_rate = iter(parts), NO_SAMPLES, sample_rate
        self.started = 0.0
        self.most_behind = 0.0
        """The seconds for which a radio would have had to hold its samples."""
        self.least_room = math.inf
        """For samples, at any call. With none, it would have been held up."""

    def general_work(self, _inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        self.started = self.started or time.monotonic()
        if not len(self._left):
            self._left = next(self._parts, NO_SAMPLES)
        done = self.nitems_written(0)
        waiting = (time.monotonic() - self.started) * self._sample_rate - done
        self.most_behind = max(self.most_behind, waiting / self._sample_rate)
        self.least_room = min(self.least_room, len(outputs[0]))
        count = min(len(self._left), len(outputs[0]), max(BUFFER, int(waiting)))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        if count > waiting:
            time.sleep((count - waiting) / self._sample_rate)
        return count or -1
