"""Lone bursts through rooms, multipath and fading."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy.signal import resample_poly

from harness.bursts import Scene
from idspolar import Modem, RadioPath
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import Soft, band_limited

MULTIPATH: dict[str, Any] = {"echo": "multipath", "name": "cheap", "jitter": 0, "phase_noise": 0}
"""That path's carrier is up to 0.1 cycles a symbol off."""
RATE, SPS = 8000, 4
SOUND_CARDS = 300e-6
"""The most that two clocks are apart."""
SPEED_OF_SOUND = 343
GAP_SYMBOLS = (3500, 6000)


Room = dict[str, Any]
"""Settings of a RadioPath."""


def measured_rooms(folder: Path) -> dict[str, Room]:
    """Each WAV file's first channel is an impulse response."""
    files = {
        path.stem: soundfile.read(path, always_2d=True) for path in sorted(folder.glob("*.wav"))
    }
    if not files:
        raise ValueError(f"{folder} has no WAV files; give a folder of impulse responses")
    return {
        name: {"echo": resample_poly(response[:, 0], RATE, rate)}
        for name, (response, rate) in files.items()
    }


def simulated_rooms() -> dict[str, Room]:
    return {
        f"{seconds} s, {direct_db:+} dB": {
            "echo": "room",
            "reverberation_time": seconds,
            "direct_db": direct_db,
        }
        for seconds in (0.2, 0.5, 1)
        for direct_db in (-3, 3)
    }


def swaying(audio: Soft, metres: float, hertz: float, rng: np.random.Generator) -> Soft:
    """As a microphone hears it that moves so far each way, along the sound's way to it."""
    times = np.arange(len(audio))
    delays = metres / SPEED_OF_SOUND * np.sin(2 * np.pi * (hertz * times / RATE + rng.random()))
    fine = resample_poly(audio, 2, 1).astype(np.complex64)
    return band_limited(fine, 2 * (times - RATE * delays)).real


def echoed_bursts(
    modem: Modem,
    ebn0_db: float,
    count: int,
    seed: int,
    size: int = 250,
    sway_metres: float = 0,
    **settings: Any,
) -> Scene:
    """Eb is the mean received energy over the packet's bits. Each burst has its own clock, and its
    own echoes unless they are given. The settings are RadioPath's."""
    rng, sps = np.random.default_rng(seed), modem.samples_per_symbol
    packets, parts = [rng.bytes(size) for _ in range(count)], []
    for packet in packets:
        burst, clock = modem.modulate(packet), rng.uniform(-SOUND_CARDS, SOUND_CARDS)
        power = AMPLITUDE**2 / (2 if modem.sound else 1)
        symbols = np.sum(np.abs(burst) ** 2, dtype=float) / power / sps
        esn0_db = ebn0_db - 10 * math.log10(symbols / (8 * size))
        own: dict[str, Any] = {"carrier_offset": 0} if modem.sound else {}
        own |= {"clock_offset": clock, "samples_per_symbol": sps, "sound": modem.sound}
        path = RadioPath(esn0_db=esn0_db, **own | settings)
        gap = round(rng.uniform(*GAP_SYMBOLS) * sps / 2)
        burst = np.pad(burst, gap)
        if sway_metres:
            burst = swaying(burst, sway_metres, 0.3, rng)
        parts.append(path.transmit(burst, rng))
    return Scene(packets, parts)
