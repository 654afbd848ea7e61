"""What real links do to a frame. Each function takes one frame's symbols, sync word included."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[Any]
Damage = Callable[[Symbols, np.random.Generator], Symbols]


def noise_deviation(esn0_db: float) -> float:
    return 10 ** (-esn0_db / 20) / 2**0.5


def _somewhere(frame: Symbols, length: int, rng: np.random.Generator) -> slice:
    start = int(rng.integers(0, len(frame) - length + 1))
    return slice(start, start + length)


def _around_noise(before: Damage, esn0_db: float, after: Damage) -> Damage:
    return lambda frame, rng: after(rng.normal(before(frame, rng), noise_deviation(esn0_db)), rng)


def _unharmed(frame: Symbols, _rng: np.random.Generator) -> Symbols:
    return frame


def noise(esn0_db: float) -> Damage:
    return _around_noise(_unharmed, esn0_db, _unharmed)


def fade(esn0_db: float, length: int) -> Damage:
    """The signal is gone, and the noise stays."""

    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        frame = frame.copy()
        frame[_somewhere(frame, length, rng)] = 0
        return frame

    return _around_noise(damage, esn0_db, _unharmed)


def interference(esn0_db: float, length: int, above_signal_db: float) -> Damage:
    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        frame[_somewhere(frame, length, rng)] += rng.normal(0, 10 ** (above_signal_db / 20), length)
        return frame

    return _around_noise(_unharmed, esn0_db, damage)


def dropped_run(esn0_db: float, longest: int) -> Damage:
    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        return np.delete(frame, _somewhere(frame, int(rng.integers(1, longest + 1)), rng))

    return _around_noise(_unharmed, esn0_db, damage)


def repeated_run(esn0_db: float, longest: int) -> Damage:
    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        run = _somewhere(frame, int(rng.integers(1, longest + 1)), rng)
        return np.r_[frame[: run.stop], frame[run.start :]]

    return _around_noise(_unharmed, esn0_db, damage)


def cycle_slips(esn0_db: float, count: int, length: int) -> Damage:
    """The carrier turns by half a cycle over `length` symbols. The noise does not fade with it."""

    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        for _ in range(count):
            turned = (np.arange(len(frame)) - _somewhere(frame, length, rng).start) / length
            frame = frame * np.cos(np.pi * np.clip(turned, 0, 1))
        return frame

    return _around_noise(damage, esn0_db, _unharmed)


def dropped_bytes(count: int) -> Damage:
    def damage(frame: Symbols, rng: np.random.Generator) -> Symbols:
        octets = frame.reshape(-1, 8)
        return np.delete(octets, rng.choice(len(octets), count, replace=False), 0).ravel()

    return damage


CASES: dict[str, tuple[str, Damage]] = {
    "2 dB; the signal is gone for 512 symbols": ("radio-half", fade(2, 512)),
    "2 dB; 256 symbols under noise 20 dB above the signal": (
        "radio-half",
        interference(2, 256, 20),
    ),
    "2 dB; a run of 1 to 256 symbols dropped": ("radio-half", dropped_run(2, 256)),
    "2 dB; a run of 1 to 256 symbols repeated": ("radio-half", repeated_run(2, 256)),
    "-1 dB; no burst": ("radio-half", noise(-1)),
    "4 dB; two half-cycle slips, each over 16 symbols": ("medium-moderate", cycle_slips(4, 2, 16)),
    "4 dB; one instant change of polarity": ("medium-moderate", cycle_slips(4, 1, 1)),
    "no noise; four whole bytes dropped": ("medium-moderate", dropped_bytes(4)),
}
