"""A channel's taps, from the correlation of what is left over with the symbols.

The prior is learned too: a power for each delay, and one Doppler spectrum. So taps and changes that
are not there cost little.
"""

import math

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, phasors, powers
from idspolar._receiver.equaliser.blocks import GUARD, Blocks
from idspolar._receiver.equaliser.smoothing import doppler_spectra

# In deviations of a power's estimate.
RAY, CLIPPED, FLOOR = 3, 6, 0.02
"""What a tap must have to count alone; the most that it adds to its neighbours; and the least."""
DIFFUSE_TAPS, WIDENING = 12, 0.3
"""The tail is averaged over so many taps each way, and that share of its delay."""
STRONGEST_TAPS = 8
EMPTY_TAPS = 200
"""So many before the first have no signal, and show the noise of the others."""
STRIDE, MOMENTUM = 2.6, 0.4
"""In steps of plain expectation maximisation, which is slow while the symbols are unsure."""
SWINGING, SLOWING = 1, 0.7
"""If a step takes back so much of the last one, the stride is multiplied by the second."""
CAUTION, LEAST_CERTAINTY = 0.65, 0.03
"""The first is on the information that is measured. Taps that are fitted too soon stay wrong."""
NOISE_MARGIN = 1.2
FINE_DELAYS = 8
SAME_CHANNEL = 0.4
"""The share of the power that earlier taps must explain."""


def delay_profile(excess: Floats, deviation: float) -> Floats:
    """Each tap's power, from unbiased estimates: rays stand alone, and a diffuse tail is smooth."""
    rays = np.convolve(excess, [0.25, 0.5, 0.25], "same") - RAY * deviation
    sums = np.cumsum(np.append(0, np.minimum(excess, CLIPPED * deviation)))
    taps = np.arange(len(excess))
    reach = (DIFFUSE_TAPS + WIDENING * np.maximum(taps - excess.argmax(), 0)).astype(int)
    first, last = np.maximum(taps - reach, 0), np.minimum(taps + reach + 1, len(taps))
    tail = (sums[last] - sums[first]) / (last - first) - deviation / np.sqrt(last - first)
    return np.maximum(np.maximum(rays, tail), FLOOR * deviation)


def tap_powers(components: Soft, spectrum: Floats, noise: float) -> Floats:
    """From the powers of uncorrelated components over time, as [component][tap]. Each has the
    noise, and a tap's power times its value in `spectrum`."""
    weights = spectrum / (spectrum + 0.1 * spectrum.max())
    total = np.sum(weights * spectrum)
    excess = np.einsum("ct,c->t", components - noise, weights) / total
    return delay_profile(excess, noise * float(np.linalg.norm(weights)) / total)


def _doppler_spectrum(power: Soft, hop: int, noise: float) -> Floats:
    spectra, means = doppler_spectra(len(power), hop), power.mean(axis=0)
    strongest = np.argsort(means)[-STRONGEST_TAPS:]
    levels = np.maximum(means[strongest] - noise, 0.01 * noise)
    variances = spectra[..., None] * levels + noise
    return spectra[np.argmin((power[:, strongest] / variances + np.log(variances)).sum((1, 2)))]


def denoised(measured: Samples, noise: float, hop: int = 0) -> tuple[Samples, float]:
    """For taps as [block][tap] with that noise in each. Also how many were in effect fitted."""
    cosines, spectrum = measured, np.ones(1)
    if is_changing := len(measured) > 1:
        cosines = fft.dct(measured, axis=0, norm="ortho")
        spectrum = _doppler_spectrum(powers(cosines), hop, noise)
    prior = np.outer(spectrum, tap_powers(powers(cosines), spectrum, noise))
    gains = (prior / (prior + noise)).astype(np.float32)
    taps = fft.idct(cosines * gains, axis=0, norm="ortho") if is_changing else cosines * gains
    return taps, float(gains.sum())


