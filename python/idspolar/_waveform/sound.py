"""The modem's signal as sound: a real signal within a telephone's band of 300 to 3,400 Hz."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from idspolar._dsp.signals import NO_SAMPLES, Samples, Soft, phasors, without_bad_samples

CARRIER, SYMBOL_RATE = 1800, 2000
"""In hertz. The signal reaches from 450 to 3,150."""
LOWEST_RATE, USUAL_RATE, HIGHEST_RATE = 7000, 48_000, 192_000
BAND, FILTER_SECONDS = (380, 3600), 0.025
"""The filter's edges, in hertz. A room's rumble would hide the signal's lower edge."""
QUIET_SECONDS = 0.25
"""Players and sound cards cut a little off both ends."""


def check_rate(rate: float) -> int:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE or rate % 1:
        raise ValueError(
            f"the sample rate is {rate:g}; for sound, choose a whole number from {LOWEST_RATE} to "
            f"{HIGHEST_RATE}"
        )
    return int(rate)


def as_sound(values: ArrayLike) -> Soft:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "fiu"):
        raise ValueError(
            f"the sound is {array.dtype} of shape {array.shape}; pass one channel of real numbers"
        )
    with np.errstate(over="ignore"):
        return array.astype(np.float32)


def carrier(first: int, count: int, rate: int) -> Samples:
    return phasors((first % rate + np.arange(count)) * (CARRIER / rate))


def to_sound(stream: Iterable[Samples], rate: int) -> Iterator[Soft]:
    quiet, done = np.zeros(int(QUIET_SECONDS * rate), np.float32), 0
    yield quiet
    for samples in stream:
        yield (samples * carrier(done, len(samples), rate)).real
        done += len(samples)
    yield quiet


class Downconverter:
    """Turns a stream of sound into complex samples round the carrier, at the same sample rate."""

    def __init__(self, rate: int) -> None:
        reach = int(FILTER_SECONDS * rate / 2)
        times = np.arange(-reach, reach + 1) / rate
        taps = np.sinc((BAND[1] - BAND[0]) * times) * np.kaiser(len(times), 6)
        centre = phasors((np.mean(BAND) - CARRIER) * times)
        self._taps = (2 * taps / taps.sum()).astype(np.float32) * centre
        self._recent, self._rate, self._done = np.zeros(2 * reach, np.complex64), rate, 0

    def __call__(self, sound: Soft) -> Samples:
        if not len(sound):
            return NO_SAMPLES
        samples = sound.astype(np.complex64)
        clean = without_bad_samples(samples)[0]
        mixed = clean * carrier(self._done, len(sound), self._rate).conj()
        known = np.concatenate([self._recent, mixed])
        size = fft.next_fast_len(len(known))
        filtered = fft.ifft(fft.fft(known, size) * fft.fft(self._taps, size))
        self._recent, self._done = known[len(sound) :], self._done + len(sound)
        # Bad samples stay bad, for the receiver to count.
        return np.where(
            samples == clean, filtered[len(self._recent) : len(known)], np.complex64(np.nan)
        )
