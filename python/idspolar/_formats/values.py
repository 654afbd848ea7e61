"""Numbers of one type as raw bytes, in one channel or several."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar._dsp.signals import Soft

MOST_CHANNELS = 16


class Format(str, enum.Enum):
    auto = "auto"
    bits = "bits"
    packed = "packed"
    float32 = "float32"
    text = "text"
    float64 = "float64"
    int8 = "int8"
    uint8 = "uint8"
    int16 = "int16"
    cf32 = "cf32"
    cf64 = "cf64"
    cs16 = "cs16"
    cs8 = "cs8"
    cu8 = "cu8"


@dataclass(frozen=True)
class Values:
    dtype: str
    channels: int = 1
    """I and Q are two."""
    short: int = 0
    """The bytes that each takes if that is less than the type's, as in 24-bit audio."""

    @property
    def width(self) -> int:
        return self.short or np.dtype(self.dtype).itemsize

    @property
    def row_bytes(self) -> int:
        return self.channels * self.width

    @property
    def name(self) -> str:
        return f"int{8 * self.short}" if self.short else np.dtype(self.dtype).name

    @property
    def complex_name(self) -> str:
        return f"c{np.dtype(self.dtype).kind.replace('i', 's')}{8 * self.width}"

    def rows(self, data: bytes) -> Soft:
        """The whole ones, as [time][channel]."""
        octets = np.frombuffer(data, np.uint8, len(data) - len(data) % self.row_bytes)
        if self.short:
            padding = np.dtype(self.dtype).itemsize - self.short
            octets = np.pad(octets.reshape(-1, self.short), ((0, 0), (padding, 0))).ravel()
        with np.errstate(all="ignore"):
            return octets.view(self.dtype).astype(np.float32).reshape(-1, self.channels)

    def middle_and_peak(self) -> tuple[float, float]:
        if np.dtype(self.dtype).kind in "fb":
            return 0.0, 1.0
        limits = np.iinfo(self.dtype)
        middle = 0.0 if limits.min else limits.max / 2
        return middle, limits.max - middle

    def scaled_rows(self, data: bytes) -> Soft:
        """With full scale as 1."""
        (middle, peak), rows = self.middle_and_peak(), self.rows(data)
        return rows if peak == 1 else (rows - np.float32(middle)) * np.float32(1 / peak)

    def to_bytes(self, values: NDArray[Any]) -> bytes:
        if np.dtype(self.dtype).kind == "b":
            values = values > 0.5
        elif np.dtype(self.dtype).kind in "iu":
            limits = np.iinfo(self.dtype)
            values = np.clip(
                np.rint(values, dtype=float), limits.min, np.nextafter(limits.max + 1, 0)
            )
        octets = values.astype(self.dtype).view(np.uint8).reshape(-1, np.dtype(self.dtype).itemsize)
        return octets[:, -self.width :].tobytes()

    def scaled_to_bytes(self, samples: NDArray[Any]) -> bytes:
        """For real or complex samples in single precision."""
        middle, peak = self.middle_and_peak()
        parts = np.ascontiguousarray(samples).view(np.float32)
        return self.to_bytes(parts if peak == 1 else middle + peak * parts)


_DTYPES = ("<f4", "<f8", "<i2", "u1", "i1")
REAL_TYPES = {Format(each.name): each for each in map(Values, _DTYPES)}
COMPLEX_TYPES = {Format(Values(dtype).complex_name): Values(dtype, 2) for dtype in _DTYPES}
ENDINGS = {
    ending: kind
    for kind, others in {
        Format.cf32: "cfile fc32 complex",
        Format.cf64: "fc64",
        Format.cs16: "sc16 ci16 complex32s",
        Format.cs8: "sc8 ci8 complex16s",
        Format.cu8: "complex16u",
    }.items()
    for ending in (kind.value, *others.split())
}
"""Of the names of raw complex samples. urh counts the bits of I and Q together."""
