"""GFSK as GNU Radio's gfsk_mod and packet radio chips send it: a 1 is the higher frequency.

Such a signal is nearly a sum of equal pulses, one at each symbol's edge, whose phase each bit moves
by pi times the index. So the receiver filters for that pulse, and follows the phase on a trellis.
"""

import math

import numpy as np
from scipy.special import ndtr

from idspolar._base.checks import Bits, Floats
from idspolar._dsp import fsk_lines, phase_trellis, pulses
from idspolar._dsp.signals import (
    Interpolator,
    Samples,
    Soft,
    cubic,
    local_levels,
    phasors,
)
from idspolar._waveform import training
from idspolar._waveform.modulation import Baseband, CarrierLines, Symbols

INDEX, BT = 0.5, 0.5
DEVIATION = math.sqrt(math.log(2)) / (2 * math.pi * BT)
"""Of the Gaussian filter, in symbols."""
# In symbols.
DELAY, RAMP, QUIET = 4, 2, 12


def _phase_pulse(times: Floats) -> Floats:
    """How much of its change of phase a symbol has made, so long after its middle."""

    def integral(edge: Floats) -> Floats:
        x = edge / DEVIATION
        return DEVIATION * (x * ndtr(x) + np.exp(-x * x / 2) / math.sqrt(2 * math.pi))

    return integral(times + 0.5) - integral(times - 0.5)


_gaussian_correction = Interpolator(
    lambda times: _phase_pulse(times) - np.clip(times + 0.5, 0, 1), DELAY
)
"""What the Gaussian filter adds to a phase that moves in straight lines."""


class _Modulator:
    def __init__(self, samples_per_symbol: float, with_training: bool) -> None:
        self._samples_per_symbol = samples_per_symbol
        self._preamble, self._postamble = training.burst_ends(with_training)
        self._recent = np.zeros(2 * DELAY, np.float32)
        self._sum_before = 0.0
        self._symbols = 0

    def _shape(self, signs: Soft, ends_at: float = math.inf) -> Samples:
        sps, known = self._samples_per_symbol, np.concatenate([self._recent, signs])
        first, done = self._symbols - 2 * DELAY, pulses.shaped_length(self._symbols, sps)
        self._symbols += len(signs)
        times = np.arange(done, pulses.shaped_length(self._symbols, sps)) / sps - DELAY
        sums = self._sum_before + np.cumsum(np.append(0.0, known))
        self._recent, self._sum_before = known[len(signs) :], sums[len(signs)]
        straight = np.interp(times - first + 0.5, np.arange(len(sums)), sums)
        correction = _gaussian_correction(known.astype(np.complex64), times - first).real
        inside = np.clip(np.minimum(times + 0.5, ends_at - 0.5 - times) / RAMP + 1, 0, 1)
        sizes = pulses.AMPLITUDE * np.sin(np.pi / 2 * inside) ** 2
        return phasors(INDEX / 2 * (straight + correction)) * sizes.astype(np.float32)

    def length(self, bits: int) -> int:
        symbols = bits + 2 * len(self._preamble) + QUIET
        return pulses.shaped_length(symbols, self._samples_per_symbol)

    def begin(self) -> Samples:
        return self._shape(self._preamble)

    def send(self, bits: Bits) -> Samples:
        return self._shape(2 * bits.astype(np.float32) - 1)

    def end(self) -> Samples:
        return self._shape(
            np.pad(self._postamble, (0, QUIET)), self._symbols + len(self._postamble)
        )


class Gfsk:
    name = "gfsk"
    bits_per_symbol = 1
    rotations: tuple[int, ...] = (0,)
    half_bandwidth = 0.75
    half_power_width = 0.51
    has_squared_line = False

    def modulator(self, samples_per_symbol: float, with_training: bool = True) -> _Modulator:
        return _Modulator(samples_per_symbol, with_training)

    def points_of(self, signs: Soft) -> Samples:
        """At each symbol's end, but for the phase that earlier bits have left."""
        return phasors(INDEX / 2 * np.cumsum(signs[:, 0], dtype=float))

    def receive_filter(self, frequencies: Floats) -> Floats:
        """The spectrum of MSK's half cosine, through the Gaussian filter."""
        msk = np.pi / 4 * (np.sinc(2 * frequencies - 0.5) + np.sinc(2 * frequencies + 0.5))
        gaussian = np.exp(-2 * (np.pi * DEVIATION * frequencies) ** 2)
        return np.where(np.abs(frequencies) < self.half_bandwidth, msk * gaussian, 0)

    def carrier_lines(self, samples: Samples, samples_per_symbol: float) -> CarrierLines:
        return CarrierLines(fsk_lines.squares(samples, samples_per_symbol), 2, (-0.5, 0.5))

    def synchronise(self, baseband: Baseband) -> Symbols:
        levels, nominal = local_levels(baseband.samples), baseband.samples_per_symbol
        samples: Samples = baseband.samples * (1 / levels)
        carrier = fsk_lines.rough_carrier(samples, nominal)
        samples *= phasors(-carrier * np.arange(len(samples)))
        edges = fsk_lines.symbol_edges(samples, nominal)
        llrs, points, frequency = phase_trellis.detect(cubic(samples, edges))
        middles = (edges[:-1] + edges[1:]) / 2
        level = levels[np.rint(middles).astype(int)] * np.float32(baseband.scale)
        return Symbols(
            baseband.start + middles * baseband.step,
            baseband.carrier_at(middles)
            + (carrier + frequency / np.mean(np.diff(edges))) / baseband.step,
            points * level,
            (llrs * level)[:, None],
            llrs[:, None],
        )

    def esn0(self, points: Samples) -> float:
        return phase_trellis.esn0(points)
