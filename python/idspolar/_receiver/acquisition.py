"""Guesses at a burst's carrier, the cheapest first, and the symbols under each."""

import statistics
from collections.abc import Iterator
from itertools import compress

import numpy as np
import scipy

from idspolar._dsp.line_tracking import follow_line
from idspolar._dsp.signals import local_levels
from idspolar._receiver.burst import Burst, Detection
from idspolar._waveform.modulation import Carrier, Modulation, Symbols

# In cycles a symbol.
LINE_TOLERANCE, SHAPE_TOLERANCE = 0.01, 0.06
"""Detections that are nearer than this may be of one steady carrier."""
FOLLOWING_REACH = 0.15
"""From the detector's trajectory."""
LINE_WINDOWS = (64, 160)
"""In symbols. A short one places a step well, and a long one shows a weak line."""
TRAJECTORY_WINDOWS = 9


def _steady_carriers(detections: list[Detection], samples_per_symbol: float) -> list[float]:
    """The two that most windows show. One burst may follow another's, at a carrier nearby."""
    seen = [each.carrier for each in detections if each.is_exact]
    tolerance = (LINE_TOLERANCE if seen else SHAPE_TOLERANCE) / samples_per_symbol
    seen = seen or [each.carrier for each in detections]
    voted: list[float] = []
    while seen and len(voted) < 2:
        agree = np.abs(np.subtract.outer(seen, seen)) < tolerance
        voted.append(statistics.median(compress(seen, agree[agree.sum(axis=1).argmax()])))
        seen = [each for each in seen if abs(each - voted[-1]) > 2 * tolerance]
    return voted


def trajectory_of(burst: Burst, start: float, end: float) -> Carrier:
    """The detections, smoothed. That takes most of a ramp out."""
    detections, hop = burst.detections_in(start, end), burst.grid.hop
    windows = np.arange(detections[0].window, detections[-1].window + 1)
    if len(windows) < 3:
        return Carrier.steady(statistics.mean(each.carrier for each in detections))
    seen = np.interp(windows, [d.window for d in detections], [d.carrier for d in detections])
    smooth = scipy.signal.savgol_filter(seen, min(TRAJECTORY_WINDOWS, len(seen) - 1 | 1), 1)
    # A burst reaches past its detections, and so does its ramp.
    beyond = np.pad(smooth, 2, "reflect", reflect_type="odd")
    return Carrier(np.pad(hop * windows, 2, "reflect", reflect_type="odd").astype(float), beyond)


def _followed_carriers(
    burst: Burst, start: float, end: float, modulation: Modulation
) -> Iterator[Carrier]:
    baseband = burst.baseband(start, end, trajectory_of(burst, start, end), modulation)
    sps = baseband.samples_per_symbol
    lines = modulation.carrier_lines(baseband.samples * (1 / local_levels(baseband.samples)), sps)
    offsets, reach = [each / sps for each in lines.offsets], lines.multiple * FOLLOWING_REACH / sps
    for window in LINE_WINDOWS:
        indices, frequencies = follow_line(lines.values, offsets, reach, round(window * sps))
        rest = frequencies / lines.multiple / baseband.step
        yield Carrier(baseband.start + indices * baseband.step, baseband.carrier_at(indices) + rest)


def acquisitions(
    burst: Burst, start: float, end: float, modulation: Modulation, known: float | None = None
) -> Iterator[Symbols]:
    """`known` is the carrier that a preamble has shown."""

    def synchronised(carrier: Carrier) -> Symbols:
        return modulation.synchronise(burst.baseband(start, end, carrier, modulation))

    detections = burst.detections_in(start, end)
    first, *second = _steady_carriers(detections, burst.grid.samples_per_symbol)
    yield synchronised(Carrier.steady(first if known is None else known))
    if len(burst.detections) > 1 or known is not None:  # most lone detections are false alarms
        followed = map(synchronised, _followed_carriers(burst, start, end, modulation))
        yield next(followed)
        yield from (synchronised(Carrier.steady(each)) for each in second)
        yield from followed
