"""Tells a source that keeps real time, and so cannot wait, from one that gives what is asked."""

import time
from collections.abc import Iterable

SENDERS = {"idspolar_modem_tx", "idspolar_packet_tx"}
"""They make a signal only as it is asked for, wherever their packets come from."""
THROTTLES = {"idspolar_air", "throttle"}
SOURCES_THAT_WAIT = SENDERS | {
    "fastnoise_source",
    "file_meta_source",
    "file_source",
    "glfsr_source_b",
    "idspolar_packet_file_source",
    "noise_source",
    "null_source",
    "random_uniform_source",
    "sig_source",
    "vector_source",
    "wavfile_source",
}
LEAST_WAIT = 0.005
"""In seconds."""


class Pace:
    """A source is live once it has kept the block waiting for longer than the block has worked.
    GNU Radio's files and generators and our senders never are, unless a throttle follows them."""

    def __init__(self, upstream: Iterable[tuple[str, bool]]) -> None:
        """`upstream` has each block's name, and whether it is a source, as far back as a sender."""
        self._may_be_live = any(
            name in THROTTLES or (is_a_source and name not in SOURCES_THAT_WAIT)
            for name, is_a_source in upstream
        )
        self._since: float | None = None
        self._waited = self._worked = 0.0

    def turns_live(self) -> bool:
        """Call it when input has come. It is true at most once."""
        self._waited += self._lap()
        is_live = self._may_be_live and self._waited > max(self._worked, LEAST_WAIT)
        self._may_be_live &= not is_live
        return is_live

    def note_work(self) -> None:
        """Call it when that input has been dealt with."""
        self._worked += self._lap()

    def _lap(self) -> float:
        before, self._since = self._since, time.monotonic()
        return 0 if before is None else self._since - before
