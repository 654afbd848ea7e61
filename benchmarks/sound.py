"""How much echo the link bears as sound."""

import itertools

import numpy as np
from scipy.signal import fftconvolve

from benchmarks.common import header, row
from harness.bursts import payloads
from idspolar import Modem
from idspolar._base.checks import Floats
from idspolar._waveform import sound
from idspolar._waveform.modulations import MODULATIONS

RATE, BURSTS = 8000, 40
NOISE_DB = -20
"""In the whole band, beside what reaches the microphone."""


def _one_echo(seconds: float, level_db: float, rng: np.random.Generator) -> Floats:
    """Its delay varies by a cycle of the carrier, since its phase matters."""
    delay = seconds + rng.uniform(-0.5, 0.5) / sound.CARRIER
    times = np.arange(-32, RATE * seconds + 32)
    return np.sinc(times) + 10 ** (level_db / 20) * np.sinc(times - RATE * delay)


def _room(seconds: float, level_db: float, rng: np.random.Generator) -> Floats:
    """The direct sound, and noise that dies by 60 dB in so many seconds."""
    times = np.arange(RATE * seconds) / RATE
    tail = rng.standard_normal(len(times)) * 1e-3 ** (times / seconds)
    return np.append(1, tail / np.linalg.norm(tail) * 10 ** (level_db / 20))


def _arrives(modulation: str, response: Floats, rng: np.random.Generator) -> bool:
    modem = Modem("radio-half", modulation, RATE / sound.SYMBOL_RATE, sound=True)
    heard = fftconvolve(modem.modulate(packet := rng.bytes(250)), response)
    heard += rng.normal(0, heard.std() * 10 ** (NOISE_DB / 20), len(heard))
    return payloads(modem, heard) == [packet]


def echo() -> None:
    """Bursts that arrive as sound, of 40, by the echo's energy over the direct sound's."""
    levels, rng = (-12, -9, -6, -3, -1, 1, 3), np.random.default_rng(0)
    header("Modulation", "Echo", *(f"{level:+} dB" for level in levels))
    echoes = (
        ("One, 0.5 ms late", _one_echo, 0.0005),
        ("One, 2 ms late", _one_echo, 0.002),
        ("One, 20 ms late", _one_echo, 0.02),
        ("A room that rings for 0.4 s", _room, 0.4),
    )
    for modulation, (name, response, seconds) in itertools.product(MODULATIONS, echoes):
        counts = (
            sum(_arrives(modulation, response(seconds, level, rng), rng) for _ in range(BURSTS))
            for level in levels
        )
        row(modulation.upper(), name, *counts)
