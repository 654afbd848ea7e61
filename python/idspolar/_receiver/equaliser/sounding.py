"""What a frame's known symbols show of its channel: the clock, the carrier, echoes and fading."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.lines import MAX_CLOCK_OFFSET, parabolic_offset
from idspolar._dsp.signals import Samples, Soft, phasors, powers, step_up
from idspolar._receiver.equaliser.alphabet import Alphabet
from idspolar._receiver.equaliser.blocks import Blocks
from idspolar._receiver.equaliser.channel import tap_powers
from idspolar._receiver.equaliser.sampler import Sampler
from idspolar._receiver.equaliser.smoothing import DOPPLERS
from idspolar._waveform.mode_burst import PILOT_RUN, SEGMENT

# In symbols.
NEAR, REACH, MARGIN = 12, 40, 5
"""From the given path: where the clock is judged, and where fading paths are looked for. And the
pulse's own length on each side of those."""
FAR_CLOCK, FAR_COST = 1.6e-3, 8
"""Most clocks are crystals, so one that is that far off or more must fit better by so many nats."""
CARRIER_REACH = 0.02
"""From the given carrier, in cycles a symbol."""
STRONGEST_LAGS = 8
CHANCE_PATH, SURE_PATH = 4, 9
"""In nats."""
LEAST_LEVEL = 0.3
"""Of a run, over the mean. One in a fade must not count as much as the others."""
ALIASES = np.arange(-2, 3) / (SEGMENT + PILOT_RUN)
"""The pilots look alike at carriers that are so far apart."""
RIVAL_NATS = 5
FAINT, LONGEST_CUT = 0.25, 900
"""A preamble with that share of the pilots' power may be cut off, by up to so many symbols."""


def excess_nats(sums: NDArray[Any], count: int | Soft) -> NDArray[Any]:
    """The evidence for a signal in a sum of so many powers, each of mean 1 if there is none."""
    ratios = np.maximum(sums / count, 1)
    return count * (ratios - 1 - np.log(ratios))


def _levelled(fits: Soft) -> Soft:
    """For [run][lag]. Most lags show only the run's own level, and then have a mean of 1."""
    return fits / (np.maximum(fits.mean(axis=1, keepdims=True), LEAST_LEVEL * fits.mean()) + 1e-30)


