"""What a modulation must offer. Each has a file of its own, and a row in `modulations`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from idspolar._base.checks import Bits, Floats
from idspolar._dsp.signals import NO_SAMPLES, Samples, Soft, moments


class Carrier(NamedTuple):
    """In cycles a sample, at these sample indices, and in straight lines between them."""

    sample_indices: Floats
    frequencies: Floats

    @staticmethod
    def steady(frequency: float) -> "Carrier":
        return Carrier(np.zeros(1), np.array([frequency], float))

    def at(self, sample_indices: Floats) -> Floats:
        return np.interp(sample_indices, self.sample_indices, self.frequencies)


class Baseband(NamedTuple):
    """A segment of the input, tuned near a carrier and through the receive filter."""

    samples: Samples
    samples_per_symbol: float
    """About 3, whatever the input's is."""
    start: float
    step: float
    """Sample i is at the input's sample start + i * step."""
    carrier: Carrier
    """What has been mixed out."""
    scale: float
    """What the samples have been divided by."""

    @property
    def tuned_to(self) -> float:
        """The carrier, if that is steady."""
        return float(self.carrier.frequencies[0])

    def carrier_at(self, indices: Floats) -> Floats:
        return self.carrier.at(self.start + self.step * indices)


class CarrierLines(NamedTuple):
    """A signal with its data stripped off, which leaves lines round a multiple of its carrier."""

    values: Samples
    multiple: int
    offsets: tuple[float, ...] = (0.0,)
    """In cycles a symbol."""


def rotated_back(values: Soft, rotation: int) -> Soft:
    """Undoes so many quarter cycles, for [symbol][bit]. QPSK's first bit is its imaginary part."""
    if rotation % 2:
        values = np.column_stack([-values[:, 1], values[:, 0]])
    return -values if rotation & 2 else values


@dataclass(frozen=True)
class Symbols:
    """A synchronised segment, with a row for each symbol. It may slip, and rotate."""

    timing: Floats
    """In the input's samples."""
    carriers: Floats
    """In cycles for each of the input's samples."""
    points: Samples
    """The constellation, at the input's level."""
    soft: Soft
    """[symbol][bit], at the input's level, so that a fade shows."""
    llrs: Soft
    """The same, with the level normalised."""

    def __len__(self) -> int:
        return len(self.timing)

    def __getitem__(self, rows: slice) -> "Symbols":
        return Symbols(*[column[rows] for column in vars(self).values()])

    @property
    def bits_per_symbol(self) -> int:
        return self.llrs.shape[1]

    @property
    def power(self) -> float:
        of = moments(self.points)
        return (of.real_square + of.imag_square) * of.peak**2

    def mirrored(self) -> "Symbols":
        """For QPSK whose spectrum is the wrong way round."""
        signs = np.array([-1, 1], np.float32)
        points, soft, llrs = self.points.conj(), self.soft * signs, self.llrs * signs
        return Symbols(self.timing, self.carriers, points, soft, llrs)


NO_SYMBOLS = Symbols(np.zeros(0), np.zeros(0), NO_SAMPLES, *np.zeros((2, 0, 1), np.float32))


class Modulator(Protocol):
    """Sends one burst, a part at a time."""

    def length(self, bits: int) -> int:
        """The samples of a burst of so many bits."""

    def begin(self) -> Samples: ...

    def send(self, bits: Bits) -> Samples: ...

    def end(self) -> Samples: ...


class ReceiveFilter(Hashable, Protocol):
    half_bandwidth: float
    """In cycles a symbol; the filter is zero beyond it."""

    def receive_filter(self, frequencies: Floats) -> Floats:
        """A modulation's is matched, so its square is the signal's spectrum."""


class Modulation(ReceiveFilter, Protocol):
    name: str
    bits_per_symbol: int
    rotations: tuple[int, ...]
    """The quarter cycles by which its synchroniser may be off."""
    half_power_width: float
    has_squared_line: bool
    """Whether the squared signal has a line at twice the carrier, by which to detect it."""

    def modulator(self, samples_per_symbol: float, with_training: bool = True) -> Modulator:
        """That is, with training at both ends."""

    def points_of(self, signs: Soft) -> Samples:
        """What a run of bits, as [symbol][bit], gives behind the receive filter. Of size 1."""

    def carrier_lines(self, samples: Samples, samples_per_symbol: float) -> CarrierLines:
        """For samples of mean power 1."""

    def synchronise(self, baseband: Baseband) -> Symbols: ...

    def esn0(self, points: Samples) -> float: ...
