"""What the flowgraph's threads write and the window reads."""

import time
from collections import deque

import numpy as np
from gnuradio.idspolar._tagged import Packet
from numpy.typing import NDArray

WIDTH, HEIGHT = 160, 120


class Canvas:
    """One code's copy of the picture, and its recent frames."""

    def __init__(self, picture: NDArray[np.uint8], strip_bytes: int) -> None:
        strips = -(-picture.size // strip_bytes)
        self.sent = np.resize(picture, (strips, strip_bytes))
        self._received = np.zeros_like(self.sent)
        self._recent: deque[tuple[float, bool]] = deque(maxlen=200)
        self.frames = 0

    def take(self, packet: Packet) -> None:
        self.frames = (self.frames if packet.number is None else packet.number) + 1
        strip = (self.frames - 1) % len(self.sent)
        self._received[strip] = np.resize(np.frombuffer(packet.data, np.uint8), self.sent.shape[1])
        intact = np.array_equal(self._received[strip], self.sent[strip])
        self._recent.append((time.monotonic(), intact))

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


class Drift:
    """The slips in the last good frame, as (place, step) pairs."""

    def __init__(self, frame_bits: int) -> None:
        self.frame_bits = frame_bits
        self.steps: list[tuple[int, int]] = []
