"""Synchronises a frame by its known symbols, if its clock and its carrier are steady.

That loses next to nothing however weak the signal is, and leaves no slips.
"""

from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._dsp.lines import MAX_CLOCK_OFFSET
from idspolar._dsp.signals import Soft
from idspolar._receiver.burst import Burst
from idspolar._receiver.layout import EDGE
from idspolar._receiver.modes.pilots import Alignment
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.mode_burst import FrameLayout
from idspolar._waveform.modulation import Symbols
from idspolar._waveform.psk import Psk

LEAST_SYMBOLS = 96


class SteadyFrame(NamedTuple):
    symbols: Symbols
    """Row i is the frame's symbol i, upright and not mirrored."""
    alignment: Alignment
    coded_values: Soft

    @staticmethod
    def of(layout: FrameLayout, parts: "_core._SteadyFrame") -> "SteadyFrame":
        timing, carriers, points, soft, llrs, coded, runs = parts
        rows = layout.length, layout.modulation.bits_per_symbol
        symbols = Symbols(
            np.frombuffer(timing),
            np.frombuffer(carriers),
            np.frombuffer(points, np.complex64),
            np.ndarray(rows, np.float32, soft),
            np.ndarray(rows, np.float32, llrs),
        )
        return SteadyFrame(symbols, Alignment(layout, runs), np.frombuffer(coded, np.float32))


def frame_span(burst: Burst, preamble: Preamble, layout: FrameLayout) -> tuple[float, float] | None:
    """The samples that may hold the frame, unless hardly any of them are heard."""
    sps = burst.grid.samples_per_symbol
    longest = (layout.length * (1 + MAX_CLOCK_OFFSET) + EDGE) * sps
    start = max(preamble.sample_index - EDGE * sps, burst.start)
    end = min(preamble.sample_index + longest, burst.end)
    return (start, end) if end - start >= LEAST_SYMBOLS * sps else None


def steady_request(
    burst: Burst, span: tuple[float, float], preamble: Preamble, layout: FrameLayout
) -> "_core._SteadyRequest":
    """GFSK must have an index of 0.5."""
    modulation = layout.modulation
    return (
        layout.known_runs,
        burst.grid.receive_filter(modulation),
        not isinstance(modulation, Psk),
        burst.subbands,
        *span,
        preamble.sample_index,
        preamble.carrier,
        preamble.variant.is_mirrored,
    )


def synchronise(requests: list["_core._SteadyRequest"]) -> list["_core._SteadyFrame"]:
    """With no need of the GIL in between."""
    return _core.steady_frames(requests, MAX_CLOCK_OFFSET)
