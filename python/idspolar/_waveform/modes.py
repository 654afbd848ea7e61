"""The modes: a modulation and a code rate, both of which a burst names by itself."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

from idspolar._codec.frame_formats import RATES, FrameFormat, frame_formats
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.modulations import MODULATIONS

ESN0_DB = {
    "bpsk": (-4.5, -1.25, 0.5, 2.5),
    "qpsk": (-1.75, 1.75, 3.5, 5.75),
    "gfsk": (-0.25, 2.75, 4.25, 6.5),
}
"""At which 99% of 250-byte packets arrive on the calm path, for each of RATES."""


@dataclass(frozen=True)
class Mode:
    modulation: Modulation
    rate: str

    @property
    def name(self) -> str:
        return f"{self.modulation.name}-{self.rate}"

    @property
    def esn0_db(self) -> float:
        return ESN0_DB[self.modulation.name][RATES.index(self.rate)]

    @cached_property
    def capacities(self) -> tuple[int, ...]:
        """The bytes that each of its frames holds, in rising order."""
        return tuple(each.capacity for each in frame_formats(self.rate))

    def format_for(self, body_bytes: int) -> FrameFormat:
        """The shortest that holds so many."""
        return frame_formats(self.rate)[bisect_left(self.capacities, body_bytes)]


_ALL = [Mode(modulation, rate) for modulation in MODULATIONS.values() for rate in RATES]
MODES = {mode.name: mode for mode in _ALL}
DEFAULT_MODE = "bpsk-1/2"


def find_mode(name: str) -> Mode:
    if not isinstance(name, str) or name.lower() not in MODES:
        raise ValueError(f"the mode is {name!r:.60}; choose from {', '.join(MODES)}")
    return MODES[name.lower()]
