"""Streams that keep a receiver busy."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.bursts import Scene
from idspolar import Modem, RadioPath
from idspolar._dsp.signals import Samples

CARRIER_OFFSET = 0.08
"""In cycles a symbol."""


def back_to_back(
    modem: Modem, size: int, count: int, esn0_db: float, carrier: float = CARRIER_OFFSET
) -> Scene:
    """Bursts with no gap between them, on the calm path with the carrier off."""
    rng, sps = np.random.default_rng(0), modem.samples_per_symbol
    packets = [rng.bytes(size) for _ in range(count)]
    clean = np.pad(np.concatenate([*map(modem.modulate, packets)]), round(100 * sps))
    path = RadioPath("calm", esn0_db, samples_per_symbol=sps, carrier_offset=carrier / sps)
    return Scene(packets, [path.transmit(clean, rng)])


def noise(count: int) -> Samples:
    return np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)


def repeated_capture(path: Path, count: int) -> Samples:
    """From a file of signed 8-bit I and Q."""
    return np.resize(np.fromfile(path, np.int8).astype(np.float32).view(np.complex64), count)


def with_garbage(values: NDArray[Any], share: float, rng: np.random.Generator) -> NDArray[Any]:
    """That share of a frame's symbols or samples is replaced, in a row at a random place behind its
    first twentieth, by others of them."""
    count, first = round(share * len(values)), len(values) // 20
    first += int(rng.integers(max(len(values) - first - count, 1)))
    ruined = values.copy()
    ruined[first : first + count] = rng.choice(values, len(ruined[first : first + count]))
    return ruined


def troubled_stream(count: int, esn0_db: float, share: float) -> Scene:
    """Bursts of 250 bytes back to back. Every tenth has lost up to 256 symbols, and another
    tenth has that share of garbage. The scene's packets are those of the others."""
    modem, rng, packets, bursts = Modem(sender=1), np.random.default_rng(0), [], []
    for number in range(count):
        burst = modem.modulate(packet := rng.bytes(250))
        if number % 10 == 3:
            lost = int(rng.integers(1, 4 * 256))
            first = int(rng.integers(len(burst) - lost))
            burst = np.delete(burst, np.s_[first : first + lost])
        is_ruined = number % 10 == 8
        bursts.append(with_garbage(burst, share, rng) if is_ruined else burst)
        packets += [] if is_ruined else [packet]
    path = RadioPath("calm", esn0_db, carrier_offset=CARRIER_OFFSET / 4)
    return Scene(packets, [path.transmit(np.pad(np.concatenate(bursts), 4000), rng)])
