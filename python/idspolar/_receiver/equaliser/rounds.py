"""Finds a frame's symbols and its channel together, a round at a time.

The symbols come by expectation propagation. What is believed of them is cancelled, an MMSE filter
takes out the rest, and the alphabet turns its output into the next beliefs. The channel comes by
expectation maximisation, from all those symbols.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from idspolar._dsp.signals import Samples, Soft, powers
from idspolar._receiver.equaliser.alphabet import Alphabet
from idspolar._receiver.equaliser.blocks import Blocks
from idspolar._receiver.equaliser.channel import ChannelLearner
from idspolar._receiver.equaliser.sampler import STEP, Sampler

DAMPING = 0.8
"""The share of each new belief that is taken."""
LARGEST_BELIEF, LARGEST_SHARE = 2.5, 0.9
"""Bounds on the beliefs' means and variances, without which they diverge."""
PULL, TAP_NOISE = 1.3, 1.4
"""Weights on two effects of fitting many taps. Theory has 1, and so much more converges better."""
FIRST_STEPS, FOLLOW_EVERY = 3, 2
FIRST_NOISE = 0.3
"""The least share of the power that is taken for noise at the start."""
RUNAWAY = 20
"""A symbol's energy over a sample's power, which is 2 at most for the true channel."""
IN_BAND = 0.02
"""Of the pulse's power spectrum."""
BUSY = 0.4
"""Symbols beside the frame are taken to be there if they show so much power."""


class Shape(NamedTuple):
    """Of a channel, in symbols."""

    early: int
    """How long before the sampler's path it starts."""
    span: int
    hop: int | None = None
    """Between the times at which it is estimated. None, if it does not change."""
    unheard: int = 0
    """At the frame's start, before the channel was there."""


def _folded(spectra: NDArray[Any]) -> NDArray[Any]:
    """From two samples a symbol to one."""
    half = spectra.shape[1] // 2
    return (spectra[:, :half] + spectra[:, half:]) * np.float32(0.5)


def _times_symbols(spectra: NDArray[Any], symbols: NDArray[Any]) -> NDArray[Any]:
    """At two samples a symbol, the symbols' spectrum comes twice."""
    return (spectra.reshape(len(spectra), 2, -1) * symbols[:, None]).reshape(len(spectra), -1)


def _with_mirror_image(spectra: NDArray[Any]) -> NDArray[Any]:
    """If the symbols are real, each frequency and its negative tell of the same."""
    return spectra + np.roll(spectra[:, ::-1], 1, axis=1).conj()


