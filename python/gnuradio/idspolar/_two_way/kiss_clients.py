"""The programs at the other end of KISS: on TCP, or on a pty. Nothing here ever waits."""

import os
import socket
import time
import tty
from contextlib import suppress
from pathlib import Path

from idspolar._base.checks import check_integer
from idspolar._station.kiss import Fault, Frame, Parser

MOST_WAITING_BYTES = 1 << 20
"""For each client."""
READ_BYTES = 4096


class Client:
    def __init__(self, descriptor: int, name: str) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor, self.name, self._parser = descriptor, name, Parser()
        self.waiting = bytearray()
        self.heard_at, self.has_spoken, self.is_gone = time.monotonic(), False, False
        self.wants_ready = False

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> list[Frame | Fault]:
        try:
            data = os.read(self._descriptor, READ_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        self.is_gone = not data
        found: list[Frame | Fault] = [*(self._parser.feed(data) if data else self._parser.end())]
        if any(isinstance(each, Frame) for each in found):
            self.heard_at, self.has_spoken = time.monotonic(), True
        return found

    def offer(self, frames: bytes) -> bool:
        """False if it has no room for them."""
        has_room = len(self.waiting) + len(frames) <= MOST_WAITING_BYTES or not self.waiting
        self.waiting += frames if has_room else b""
        return has_room

    def write(self) -> None:
        try:
            del self.waiting[: os.write(self._descriptor, self.waiting)]
        except BlockingIOError:
            pass
        except OSError:  # what it sent before it went can still be read
            self.waiting.clear()

    def close(self) -> None:
        os.close(self._descriptor)


def listen(address: str, port: int) -> socket.socket:
    port = check_integer("port", port, 0, 65535)
    if not isinstance(address, str) or not address:
        raise ValueError(f'address is {address!r}; give "127.0.0.1", or "0.0.0.0" for everyone')
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        listener = socket.create_server((address, port), family=family)
    except OSError as error:
        raise ValueError(
            f"cannot listen on {address}, port {port} ({os.strerror(error.errno or 0)}); choose "
            "another port, or an address of this computer"
        ) from None
    listener.setblocking(False)
    return listener


def accept(listener: socket.socket) -> Client | None:
    with suppress(OSError):
        connection, (host, port, *_) = listener.accept()
        with connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            return Client(connection.detach(), f"{host}:{port}")
    return None


class Pty(Client):
    """`path` is a link to a serial port that only this user can open."""

    def __init__(self, path: Path) -> None:
        # A link that was left behind leads nowhere, until its number is given out again.
        if path.is_symlink() and not path.exists() and str(path.readlink()).startswith("/dev/"):
            path.unlink()
        ours, self._theirs = os.openpty()  # both stay open, so that programs may come and go
        tty.setraw(self._theirs)
        os.fchmod(self._theirs, 0o600)
        super().__init__(ours, str(path))
        try:
            path.symlink_to(os.ttyname(self._theirs))
        except OSError as error:
            os.close(ours)
            os.close(self._theirs)
            raise ValueError(
                f"cannot make the pty {str(path)!r} ({error.strerror}); choose another path"
            ) from None
        self._path = path.absolute()

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        os.close(self._theirs)
        super().close()
