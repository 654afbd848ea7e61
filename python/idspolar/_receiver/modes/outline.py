"""Where a signal lies that echoes have distorted: its carrier, and its start."""

import statistics
from typing import NamedTuple

import numpy as np

from idspolar._core import BINS_PER_GROUP, SURE_RISE
from idspolar._dsp.signals import powers, step_up
from idspolar._receiver.burst import ONSET_WINDOWS, Burst
from idspolar._receiver.equaliser.sampler import FLAT
from idspolar._waveform.modulation import Carrier

# In cycles a symbol.
SAME_LINE, SAME_MIDDLE = 0.004, 0.04
"""Between the lines of a steady carrier; and between two estimates from a spectrum's shape."""
BAND, REACH = 1.2, 1.1
"""PSK's width between its steepest edges; and how far each way they are looked for."""
RISE_ERROR = 120
"""In symbols: how far the rise of a signal's power may be from its start."""


class Guess(NamedTuple):
    carrier: float
    """In cycles a sample."""
    is_a_line: bool = False


def _between_edges(burst: Burst, windows: list[int], middle: float) -> float:
    groups = burst.group_powers(windows, middle, REACH, BINS_PER_GROUP).sum(axis=0)
    rate = burst.grid.bins_per_symbol_rate / BINS_PER_GROUP
    inside = np.ones(round(BAND * rate))
    fits = np.convolve(np.log(groups + 1e-3 * groups.mean() + 1e-300), inside, "valid")
    return (
        middle + (int(fits.argmax()) - (len(fits) - 1) / 2) / rate / burst.grid.samples_per_symbol
    )


def carriers_in(burst: Burst, start: float, end: float) -> list[Guess]:
    """The detector's. Echoes may tilt a spectrum far off that, and then also the band's middle."""
    detections, sps = burst.detections_in(start, end), burst.grid.samples_per_symbol
    lines = [each.carrier for each in detections if each.is_exact]
    line = statistics.median(lines or [0])
    # Any signal may show a line where it starts or ends.
    agreeing = sum(abs(each - line) * sps < SAME_LINE for each in lines)
    if agreeing > 1 and 2 * agreeing > sum(each.is_heard for each in detections):
        return [Guess(line, True)]
    middle = statistics.median(each.carrier for each in detections)
    windows = [each.window for each in detections if each.rise >= SURE_RISE]
    other = _between_edges(burst, windows, middle) if windows else middle
    return (
        [Guess(middle), Guess(other)]
        if abs(other - middle) * sps > SAME_MIDDLE
        else [Guess(middle)]
    )


def rise_after(burst: Burst, onset: float) -> float:
    """The sample at which the power most likely steps up, in the windows behind an onset."""
    end = min(onset + ONSET_WINDOWS * burst.grid.hop, burst.end)
    carrier = Carrier.steady(carriers_in(burst, onset, end)[0].carrier)
    baseband = burst.baseband(onset, end, carrier, FLAT)
    return baseband.start + baseband.step * step_up(powers(baseband.samples))
