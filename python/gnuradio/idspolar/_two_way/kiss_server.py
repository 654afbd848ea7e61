"""KISS as PDUs, and back."""

import selectors
import socket
import threading
import weakref
from contextlib import suppress
from typing import Any

from gnuradio.idspolar._queued import as_dictionary
from gnuradio.idspolar._two_way import kiss_clients
from gnuradio.idspolar._two_way.kiss_clients import MOST_WAITING_BYTES, Client, Pty
from gnuradio.idspolar._two_way.messages import MessageBlock, pdu

from idspolar._base.files import PathLike, as_path
from idspolar._station.kiss import Command, Fault, Frame

MOST_CLIENTS = 64
READY = Frame(0, Command.READY, b"\1").encode()


def _close(sockets: list[socket.socket], clients: list[Client]) -> None:
    for each in sockets:
        each.close()
    for client in clients:
        client.close()


class kiss_server(MessageBlock):
    """Packets from KISS programs come out of `pdus`, and PDUs into `pdus` go to all of them.

    It listens on TCP, or makes the serial port `pty` instead. Whoever connects can transmit, so
    think before you change `address`. Port 0 takes any that is free. The programs' settings come
    out of `settings`, for a station. With `hold`, packets wait while no program is connected.
    """

    def __init__(
        self,
        port: int = 8001,
        address: str = "127.0.0.1",
        *,
        pty: PathLike | None = None,
        hold: bool = False,
    ) -> None:
        super().__init__("idspolar_kiss_server", {"pdus": self._on_pdu}, ["pdus", "settings"])
        self._clients: list[Client] = [Pty(as_path("pty", pty))] if pty else []
        self._listener = None if pty else kiss_clients.listen(address, port)
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._sockets = [self._bell, self._ear, *filter(None, [self._listener])]
        self._closer = weakref.finalize(self, _close, self._sockets, self._clients)
        self._held = bytearray() if hold else None
        self._lock = threading.Lock()

    def port(self) -> int | None:
        return self._listener.getsockname()[1] if self._listener else None

    def clients(self) -> int:
        return len(self._clients)

    def close(self) -> None:
        """Frees the port for good. A stop does not, since the flowgraph may run again."""
        self.stop()
        self._closer()

    def _on_pdu(self, message: Any) -> None:
        if (payload := self.payload_of(message)) is None:
            return
        frame = Frame(0, Command.DATA, payload).encode()
        with self._lock:
            self._accept()  # one that has connected by now must not miss it
            for client in self._clients:
                if not client.offer(frame):
                    self.report("slow_client", f"{client.name} misses a packet, as it reads none")
            if self._clients:
                self.wake()
            elif self._held is not None and len(self._held) < MOST_WAITING_BYTES:
                self._held += frame
            else:
                self.report("no_client", "dropped a packet, since no program is connected")

    def wake(self) -> None:
        with suppress(OSError):  # it is awake already, or closed
            self._bell.send(b"\0")

    def serve(self) -> None:
        while not self.is_stopping:
            with selectors.PollSelector() as selector:
                with self._lock:
                    for each in self._sockets[1:]:
                        selector.register(each, selectors.EVENT_READ)
                    for client in self._clients:
                        writing = selectors.EVENT_WRITE if client.waiting else 0
                        selector.register(client, selectors.EVENT_READ | writing)
                ready = [key.fileobj for key, _ in selector.select()]
            with self._lock:
                if self._ear in ready:
                    self._ear.recv(4096)
                for client in [each for each in self._clients if each in ready]:
                    self._attend_to(client)
                self._accept()

    def _accept(self) -> None:
        if not self._listener or not (client := kiss_clients.accept(self._listener)):
            return
        if len(self._clients) == MOST_CLIENTS:
            idlest = min(self._clients, key=lambda each: (each.has_spoken, each.heard_at))
            self._remove(idlest)
            self.report("too_many_clients", f"{idlest.name} has been idle longest, and makes room")
        self._clients.append(client)
        if self._held:
            client.offer(bytes(self._held))
            self._held.clear()
        self.report("connected", f"{client.name} has connected", ok=True)

    def _remove(self, client: Client) -> None:
        self._clients.remove(client)
        client.close()

    def _attend_to(self, client: Client) -> None:
        for each in client.read():
            if isinstance(each, Fault):
                self.report("bad_kiss", f"dropped input from {client.name}: {each.value}")
            else:
                self._take(each, client)
        if client.is_gone:
            self._remove(client)
            self.report("disconnected", f"{client.name} has gone", ok=True)
        elif client.waiting:
            client.write()

    def _take(self, frame: Frame, client: Client) -> None:
        if frame.port:
            if frame.command == Command.DATA:
                self.report("bad_kiss", f"dropped a packet for port {frame.port}; use port 0")
        elif frame.command == Command.DATA:
            self.publish("pdus", pdu(frame.data))
            client.offer(READY if client.wants_ready else b"")
        elif frame.command == Command.READY:
            client.wants_ready = any(frame.data)
        elif setting := frame.setting():
            self.publish("settings", as_dictionary(setting))
