"""The ways to read a recording's bytes: as symbols, as complex samples, or as sound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from idspolar._dsp.signals import Samples, Soft
from idspolar._formats.symbols import Layout, RowReader
from idspolar._formats.values import Format, Values
from idspolar._waveform import sound


@dataclass(frozen=True, eq=False)
class SymbolReading:
    open: Callable[[], Layout]
    is_one_of_several: bool = False
    """Channels or columns."""
    raw_type: Format | None = None
    """Set if only the bytes' statistics speak for it."""

    @property
    def name(self) -> str:
        return self.open().name


@dataclass(frozen=True)
class IqReading:
    values: Values
    pair: int = 0
    raw_type: Format | None = None

    @property
    def name(self) -> str:
        pairs = self.values.channels // 2
        which = f", channel {self.pair + 1} of {pairs}" if pairs > 1 else ""
        return self.values.complex_name + which

    def _samples(self, data: bytes) -> Samples:
        return np.ascontiguousarray(self.values.scaled_rows(data).view(np.complex64)[:, self.pair])

    def open(self) -> RowReader:
        return RowReader(self.name, self.values.row_bytes, self._samples)


@dataclass(frozen=True)
class SoundReading:
    values: Values
    rate: int
    channel: int | None = None
    """None for their mean."""
    raw_type: None = None

    @property
    def name(self) -> str:
        if self.channel is None:
            return f"sound at {self.rate} Hz"
        return f"sound at {self.rate} Hz, channel {self.channel + 1} of {self.values.channels}"

    def sound(self, data: bytes) -> Soft:
        rows = self.values.scaled_rows(data)
        with np.errstate(all="ignore"):
            return rows.mean(axis=1) if self.channel is None else rows[:, self.channel]

    def open(self) -> RowReader:
        mixer = sound.Downconverter(self.rate)
        return RowReader("sample", self.values.row_bytes, lambda data: mixer(self.sound(data)))


Reading = SymbolReading | IqReading | SoundReading
