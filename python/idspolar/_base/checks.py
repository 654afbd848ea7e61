"""Checks what users pass as bits, soft values and numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def _flat(values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, bytes):
        return np.frombuffer(values, np.uint8)
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"got an array of shape {array.shape}; pass one flat row of symbols")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"got values of type {array.dtype}; pass integer bits or real soft values")
    return array


def as_bits(values: ArrayLike) -> Bits:
    array = _flat(values)
    unsigned = array.dtype.kind in "bu"
    if array.size and (array.max() > 1 if unsigned else ((array != 0) & (array != 1)).any()):
        place = int(np.argmax((array != 0) & (array != 1)))
        raise ValueError(
            f"symbol {place} is {array[place]}, which is no bit; pass 0s and 1s "
            "(numpy.unpackbits makes them from bytes), or floats for soft values"
        )
    return np.ascontiguousarray(array, np.uint8)


def as_symbols(values: ArrayLike) -> Bits | NDArray[np.float32]:
    """Integers are bits, and floats are soft values."""
    array = _flat(values)
    if array.dtype.kind == "f" and array.size:
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(array, np.float32)
    return as_bits(array)


def check_integer(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError(f"{name} is {value!r}; give a whole number from {least} to {most}")
    if not least <= value <= most:
        raise ValueError(f"{name} is {value}; choose from {least} to {most}")
    return int(value)


def check_power_of_two(name: str, value: Any, least: int, most: int) -> int:
    number = check_integer(name, value, least, most)
    if number & (number - 1):
        below = 1 << (number.bit_length() - 1)
        raise ValueError(
            f"{name} is {number}, which is no power of two; try {below} or {2 * below}"
        )
    return number
