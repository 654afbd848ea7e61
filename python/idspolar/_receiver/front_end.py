"""The stages that see the whole band: samples in, bursts out."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idspolar._dsp.signals import NO_SAMPLES, Samples
from idspolar._receiver.burst import Burst
from idspolar._receiver.channeliser import Channeliser, Grid, Window, Windows
from idspolar._receiver.detector import Detection, Detector
from idspolar._receiver.layout import Layout
from idspolar._receiver.modes.finder import Found, PreambleFinder
from idspolar._receiver.segmenter import Segmenter
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

LONGEST_RUN = 64
"""A longer run of equal bits looks like a tone, so tones stay in for codes that have one."""


class Heard(NamedTuple):
    windows: Windows
    detections: list[list[Detection]]
    """For each window."""
    preambles: list[Found]


class _RecentSamples:
    def __init__(self) -> None:
        self._parts: list[Samples] = []
        self._first = self.end = 0

    def add(self, samples: Samples) -> None:
        self._parts.append(samples.copy())
        self.end += len(samples)

    def between(self, start: int, end: int) -> Samples:
        if len(self._parts) != 1:
            self._parts = [np.concatenate([NO_SAMPLES, *self._parts])]
        return self._parts[0][start - self._first : end - self._first]

    def forget_before(self, start: int) -> None:
        if start > self._first:
            self._parts, self._first = [self.between(start, self.end).copy()], start


class FrontEnd:
    def __init__(
        self,
        named: NamedCode | None,
        samples_per_symbol: float,
        is_sound: bool,
        reads_preambles: bool = True,
    ) -> None:
        self.grid, self.layout = Grid.of(samples_per_symbol), Layout.of_modes()
        modulations, self._removes_tones = [*MODULATIONS.values()], True
        if named:
            self.layout, modulations = Layout.of(named.code, named.modulation), [named.modulation]
            changes = np.flatnonzero(np.diff(named.code.encode(bytes(1))))
            self._removes_tones = np.diff(changes).max() <= LONGEST_RUN
        self._channeliser = Channeliser(self.grid, self._removes_tones)
        self._detector = Detector(modulations, self.grid, is_sound)
        self._finder = PreambleFinder(self.grid, is_sound) if reads_preambles else None
        self.segmenter = Segmenter(self.grid, self.layout)
        self._recent, self._next_block = _RecentSamples(), 0
        self.window = -1
        """The last that the segmenter has had."""

    @property
    def samples(self) -> int:
        return self._recent.end

    def detect(self, samples: Samples) -> Heard:
        recent, hop, first = self._recent, self.grid.hop, self._next_block
        recent.forget_before(min(self.window * hop, first))
        recent.add(samples)
        blocks = max(0, (recent.end - first - hop) // (hop // 2) + 1)
        self._next_block, preambles = first + blocks * (hop // 2), []
        if self._finder and blocks:
            preambles = self._finder.find(recent.between(first, recent.end), first)
        windows = self._channeliser.add(samples)
        return Heard(windows, self._detector.detect(windows), preambles)

    def _tail(self, end: int) -> list[Window]:
        """The windows that are not yet whole, as they would be if the input ended there."""
        first, channeliser = max(self.window, 0), Channeliser(self.grid, self._removes_tones)
        windows = [*channeliser.add(self._recent.between(first * self.grid.hop, end))]
        windows += channeliser.add(channeliser.padding())
        shifted = [replace(each, index=each.index + first) for each in windows]
        return [each for each in shifted if each.index > self.window]

    def _cuts(self, preambles: deque[Found], until: int) -> Iterator[list[Burst]]:
        """Takes the preambles that are read by then, and cuts out the frames that are due."""
        while True:
            claim = min(self.segmenter.awaited(), key=lambda each: each.due, default=None)
            due = max(claim.due, (self.window + 1) * self.grid.hop) if claim else math.inf
            if preambles and preambles[0].known_at <= min(due, until):
                self.segmenter.claim(preambles.popleft().preamble)
            elif claim and due <= until:
                yield self.segmenter.cut(claim, int(due), self._tail(int(due)))
            else:
                return

    def segment(self, heard: Heard) -> Iterator[list[Burst]]:
        """The bursts that each window, or the end of an announced frame, completes. These come in
        the same order however the input is cut up."""
        preambles = deque(each for each in heard.preambles if each.preamble.layouts)
        for window, detections in zip(heard.windows, heard.detections, strict=True):
            yield from self._cuts(preambles, (window.index + 1) * self.grid.hop - 1)
            self.window = window.index
            yield self.segmenter.add(window, detections)
        yield from self._cuts(preambles, self.samples)

    def bursts_in(self, samples: Samples) -> list[Burst]:
        """Those that these samples complete."""
        return [burst for each in self.segment(self.detect(samples)) for burst in each]

    def finish(self) -> list[Burst]:
        """The bursts that are left if the input ends here."""
        end = self.samples
        bursts = self.bursts_in(self._channeliser.padding())
        for claim in self.segmenter.awaited():
            bursts += self.segmenter.cut(claim, end, [])
        bursts += self.segmenter.finish()
        return [replace(burst, end=min(burst.end, end)) for burst in bursts]
