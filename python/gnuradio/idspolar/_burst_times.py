"""A burst's tx_time, as a USRP Sink needs it."""

from collections.abc import Callable
from typing import Any

import pmt


def text_of(value: Any) -> str:
    """A PMT's symbols may hold any bytes."""
    try:
        return str(value)
    except UnicodeDecodeError as error:
        return error.object.decode(errors="replace")


def _as_usrp_time(value: Any) -> Any:
    """A USRP Sink throws on anything but a tuple of a uint64 and a double. None if it's no time."""
    if pmt.is_uint64(value) or pmt.is_integer(value) or pmt.is_real(value):
        parts = [pmt.to_python(value)]
    elif pmt.is_tuple(value) and pmt.length(value) == 2:
        parts = [pmt.to_python(pmt.tuple_ref(value, i)) for i in range(2)]
    elif pmt.is_pair(value):
        parts = [pmt.to_python(pmt.car(value)), pmt.to_python(pmt.cdr(value))]
    else:
        return None
    if not all(isinstance(part, int | float) and 0 <= part < 2**62 for part in parts):
        return None
    carry, fraction = divmod(sum(part % 1 for part in parts), 1)
    seconds = sum(int(part) for part in parts) + int(carry)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


class BurstTimes:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._last_was_timed = False
        self._warned: set[str] = set()

    def convert(self, tags: dict[str, Any]) -> None:
        if (given := tags.pop("tx_time", None)) is not None:
            if (time := _as_usrp_time(given)) is not None:
                tags["tx_time"] = time
            else:
                self._warn_once(
                    "type",
                    f"tx_time is {text_of(given):.60}, so the burst goes untimed; give seconds, or "
                    "a tuple of whole seconds and a fraction",
                )
        if self._last_was_timed and "tx_time" not in tags:
            self._warn_once(
                "untimed",
                "a burst without tx_time follows one with it, and a USRP Sink will use that past "
                "time again; give every packet a tx_time, and use no repair with timed bursts",
            )
        self._last_was_timed = "tx_time" in tags

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self._warn(message)
