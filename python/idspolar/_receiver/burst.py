"""One sender's signal for a while, cut out of the band: all that the later stages are given."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from idspolar._base.checks import Floats
from idspolar._dsp.signals import phasors
from idspolar._receiver.channeliser import HOP_SYMBOLS, Grid, Subband
from idspolar._receiver.detector import Detection
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.modulation import Baseband, ReceiveFilter

BASEBAND_HOP = 3 * HOP_SYMBOLS
LOUDER = 1.4
"""The level of steady noise hardly varies by so much."""
# In windows.
LONGEST_DIP, ONSET_WINDOWS = 2.5, 3
"""A signal starts within the second after an onset."""


class Carrier(NamedTuple):
    """In cycles a sample, at these sample indices, and in straight lines between them."""

    sample_indices: Floats
    frequencies: Floats

    @staticmethod
    def steady(frequency: float) -> "Carrier":
        return Carrier(np.zeros(1), np.array([frequency]))

    def at(self, sample_indices: Floats) -> Floats:
        return np.interp(sample_indices, self.sample_indices, self.frequencies)


@dataclass(frozen=True)
class Burst:
    """A long one comes as overlapping pieces. All times are the input's sample indices."""

    grid: Grid
    subbands: tuple[Subband, ...]
    """One for each window."""
    detections: tuple[Detection, ...]
    end: float
    own_start: float
    own_end: float
    """The frames that start between those two are this piece's. They are infinite at a burst's
    two ends."""
    preamble: Preamble | None = None
    """If so, it is just the one frame that this announces."""
    is_preview: bool = False
    """Its signal goes on, and it will come again as a part of that."""

    @property
    def start(self) -> int:
        return max(0, self.subbands[0].window * self.grid.hop)

    @property
    def carrier(self) -> float:
        return self.detections[len(self.detections) // 2].carrier

    @cached_property
    def _heard_windows(self) -> list[int]:
        """Sound is taken to be there all the time, so it must show by its level."""
        # The input may start or end in the outer windows, which are then too quiet.
        whole = self.detections[1 : None if self.is_preview else -2] or self.detections
        floor = LOUDER * min(each.level for each in whole)
        return [each.window for each in self.detections if each.is_heard or each.level > floor]

    @property
    def onsets(self) -> list[float]:
        """A sample before each start of a signal. Most lone detections are false alarms."""
        heard, hop = set(self._heard_windows), self.grid.hop
        firsts = [each for each in sorted(heard) if each + 1 in heard and each - 1 not in heard]
        if not firsts and len(heard) > 1:
            firsts = [min(heard)]
        return [max(self.start, (each - 1.5) * hop) for each in firsts]

    def is_quiet(self, start: float, end: float) -> bool:
        return not any(
            start < each * self.grid.hop < end + self.grid.hop for each in self._heard_windows
        )

    def heard_until(self, start: float) -> float:
        """About where a signal that is there at `start` ends."""
        end = start
        for window in self._heard_windows:
            if end < window * self.grid.hop < end + LONGEST_DIP * self.grid.hop:
                end = window * self.grid.hop
        return end

    def detections_in(self, start: float, end: float) -> list[Detection]:
        """The nearest, if there are none."""
        hop = self.grid.hop
        inside = [each for each in self.detections if start <= each.window * hop <= end]
        middle = (start + end) / 2
        return inside or [min(self.detections, key=lambda each: abs(each.window * hop - middle))]

    def baseband(
        self, start: float, end: float, carrier: Carrier, shape: ReceiveFilter
    ) -> Baseband:
        """Through the receive filter, at about 3 samples a symbol whatever the input has."""
        hop, size = self.grid.hop, 2 * BASEBAND_HOP
        first, last = int(start // hop), math.ceil(end / hop)
        subbands = self.subbands[first - self.subbands[0].window :][: last + 1 - first]
        # An even bin turns by whole cycles in a hop, so that the windows still fit together.
        centres = 2 * np.rint(carrier.at(np.arange(first, last + 1.0) * hop) * hop).astype(int)
        bins, response = self.grid.receive_filter(shape)
        scale = max(each.scale for each in subbands)
        spectra = np.zeros((len(subbands), size), np.complex64)
        for spectrum, subband, centre in zip(spectra, subbands, centres, strict=True):
            spectrum[bins] = subband.around(centre, len(bins)) * np.float32(subband.scale / scale)
        spectra[:, bins] *= response
        windows = fft.ifft(spectra, norm="forward", overwrite_x=True)
        step = hop / BASEBAND_HOP
        if len(carrier.frequencies) == 1:
            frequencies = np.full((len(windows) + 1) * BASEBAND_HOP, centres[0] / (2 * hop))
        else:
            indices = np.arange(-BASEBAND_HOP, len(windows) * BASEBAND_HOP)
            frequencies = carrier.at(first * hop + step * indices)
            cycles = np.cumsum(frequencies * step)
            for index, (window, centre) in enumerate(zip(windows, centres, strict=True)):
                mixed_out = np.arange(size) * (centre / size)
                window *= phasors(mixed_out - cycles[index * BASEBAND_HOP :][:size])
        samples = (windows[:-1, BASEBAND_HOP:] + windows[1:, :BASEBAND_HOP]).ravel()
        kept = slice(int((start - first * hop) / step), math.ceil((end - first * hop) / step))
        return Baseband(
            samples[kept],
            size / self.grid.bins_per_symbol_rate,
            first * hop + kept.start * step,
            step,
            frequencies[BASEBAND_HOP:][kept],
            scale,
        )
