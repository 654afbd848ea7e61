"""A file from one example to another, on a bench."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from harness.hardware.bench import Bench


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def transfer(
    bench: Bench,
    sender: Sequence[object] | None,
    receiver: Sequence[object],
    sent: Path,
    is_listening: Callable[[], object] | None = None,
    last_wait: float = math.inf,
) -> tuple[bytes, int]:
    """Each end is a script and its options; a loopback has no sender. Returns what was received,
    and the receiver's exit status at Ctrl-C."""
    received, source = sent.with_suffix(".received"), f"--input-file={sent}"
    before = bench.count("listening")
    program = bench.start(*receiver, f"--output-file={received}", *[source] * (sender is None))
    bench.wait_until(is_listening or (lambda: bench.count("listening") > before))
    if sender and (status := bench.run(*sender, source)):
        raise RuntimeError(f"the sender ended with status {status}")
    given_up_at = time.monotonic() + last_wait
    bench.wait_until(lambda: _size(received) >= _size(sent) or time.monotonic() > given_up_at)
    status = bench.interrupt(program)
    return received.read_bytes(), status
