"""Whole numbers in as few bytes as they need: seven bits a byte, the highest first, with the top
bit set in all but the last."""

from collections.abc import Iterable


class Unreadable(ValueError):
    """No sender of this format has written the bytes."""


def varint(value: int) -> bytes:
    shifts = reversed(range(0, max(value.bit_length(), 1), 7))
    return bytes(value >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)


def read_varint(data: Iterable[int], most_bytes: int) -> tuple[int, int] | None:
    """Its value and its length; None if the data end inside it."""
    value = 0
    for length, byte in enumerate(data, 1):
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value, length
        if length == most_bytes:
            raise Unreadable("a number is too long")
    return None
