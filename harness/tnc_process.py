"""`idspolar tnc` as a process, and a KISS program that is written from the protocol alone."""

import re
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from queue import SimpleQueue

PATIENCE = 120


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class KissClient:
    def __init__(self, port: int) -> None:
        self.socket, self._unread = socket.create_connection(("127.0.0.1", port), PATIENCE), b""
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    def send(self, payload: bytes, command: int = 0) -> None:
        escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
        body = b"".join(escapes.get(byte, bytes([byte])) for byte in bytes([command]) + payload)
        self.socket.sendall(b"\xc0" + body + b"\xc0")

    def receive(self, command: int = 0) -> bytes:
        while not (found := re.match(b"\xc0+([^\xc0]+)\xc0", self._unread)):
            if not (more := self.socket.recv(1 << 16)):
                raise ConnectionError("the server has closed the connection")
            self._unread += more
        self._unread = self._unread[found.end() :]
        body = re.sub(b"\xdb(.)", lambda m: b"\xc0" if m[1] == b"\xdc" else b"\xdb", found[1])
        if body[0] != command:
            raise ValueError(f"a frame has the command {body[0]}")
        return body[1:]


class TncProcess:
    def __init__(self, *options: object, environment: Mapping[str, str] | None = None) -> None:
        words = [sys.executable, "-m", "idspolar", "tnc", "--kiss-port=0", *map(str, options)]
        self.process = subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=environment)
        self.lines: list[str] = []
        self._fresh: SimpleQueue[str] = SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._stations = 2 if "--simulate" in options else 1

    def _read(self) -> None:
        for line in self.process.stdout or []:
            self.lines.append(line)
            self._fresh.put(line)
        self._fresh.put("")

    def wait_for(self, words: str) -> str:
        while words not in (line := self._fresh.get(timeout=PATIENCE)):
            if not line:
                raise RuntimeError(f"tnc has ended with status {self.process.wait()}")
        return line

    def names(self) -> list[str]:
        """Each station's port or pty, once it listens."""
        return [self.wait_for("listens for KISS").split()[1] for _ in range(self._stations)]

    def clients(self) -> list[KissClient]:
        return [KissClient(int(port)) for port in self.names()]

    def end(self, number: int = signal.SIGINT) -> int:
        self.process.send_signal(number)
        self._reader.join(PATIENCE)
        return self.process.wait(PATIENCE)

    def __enter__(self) -> "TncProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()


class DummyRig:
    """Hamlib's rigctld with its dummy radio, on loopback."""

    def __init__(self) -> None:
        self.port = free_port()
        words = ["rigctld", "-m", "1", "-P", "RIG", "-T", "127.0.0.1", "-t", str(self.port)]
        self.process = subprocess.Popen(words)

    def is_keyed(self) -> bool:
        with socket.create_connection(("127.0.0.1", self.port), PATIENCE) as connection:
            connection.sendall(b"t\n")
            return bool(int(connection.makefile().readline()))

    def __enter__(self) -> "DummyRig":
        while self.process.poll() is None:
            try:
                self.is_keyed()
            except ConnectionRefusedError:
                time.sleep(0.05)
            else:
                return self
        raise RuntimeError("rigctld has ended")

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
