"""Lone bursts on the radio paths, and what the modem makes of them."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import fftconvolve, firwin

from idspolar import Modem, RadioPath
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import Samples

GAP_SYMBOLS = (100, 10_000)
HEADER_BYTES = 6
FRAME_IN_QPSK = (102, 81)
"""The symbols of a burst before its frames, and after them."""


@dataclass(frozen=True)
class Scene:
    packets: list[bytes]
    parts: list[Samples]
    """Each is a gap of noise and a burst."""

    @property
    def samples(self) -> Samples:
        return np.concatenate(self.parts)

    def score(self, delivered: Iterable[bytes]) -> tuple[int, int]:
        """The packets that arrived, and the deliveries that are wrong or repeated."""
        delivered = list(delivered)
        arrived = len(set(delivered) & set(self.packets))
        return arrived, len(delivered) - arrived


def lone_bursts(
    modulate: Callable[[bytes], Samples],
    size: int,
    path: str,
    ebn0_db: float,
    count: int,
    seed: int,
    gap_symbols: tuple[int, int] = GAP_SYMBOLS,
    samples_per_symbol: float = 4,
    **changes: Any,
) -> Scene:
    """Eb is the whole burst's energy over the payload's bits. Each burst has its own phase, carrier
    and clock."""
    rng, sps = np.random.default_rng(seed), samples_per_symbol
    packets, parts = [rng.bytes(size) for _ in range(count)], []
    for packet in packets:
        burst = modulate(packet)
        esn0_db = ebn0_db - 10 * math.log10(symbols_in(burst, sps) / (8 * size))
        air = RadioPath(path, esn0_db, samples_per_symbol=sps, **changes)
        gaps = int(rng.integers(*gap_symbols) * sps), int(10 * sps)
        parts.append(air.transmit(np.pad(burst, gaps), rng))
    return Scene(packets, parts)


def packet_size(modem: Modem) -> int:
    """What fills a named code's frame, or a mode's usual one."""
    return modem.code.payload_bytes - HEADER_BYTES if modem.code else 250


def symbols_in(burst: Samples, samples_per_symbol: float = 4) -> float:
    """By its energy."""
    return float(np.sum(np.abs(burst) ** 2, dtype=float)) / AMPLITUDE**2 / samples_per_symbol


def modem_bursts(
    modem: Modem, path: str, ebn0_db: float, count: int, seed: int, **changes: Any
) -> Scene:
    changes["samples_per_symbol"] = modem.samples_per_symbol
    return lone_bursts(modem.modulate, packet_size(modem), path, ebn0_db, count, seed, **changes)


def payloads(modem: Modem, samples: Samples) -> list[bytes]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [packet.payload for packet in modem.demodulate(samples)]


def as_from_a_cheap_radio(samples: Samples) -> Samples:
    """With a DC spike as strong as the signal, in 8 bits whose RMS is a quarter of full scale."""
    spiked = samples + np.complex64(AMPLITUDE * np.exp(1j))
    parts = spiked.view(np.float32) * np.float32(32 / np.sqrt(np.mean(np.abs(spiked) ** 2)))
    return np.clip(np.rint(parts), -128, 127).view(np.complex64)


def with_a_tone(samples: Samples, over_signal_db: float, frequency: float = 0.0313) -> Samples:
    tone = np.exp(2j * np.pi * frequency * np.arange(len(samples))).astype(np.complex64)
    return samples + np.float32(AMPLITUDE * 10 ** (over_signal_db / 20)) * tone


def with_nans(samples: Samples, share: float) -> Samples:
    return np.where(np.random.default_rng(0).random(len(samples)) < share, np.nan, samples)


def at_two_levels(modem: Modem, ebn0_db: float, apart_db: float, count: int, seed: int) -> Scene:
    """Every second burst is that much louder, in the same noise. Some follow each other closely."""
    size = packet_size(modem)
    clean = modem_bursts(modem, "cheap", math.inf, count, seed, gap_symbols=(0, 2000))
    n0 = np.sum(np.abs(clean.parts[0]) ** 2) / (8 * size) / 10 ** (ebn0_db / 10)
    rng, parts = np.random.default_rng(seed + 1), []
    for number, part in enumerate(clean.parts):
        noise = rng.normal(0, math.sqrt(n0 / 2), 2 * len(part)).view(complex)
        parts.append((10 ** (number % 2 * apart_db / 20) * part + noise).astype(np.complex64))
    return Scene(clean.packets, parts)


def with_slips(burst: Samples, rng: np.random.Generator, sps: int = 4) -> Samples:
    """At random places in a one-frame QPSK burst's frame, the carrier jumps a quarter cycle, and
    two symbols are each dropped or repeated."""
    turn, *slips = rng.integers(FRAME_IN_QPSK[0] * sps, len(burst) - FRAME_IN_QPSK[1] * sps, 3)
    burst = np.concatenate([burst[:turn], burst[turn:] * np.complex64(rng.choice([1j, -1j]))])
    for sample_index in sorted(slips, reverse=True):
        burst = np.concatenate(
            [burst[:sample_index], burst[sample_index + sps * rng.choice([-1, 1]) :]]
        )
    return burst


def foreign_station(count: int, sps: int, carrier: float, rng: np.random.Generator) -> Samples:
    """Someone else's unbroken BPSK, as strong as our bursts. `carrier` is in symbol rates."""
    pulses = rng.choice([-1.0, 1.0], count) * (np.arange(count) % sps == 0)
    shaped = fftconvolve(pulses, firwin(16 * sps + 1, 1.1 / sps), "same")
    oscillator = np.exp(2j * np.pi * carrier / sps * np.arange(count))
    return (0.5 * shaped / shaped.std() * oscillator).astype(np.complex64)
