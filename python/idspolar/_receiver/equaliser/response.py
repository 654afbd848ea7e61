"""What the equaliser has learned of a frame's channel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, powers
from idspolar._receiver.equaliser.alphabet import Alphabet
from idspolar._receiver.equaliser.blocks import GUARD
from idspolar._receiver.equaliser.rounds import Equaliser

OUTLYING = 0.01
"""The share of the energy, at each end, that a delay spread leaves out. It may well be noise."""


def _variance(profile: Floats) -> float:
    shares = np.diff(np.clip(np.cumsum(profile) / profile.sum(), OUTLYING, 1 - OUTLYING))
    delays = np.arange(len(shares)) / 2
    return float(np.cov(delays, aweights=shares, bias=True))


@dataclass(frozen=True)
class Response:
    profile: Soft
    """The mean power at each half symbol of delay, through the pulse."""
    delay_spread: float
    """The RMS width of that, less the pulse's own, in symbols."""
    taps: Samples | None
    """For the next frame to start from. None, if they change."""

    @staticmethod
    def of(equaliser: Equaliser, alphabet: Alphabet) -> "Response":
        taps = np.pad(equaliser.taps, ((0, 0), (GUARD, GUARD)))
        spectrum = alphabet.pulse(size := taps.shape[1])
        profile = powers(fft.ifft(fft.fft(taps) * spectrum)).mean(axis=0) + np.float32(1e-30)
        own = np.roll(powers(fft.ifft(spectrum)), size // 2)
        spread = math.sqrt(max(_variance(profile.astype(float)) - _variance(own.astype(float)), 0))
        return Response(profile, spread, None if equaliser.shape.hop else equaliser.taps[0])
