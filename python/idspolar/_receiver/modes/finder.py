"""Finds preambles as they come, so that a frame can be cut out the moment that it ends.

It looks at short blocks, and correlates the changes from symbol to symbol, which need no carrier.
What is too weak for that is left to `search`.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # its signal package is slow to load, so that waits until a receiver is made
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from idspolar._dsp.signals import Samples, phasors, powers
from idspolar._receiver.channeliser import (
    BINS_PER_GROUP,
    HOP_SYMBOLS,
    Grid,
    group_sums,
    remove_tones,
)
from idspolar._receiver.detector import Detector, are_near
from idspolar._receiver.modes.words import (
    VARIANTS,
    Preamble,
    Variant,
    read_preamble,
    training_points,
)
from idspolar._waveform.modulation import Baseband
from idspolar._waveform.modulations import MODULATIONS

# In symbols. A block is HOP_SYMBOLS long, and starts half of that after the last.
TAPER = 24
SAME_PREAMBLE = 32
LEAST_RISE = 0.17
"""Of a candidate over its flanks. A burst may fill only the block's last third."""
TRAINING_SCORE, WORD_SCORE = 13, 18
"""Random symbols reach a score s with probability e^-s, at each place and for each word."""
LARGEST_TURN = 0.25
"""In cycles a symbol. GFSK's changes are turned by half a cycle if it is mirrored."""
GHOST_SYMBOLS, GHOST_LEVEL = 16, 1e-4
"""A frame that starts so near to another, and so far under it, is a part of that one's spectrum."""
CHANGES, READING = 2 * HOP_SYMBOLS, 3 * HOP_SYMBOLS
"""The samples that a block is filtered into."""
CANDIDATES_AT_ONCE = 12
"""More would not fit the cache."""
WIDEST = MODULATIONS["bpsk"]


class Found(NamedTuple):
    known_at: int
    """The sample at its block's end."""
    preamble: Preamble
    power: float


