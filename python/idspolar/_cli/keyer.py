"""Keys a transmitter through Hamlib's rigctld, from a process of its own.

That process releases the transmitter when its input ends, which no kind of exit can prevent, and
when it has been keyed too long. It is this file, and imports nothing of the project's.
"""

import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

TIMEOUT, GRACE = 3.0, 1.0
"""In seconds: for rigctld's answer, and past the station's own longest transmission."""
OK = "ok"


def _set_ptt(host: str, port: int, is_on: bool) -> str:
    """A connection for each command outlives a restart of rigctld."""
    try:
        with socket.create_connection((host, port), TIMEOUT) as connection:
            connection.sendall(b"T %d\n" % is_on)
            answer = connection.makefile("rb").readline(80).decode(errors="replace").strip()
    except OSError as error:
        return error.strerror or "it does not answer"
    return OK if answer == "RPRT 0" else f"it answers {answer!r}"


def _guard(host: str, port: int, longest: float) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.SIG_IGN)
    commands, deadline = sys.stdin.fileno(), None
    try:
        while True:
            wait = None if deadline is None else max(deadline - time.monotonic(), 0)
            if not select.select([commands], [], [], wait)[0]:
                is_released = _set_ptt(host, port, False) == OK
                deadline = None if is_released else time.monotonic() + GRACE
                continue
            if not (command := os.read(commands, 1)):
                return
            answer = _set_ptt(host, port, is_on := command == b"1")
            is_released = not is_on and answer == OK
            deadline = None if is_released else deadline or time.monotonic() + longest
            print(answer, flush=True)
    finally:
        if deadline is not None and _set_ptt(host, port, False) != OK:
            print("the transmitter may still be on, since rigctld has failed", file=sys.stderr)


class Keyer:
    def __init__(self, address: str, longest_transmission: float) -> None:
        host, _, port = address.rpartition(":")
        if not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError(f"--rigctld is {address!r}; give PORT or HOST:PORT, such as 4532")
        self._address = address
        words = host.strip("[]") or "127.0.0.1", port, str(longest_transmission + GRACE)
        self._guard = subprocess.Popen(
            [sys.executable, "-I", __file__, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )

    def key(self, is_on: bool) -> None:
        """It returns when that is done."""
        assert self._guard.stdin and self._guard.stdout
        answer = ""
        with suppress(OSError):
            self._guard.stdin.write(b"%d" % is_on)
            answer = self._guard.stdout.readline().decode().strip()
        if answer != OK:
            raise ValueError(
                f"cannot {'key' if is_on else 'release'} the transmitter through rigctld at "
                f"{self._address} ({answer or 'its guard has ended'}); check that it runs, and its "
                "PTT type"
            )

    def close(self) -> None:
        self._guard.communicate()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _guard(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
