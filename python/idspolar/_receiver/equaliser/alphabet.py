"""Each modulation as the equaliser sees it: real or complex symbols on a pulse.

GFSK is nearly BPSK a quarter cycle a symbol off its carrier, whose symbols are the running product
of the bits' signs.
"""

import math
from dataclasses import dataclass

import numpy as np

from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.psk import Psk

LARGEST_LLR = 20


@dataclass(frozen=True)
class Alphabet:
    modulation: Modulation

    @property
    def is_real(self) -> bool:
        return self.modulation.bits_per_symbol == 1

    @property
    def is_differential(self) -> bool:
        return not isinstance(self.modulation, Psk)

    @property
    def carrier(self) -> float:
        """Of the symbols, in cycles a symbol from the signal's."""
        return 0.25 if self.is_differential else 0.0

    def pulse(self, size: int) -> Soft:
        """The spectrum at two samples a symbol, for a pulse of energy 1."""
        frequencies: Floats = (np.fft.fftfreq(size, 0.5) + self.carrier + 1) % 2 - 1
        spectrum = self.modulation.receive_filter(frequencies)
        return (spectrum / math.sqrt(np.mean(spectrum**2))).astype(np.float32)

    def known_symbols(self, signs: Soft) -> Samples:
        """For [symbol][bit], with 0 where they are not known."""
        if self.is_differential:
            return np.cumprod(signs[:, 0]).astype(np.complex64)
        return self.modulation.points_of(signs)

    def means(self, estimates: Samples, variances: Soft) -> Samples:
        """Of the symbols, given estimates with Gaussian errors."""
        if self.is_real:
            return np.tanh(estimates.real / variances).astype(np.complex64)
        parts = (estimates * (math.sqrt(2) / variances)).view(np.float32)
        return (np.tanh(parts) * np.float32(math.sqrt(0.5))).view(np.complex64)

    def llrs(self, estimates: Samples, variances: Soft) -> Soft:
        """As [symbol][bit]."""
        parts = [estimates.real] if self.is_real else [estimates.imag, estimates.real]
        llrs = np.column_stack(parts) * (2 * math.sqrt(len(parts)) / variances)[:, None]
        llrs = np.clip(llrs, -LARGEST_LLR, LARGEST_LLR)
        if not self.is_differential:
            return llrs
        before = np.concatenate([llrs[:1] * 0, llrs[:-1]])
        return np.logaddexp(0, llrs + before) - np.logaddexp(llrs, before)
