"""How long the modem's bursts last, in symbols."""

import math
from functools import lru_cache

from idspolar._link import bodies
from idspolar._link.sender import Sender
from idspolar._waveform.mode_burst import BurstModulator
from idspolar._waveform.modes import Mode

MODEM_HEADER = bodies.SENDER_BYTES + len(bodies.short_header(0, 0, bodies.Counters.WHOLE))
_SAMPLES_PER_SYMBOL = 2


@lru_cache(4096)
def airtime(mode: Mode, packet_bytes: int) -> int:
    frames = Sender(0).frames(bytes(packet_bytes), mode.capacities)
    return math.ceil(BurstModulator(mode, _SAMPLES_PER_SYMBOL).length(frames) / _SAMPLES_PER_SYMBOL)


def one_frame_sizes(mode: Mode) -> list[int]:
    """The packets that fill a frame, in rising order."""
    return [each - MODEM_HEADER for each in mode.capacities if each > MODEM_HEADER]
