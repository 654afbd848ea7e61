"""The lengths, in symbols, of the parts of a named code's bursts, or of the modes'."""

from dataclasses import dataclass
from functools import cache

from idspolar import _core
from idspolar._codec.code import Code, native_code
from idspolar._codec.frame_formats import frame_formats
from idspolar._waveform.mode_burst import WORD_BITS, frame_layout
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.training import SYNC_BITS, TRAINING_BITS

SLOWEST_CLOCK = _core.SLOWEST_CLOCK
USUAL_MODE_FRAME = 4544
"""That of 250 bytes in bpsk-1/2. Each piece of a long burst then holds a frame's start."""
MODE_PATIENCE = 2
"""Rate 1/4 works where a third of the windows show nothing."""
EDGE = 24
"""Kept before a burst's first symbol, and after its last."""


@dataclass(frozen=True)
class Layout:
    frame: int
    shortest: int
    longest: int
    """Those two are of a frame as it may be received."""
    sync: int
    training: int
    patience: int = 0
    """The further windows in which the detector may miss a burst, at its ends or inside."""

    @staticmethod
    def of(code: Code, modulation: Modulation) -> "Layout":
        native = native_code(code)
        lengths = code.frame_bits, _core.shortest_frame(native), _core.longest_frame(native)
        bits = *lengths, SYNC_BITS, TRAINING_BITS
        return Layout(*(count // modulation.bits_per_symbol for count in bits))

    @staticmethod
    @cache
    def of_modes() -> "Layout":
        lengths = [
            frame_layout(modulation, each).length
            for modulation in MODULATIONS.values()
            for each in frame_formats()
        ]
        return Layout(
            USUAL_MODE_FRAME, min(lengths), max(lengths), WORD_BITS, TRAINING_BITS, MODE_PATIENCE
        )

    @property
    def reach_before_start(self) -> float:
        """What is needed on each side of a frame's first symbol to decode it."""
        return SLOWEST_CLOCK * (self.training + self.sync) + 4 * EDGE

    @property
    def reach_after_start(self) -> float:
        return SLOWEST_CLOCK * (self.longest + self.training) + 4 * EDGE
