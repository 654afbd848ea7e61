"""Synchronises a PSK frame by its known symbols, if its clock and its carrier are steady.

That loses next to nothing however weak the signal is, and leaves no slips.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from idspolar._base.checks import Floats
from idspolar._dsp.lines import MAX_CLOCK_OFFSET, parabolic_offset
from idspolar._dsp.signals import Samples, Soft, cubic, phasors, powers, run_sums, unwrapped_cycles
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.mode_burst import PILOT_RUN, SEGMENT, FrameLayout
from idspolar._waveform.modulation import Baseband, Symbols
from idspolar._waveform.psk import Psk

CRYSTAL_OFFSET, CRYSTAL_ODDS = 1e-4, 3
"""A clock is within the first, unless another fits better by so many nats."""
EARLY_LATE, EARLY_LATE_GAIN = 0.25, 2.93
"""In symbols each way; and the slope of the difference in energy, for a raised cosine."""
SIGNIFICANT = 6
"""For a squared estimate over its variance."""
CARRIER_REACH = 0.006
"""From the preamble's estimate, in cycles a symbol."""
PILOT_ENERGY, DECISION_ENERGY = 600, 250
"""The phase is averaged over as many symbols as have so much energy over the noise."""
SHORTEST_AVERAGE = 48
ESN0_RANGE = (0.1, 30.0)


def _clock_by_search(
    baseband: Baseband, first: float, starts: NDArray[np.intp], runs: Samples
) -> tuple[float, float]:
    """The line through the delays at which the runs show best: the delay and its slope."""
    length = int(starts[-1]) + PILOT_RUN
    most = math.ceil(2 * MAX_CLOCK_OFFSET * length)
    reach, half = most + 1, baseband.samples_per_symbol / 2
    halves = cubic(baseband.samples, first + half * np.arange(-reach, 2 * length + reach))
    near = sliding_window_view(halves, 2 * reach + 2 * PILOT_RUN - 1)[2 * starts]
    fits = sum(near[:, 2 * i :][:, : 2 * reach + 1] * runs[:, i, None] for i in range(PILOT_RUN))
    nats = powers(np.asarray(fits)) / (PILOT_RUN * powers(halves).mean() + np.float32(1e-30))
    slopes = np.arange(-most, most + 1) / length
    lags = np.rint(np.outer(starts, slopes)).astype(int) + reach
    totals = np.array([np.take_along_axis(nats, lags + i, 1).sum(axis=0) for i in (-1, 0, 1)])
    totals += CRYSTAL_ODDS * (np.abs(slopes) <= 2 * CRYSTAL_OFFSET)
    delay, slope = divmod(int(totals.argmax()), len(slopes))
    return (delay - 1) / 2, slopes[slope] / 2


def _clock(baseband: Baseband, first: float, indices: NDArray[np.intp], runs: Samples) -> Floats:
    """The delay of the first symbol and its slope, in symbols. `runs` are conjugated."""
    line = np.array(_clock_by_search(baseband, first, indices[:, 0], runs))
    middles = indices.mean(axis=1)
    spread = middles - middles.mean()
    for _ in range(2):
        times = indices * (1 + line[1]) + line[0] + EARLY_LATE * np.arange(-1, 2)[:, None, None]
        values = cubic(baseband.samples, first + baseband.samples_per_symbol * times.ravel())
        values = values.reshape(times.shape)
        early, prompt, late = powers((values * runs).sum(axis=2)).astype(float)
        signal = max(prompt.mean() - powers(values[1]).sum(axis=1).mean(), prompt.mean() / 4, 1e-30)
        delays = line[0] + line[1] * middles + (late - early) / (EARLY_LATE_GAIN * signal)
        slope = np.sum(delays * spread) / np.sum(spread**2)
        line = np.array([delays.mean() - slope * middles.mean(), slope])
    scatter = np.var(delays - slope * middles, ddof=2)
    is_sloping = slope**2 * np.sum(spread**2) > SIGNIFICANT * scatter
    return line if is_sloping else np.array([delays.mean(), 0])


