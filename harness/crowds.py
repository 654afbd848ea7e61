"""Several senders at once, and carriers as real satellites have them."""

import math
from collections.abc import Callable

import numpy as np

from harness.bursts import Scene
from idspolar import Modem, RadioPath
from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, band_limited

CROWD_SPS = 20
"""Eight carriers, two symbol rates apart, then lie in the middle 80% of the band."""


def crowd(
    code: str | None,
    modulation: str | None,
    esn0_db: float,
    bursts_each: int,
    seed: int,
    size: int = 250,
) -> Scene:
    """Eight senders that are each on the air four fifths of the time, with their own clocks.

    Every second one is the weakest, at `esn0_db`. Those between are 20 dB stronger, or up to that.
    """
    rng, sps, packets, streams = np.random.default_rng(seed), CROWD_SPS, [], []
    for sender in range(8):
        modem, sent = Modem(code, modulation, sps), [rng.bytes(size) for _ in range(bursts_each)]
        bursts = [modem.modulate(packet) for packet in sent]
        stream = np.concatenate(
            [np.pad(each, (rng.integers(len(each) // 2), 0)) for each in bursts]
        )
        carrier, clock = (2 * sender - 7) / sps, rng.uniform(-3e-3, 3e-3)
        path = RadioPath("calm", samples_per_symbol=sps, carrier_offset=carrier, clock_offset=clock)
        over_db = (sender + seed) % 2 * (20 if sender < 5 else rng.uniform(0, 20))
        streams.append(path.transmit(stream, rng) * np.float32(10 ** (over_db / 20)))
        packets += sent
    deviation = math.sqrt(RadioPath.signal_power * sps / 2 * 10 ** (-esn0_db / 10))
    band = rng.standard_normal(2 * max(map(len, streams)), np.float32) * np.float32(deviation)
    for stream in streams:
        band.view(np.complex64)[: len(stream)] += stream
    return Scene(packets, [band.view(np.complex64)])


def under_a_trace(burst: Samples, trace: Floats, sps: float, rng: np.random.Generator) -> Samples:
    """`trace` has three rows with a value for each symbol: the carrier's phase in radians, the
    clock in symbols, and the amplitude. A short one goes on backwards in time."""
    symbols, first = math.ceil(len(burst) / sps) + 1, int(rng.integers(500))
    rows = np.array([np.diff(trace[0]), trace[1, 1:], trace[2, 1:]], float)
    turns, clock, size = np.pad(rows, ((0, 0), (0, first + symbols)), "symmetric")[:, first:]
    times = np.arange(len(burst)) / sps
    phase, clock, size = (
        np.interp(times, np.arange(len(row)), row) for row in (turns.cumsum(), clock, size)
    )
    moved = band_limited(burst, sps * (times + clock - clock[0]))
    return (moved * size / np.sqrt(np.mean(size**2)) * np.exp(1j * phase)).astype(np.complex64)


def changed_bursts(
    modem: Modem, change: Callable[[Samples], Samples], esn0_db: float, count: int, seed: int
) -> Scene:
    """Lone bursts of 250 bytes, each changed and then put on the calm path."""
    rng, sps = np.random.default_rng(seed), modem.samples_per_symbol
    packets, path = (
        [rng.bytes(250) for _ in range(count)],
        RadioPath("calm", esn0_db, samples_per_symbol=sps),
    )
    gap = round(1500 * sps)
    return Scene(
        packets, [path.transmit(np.pad(change(modem.modulate(p)), gap), rng) for p in packets]
    )


def with_a_ramp(burst: Samples, ramp: float, sps: float) -> Samples:
    """In cycles a symbol squared, through the centre of the band."""
    times = (np.arange(len(burst)) - len(burst) / 2) / sps
    return (burst * np.exp(1j * np.pi * ramp * times**2)).astype(np.complex64)


def with_a_step(burst: Samples, size: float, sps: float, rng: np.random.Generator) -> Samples:
    """Of `size` cycles a symbol, either way, anywhere in the burst."""
    since = np.maximum(np.arange(len(burst)) - rng.integers(len(burst)), 0) / sps
    return (burst * np.exp(2j * np.pi * rng.choice([-size, size]) * since)).astype(np.complex64)
