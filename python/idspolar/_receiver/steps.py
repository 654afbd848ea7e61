"""A step of the carrier garbles the symbols near it, and leaves those behind it turned.

The tracker knows where the steps are, so trying each rotation costs far less than a search.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy
from scipy.ndimage import uniform_filter1d

from idspolar._receiver.framing import Mark, SoftFrame
from idspolar._waveform.modulation import Symbols, rotated_back

SMALLEST_STEP = 0.025
"""In cycles a symbol."""
GARBLED = 48
"""The symbols on each side of a step."""
MOST_GUESSES = 16


def find_steps(symbols: Symbols, first: int, last: int, samples_per_symbol: float) -> list[int]:
    """Those that garble any symbol from `first` to `last`."""
    mean = uniform_filter1d(symbols.carriers * samples_per_symbol, GARBLED, mode="nearest")
    changes = np.abs(mean[GARBLED:] - mean[:-GARBLED])
    steps = scipy.signal.find_peaks(changes, SMALLEST_STEP, distance=2 * GARBLED)[0] + GARBLED // 2
    return [step for step in steps.tolist() if first - GARBLED < step < last + GARBLED]


def without_steps(
    frame: SoftFrame, steps: list[int], rotations: tuple[int, ...]
) -> Iterator[SoftFrame]:
    """The frame with the garbled symbols erased, for each way that its parts may be turned."""
    start, end = frame.start, frame.end
    choices = [rotations] * (len(steps) + 1)
    if start.mark is not Mark.NONE:
        choices[0] = (start.rotation,)
    if end:
        choices[-1] = (end.rotation,)
    parts = np.split(frame.symbols.soft, steps)
    for guess in itertools.islice(itertools.product(*choices), MOST_GUESSES):
        soft = np.concatenate([*map(rotated_back, parts, guess)])
        for step in steps:
            soft[max(0, step - GARBLED) : step + GARBLED] = 0
        symbols = replace(frame.symbols, soft=soft)
        yield SoftFrame(symbols, start._replace(rotation=0), end and end._replace(rotation=0))
