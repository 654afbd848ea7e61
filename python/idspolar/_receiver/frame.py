"""What a search finds in a burst."""

from collections.abc import Callable
from typing import NamedTuple

from idspolar import _core
from idspolar._codec.decoder import DecodeResult
from idspolar._receiver.equaliser.response import Response
from idspolar._receiver.framing import Mark
from idspolar._receiver.measurement import Measurement
from idspolar._waveform.modes import Mode
from idspolar._waveform.modulation import NO_SYMBOLS, Symbols

MOSTLY = 0.7


class Frame(NamedTuple):
    """One that decoded, or that surely was there. Times are the input's sample indices."""

    result: DecodeResult
    measurement: Measurement
    symbols: Symbols
    start: float
    end: float
    """Less any error burst, which may lie over the next sender's preamble."""
    start_mark: Mark
    end_mark: Mark
    is_mirrored: bool
    sync_distance: int | None
    native: _core.DecodeResult
    power: float
    mode: Mode | None = None
    """None for a named code's."""
    response: Response | None = None
    """The channel, if it needed the equaliser."""
    second_chance: "Callable[[], Frame | None] | None" = None
    """The attempts on a failed frame that were left out, in case repair cannot rebuild it."""

    def overlaps(self, other: "Frame") -> bool:
        """For most of the longer one's time."""
        shared = min(self.end, other.end) - max(self.start, other.start)
        return shared > MOSTLY * max(self.end - self.start, other.end - other.start)

    def without_symbols(self) -> "Frame":
        """For remembering it."""
        return self._replace(symbols=NO_SYMBOLS, second_chance=None)

    def __deepcopy__(self, _memo: object) -> "Frame":
        return self