class Equaliser:
    """Start it with taps, and then run it. It also follows the symbols on each side of the frame,
    whose echoes are mixed with the frame's. A stronger signal than `highest_esn0` counts as that
    strong, since the channel would hardly move in so little noise."""

    def __init__(
        self,
        sampler: Sampler,
        alphabet: Alphabet,
        known: Samples,
        shape: Shape,
        highest_esn0: float,
    ) -> None:
        self.sampler, self.shape, self._alphabet = sampler, shape, alphabet
        self._frame = slice(shape.span, shape.span + len(known))
        padding = shape.span + shape.unheard, shape.span + STEP
        self._known = np.pad(known[shape.unheard :], padding)
        self._is_known, self._highest_esn0 = self._known != 0, highest_esn0
        self.blocks = Blocks(len(self._known), shape.span, shape.hop)
        self._pulse = alphabet.pulse(2 * self.blocks.size)
        self._band = (self._pulse**2 > IN_BAND).astype(np.float32)
        self._channel = ChannelLearner(self.blocks, self._pulse)
        self._is_sent = np.pad(np.ones(len(known) - shape.unheard, np.float32), padding)
        self._counts = self.blocks.sums(self._is_sent)
        self._beliefs, self._means = self._known.copy(), self._known
        self._variances = self._block_means((~self._is_known).astype(np.float32))
        self._sample()
        heard = self._samples[2 * (shape.span + shape.early) :][: 2 * len(known)]
        self._power = self.noise = float(powers(heard).mean()) + 1e-12
        self._rounds = 0

    def _sample(self) -> None:
        first = -self._frame.start - self.shape.early
        self._samples, self._are_heard = self.sampler.samples(first, self.blocks.symbols)

    def _block_means(self, values: Soft) -> Soft:
        return (self.blocks.sums(values * self._is_sent) + 1e-3) / (self._counts + 1e-3)

    def _errors(self, responses: Samples) -> tuple[Samples, Samples]:
        """What the beliefs would give, and what they leave."""
        spectra = _times_symbols(responses, self.blocks.spectra(self._beliefs))
        expected = self.blocks.add(fft.ifft(spectra, overwrite_x=True))
        return expected, (self._samples - expected) * self._are_heard

    def _known_fits(self, errors: Samples) -> Samples:
        """The spectra of the errors' correlation with the known symbols."""
        spectra = fft.fft(self.blocks.cut(errors))
        return _times_symbols(spectra, self.blocks.spectra(self._known).conj())

    @property
    def taps(self) -> Samples:
        """As [block][tap], with two taps a symbol."""
        return self._channel.taps

    @property
    def gain(self) -> float:
        """A symbol's mean energy."""
        strengths = powers(self._channel.responses()).mean(axis=1)
        return float(np.average(strengths, weights=self._counts))

    def start_from(self, taps: Samples) -> None:
        self._channel.taps = taps
        self.noise = max(self._power - self.gain / 2, FIRST_NOISE * self._power)

    def start_from_known_symbols(self) -> None:
        """For a channel that does not change."""
        for _ in range(FIRST_STEPS):
            fits = self._known_fits(self._errors(self._channel.responses())[1])
            self._channel.learn_from_known(fits, int(self._is_known.sum()))
        self.start_from(self.taps)

    def start_from_earlier(self, taps: Samples) -> bool:
        """From another frame's taps, if the known symbols show the same channel."""
        fits = self._known_fits(self._samples)
        if has_matched := self._channel.match(taps, fits, int(self._is_known.sum()), self._power):
            self.start_from(self.taps)
        return has_matched

    def run(self, rounds: int) -> bool:
        """False if the taps run away, as they may on what is not random symbols, such as a tone."""
        for _ in range(rounds):
            self._step()
            if self.gain > RUNAWAY * self._power:
                return False
        return True

    def _step(self) -> None:
        blocks, responses, variances = self.blocks, self._channel.responses(), self._variances
        expected, errors = self._errors(responses)
        spectra, strengths = fft.fft(blocks.cut(errors)), powers(responses)
        signal = float(np.average(strengths.mean(axis=1), weights=self._counts))
        # Fitted taps take some of the noise out of the errors, and bring noise of their own.
        load = min(self._channel.unknowns / float(self._counts.sum()), 0.5)
        noise = max(self.noise, signal / self._highest_esn0, 1e-9)
        noise *= (1 + TAP_NOISE * load / self._channel.certainty) / (1 - load)

        gains, matched = _folded(strengths) / noise, _folded(spectra * responses.conj()) / noise
        unmirrored = matched
        if self._alphabet.is_real:
            gains, matched = _with_mirror_image(gains), _with_mirror_image(matched)
        shrinking = 1 / (1 + variances[:, None] * gains)
        matched = matched * shrinking
        biases = np.maximum((gains * shrinking).mean(axis=1), np.float32(1e-4))
        changes = blocks.add(fft.ifft(matched) * blocks.window)
        bias, variance = blocks.between(biases), blocks.between(variances)
        # The taps were fitted to the symbols' last means, and so pull the estimates towards those.
        pulls = blocks.between(shrinking.mean(axis=1)) * (
            PULL * load * (1 + self._alphabet.is_real)
        )
        self._estimates = self._beliefs + (changes - pulls * self._means) / bias
        self._error_variances = np.maximum(1 / bias - variance, np.float32(1e-3))
        self._filtered = unmirrored, shrinking, bias
        self._means = self._beliefs + variance * changes * self._is_sent

        left = variances[:, None] * shrinking
        spectra -= _times_symbols(responses, matched * variances[:, None])
        self._learn_noise(spectra, _times_symbols(strengths, left) / noise)
        fits = _times_symbols(spectra, blocks.spectra(self._means).conj())
        fits -= _times_symbols(responses, left * self._counts[:, None])
        self._channel.learn(fits, self._counts, self.noise)
        self._believe(np.maximum(1 / biases - variances, np.float32(1e-3)))

        self._rounds += 1
        if self._rounds % FOLLOW_EVERY == 0:
            first = 2 * (self._frame.start + self.shape.early)
            self.sampler.follow(expected[first:], errors[first:])
            self._sample()

    def _learn_noise(self, errors: Samples, mistaken: Soft) -> None:
        """Both are spectra. The filter has `mistaken` some of the noise for symbols, and twice
        over where there are none."""
        heard, bins = self.blocks.cut(self._are_heard).sum() / 2 + 1, float(self._band.sum())
        busy = min(self.blocks.cut(self._is_sent).sum() / heard, 1)
        shares = np.einsum("bf,f->b", mistaken, self._band) / (2 * bins)
        kept = 1 - np.average(shares, weights=self._counts)
        measured = np.einsum("bf,f->", powers(errors), self._band) / (2 * heard * bins)
        self.noise = float(measured / (busy * kept + (1 - busy) * kept**2)) + 1e-12

    def _learn_neighbours(self) -> None:
        """The last symbols that are followed are hardly heard, and so are not asked."""
        first, last = self._frame.start, self._frame.stop
        sides = (np.s_[:first], np.s_[:first]), (np.s_[last : last + first // 2], np.s_[last:])
        for asked, side in sides:
            error_variances = self._error_variances[asked]
            power = np.average(
                powers(self._estimates[asked]) - error_variances, weights=error_variances**-2
            )
            self._is_sent[side] = power > BUSY
        self._counts = self.blocks.sums(self._is_sent)

    def _believe(self, block_errors: Soft) -> None:
        """A belief is what the alphabet adds to the filter's estimate."""
        self._learn_neighbours()
        estimates, error_variances = self._estimates, self._error_variances
        means = np.where(
            self._is_known, self._known, self._alphabet.means(estimates, error_variances)
        )
        left = np.clip(self._block_means(1 - powers(means)), 1e-4, LARGEST_SHARE * block_errors)
        shares = np.minimum(self.blocks.between(left) / error_variances, np.float32(LARGEST_SHARE))
        beliefs = means + (means - estimates) * (shares / (1 - shares))
        beliefs *= self._is_sent / np.maximum(np.abs(beliefs) / np.float32(LARGEST_BELIEF), 1)
        variances = np.minimum(1 / (1 / left - 1 / block_errors), 1)
        self._beliefs += np.float32(DAMPING) * (beliefs - self._beliefs)
        self._variances = self._variances + np.float32(DAMPING) * (variances - self._variances)

    @property
    def llrs(self) -> Soft:
        """Of the frame's symbols. Those of a known symbol do not use that it is known."""
        estimates = self._estimates * self._is_sent
        return self._alphabet.llrs(estimates[self._frame], self._error_variances[self._frame])

    @property
    def points(self) -> Samples:
        """The constellation, at the input's level."""
        points, (matched, shrinking, bias) = self._estimates, self._filtered
        if self._alphabet.is_real:  # the filter has had no use for the noise in quadrature
            changes = self.blocks.add(fft.ifft(matched * shrinking) * self.blocks.window)
            points = points.real + 2j * changes.imag / bias
        sizes = math.sqrt(self.gain) * self.sampler.scale / np.sqrt(1 + self._error_variances)
        return (points * sizes)[self._frame]