class Sounding:
    """It sets the sampler's clock and carrier. A lag is half a symbol."""

    def __init__(self, sampler: Sampler, alphabet: Alphabet, known: Samples) -> None:
        self._sampler, self._alphabet, self._length = sampler, alphabet, len(known)
        self._runs = np.flatnonzero(known).reshape(-1, PILOT_RUN)
        self._patterns, self._middles = known[self._runs].conj(), self._runs.mean(axis=1)
        sampler.scale_clock(self._clock())
        self._stripped = self._near_runs(REACH) * self._patterns[:, None]
        # The other paths and the data count as noise, and all of that is the signal's power.
        self._noise = float(powers(self._stripped).mean()) / PILOT_RUN + 1e-30
        self._nats = _levelled(powers(self._gains_at(0))).sum(axis=0)
        self._strongest = np.argsort(self._nats)[-STRONGEST_LAGS:]
        sampler.shift_frequency(frequency := self._carrier())
        self._stripped *= phasors(-frequency * self._runs)[:, None]

    def _near_runs(self, reach: int) -> Samples:
        """Through the matched filter, as [run][lag][symbol]."""
        samples = self._sampler.samples(-reach - MARGIN, self._length + 2 * (reach + MARGIN))[0]
        size = fft.next_fast_len(len(samples))
        matched = fft.ifft(fft.fft(samples, size) * self._alphabet.pulse(size))[2 * MARGIN :]
        near = sliding_window_view(matched, 4 * reach + 2 * PILOT_RUN - 1)[2 * self._runs[:, 0]]
        return sliding_window_view(near, 2 * PILOT_RUN - 1, axis=1)[..., ::2]

    def _clock(self) -> float:
        most = math.ceil(2 * MAX_CLOCK_OFFSET * self._length)
        near = self._near_runs(NEAR + most // 2 + 1)
        nats = _levelled(powers(np.einsum("rls,rs->rl", near, self._patterns)))
        slopes = np.arange(-most, most + 1) / self._length
        firsts = np.rint(np.outer(self._middles, slopes)).astype(int) + 2 * (most // 2 + 1)
        windows = sliding_window_view(nats, 4 * NEAR + 1, axis=1)
        sums = sum(each[first] for each, first in zip(windows, firsts, strict=True))
        fits = np.maximum(excess_nats(np.asarray(sums), len(nats)) - CHANCE_PATH, 0).sum(axis=1) / 2
        fits -= FAR_COST * np.minimum((slopes / 2 / FAR_CLOCK) ** 2, 1)
        best = int(fits.argmax())
        return (best - most + parabolic_offset(fits, best)) / self._length / 2

    def _gains_at(self, frequency: float, lags: NDArray[np.intp] | slice = np.s_[:]) -> Samples:
        """As [run][lag], with so many cycles a symbol taken off."""
        turns = phasors(-frequency * self._runs) / np.float32(PILOT_RUN)
        return np.einsum("rls,rs->rl", self._stripped[:, lags], turns)

    def _carrier(self) -> float:
        size = fft.next_fast_len(4 * self._length)
        values = np.zeros((STRONGEST_LAGS, size), np.complex64)
        values[:, self._runs] = self._stripped[:, self._strongest].transpose(1, 0, 2)
        weights = np.maximum(self._nats[self._strongest] - len(self._runs), 1e-9)
        spectrum = np.einsum("lf,l->f", powers(fft.fft(values, overwrite_x=True)), weights)
        reach = int(CARRIER_REACH * size)
        near = spectrum.take(np.arange(-reach, reach + 1))
        peak = int(near.argmax())
        return (peak - reach + parabolic_offset(near, peak)) / size

    @cached_property
    def _bases(self) -> tuple[Floats, Floats]:
        """The eigenvalues and vectors of the runs' correlation, for no fading and each Doppler."""
        apart = np.subtract.outer(self._middles, self._middles)
        widths = np.append(0, DOPPLERS[::2])[:, None, None]
        values, vectors = np.linalg.eigh(np.exp(-2 * (np.pi * widths * apart) ** 2))
        return np.maximum(values, 0), vectors

    def _fits(self, frequency: float) -> Floats:
        """Each Doppler's evidence, in nats."""
        gains, (values, vectors) = self._gains_at(frequency, self._strongest), self._bases
        parts = np.abs(np.einsum("wrk,rl->wkl", vectors, gains)) ** 2 / self._noise
        ratios = values[..., None] * np.maximum(powers(gains).mean(axis=0) / self._noise - 1, 0.05)
        # Neighbouring lags show the same.
        return (parts * ratios / (1 + ratios) - np.log1p(ratios)).sum(axis=(1, 2)) / 2

    def carriers(self) -> list[float]:
        """What is left of the carrier, in cycles a symbol; the likeliest first."""
        fits = np.array([self._fits(each).max() for each in ALIASES])
        return [ALIASES[i] for i in np.argsort(-fits) if fits[i] > fits.max() - RIVAL_NATS]

    @cached_property
    def unheard(self) -> int:
        """The symbols at the frame's start that were cut off, if those hold its preamble."""
        in_preamble = self._runs[:, 0] == PILOT_RUN * np.arange(len(self._runs))
        nats = _levelled(powers(self._gains_at(0)))[:, self._strongest[-1]] - 1
        if in_preamble.all() or nats[in_preamble].mean() > FAINT * nats[~in_preamble].mean():
            return 0
        symbols = min(LONGEST_CUT, self._length // 2)
        return step_up(powers(self._sampler.samples(0, symbols)[0])) // 2

    @property
    def clarity(self) -> float:
        """The strongest path's power over all the rest, in the runs' worse half. Late echoes
        spare the preamble."""
        values = self._stripped[:, self._strongest[-1]]
        return float(np.percentile(powers(values.mean(axis=1)) / (values.var(axis=1) + 1e-30), 25))

    @property
    def fading_nats(self) -> float:
        """The evidence that the paths change, beyond a phase that they share."""
        gains = self._gains_at(0, self._strongest)[self._middles > self.unheard]
        mean = gains[powers(gains).sum(axis=1).argmax()]
        for _ in range(3):
            fits = np.einsum("rl,l->r", gains, mean.conj())
            upright = gains * (fits.conj() / (np.abs(fits) + 1e-30))[:, None]
            mean = upright.mean(axis=0)
        changes = powers(upright - mean).sum() / self._noise
        return float(excess_nats(changes / 2, upright.size // 2))

    def extent(self) -> tuple[int, int]:
        """The symbols before the given path, and in all, that hold the paths which show."""
        nats = excess_nats(self._nats, len(self._runs))
        # Real symbols match by chance up to twice as well.
        are_sure = nats > SURE_PATH * (1 + self._alphabet.is_real)
        lags = np.append(np.flatnonzero(are_sure), nats.argmax()) / 2 - REACH
        early = MARGIN - math.floor(min(lags.min(), 0))
        return early, early + math.ceil(max(lags.max(), 0)) + MARGIN + 2

    def fading_taps(self, blocks: Blocks, early: int, frequency: float) -> Samples:
        """At each block's middle, by Wiener interpolation between the runs."""
        best = int(self._fits(frequency)[1:].argmax())
        width, values, vectors = DOPPLERS[2 * best], *(each[best + 1] for each in self._bases)
        lags = 2 * (REACH - early) + np.arange(2 * blocks.span)
        gains = self._gains_at(frequency).take(lags, axis=1, mode="clip")
        parts = np.einsum("rk,rl->kl", vectors, gains)
        profile = tap_powers(np.abs(parts) ** 2, values, self._noise)
        parts *= profile / (np.outer(values, profile) + self._noise)
        apart = np.subtract.outer(np.arange(blocks.count) * blocks.hop - blocks.span, self._middles)
        between = np.einsum("br,rk->bk", np.exp(-2 * (np.pi * width * apart) ** 2), vectors)
        peak = self._alphabet.pulse(64).max() ** 2
        return (np.einsum("bk,kl->bl", between, parts) / peak).astype(np.complex64)
