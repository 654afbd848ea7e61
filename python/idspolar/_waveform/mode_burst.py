"""A mode's burst: frames back to back, each with its own training, mode word and pilots.

training │ mode word │ 256 symbols │ 16 pilots │ 256 symbols │ 16 pilots ... rest │ 16 pilots
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.checks import Bits, check_integer
from idspolar._codec.frame_formats import FrameFormat
from idspolar._dsp.signals import Samples, Soft
from idspolar._waveform.modes import MODES, Mode
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.training import PREAMBLE_TRAINING, TRAINING_BITS

WORD_BITS = 64
PREAMBLE_BITS = TRAINING_BITS + WORD_BITS
# In symbols.
SEGMENT, PILOT_RUN = _core.PILOT_SEGMENT, _core.PILOT_RUN
LONGEST_LEAD_IN = 1 << 20
CHANGES_IN_A_RUN = range(6, 11)
"""With fewer or more, a run looks much the same after a slip."""
PILOT_CANDIDATES = 256
MOST_SAMPLES_AT_ONCE = 1 << 18


def bits_of(words: Sequence[int] | NDArray[np.uint64]) -> Bits:
    """As [word][bit], the most significant first."""
    return np.unpackbits(np.array(words, ">u8").reshape(-1, 1).view(np.uint8), axis=1)


def _random_words(key: int, count: int) -> NDArray[np.uint64]:
    """SplitMix64."""
    words = np.uint64(key) + np.arange(1, count + 1, dtype="u8") * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


def _pilot_runs(word: int, bits_per_symbol: int) -> Bits:
    """No two are alike, even if one is inverted."""
    runs = bits_of(_random_words(word, PILOT_CANDIDATES))
    changes = runs[:, 1:PILOT_RUN] ^ runs[:, : PILOT_RUN - 1]
    firsts = np.sort(np.unique(np.packbits(changes, axis=1).view(np.uint16), return_index=True)[1])
    kept = firsts[np.isin(changes[firsts].sum(axis=1), CHANGES_IN_A_RUN)]
    return runs[kept, : PILOT_RUN * bits_per_symbol]


@dataclass(frozen=True, eq=False)
class FrameLayout:
    """Get one from `frame_layout`. Indices and lengths are in symbols from the training."""

    modulation: Modulation
    format: FrameFormat

    def __deepcopy__(self, _memo: object) -> "FrameLayout":
        return self

    @cached_property
    def mode(self) -> Mode:
        return MODES[Mode(self.modulation, self.format.rate).name]

    @cached_property
    def preamble(self) -> int:
        return PREAMBLE_BITS // self.modulation.bits_per_symbol

    @cached_property
    def run_starts(self) -> NDArray[np.intp]:
        """Of the pilots."""
        coded = self.format.bits // self.modulation.bits_per_symbol
        runs = np.arange(-(-coded // SEGMENT))
        return self.preamble + np.minimum(SEGMENT * (runs + 1), coded) + PILOT_RUN * runs

    @cached_property
    def length(self) -> int:
        return int(self.run_starts[-1]) + PILOT_RUN

    @cached_property
    def known_signs(self) -> Soft:
        """As [symbol][bit], with 0 where the code's bits go."""
        bits = self.modulation.bits_per_symbol
        signs = np.zeros((self.length, bits), np.float32)
        word = 2.0 * bits_of([self.format.word])[0] - 1
        signs[: self.preamble] = np.concatenate([PREAMBLE_TRAINING, word]).reshape(-1, bits)
        runs = _pilot_runs(self.format.word, bits)[: len(self.run_starts)]
        symbol_indices = self.run_starts[:, None] + np.arange(PILOT_RUN)
        signs[symbol_indices] = 2.0 * runs.reshape(-1, PILOT_RUN, bits) - 1
        return signs

    @cached_property
    def known_runs(self) -> _core.KnownRuns:
        starts = np.flatnonzero(self.known_signs[:, 0])[::PILOT_RUN]
        runs = [self.known_signs[start : start + PILOT_RUN] for start in starts]
        points = np.concatenate([*map(self.modulation.points_of, runs)])
        bits = self.modulation.bits_per_symbol
        return _core.KnownRuns(bits, starts.tolist(), np.ravel(runs), points)

    @cached_property
    def is_coded(self) -> NDArray[np.bool_]:
        """For each bit, whether it is the code's."""
        return self.known_signs.ravel() == 0

    def bits(self, body: bytes) -> Bits:
        bits = (self.known_signs.ravel() > 0).astype(np.uint8)
        bits[self.is_coded] = self.format.encode(body)
        return bits


@cache
def frame_layout(modulation: Modulation, frame_format: FrameFormat) -> FrameLayout:
    return FrameLayout(modulation, frame_format)


def layout_for(mode: Mode, body: bytes) -> FrameLayout:
    return frame_layout(mode.modulation, mode.format_for(len(body)))


def check_lead_in(symbols: int) -> int:
    return check_integer("lead_in", symbols, 0, LONGEST_LEAD_IN)


def in_pieces(bits: Bits, samples_per_symbol: float) -> Iterator[Bits]:
    """Each is modulated in a moment, and is whole symbols of any modulation."""
    size = 2 * int(MOST_SAMPLES_AT_ONCE / 2 / samples_per_symbol)
    return (bits[first : first + size] for first in range(0, len(bits), size))


class BurstModulator:
    """Sends one burst, in pieces. A lead-in gives a voice-operated switch time to close."""

    def __init__(self, mode: Mode, samples_per_symbol: float, lead_in: int = 0) -> None:
        self._mode, self._lead_in_bits = mode, lead_in * mode.modulation.bits_per_symbol
        self._modulator = mode.modulation.modulator(samples_per_symbol, with_training=False)
        self._samples_per_symbol = samples_per_symbol

    def length(self, bodies: Iterable[bytes]) -> int:
        """The samples of a burst of these frames."""
        symbols = sum(layout_for(self._mode, body).length for body in bodies)
        bits = self._lead_in_bits + symbols * self._mode.modulation.bits_per_symbol
        return self._modulator.length(bits)

    def begin(self) -> Iterator[Samples]:
        if self._lead_in_bits:
            words = _random_words(0, -(-self._lead_in_bits // WORD_BITS))
            yield from self._pieces(bits_of(words).ravel()[: self._lead_in_bits])

    def send(self, body: bytes) -> Iterator[Samples]:
        return self._pieces(layout_for(self._mode, body).bits(body))

    def end(self) -> Samples:
        return self._modulator.end()

    def whole(self, bodies: Iterable[bytes]) -> Iterator[Samples]:
        yield from self.begin()
        for body in bodies:
            yield from self.send(body)
        yield self.end()

    def _pieces(self, bits: Bits) -> Iterator[Samples]:
        return map(self._modulator.send, in_pieces(bits, self._samples_per_symbol))
