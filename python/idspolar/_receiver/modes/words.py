"""Reads a preamble whose place is roughly known: its exact start, its carrier and its mode word."""

from functools import cache
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._codec.frame_formats import frame_formats
from idspolar._dsp.signals import Samples, Soft
from idspolar._waveform.mode_burst import FrameLayout, bits_of, frame_layout
from idspolar._waveform.modulation import Baseband, Modulation
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.training import PREAMBLE_TRAINING


class Variant(NamedTuple):
    """One way in which a preamble may look."""

    modulation: Modulation
    is_mirrored: bool

    def points(self, signs: Soft) -> Samples:
        """What a run of known bits looks like behind the receive filter, but for its phase."""
        points = self.modulation.points_of(signs.reshape(-1, self.modulation.bits_per_symbol))
        return points.conj() if self.is_mirrored else points


VARIANTS = tuple(
    Variant(modulation, is_mirrored)
    for modulation in MODULATIONS.values()
    for is_mirrored in ([False] if modulation.has_squared_line else [False, True])
)


class Preamble(NamedTuple):
    sample_index: float
    """Of the training's first symbol."""
    carrier: float
    """In cycles a sample."""
    variant: Variant
    layouts: tuple[FrameLayout, ...]
    """The frames that it may announce, the likeliest first. None, if it has a named code's word."""
    score: float
    """The likeliest word's log-likelihood ratio against random symbols."""

    @staticmethod
    def of(
        sample_index: float, carrier: float, variant: Variant, words: list[int], score: float
    ) -> "Preamble":
        """`words` are rows of `known_points`, the likeliest first."""
        known = announced_layouts(variant)
        layouts = [known[each] for each in words if max(each, words[0]) < len(known)]
        return Preamble(sample_index, carrier, variant, tuple(layouts), score)


@cache
def announced_layouts(variant: Variant) -> list[FrameLayout]:
    return [frame_layout(variant.modulation, each) for each in frame_formats()]


@cache
def known_points(variant: Variant) -> tuple[Samples, Samples]:
    """The training; and as [word][symbol] each format's word, and last the sync word."""
    words = (
        2 * bits_of([*(each.word for each in frame_formats()), _core.SYNC_WORD]).astype("f4") - 1
    )
    preambles = np.array(
        [variant.points(np.concatenate([PREAMBLE_TRAINING, word])) for word in words]
    )
    split = len(PREAMBLE_TRAINING) // variant.modulation.bits_per_symbol
    return preambles[0, :split], preambles[:, split:]


def training_points(variant: Variant) -> Samples:
    return known_points(variant)[0]


@cache
def reader_of(variant: Variant) -> _core.PreambleReader:
    (training, words), bits = known_points(variant), variant.modulation.bits_per_symbol
    return _core.PreambleReader(training, words.ravel(), len(words), bits)


def read_preamble(baseband: Baseband, variant: Variant, sample_index: float) -> Preamble:
    """The baseband's carrier must be steady."""
    sps, first = baseband.samples_per_symbol, (sample_index - baseband.start) / baseband.step
    late, frequency, words, score = reader_of(variant).read(baseband.samples, sps, first)
    symbol = sps * baseband.step
    start, carrier = sample_index + late * symbol, baseband.tuned_to + frequency / symbol
    return Preamble.of(start, carrier, variant, words, score)
