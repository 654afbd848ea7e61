"""Echoes: an impulse response, a simulated room, radio multipath, and the standard HF channels."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from idspolar._dsp.pulses import matched_filter
from idspolar._dsp.signals import NO_SAMPLES, Samples, band_limited

HF_CHANNELS = {"hf-good": (0.5e-3, 0.1), "hf-moderate": (1e-3, 0.5), "hf-poor": (2e-3, 1.0)}
"""ITU-R F.1487's at mid latitudes: the second path's delay in seconds, and the spread in hertz."""
ECHOES = ("room", "multipath", *HF_CHANNELS)
MOST_TAPS = 1 << 22
DECAY_TO_SILENCE = math.log(1e6)
"""The power of echoes that have died away by 60 dB, as a reverberation time has it."""
GAINS_PER_DEVIATION, DEVIATIONS = 16, 5
"""The Doppler filter's resolution, and its reach."""


def check_echo(echo: str | ArrayLike | None) -> str | tuple[complex, ...] | None:
    if echo is None or (isinstance(echo, str) and echo in ECHOES):
        return echo
    try:
        taps = np.asarray([] if isinstance(echo, str) else echo, complex)
    except (TypeError, ValueError):
        taps = np.zeros(0, complex)
    if taps.ndim != 1 or len(taps) > MOST_TAPS or not np.isfinite(taps).all() or not taps.any():
        raise ValueError(
            f"echo is {echo!r:.60}; choose from {', '.join(ECHOES)}, or give an impulse response: "
            f"one row of up to {MOST_TAPS} finite numbers, not all zero"
        )
    return tuple(taps.tolist())


def _complex_noise(count: int, rng: np.random.Generator) -> Samples:
    return (rng.standard_normal(2 * count) * math.sqrt(0.5)).view(complex).astype(np.complex64)


def with_unit_gain(taps: NDArray[Any], samples_per_symbol: float) -> Samples:
    """Scaled so that the modem's PSK keeps its mean power."""
    taps = taps / np.abs(taps).max()
    size = scipy.fft.next_fast_len(2 * len(taps) + 64 * math.ceil(samples_per_symbol))
    spectrum = matched_filter(scipy.fft.fftfreq(size) * samples_per_symbol) ** 2
    gain = np.average(np.abs(scipy.fft.fft(taps, size)) ** 2, weights=spectrum)
    return (taps / math.sqrt(gain)).astype(np.complex64)


def decaying_taps(decay_samples: float, rng: np.random.Generator) -> Samples:
    """Rayleigh taps whose mean power falls by 1/e in so many samples."""
    delays = np.arange(math.ceil(DECAY_TO_SILENCE * decay_samples))
    return _complex_noise(len(delays), rng) * np.exp(-delays / (2 * decay_samples)).astype("f4")


def room_taps(
    reverberation_samples: float, direct_db: float, sps: float, rng: np.random.Generator
) -> Samples:
    """The direct sound, and from two symbols later a diffuse tail that is `direct_db` weaker."""
    tail = with_unit_gain(decaying_taps(reverberation_samples / DECAY_TO_SILENCE, rng), sps)
    return np.concatenate([[10 ** (direct_db / 20)], np.zeros(math.ceil(2 * sps) - 1), tail])


class RayleighFading:
    """A gain of mean power 1, whose Doppler spectrum is Gaussian. `spread` is twice that spectrum's
    deviation, in cycles a sample."""

    def __init__(self, spread: float, rng: np.random.Generator) -> None:
        self._rng, self._step = rng, math.sqrt(2) * math.pi * spread * GAINS_PER_DEVIATION
        reach = DEVIATIONS * GAINS_PER_DEVIATION
        bell = np.exp(-((np.arange(-reach, reach + 1) / GAINS_PER_DEVIATION) ** 2) / 2)
        self._filter = bell / np.linalg.norm(bell)
        self._noise, self._first, self._done = NO_SAMPLES, 0, 0

    def next_gains(self, count: int) -> Samples:
        times = (self._done + np.arange(count)) * self._step - self._first
        wanted = int(times[-1]) + 1 + len(self._filter) - len(self._noise)
        self._noise = np.append(self._noise, _complex_noise(max(wanted, 0), self._rng))
        coarse, used = np.convolve(self._noise, self._filter, "valid"), int(times[-1])
        self._noise, self._first = self._noise[used:], self._first + used
        self._done += count
        return np.interp(times, np.arange(len(coarse)), coarse).astype(np.complex64)


class Ray(NamedTuple):
    taps: Samples
    fading: RayleighFading | None = None


def hf_rays(name: str, sample_rate: float, rng: np.random.Generator) -> list[Ray]:
    """Watterson's model: two paths of equal mean power, which fade independently."""
    (seconds, hertz), reach = HF_CHANNELS[name], band_limited.reach
    times = np.arange(math.ceil(seconds * sample_rate) + 2 * reach, dtype=float) - reach
    impulse = np.full(1, math.sqrt(0.5), np.complex64)
    return [
        Ray(
            band_limited(impulse, times - delay),
            RayleighFading(hertz / sample_rate, np.random.default_rng(rng.integers(2**63))),
        )
        for delay in (0, seconds * sample_rate)
    ]


class Echoes:
    """Passes a stream along some rays, and adds them up."""

    def __init__(self, rays: Sequence[Ray]) -> None:
        self._rays, self._recent = rays, np.zeros(len(rays[0].taps) - 1, np.complex64)

    def __call__(self, samples: Samples) -> Samples:
        known, total = np.concatenate([self._recent, samples]), np.zeros_like(samples)
        self._recent = known[len(samples) :]
        for taps, fading in self._rays if len(samples) else []:
            arriving = scipy.signal.convolve(known, taps, "valid")
            total += arriving * fading.next_gains(len(samples)) if fading else arriving
        return total
