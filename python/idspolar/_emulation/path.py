"""What lies between two radios: echoes, noise, oscillators that wander, fades and lost buffers."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from idspolar._base.checks import Floats, Seed, as_generator, check_real
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import (
    NO_SAMPLES,
    Samples,
    as_samples,
    band_limited,
    phasors,
    without_bad_samples,
)
from idspolar._emulation import echoes
from idspolar._waveform import sound
from idspolar._waveform.modulations import check_samples_per_symbol

PATHS = {
    # The carrier's limit in cycles a symbol, the clock's limit, jitter and phase noise.
    "calm": (0.002, 50e-6, 0.0, 0.0),
    "cheap": (0.1, 0.01, 0.005, 1.0),
    "jittery": (0.002, 50e-6, 0.03, 0.0),
    "shaky": (0.002, 50e-6, 0.0, 6.0),
    "both": (0.002, 50e-6, 0.02, 3.0),
}
LIMITS = {
    "esn0_db": (-100, math.inf),
    "carrier_offset": (-0.5, 0.5),
    "clock_offset": (-0.1, 0.1),
    "jitter": (0, 0.2),
    "phase_noise": (0, 180),
    "doppler": (-1e-3, 1e-3),
    "step_rate": (0, 1),
    "step_size": (0, 1),
    "fade_rate": (0, 1),
    "fade_length": (0, 1e9),
    "drop_rate": (0, 1),
    "drop_length": (0, 1e9),
    "signal_power": (1e-30, 1e30),
    "symbol_rate": (10, 1e9),
    "delay_spread": (0.01, 1000),
    "reverberation_time": (0.001, 10),
    "direct_db": (-100, 100),
}
BLOCK = 1 << 16
_echo_settings = attrgetter(
    "echo", "delay_spread", "reverberation_time", "direct_db", "symbol_rate", "samples_per_symbol"
)


@dataclass(frozen=True)
class RadioPath:
    """One of the paths "calm", "cheap", "jittery", "shaky" and "both", with any part of it changed.

    Each use draws its own phase and echoes, and its own carrier and clock within the path's limits
    unless they are given.

    >>> path = RadioPath("jittery", esn0_db=1, carrier_offset=0.2, drop_rate=1e-5)
    >>> path.transmit(np.ones(1000, complex), rng=1).dtype
    dtype('complex64')
    """

    name: str = "calm"
    esn0_db: float = math.inf
    _: KW_ONLY
    samples_per_symbol: float = 4
    carrier_offset: float | None = None
    """In cycles a sample."""
    clock_offset: float | None = None
    """The share by which symbols come too fast."""
    jitter: float | None = None
    """The deviation of one symbol's step in a random walk of the clock, in symbols."""
    phase_noise: float | None = None
    """The same for the carrier, in degrees."""
    doppler: float = 0.0
    """The carrier's ramp, in Hz/s over the symbol rate squared: 1e-4 is 144 Hz/s at 1200 baud."""
    step_rate: float = 0.0
    """The chance at each symbol that the carrier steps by `step_size`, as at a retuning."""
    step_size: float = 0.1
    """In cycles a symbol. The steps go either way, but never take it further than one from the
    ramp's course."""
    fade_rate: float = 0.0
    """The chance at each symbol that the signal goes for `fade_length` symbols."""
    fade_length: float = 256
    drop_rate: float = 0.0
    """The chance at each symbol that the samples of `drop_length` symbols are lost."""
    drop_length: float = 128
    signal_power: float = AMPLITUDE**2
    """The mean power that Es/N0 refers to; by default that of the modem's bursts."""
    echo: str | ArrayLike | None = None
    """An impulse response at the sample rate, or one of "room", "multipath", "hf-good",
    "hf-moderate" and "hf-poor". Each is scaled so that the signal keeps its mean power."""
    delay_spread: float = 1.5
    """The symbols in which the power of "multipath" falls by 1/e."""
    reverberation_time: float = 0.5
    """The seconds in which the power of "room" falls by 60 dB."""
    direct_db: float = 0.0
    """The direct sound of "room" over all the rest."""
    symbol_rate: float = sound.SYMBOL_RATE
    """In baud. It turns the seconds and hertz of "room" and the HF channels into symbols."""
    sound: bool = False
    """`transmit` then takes and gives the real audio of Modem(sound=True). The clock's offset
    also moves its carrier, as a sound card's does."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in PATHS:
            raise ValueError(f"the path is {self.name!r:.60}; choose from {', '.join(PATHS)}")
        check_samples_per_symbol(self.samples_per_symbol)
        for name, (least, most) in LIMITS.items():
            value = getattr(self, name)
            may_be_drawn = value is None and getattr(RadioPath, name) is None
            if not may_be_drawn and not least <= check_real(name, value) <= most:
                raise ValueError(f"{name} is {value}; choose from {least:g} to {most:g}")
        object.__setattr__(self, "echo", echoes.check_echo(self.echo))
        if self.sound:
            if self.symbol_rate != sound.SYMBOL_RATE:
                raise ValueError(f"symbol_rate is {self.symbol_rate}; with sound, leave it out")
            sound.check_rate(_sample_rate(self))
        if _echo_samples(self) > echoes.MOST_TAPS:
            raise ValueError(
                f"the echoes of {self.echo!r} would last {_echo_samples(self):.3g} samples, and "
                f"{echoes.MOST_TAPS} is the most; shorten them, or take fewer samples a symbol"
            )

    def transmit(self, samples: ArrayLike, rng: Seed = None) -> NDArray[Any]:
        """Pad a burst with zeros first, to have noise before it, and its echoes after it."""
        emulator, rate = Emulator(self, as_generator(rng)), round(_sample_rate(self))
        if self.sound:
            samples = sound.Downconverter(rate)(sound.as_sound(samples))
        heard = np.concatenate([emulator.process(as_samples(samples)), emulator.finish()])
        return (heard * sound.carrier(0, len(heard), rate)).real if self.sound else heard


def _sample_rate(path: RadioPath) -> float:
    return round(path.symbol_rate * path.samples_per_symbol, 6)


def _echo_samples(path: RadioPath) -> float:
    """How long echoes that are drawn last."""
    if path.echo == "multipath":
        return echoes.DECAY_TO_SILENCE * path.delay_spread * path.samples_per_symbol
    if isinstance(path.echo, str) and path.echo in echoes.HF_CHANNELS:
        return echoes.HF_CHANNELS[path.echo][0] * _sample_rate(path)
    return path.reverberation_time * _sample_rate(path) if path.echo == "room" else 0


def _rays(path: RadioPath, rng: np.random.Generator) -> list[echoes.Ray]:
    sps, rate = path.samples_per_symbol, _sample_rate(path)
    if path.echo == "room":
        taps = echoes.room_taps(path.reverberation_time * rate, path.direct_db, sps, rng)
    elif path.echo == "multipath":
        taps = echoes.decaying_taps(path.delay_spread * sps, rng)
    elif isinstance(path.echo, str):
        return echoes.hf_rays(path.echo, rate, rng)
    else:
        taps = np.array(path.echo)
        if path.sound:
            taps *= sound.carrier(0, len(taps), round(rate)).conj()
    return [echoes.Ray(echoes.with_unit_gain(taps, sps))]


class _Outages:
    """Fades or dropped buffers: runs of samples that start at random, or on request."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._left = rng, 0
        self.count = 0
        self.is_requested = False

    def cover(self, count: int, rate: float, length: int) -> NDArray[np.bool_]:
        starts = np.flatnonzero(self._rng.random(count) < rate).tolist() if rate else []
        if self.is_requested:
            starts, self.is_requested = [0, *starts], False
        covered = np.zeros(count, bool)
        covered[: self._left] = True
        for first in starts:
            covered[first : first + length] = True
        self._left = max(count, self._left, starts[-1] + length if starts else 0) - count
        self.count += len(starts)
        return covered