class ChannelLearner:
    """It is given `fits`: for each block, the spectrum of the errors' correlation with the
    symbols."""

    def __init__(self, blocks: Blocks, pulse: Soft) -> None:
        self._blocks, self._pulse, self._peak = blocks, pulse, float(pulse.max()) ** 2
        self.taps = np.zeros((blocks.count, 2 * blocks.span), np.complex64)
        self._change, self._stride = np.zeros_like(self.taps), STRIDE
        self.unknowns = 0.0
        """The numbers that are in effect fitted."""
        self.certainty = 1.0
        """What the symbols tell of the channel, over what known ones would."""

    def responses(self) -> Samples:
        """Each block's spectrum, with the pulse."""
        return fft.fft(self.taps, len(self._pulse)) * self._pulse

    def _correlations(self, fits: Samples) -> tuple[Samples, Soft]:
        """At the taps; and each block's variance at delays where there is nothing."""
        lags = fft.ifft(fits * self._pulse, overwrite_x=True)
        empty = lags[:, -(EMPTY_TAPS if len(lags) == 1 else 3 * GUARD // 2) : -4]
        return lags[:, : self.taps.shape[1]], powers(empty).mean(axis=1) + np.float32(1e-20)

    def learn_from_known(self, fits: Samples, symbols: int) -> None:
        correlations, scatter = self._correlations(fits)
        energy = self._peak * symbols
        noise = NOISE_MARGIN * float(scatter[0]) / energy**2
        self.taps = denoised(self.taps + correlations / np.float32(energy), noise)[0]

    def learn(self, fits: Samples, counts: Soft, noise: float) -> None:
        """`counts` are each block's symbols."""
        correlations, scatters = self._correlations(fits)
        # A triangular window has two thirds of the energy that slow changes meet.
        scatter = float(np.average(scatters, weights=counts)) * (1.5 if len(fits) > 1 else 1)
        # The scatter of a likelihood's gradient is its Fisher information.
        symbols = float(counts.max())
        self.certainty = min(max(CAUTION * scatter / (noise * symbols), LEAST_CERTAINTY), 1)
        energy = self.certainty * self._peak * symbols
        measured = self.taps + correlations / np.float32(energy)
        taps, fitted = denoised(measured, NOISE_MARGIN * scatter / energy**2, self._blocks.hop)
        self.unknowns = fitted / self._peak  # the pulse leaves the rest of the taps' band empty
        # The more taps there are for each symbol, the more they act on each other.
        share = self._stride * self.certainty / (1 + math.sqrt(self.unknowns / counts.sum())) ** 2
        step = min(share, 1) * (taps - self.taps)
        if np.sum((step * self._change.conj()).real) < -SWINGING * powers(self._change).sum():
            self._stride *= SLOWING
        self._change = step + MOMENTUM * self._change
        self.taps = self.taps + self._change

    def match(self, earlier: Samples, fits: Samples, symbols: int, power: float) -> bool:
        """Takes those taps at the delay, phase and level that fit best, if they explain enough of
        the samples' power."""
        size = len(self._pulse)
        spectrum = fft.fft(earlier, size)
        gain = float(powers(spectrum * self._pulse).mean()) + 1e-20
        products = fft.fftshift(fits[0] * self._pulse * spectrum.conj())
        sizes = np.abs(fft.ifft(products, FINE_DELAYS * size))
        delay = ((int(sizes.argmax()) / FINE_DELAYS + size / 2) % size - size / 2) / size
        spectrum *= phasors(-delay * fft.fftfreq(size, 1 / size))
        factor = np.mean(fits[0] * self._pulse * spectrum.conj()) / (symbols * gain)
        if abs(factor) ** 2 * gain / 2 < SAME_CHANNEL * power:
            return False
        self.taps = fft.ifft(spectrum * np.complex64(factor))[None, : self.taps.shape[1]]
        return True
