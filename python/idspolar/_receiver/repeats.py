"""Knows a frame that comes again.

Two pieces may share one. A late echo or a radio's mirror image of it decodes too, and with no noise
so do its far sidelobes.
"""

import math
from collections import deque

from idspolar import _core
from idspolar._receiver.frame import Frame
from idspolar._receiver.grid import are_near
from idspolar._receiver.layout import Layout

RECENT_FRAMES = 256
IMAGE_DB = 6


class RecentFrames:
    def __init__(self, layout: Layout, samples_per_symbol: float) -> None:
        self._layout, self._sps = layout, samples_per_symbol
        self._frames: deque[tuple[float, Frame]] = deque(maxlen=RECENT_FRAMES)
        """Each with the latest end of it and those before it."""

    def _reach(self, frame: Frame) -> float:
        """The samples by which the starts of two copies may differ."""
        return (Layout.of_modes() if frame.mode else self._layout).shortest * self._sps / 2

    def _repeats(self, frame: Frame, other: Frame) -> bool:
        apart = abs(frame.start - other.start)
        if apart > self._reach(frame) and not (frame.mode is other.mode and frame.overlaps(other)):
            return False
        apart /= self._sps
        if apart < _core.GHOST_SYMBOLS and frame.power < _core.GHOST_LEVEL * other.power:
            return True
        is_the_same = not frame.result or frame.result.payload == other.result.payload
        ours, theirs = frame.measurement, other.measurement
        is_near = are_near(ours.carrier_offset, theirs.carrier_offset, self._sps)
        is_mirrored = are_near(ours.carrier_offset, -theirs.carrier_offset, self._sps)
        is_image = is_mirrored and apart < 0.5 and abs(ours.esn0_db - theirs.esn0_db) > IMAGE_DB
        return is_the_same and (is_near or is_image)

    def add(self, frame: Frame) -> bool:
        """False if it repeats one."""
        earliest = frame.start - self._reach(frame)
        for latest_end, other in reversed(self._frames):
            if latest_end < earliest:
                break
            if self._repeats(frame, other):
                return False
        latest_end = self._frames[-1][0] if self._frames else -math.inf
        self._frames.append((max(latest_end, frame.start, frame.end), frame.without_symbols()))
        return True