def _frequency(fits: Samples, expected: float) -> float:
    sums = run_sums(fits, PILOT_RUN)
    size = fft.next_fast_len(8 * len(sums))
    reach, middle = math.ceil(CARRIER_REACH * PILOT_RUN * size), round(expected * PILOT_RUN * size)
    sizes = np.abs(fft.fft(sums, size).take(middle + np.arange(-reach, reach + 1), mode="wrap"))
    peak = int(sizes.argmax())
    return (middle - reach + peak + parabolic_offset(sizes, peak)) / size / PILOT_RUN


def _smoothed(fits: Samples, symbols: float) -> Samples:
    """Their mean under a triangular window."""
    sums, width = run_sums(fits, PILOT_RUN), int(max(symbols, SHORTEST_AVERAGE) / PILOT_RUN) | 1
    counts = np.full(len(sums), PILOT_RUN, np.float32)
    for _ in range(2):
        sums, counts = (uniform_filter1d(each, width, mode="constant") for each in (sums, counts))
    middles = np.arange(len(sums)) * PILOT_RUN + (PILOT_RUN - 1) / 2
    return np.interp(np.arange(len(fits)), middles, sums / counts).astype(np.complex64)


def _directions(gains: Samples) -> Samples:
    return gains / (np.abs(gains) + np.float32(1e-30))


class SteadyFrame:
    """Row i of its symbols is the frame's symbol i, upright and not mirrored."""

    def __init__(
        self, baseband: Baseband, preamble: Preamble, layout: FrameLayout, modulation: Psk
    ) -> None:
        self._baseband, self._signs, self._modulation = baseband, layout.known_signs, modulation
        sps, is_mirrored = baseband.samples_per_symbol, preamble.variant.is_mirrored
        first = (preamble.sample_index - baseband.start) / baseband.step
        known, numbers = modulation.points_of(self._signs), np.arange(layout.length)
        runs = np.flatnonzero(known).reshape(-1, PILOT_RUN)
        delay, slope = _clock(
            baseband, first, runs, known[runs] if is_mirrored else known[runs].conj()
        )
        self._places = first + sps * (delay + numbers * (1 + slope))
        points = cubic(baseband.samples, self._places)
        points = points.conj() if is_mirrored else points
        self._symbol = sps * (1 + slope) * baseband.step * (-1 if is_mirrored else 1)
        """What turns a frequency in cycles a sample into the points'."""
        offset = preamble.carrier - baseband.carrier_at(self._places[:1])[0]
        self._frequency = _frequency(points * known.conj(), offset * self._symbol)
        self._points = points * phasors(-self._frequency * numbers)
        self._fits = self._points * known.conj()
        self._run_gains = self._fits[runs].mean(axis=1)
        self._power = max(float(powers(points).mean()), 1e-30)

    def _decided(self, llrs: Soft) -> Samples:
        """Each point times the conjugate of what was likely sent."""
        signs = np.where(self._signs, self._signs, np.tanh(llrs / 2))
        return self._points * self._modulation.points_of(signs).conj()

    def _symbols(self, gains: Samples, llrs: Soft) -> Symbols:
        baseband = self._baseband
        at_input = self._points * _directions(gains).conj() * np.float32(baseband.scale)
        turning = self._frequency + np.gradient(unwrapped_cycles(gains))
        return Symbols(
            baseband.start + self._places * baseband.step,
            baseband.carrier_at(self._places) + turning / self._symbol,
            at_input,
            self._modulation.values_of(at_input),
            llrs,
        )

    def with_a_slow_phase(self) -> Symbols:
        bits, power = self._modulation.bits_per_symbol, self._power
        signal = (powers(self._run_gains).mean() * PILOT_RUN - power) / (PILOT_RUN - 1)
        esn0 = min(max(signal / max(power - signal, 1e-30), ESN0_RANGE[0]), ESN0_RANGE[1])
        llr_scale = np.float32(4 * math.sqrt(esn0 * (1 + esn0) / (bits * power)))

        def llrs_under(gains: Samples) -> Soft:
            return self._modulation.values_of(self._points * _directions(gains).conj()) * llr_scale

        gains = _smoothed(self._fits, max(PILOT_ENERGY * bits / esn0, SEGMENT + PILOT_RUN))
        for _ in range(2):
            gains = _smoothed(self._decided(llrs_under(gains)), DECISION_ENERGY * bits**2 / esn0)
        return self._symbols(gains, llrs_under(gains))
