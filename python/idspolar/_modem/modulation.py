"""What a modulation must offer. Each has a file of its own, and a row in `modulations`."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from idspolar._base.checks import Bits, Floats
from idspolar._modem.signals import Samples, Soft


@dataclass(frozen=True)
class Baseband:
    """A stretch of the input, tuned near a carrier and through the receive filter."""

    samples: Samples
    samples_per_symbol: float
    """About 3, whatever the input's is."""
    start: float
    step: float
    """Sample i is at the input's sample start + i * step."""
    carrier: float
    """What has been taken off, in cycles for each of the input's samples."""
    scale: float
    """What the samples have been divided by."""


@dataclass(frozen=True)
class Symbols:
    """A synchronised stretch, with a row for each symbol. It may slip, and change polarity."""

    instants: Floats
    """In the input's samples."""
    carriers: Floats
    """In cycles for each of the input's samples."""
    points: Samples
    """The constellation, at the input's level. The real part is the soft value."""
    llrs: Soft

    def __len__(self) -> int:
        return len(self.instants)

    def __getitem__(self, rows: slice) -> "Symbols":
        return Symbols(self.instants[rows], self.carriers[rows], self.points[rows], self.llrs[rows])

    @staticmethod
    def joined(parts: list["Symbols"]) -> "Symbols":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Symbols(*map(np.concatenate, columns))

    def inverted(self) -> "Symbols":
        return Symbols(self.instants, self.carriers, -self.points, -self.llrs)


class Modulator(Protocol):
    """Sends one burst, a part at a time."""

    def length(self, bits: int) -> int:
        """The samples of a burst of so many bits."""

    def begin(self) -> Samples: ...

    def send(self, bits: Bits) -> Samples: ...

    def end(self) -> Samples: ...


class Modulation(Protocol):
    name: str
    half_bandwidth: float
    """In cycles a symbol; the receive filter is zero beyond it."""
    carrier_multiple: int

    def modulator(self, samples_per_symbol: float) -> Modulator: ...

    def receive_filter(self, frequencies: Floats) -> Floats: ...

    def strip_data(self, samples: Samples) -> Samples:
        """Something with a spectral line at `carrier_multiple` times the carrier."""

    def synchronise(self, baseband: Baseband) -> Symbols: ...

    def esn0(self, points: Samples) -> float: ...
