"""The stages that see the whole band: samples in, bursts out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idspolar._codec.code import Code
from idspolar._dsp.signals import Samples
from idspolar._receiver.burst import Burst
from idspolar._receiver.channeliser import Channeliser, Grid, Windows
from idspolar._receiver.detector import Detection, Detector
from idspolar._receiver.layout import Layout
from idspolar._receiver.segmenter import Segmenter
from idspolar._waveform.modulation import Modulation

LONGEST_RUN = 64
"""A longer run of equal bits looks like a tone, so tones stay in for codes that have one."""


class FrontEnd:
    def __init__(
        self, code: Code, modulation: Modulation, samples_per_symbol: float, is_sound: bool
    ) -> None:
        self.grid, self.layout = Grid.of(samples_per_symbol), Layout.of(code, modulation)
        longest_run = np.diff(np.flatnonzero(np.diff(code.encode(bytes(1))))).max()
        self.channeliser = Channeliser(self.grid, longest_run <= LONGEST_RUN)
        self._detector = Detector(modulation, self.grid, is_sound)
        self.segmenter = Segmenter(self.grid, self.layout)

    def detect(self, samples: Samples) -> tuple[Windows, list[list[Detection]]]:
        windows = self.channeliser.add(samples)
        return windows, self._detector.detect(windows)

    def segment(self, windows: Windows, found: list[list[Detection]]) -> Iterator[list[Burst]]:
        """The bursts that each window completes."""
        return map(self.segmenter.add, windows, found)

    def bursts_in(self, samples: Samples) -> list[Burst]:
        """Those that these samples complete."""
        return [burst for each in self.segment(*self.detect(samples)) for burst in each]

    def finish(self) -> list[Burst]:
        """The bursts that are left if the input ends here."""
        end = self.channeliser.samples
        bursts = self.bursts_in(self.channeliser.padding()) + self.segmenter.finish()
        return [replace(burst, end=min(burst.end, end)) for burst in bursts]
