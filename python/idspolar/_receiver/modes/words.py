"""Reads a preamble whose place is roughly known: its exact start, its carrier and its mode word."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from idspolar import _core
from idspolar._codec.frame_formats import frame_formats
from idspolar._dsp.lines import parabolic_offset
from idspolar._dsp.signals import Samples, Soft, cubic, phasors, powers
from idspolar._waveform.mode_burst import WORD_BITS, FrameLayout, bits_of, frame_layout
from idspolar._waveform.modulation import Baseband, Modulation
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.training import HEAD

LAGS_PER_SYMBOL = 3
TRAINING_LAGS, WORD_LAGS = 2, 7
"""Each way. A clock that is off moves the word further."""
CANDIDATES, RIVAL_FIT = 4, 0.8
"""The most words that stay in doubt, and the share of the best one's fit that they need."""
PADDING = 4
RAMPS, RAMP_COST = np.arange(-3, 4) * 4e-5, 2.5
"""In cycles a symbol squared; and the nats by which one must fit better than none."""


class Variant(NamedTuple):
    """One way in which a preamble may look."""

    modulation: Modulation
    is_mirrored: bool

    def points(self, signs: Soft) -> Samples:
        """What a run of known bits looks like behind the receive filter, but for its phase."""
        points = self.modulation.points_of(signs.reshape(-1, self.modulation.bits_per_symbol))
        return points.conj() if self.is_mirrored else points


VARIANTS = tuple(
    Variant(modulation, is_mirrored)
    for modulation in MODULATIONS.values()
    for is_mirrored in ([False] if modulation.has_squared_line else [False, True])
)


class Preamble(NamedTuple):
    sample_index: float
    """Of the training's first symbol."""
    carrier: float
    """In cycles a sample."""
    variant: Variant
    layouts: tuple[FrameLayout, ...]
    """The frames that it may announce, the likeliest first. None, if it has a named code's word."""
    score: float
    """The likeliest word's log-likelihood ratio against random symbols."""


@cache
def known_points(variant: Variant) -> tuple[Samples, Samples]:
    """The training; and as [word][symbol] each format's word, and last the sync word."""
    words = (
        2 * bits_of([*(each.word for each in frame_formats()), _core.SYNC_WORD]).astype("f4") - 1
    )
    preambles = np.array([variant.points(np.concatenate([HEAD, word])) for word in words])
    split = len(HEAD) // variant.modulation.bits_per_symbol
    return preambles[0, :split], preambles[:, split:]


def training_points(variant: Variant) -> Samples:
    return known_points(variant)[0]


def _score(fits: Samples, bits_per_symbol: int) -> float:
    """For a word's symbols, each times the conjugate of the one expected. The level is unknown."""
    fits = fits * np.exp(-1j * np.angle(fits.sum()))
    energy = np.sum(fits.real**2 if bits_per_symbol == 1 else powers(fits))
    share = fits.real.sum() ** 2 / (len(fits) * energy + 1e-30)
    return -WORD_BITS / 2 * math.log(max(1 - share, 1e-6))


def read_preamble(baseband: Baseband, variant: Variant, sample_index: float) -> Preamble:
    training, words = known_points(variant)
    sps, split, count = baseband.samples_per_symbol, len(training), len(training) + words.shape[1]
    reach = LAGS_PER_SYMBOL * (count - 1) + 1
    times = np.arange(-WORD_LAGS, reach + WORD_LAGS) / LAGS_PER_SYMBOL
    first = (sample_index - baseband.start) / baseband.step
    rows = sliding_window_view(cubic(baseband.samples, first + sps * times), reach)
    rows = rows[:, ::LAGS_PER_SYMBOL]

    near = rows[WORD_LAGS - TRAINING_LAGS : WORD_LAGS + TRAINING_LAGS + 1, :split]
    bends = phasors(-np.outer(RAMPS, (np.arange(count) - (split - 1) / 2) ** 2 / 2))
    stripped = near * training.conj() * bends[:, None, :split]
    sizes = np.abs(fft.fftshift(fft.fft(stripped, PADDING * split), axes=-1))
    # In nats, if the noise is all that the best fit leaves.
    fitted = np.square(sizes.max(axis=(1, 2))) / split
    nats = fitted * split / (max(powers(near).sum(axis=1).max() - fitted.max(), 0) + 1e-30)
    ramp = int(np.argmax(nats - RAMP_COST * (RAMPS != 0)))
    rows, sizes = rows * bends[ramp], sizes[ramp]
    lag, peak = divmod(int(sizes.argmax()), PADDING * split)
    frequency = (peak + parabolic_offset(sizes[lag], peak)) / (PADDING * split) - 0.5
    late = (lag + parabolic_offset(sizes[:, peak], lag) - TRAINING_LAGS) / LAGS_PER_SYMBOL

    rows = rows * phasors(-frequency * np.arange(count))
    # The end of the training tells the phase and the timing that the word must have.
    tail = slice(split - words.shape[1], split)
    fits = np.einsum("ls,ws->wl", rows[:, split:], words.conj())
    fits = powers(fits + np.einsum("ls,s->l", rows[:, tail], training[tail].conj()))
    peaks = fits.max(axis=1)
    ranking = [i for i in np.argsort(-peaks)[:CANDIDATES] if peaks[i] >= RIVAL_FIT * peaks.max()]
    best = rows[fits[ranking[0]].argmax(), split:] * words[ranking[0]].conj()
    formats, modulation = frame_formats(), variant.modulation
    layouts = [frame_layout(modulation, formats[i]) for i in ranking if i < len(formats)]
    symbol = sps * baseband.step
    return Preamble(
        sample_index + late * symbol,
        float(baseband.carrier_at(np.array([first + sps * split / 2]))[0]) + frequency / symbol,
        variant,
        tuple(layouts) if ranking[0] < len(formats) else (),
        _score(best, modulation.bits_per_symbol),
    )
