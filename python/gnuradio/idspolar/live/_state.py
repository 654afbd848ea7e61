"""What the flowgraph's threads write and the window reads."""

import threading
import time
from collections import deque

import numpy as np
from gnuradio.idspolar._tagged import Packet
from numpy.typing import NDArray

WIDTH, HEIGHT = 160, 120


class Canvas:
    """One receiver's copy of the picture, and its recent frames."""

    def __init__(self, picture: NDArray[np.uint8], strip_bytes: int, recent: int = 200) -> None:
        strips = -(-picture.size // strip_bytes)
        self.sent = np.resize(picture, (strips, strip_bytes))
        self._received = np.zeros_like(self.sent)
        self._recent: deque[tuple[float, bool]] = deque(maxlen=recent)
        self._lock = threading.Lock()
        self.frames = self.lost = 0

    def take(self, packet: Packet) -> None:
        number = self.frames if packet.number is None else packet.number
        self.give_up_before(number)
        with self._lock:
            if number == self.frames:
                self._paint(np.resize(np.frombuffer(packet.data, np.uint8), self.sent.shape[1]))

    def give_up_before(self, number: int) -> None:
        """Frames that have not come by now are black."""
        with self._lock:
            while self.frames < number:
                self._paint(None)

    def _paint(self, data: NDArray[np.uint8] | None) -> None:
        strip = self.frames % len(self.sent)
        self._received[strip] = 0 if data is None else data
        intact = data is not None and np.array_equal(data, self.sent[strip])
        self._recent.append((time.monotonic(), intact))
        self.frames, self.lost = self.frames + 1, self.lost + (not intact)

    def pixels(self) -> bytes:
        return self._received.tobytes()[: WIDTH * HEIGHT * 3]

    def rates(self) -> tuple[float, float]:
        """The frame error rate and the intact bits a second, over the recent frames."""
        recent = self._recent.copy()
        if not recent:
            return 0.0, 0.0
        intact = sum(good for _, good in recent)
        seconds = max(time.monotonic() - recent[0][0], 0.1)
        return 1 - intact / len(recent), 8 * self.sent.shape[1] * intact / seconds


def summary(stock: Canvas, ours: Canvas) -> str:
    return (
        f"The stock receiver lost {stock.lost} of {stock.frames} frames, and gr-idspolar "
        f"{ours.lost} of {ours.frames}."
    )