class PreambleFinder:
    def __init__(self, grid: Grid, is_sound: bool) -> None:
        self._grid, self.step = grid, grid.hop // 2
        self._half_grid = Grid(grid.samples_per_symbol, self.step)
        self._detector = Detector([WIDEST], grid, is_sound)
        taper = scipy.signal.windows.tukey(grid.hop, 2 * TAPER / HOP_SYMBOLS, sym=False)
        self._taper = taper.astype(np.float32)
        self._sps = CHANGES / self._half_grid.bins_per_symbol_rate
        changes = [points[1:] * points[:-1].conj() for points in map(training_points, VARIANTS)]
        changes = [each - each.mean() for each in changes]
        self._counts = np.array([len(each) for each in changes])
        self._spectra = np.array([*map(self._matched_spectrum, changes)])
        self._realness = np.array([abs(np.mean(np.square(each))) for each in changes])
        self._recent: deque[Found] = deque(maxlen=64)

    def _matched_spectrum(self, changes: Samples) -> Samples:
        cycles = np.outer(fft.fftfreq(CHANGES), self._sps * np.arange(len(changes)))
        return (phasors(cycles) * changes.conj()).sum(axis=1)

    def _filtered(self, spectrum: Samples, centre: int, variant: Variant, out: Samples) -> None:
        bins, response = self._half_grid.receive_filter(variant.modulation)
        out[bins] = spectrum.take(centre + bins, mode="wrap") * response

    def _trainings(self, filtered: Samples) -> Iterator[tuple[int, Variant, int, float]]:
        """The row, the variant, the sample of the first symbol, and the carrier's remainder."""
        samples, lag = fft.ifft(filtered, norm="forward", overwrite_x=True), 2
        changes = np.roll(samples, -lag, axis=1) * samples.conj()
        changes -= changes.mean(axis=1, keepdims=True)
        first, count = lag * TAPER, CHANGES // 2 + 2
        fits = fft.ifft(fft.fft(changes)[:, None] * self._spectra)[..., first : first + count]
        sums = np.cumsum(powers(changes), axis=1, dtype=float)
        spans = np.rint(self._counts * self._sps).astype(int)
        ends = np.stack([sums[:, first + span :][:, :count] for span in spans], axis=1)
        energies = ends - sums[:, None, first : first + count] + 1e-6 * sums[:, None, -1:] + 1e-30
        # Changes that lie on a line, as BPSK's do, match by chance up to twice as well.
        realness = np.abs(np.square(changes).sum(axis=1)) / (sums[:, -1] + 1e-30)
        scores = (
            powers(fits)
            / energies
            * (self._sps / (1 + np.outer(realness, self._realness)))[..., None]
        )
        for row, kind in np.argwhere(scores.max(axis=2) > TRAINING_SCORE).tolist():
            left = scores[row, kind]
            # Short frames may put two preambles in a block.
            while left[index := int(left.argmax())] > TRAINING_SCORE:
                left[max(0, index - lag * SAME_PREAMBLE) : index + lag * SAME_PREAMBLE] = 0
                turn = float(np.angle(fits[row, kind, index])) / (2 * np.pi)
                if abs(turn) < LARGEST_TURN:
                    yield row, VARIANTS[kind], first + index, turn

    def _read(
        self, spectrum: Samples, start: int, centre: int, variant: Variant, at: float
    ) -> Preamble:
        hop, filtered = self._grid.hop, np.zeros(READING, np.complex64)
        self._filtered(spectrum, centre, variant, filtered)
        samples, sps = fft.ifft(filtered, norm="forward"), self._sps * READING / CHANGES
        baseband = Baseband(samples, sps, start, hop / READING, np.array([centre / hop]), 1)
        return read_preamble(baseband, variant, start + at * hop)

    def _repeats(self, one: Found, other: Found) -> bool:
        sps = self._grid.samples_per_symbol
        apart = abs(one.preamble.sample_index - other.preamble.sample_index) / sps
        return apart < SAME_PREAMBLE and are_near(one.preamble.carrier, other.preamble.carrier, sps)

    def _is_a_ghost_of(self, one: Found, other: Found) -> bool:
        apart = abs(one.preamble.sample_index - other.preamble.sample_index)
        is_near = apart < GHOST_SYMBOLS * self._grid.samples_per_symbol
        return is_near and other.known_at <= one.known_at and one.power < GHOST_LEVEL * other.power

    def find(self, samples: Samples, first: int) -> list[Found]:
        """In the whole blocks of these samples, which start at sample `first`."""
        hop, group = self._grid.hop, BINS_PER_GROUP // 2
        blocks = sliding_window_view(samples, hop)[:: self.step]
        blocks = (blocks - blocks.mean(axis=1, keepdims=True)) * self._taper
        parts = blocks.view(np.float32)
        scales = np.maximum(np.maximum(parts.max(1), -parts.min(1)), 1e-30)
        parts *= 1 / (hop * scales[:, None])
        spectra = fft.fft(blocks, overwrite_x=True)
        power = powers(spectra)
        remove_tones(spectra, power, group)
        all_rows, carriers = self._detector.rising(group_sums(power, group), LEAST_RISE)
        all_centres, read = np.rint(carriers * hop).astype(int), []
        for offset in range(0, len(all_rows), CANDIDATES_AT_ONCE):
            rows, centres = (each[offset:][:CANDIDATES_AT_ONCE] for each in (all_rows, all_centres))
            filtered = np.zeros((len(rows), CHANGES), np.complex64)
            for out, row, centre in zip(filtered, rows, centres, strict=True):
                self._filtered(spectra[row], centre, VARIANTS[0], out)
            levels = powers(filtered).sum(axis=1) * scales[rows].astype(float) ** 2
            for which, variant, index, turn in self._trainings(filtered):
                start = first + int(rows[which]) * self.step
                centre = int(centres[which]) + round(turn * CHANGES / 2)
                preamble = self._read(spectra[rows[which]], start, centre, variant, index / CHANGES)
                if preamble.score > WORD_SCORE:
                    read.append(Found(start + hop, preamble, levels[which]))
        found = []
        for each in sorted(read, key=lambda each: (each.known_at, -each.preamble.score)):
            is_a_ghost = any(self._is_a_ghost_of(each, other) for other in [*read, *self._recent])
            if not is_a_ghost and not any(self._repeats(each, other) for other in self._recent):
                self._recent.append(each)
                found.append(each)
        return sorted(found, key=lambda each: (each.known_at, each.preamble.sample_index))