class Emulator:
    """A path for a stream. Its output does not depend on how the stream is cut up."""

    def __init__(self, path: RadioPath, rng: np.random.Generator) -> None:
        self.path = path
        self._draws = rng.uniform(-1, 1, 2).tolist()
        self._phase, self._ramp = rng.random(), 0.0
        self._sample_index = -rng.random()
        streams = [np.random.default_rng(seed) for seed in rng.integers(2**63, size=5)]
        self._stepping, self._steps = np.random.default_rng([int(self._phase * 2**53), 1]), 0
        self._jitter, self._phase_noise, self._noise = streams[:3]
        self.fades, self.drops = map(_Outages, streams[3:])
        self._unused_jitter = np.zeros(0)
        self._waiting = NO_SAMPLES
        self._echo_seed = [int(self._phase * 2**53), 2]
        self._echoes: tuple[object, echoes.Echoes] | None = None
        """With the settings that they were made for."""

    def change(self, **settings: float | str | None) -> None:
        self.path = replace(self.path, **settings)  # type: ignore[arg-type]

    def drop_buffer(self) -> None:
        self.drops.is_requested = True

    def process(self, samples: Samples) -> Samples:
        parts = [self._process(samples[i : i + BLOCK]) for i in range(0, len(samples), BLOCK)]
        return np.concatenate([NO_SAMPLES, *parts])

    def finish(self) -> Samples:
        return self._process(np.zeros(band_limited.reach, np.complex64))

    def _settings(self, path: RadioPath) -> list[float]:
        carrier, clock, jitter, phase_noise = PATHS[path.name]
        drawn = carrier * self._draws[0] / path.samples_per_symbol, clock * self._draws[1]
        given = path.carrier_offset, path.clock_offset, path.jitter, path.phase_noise
        defaults = (*drawn, jitter, phase_noise)
        return [
            default if own is None else own for own, default in zip(given, defaults, strict=True)
        ]

    def _timing(self, clock: float, deviation: float) -> Floats:
        """Where the receiver samples what has come in. A random walk may step back."""
        last = len(self._waiting) - 1 - band_limited.reach
        found = []
        while self._sample_index <= last:
            wanted = int(last - self._sample_index) + 64
            fresh = self._jitter.standard_normal(max(0, wanted - len(self._unused_jitter)))
            steps = np.concatenate([self._unused_jitter, fresh])
            timing = self._sample_index + np.cumsum(np.append(0, 1 + clock + deviation * steps))
            count = min(int(np.argmax(np.append(timing, np.inf) > last)), len(steps))
            found.append(timing[:count])
            self._sample_index, self._unused_jitter = timing[count], steps[count:]
        return np.concatenate([np.zeros(0), *found])

    def _steps_taken(self, count: int, rate: float) -> Floats:
        """-1, 0 or 1 at each sample."""
        steps = np.full(count, float(self._steps))
        draws = self._stepping.random(count) if rate else np.ones(0)
        for index in np.flatnonzero(draws < rate):
            self._steps = 0 if self._steps else 1 - 2 * int(draws[index] < rate / 2)
            steps[index:] = self._steps
        return steps

    def _with_echoes(self, samples: Samples, path: RadioPath) -> Samples:
        if path.echo is None:
            self._echoes = None
            return samples
        if not self._echoes or self._echoes[0] != _echo_settings(path):
            rays = _rays(path, np.random.default_rng(self._echo_seed))
            self._echoes = _echo_settings(path), echoes.Echoes(rays)
        # One bad sample would spoil a whole block of the convolution, so it passes by.
        clean = without_bad_samples(samples)[0]
        return np.where(samples == clean, self._echoes[1](clean), samples)

    def _process(self, samples: Samples) -> Samples:
        path = self.path  # which another thread may replace
        sps = path.samples_per_symbol
        carrier, clock, jitter, phase_noise = self._settings(path)
        self._waiting = np.concatenate([self._waiting, self._with_echoes(samples, path)])
        if path.sound:
            carrier += clock * sound.CARRIER / _sample_rate(path)
        out = band_limited(self._waiting, self._timing(clock, jitter * math.sqrt(sps)))
        used = max(0, int(self._sample_index) - 8 * band_limited.reach)
        self._waiting, self._sample_index = self._waiting[used:], self._sample_index - used
        if not (count := len(out)):
            return out

        ramp = self._ramp + path.doppler / sps**2 * np.arange(1, count + 1)
        wander = phase_noise / 360 / math.sqrt(sps) * self._phase_noise.standard_normal(count)
        stepped = self._steps_taken(count, path.step_rate / sps) * (path.step_size / sps)
        phases = self._phase + np.cumsum(carrier + ramp + stepped + wander)
        self._phase, self._ramp = phases[-1] % 1, ramp[-1]
        out *= phasors(phases)

        out[self.fades.cover(count, path.fade_rate / sps, round(path.fade_length * sps))] = 0
        deviation = math.sqrt(path.signal_power * sps / 2 * 10 ** (-path.esn0_db / 10))
        deviation /= math.sqrt(2) if path.sound else 1  # whose real part has half of the power
        noise = self._noise.standard_normal(2 * count, np.float32).view(np.complex64)
        out += np.float32(deviation) * noise
        return out[~self.drops.cover(count, path.drop_rate / sps, round(path.drop_length * sps))]
