"""The genie's parser, the pad laws that it defines, and its coupling with Aladdin's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._base.checks import Bits, Seed, as_generator, check_integer, check_type
from idspolar._model.channel import Channel, Trace
from idspolar._model.guards import GuardLayout
from idspolar._model.lemma import constants


@dataclass(frozen=True)
class PadLaw:
    """A pad is a length drawn from `length_pmf`, then symbols that are 1 with chance `p_one`."""

    length_pmf: tuple[float, ...]
    p_one: float

    def sample(self, rng: Seed = None) -> Bits:
        generator = as_generator(rng)
        length = generator.choice(len(self.length_pmf), p=self.length_pmf)
        return (generator.random(length) < self.p_one).astype(np.uint8)


class PadLaws(NamedTuple):
    left: PadLaw
    right: PadLaw


def genie_pad_length(dirty_ones: Bits, dirty_zeros: Bits, window: int, dither: int) -> int:
    """The genie's steps 2 to 8 for a left pad. For a right pad, reverse both arrays.

    `dirty_ones` must hold a whole window, which is step 1.
    """
    if dither > len(dirty_zeros):
        return 0
    ones_seen = np.count_nonzero(dirty_ones[len(dirty_ones) - window + dither :])
    ones_seen += np.count_nonzero(dirty_zeros[:dither])
    if 2 * (window - ones_seen) >= window:
        return len(dirty_zeros) - dither
    return max(0, len(dirty_zeros) - dither - window)


def _whole_window(
    dirty_ones: Bits, window: int, mirrored: bool, channel: Channel, rng: np.random.Generator
) -> Bits:
    while len(dirty_ones) < window:
        more = channel.transmit(np.ones(window, np.uint8), rng)
        dirty_ones = np.concatenate([more[::-1] if mirrored else more, dirty_ones])
    return dirty_ones


def pad_laws(layout: GuardLayout, channel: Channel, rng: Seed = 0, samples: int = 5000) -> PadLaws:
    """Estimate both pad laws by running the genie's steps.

    They differ a little, because an insertion comes before its bit.
    """
    check_type("layout", layout, GuardLayout, "the guards of a code that has them")
    check_integer("samples", samples, 1, 1 << 30)
    generator = as_generator(rng)
    paper = constants(channel)
    paper.check()
    window, zeros = layout.window, layout.zeros
    ones = 2 * window
    trace = channel.trace(np.tile(np.repeat([1, 0], [ones, zeros]), samples + 1), generator)
    edges = trace.starts[np.cumsum(np.tile([ones, zeros], samples + 1))]
    runs = np.split(trace.received, edges)
    laws = []
    for mirrored in (False, True):
        counts = np.zeros(2 * zeros + 1)
        for i, dither in enumerate(generator.integers(1, window + 1, samples)):
            step = -1 if mirrored else 1
            dirty_ones = runs[2 * i + 1 - step][::step]
            dirty_ones = _whole_window(dirty_ones, window, mirrored, channel, generator)
            counts[genie_pad_length(dirty_ones, runs[2 * i + 1][::step], window, dither)] += 1
        # Lengths next to those seen keep a small chance, so that no real pad is ruled out.
        counts += 0.1 * (np.convolve(counts, np.ones(2 * window + 1))[window:-window] > 0)
        counts = np.trim_zeros(counts, "b")
        laws.append(PadLaw(tuple((counts / counts.sum()).tolist()), paper.alpha[0][1] / paper.beta))
    return PadLaws(*laws)


@dataclass(frozen=True, eq=False)
class Parses:
    """One frame as both parsers cut it. `aladdin` is None where he declares failure."""

    genie: list[Bits]
    aladdin: list[Bits] | None
    aladdin_pads: list[tuple[int, int]]
    """The lengths of his left and right pads; negative where he cut into the block."""

    @property
    def agree(self) -> bool:
        return self.aladdin is not None and all(map(np.array_equal, self.genie, self.aladdin))


class _CoupledGenie:
    """Follows Aladdin's recursion, to learn which of its dithers matches each of his."""

    def __init__(
        self, layout: GuardLayout, channel: Channel, trace: Trace, pads: PadLaws, rng: Seed
    ) -> None:
        self.layout, self.channel = layout, channel
        self.rng = as_generator(rng)
        left_pad = pads.left.sample(self.rng)
        self.padded = np.concatenate([left_pad, trace.received, pads.right.sample(self.rng)])
        self.commas = trace.starts + len(left_pad)
        self.block_starts = layout.block_starts
        self.dithers = self.rng.integers(1, layout.window + 1, 2 * layout.blocks - 2).tolist()

    def spans(self, begin: int, end: int, first: int, count: int) -> list[tuple[int, int]]:
        if count == 1:
            return [(begin, max(begin, end))]
        middle = begin + (end - begin + 1) // 2
        right = first + count // 2
        guard_start = self.block_starts[right - 1] + self.layout.block_length
        guard_end = self.block_starts[right]
        zeros = self.layout.zeros
        a, b, c, d, e = self.commas[
            [
                guard_start,
                guard_start + zeros,
                (guard_start + guard_end) // 2,
                guard_end - zeros,
                guard_end,
            ]
        ]
        left_dither, right_dither = self.dithers[2 * right - 2 : 2 * right]
        y = self.padded
        left_end = a + self._pad(y[b:c][::-1], y[a:b][::-1], left_dither - (middle - b), True)
        right_begin = e - self._pad(y[c:d], y[d:e], right_dither - (d - middle), False)
        return self.spans(begin, left_end, first, count // 2) + self.spans(
            right_begin, end, right, count // 2
        )

    def _pad(self, dirty_ones: Bits, dirty_zeros: Bits, overlap: int, mirrored: bool) -> int:
        # The genie's dither is how far Aladdin's window reaches into the zeros when it first does.
        window = self.layout.window
        dirty_ones = _whole_window(dirty_ones, window, mirrored, self.channel, self.rng)
        return genie_pad_length(dirty_ones, dirty_zeros, window, (overlap - 1) % window + 1)


def parse_both_ways(
    layout: GuardLayout, pads: PadLaws, channel: Channel, trace: Trace, rng: Seed = None
) -> Parses:
    if len(trace.lengths) != layout.frame_bits or trace.received.dtype != np.uint8:
        raise ValueError(
            f"the trace is of {len(trace.lengths)} {trace.received.dtype} symbols; "
            f"trace one frame of {layout.frame_bits} bits"
        )
    genie = _CoupledGenie(layout, channel, trace, pads, rng)
    padded = genie.padded
    blocks = [padded[a:b] for a, b in genie.spans(0, len(padded), 0, layout.blocks)]
    spans = _core.aladdin_parse(padded, layout.window, genie.dithers)
    if spans is None:
        return Parses(blocks, None, [])
    starts = genie.commas[genie.block_starts].tolist()
    ends = genie.commas[genie.block_starts + layout.block_length].tolist()
    left_over = [(s - a, b - e) for (a, b), s, e in zip(spans, starts, ends, strict=True)]
    return Parses(blocks, [padded[a:b] for a, b in spans], left_over)
