"""Channels, codes and received frames to try things on."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import idspolar
from idspolar import Channel, Code

MODERATE = Channel(0.01, 0.01, 0.01)
LIGHT = Channel(0.0015, 0.0015, 0.003)

design = cache(idspolar.design)


def random_frames(
    code: Code, count: int, seed: int, channel: Channel | None = None
) -> tuple[list[bytes], list[NDArray[Any]]]:
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(code.payload_bytes) for _ in range(count)]
    return payloads, [(channel or code.channel).transmit(code.encode(p), rng) for p in payloads]
