"""Checks what users pass as bits, soft values and numbers."""

import math
from contextlib import suppress
from numbers import Number
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
T = TypeVar("T")
Seed = int | np.random.Generator | np.random.SeedSequence | None


def _flat(values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, bytes):
        return np.frombuffer(values, np.uint8)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError("got rows of different lengths; pass one flat row of symbols") from None
    if array.ndim == 0:
        raise ValueError(f"the symbols are {values!r:.60}; pass an array or a list of them")
    if array.ndim != 1:
        raise ValueError(f"got an array of shape {array.shape}; pass one flat row of symbols")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"got values of type {array.dtype}; pass integer bits or real soft values")
    return array


def _are_bits(array: NDArray[Any]) -> bool:
    if array.dtype.kind in "bu":
        return bool(array.max(initial=0) <= 1)
    return bool(((array == 0) | (array == 1)).all())


def as_bits(values: ArrayLike) -> Bits:
    array = _flat(values)
    if not _are_bits(array):
        index = int(np.argmax((array != 0) & (array != 1)))
        raise ValueError(
            f"symbol {index} is {array[index]}, which is no bit; pass 0s and 1s "
            "(numpy.unpackbits makes them from bytes), or floats for soft values"
        )
    return np.ascontiguousarray(array, np.uint8)


def as_symbols(values: ArrayLike, soft_from: float = math.inf) -> Bits | NDArray[np.float32]:
    """Floats are soft values. Integers are bits, unless there are `soft_from` or more of them and
    they are not all 0 or 1. Fewer such integers are refused as likely packed bytes."""
    array = _flat(values)
    if array.dtype.kind != "f" and _are_bits(array):
        return np.ascontiguousarray(array, np.uint8)
    if array.size and (array.dtype.kind == "f" or array.size >= soft_from):
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(array, np.float32)
    return as_bits(array)


def as_bytes(name: str, data: Any) -> bytes:
    if isinstance(data, np.ndarray) and (data.dtype != np.uint8 or data.ndim != 1):
        raise ValueError(
            f"the {name} is an array of {data.dtype} with shape {data.shape}; "
            "pass bytes or a flat uint8 array"
        )
    # bytes() would turn a number into that many zeros.
    if not isinstance(data, str | Number | np.generic) or isinstance(data, bytes):
        with suppress(TypeError, ValueError):
            return bytes(data)
    raise ValueError(f"the {name} is the {type(data).__name__} {data!r:.40}; pass bytes")


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng is {rng!r:.60}; give a whole number from 0 up, a NumPy Generator, or None"
        ) from None


def as_list(name: str, values: Any, wanted: str) -> list[Any]:
    try:
        items = iter(values)
    except TypeError:
        raise ValueError(f"{name} is {values!r:.60}; give {wanted}") from None
    return list(items)


def as_floats(name: str, values: Any) -> Floats:
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {values!r:.60}; give numbers, in rows of one length") from None


def check_type(name: str, value: Any, kind: type[T], wanted: str) -> T:
    if not isinstance(value, kind):
        raise ValueError(f"{name} is {value!r:.60}; give {wanted}")
    return value


def check_real(name: str, value: Any) -> float:
    if not isinstance(value, str | bytes):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise ValueError(f"{name} is {value!r:.60}; give a number")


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
