"""The stages that see the whole band, which are in lib/band: samples in, bursts out."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples
from idspolar._receiver.burst import Burst, Detection
from idspolar._receiver.grid import Grid
from idspolar._receiver.layout import EDGE, Layout
from idspolar._receiver.modes.words import VARIANTS, Preamble, announced_layouts, reader_of
from idspolar._waveform.mode_burst import PREAMBLE_BITS
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

LONGEST_RUN = 64
"""A longer run of equal bits looks like a tone, so tones stay in for codes that have one."""


_detection: Callable[[tuple[int, float, bool, float, float]], Any] = partial(
    tuple.__new__, Detection
)
"""Detection._make, with no call in Python."""


class Step(NamedTuple):
    """A window's end, or an announced frame's. Times are the input's sample indices."""

    bursts: list[Burst]
    """Those that it completes."""
    settled: float
    """But for the open signals, no frame will start before this."""
    open_signals: list[tuple[float, float]]
    """Each one's carrier, and the time before which it has no frame to come."""


class Heard(NamedTuple):
    steps: list[Step]
    """Those with bursts, the one before each of those, and the last. They come in the same order
    however the input is cut up."""
    named_preambles: list[Preamble]
    """Those of a named code's bursts."""


def _preamble(
    sample_index: float, carrier: float, variant: int, words: list[int], score: float
) -> Preamble:
    return Preamble.of(sample_index, carrier, VARIANTS[variant], words, score)


class FrontEnd:
    def __init__(
        self,
        named: NamedCode | None,
        samples_per_symbol: float,
        is_sound: bool,
        reads_preambles: bool = True,
        threads: int = 1,
    ) -> None:
        self.grid, self.layout = Grid.of(samples_per_symbol), Layout.of_modes()
        modulations, removes_tones = [*MODULATIONS.values()], True
        if named:
            self.layout, modulations = Layout.of(named.code, named.modulation), [named.modulation]
            changes = np.flatnonzero(np.diff(named.code.encode(bytes(1))))
            removes_tones = bool(np.diff(changes).max() <= LONGEST_RUN)
        layout, filter_of = self.layout, self.grid.receive_filter
        reaches = layout.reach_before_start, layout.reach_after_start
        variants = [
            (
                reader_of(each),
                filter_of(each.modulation),
                [f.length for f in announced_layouts(each)],
            )
            for each in (VARIANTS if reads_preambles else ())
        ]
        self._native = _core.FrontEnd(
            _core.Grid(samples_per_symbol, self.grid.hop),
            _core.FrameSpans(layout.frame, *reaches, EDGE, PREAMBLE_BITS, layout.patience),
            [*map(filter_of, modulations)],
            next((filter_of(each) for each in modulations if each.has_squared_line), None),
            variants,
            removes_tones,
            is_sound,
            threads,
        )

    @property
    def samples(self) -> int:
        return self._native.samples()

    def _burst(self, parts: "_core._Burst") -> Burst:
        subbands, detections, end, own_start, own_end, preamble, is_preview = parts
        return Burst(
            self.grid,
            subbands,
            tuple(map(_detection, detections)),
            end,
            own_start,
            own_end,
            _preamble(*preamble) if preamble else None,
            is_preview,
        )

    def push(self, samples: Samples) -> Heard:
        """They must be finite. With several threads, the last of them are heard at the next call,
        which must be one with none before a copy, a look ahead or the end."""
        steps, preambles = self._native.push(samples)
        return Heard(
            [Step([*map(self._burst, bursts)], settled, rest) for bursts, settled, rest in steps],
            [_preamble(*each) for each in preambles],
        )

    def is_busy(self, has_paused: bool) -> bool:
        return self._native.is_busy(has_paused)

    def latest(self) -> Step:
        return Step([], *self._native.latest()[1:])

    def look_ahead(self) -> list[Burst]:
        """The bursts that would be left if the input ended here."""
        return [*map(self._burst, self._native.look_ahead())]

    def finish(self) -> list[Burst]:
        """Those, for good. A flowgraph may run again, and its samples then keep their indices."""
        bursts = self.look_ahead()
        self._native.close_signals()
        return bursts

    def bursts_in(self, samples: Samples) -> list[Burst]:
        """All those of a whole input."""
        return [each for step in self.push(samples).steps for each in step.bursts] + self.finish()

    def spectrum_sum(self, with_signals: bool) -> tuple[Floats, int]:
        """The share of the power in each group of bins, summed over the windows that have shown a
        signal, or over those that have not; and how many those are."""
        shares, windows = self._native.spectrum_sum(with_signals)
        return np.frombuffer(shares), windows

    def forget_spectra(self) -> None:
        self._native.forget_spectra()
