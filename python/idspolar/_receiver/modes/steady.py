"""Synchronises a PSK frame by its known symbols, if its clock is steady and its phase is slow.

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


def _smooth_phases(fits: Samples, symbols: float) -> Floats:
    sums, width = run_sums(fits, PILOT_RUN), int(max(symbols, SHORTEST_AVERAGE) / PILOT_RUN) | 1
    for _ in range(2):
        sums = uniform_filter1d(sums, width, mode="constant")
    middles = np.arange(len(sums)) * PILOT_RUN + (PILOT_RUN - 1) / 2
    return np.interp(np.arange(len(fits)), middles, unwrapped_cycles(sums))


def synchronise_steadily(
    baseband: Baseband, preamble: Preamble, layout: FrameLayout, modulation: Psk
) -> Symbols:
    """Row i is the frame's symbol i, upright and not mirrored."""
    sps, bits = baseband.samples_per_symbol, modulation.bits_per_symbol
    first = (preamble.sample_index - baseband.start) / baseband.step
    known = modulation.points_of(layout.known_signs)
    indices, numbers = np.flatnonzero(known).reshape(-1, PILOT_RUN), np.arange(layout.length)
    sign = -1 if preamble.variant.is_mirrored else 1
    runs = known[indices] if preamble.variant.is_mirrored else known[indices].conj()
    delay, slope = _clock(baseband, first, indices, runs)
    places = first + sps * (delay + numbers * (1 + slope))
    points = cubic(baseband.samples, places)
    points = points.conj() if preamble.variant.is_mirrored else points

    carriers, symbol = baseband.carrier_at(places), sps * (1 + slope) * baseband.step
    frequency = _frequency(points * known.conj(), sign * (preamble.carrier - carriers[0]) * symbol)
    points *= phasors(-frequency * numbers)
    fits, power = points * known.conj(), max(float(powers(points).mean()), 1e-30)
    signal = (powers(fits[indices].sum(axis=1)).mean() / PILOT_RUN - power) / (PILOT_RUN - 1)
    esn0 = min(max(signal / max(power - signal, 1e-30), ESN0_RANGE[0]), ESN0_RANGE[1])
    llr_scale = np.float32(4 * math.sqrt(esn0 * (1 + esn0) / (bits * power)))

    def llrs_under(phases: Floats) -> Soft:
        return modulation.values_of(points * phasors(-phases)) * llr_scale

    phases = _smooth_phases(fits, max(PILOT_ENERGY * bits / esn0, SEGMENT + PILOT_RUN))
    for _ in range(2):
        signs = np.where(layout.known_signs, layout.known_signs, np.tanh(llrs_under(phases) / 2))
        fits = points * modulation.points_of(signs).conj()
        phases = _smooth_phases(fits, DECISION_ENERGY * bits**2 / esn0)
    at_input = points * phasors(-phases) * np.float32(baseband.scale)
    return Symbols(
        baseband.start + places * baseband.step,
        carriers + sign * (frequency + np.gradient(phases)) / symbol,
        at_input,
        modulation.values_of(at_input),
        llrs_under(phases),
    )
