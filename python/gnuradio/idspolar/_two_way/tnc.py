"""One station of `idspolar tnc`: its blocks, and what it shows."""

import time
from collections.abc import Callable
from typing import Any

from gnuradio.idspolar._two_way.kiss_server import kiss_server
from gnuradio.idspolar._two_way.messages import field
from gnuradio.idspolar._two_way.radios import Modems
from gnuradio.idspolar._two_way.station import station

from idspolar._station.events import Burst

PREVIEW_BYTES = 32
Show = Callable[[str], None]


def _preview(payload: bytes) -> str:
    text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in payload[:PREVIEW_BYTES])
    return text + " ..." * (len(payload) > PREVIEW_BYTES)


class _ShownServer(kiss_server):
    show: Show

    def report(self, status: str, message: str, ok: bool = False, **fields: Any) -> None:
        self.counts[status] += 1
        if ok or self.counts[status].bit_count() == 1:
            self.show(message if ok else f"warning: {message} ({self.counts[status]} so far)")


class _ShownStation(station):
    show: Show
    key: Callable[[bool], None]
    seconds_on_air = _keyed_at = 0.0
    failure: Exception | None = None
    """What has ended its thread."""

    def report(self, status: str, message: str, ok: bool = False, **fields: Any) -> None:
        self.counts[status] += 1
        if status != "sent":
            self.show(message if ok else f"warning: {message}")

    def serve(self) -> None:
        try:
            super().serve()
        except Exception as error:
            self.failure = error

    def _key(self, is_on: bool) -> None:
        self.seconds_on_air += 0 if is_on else time.monotonic() - self._keyed_at
        self._keyed_at = time.monotonic()
        self.key(is_on)

    def _transmit(self, burst: Burst) -> None:
        super()._transmit(burst)
        self.show(f"sends {len(burst.payload):5} bytes in {burst.mode.name}")

    def _deliver(self, payload: bytes, metadata: Any) -> None:
        super()._deliver(payload, metadata)
        mode, sender, level = (field(metadata, key) for key in ("mode", "sender", "esn0_db"))
        source = f"from {sender} at Es/N0 {level:.1f} dB"
        self.show(f"hears {len(payload):5} bytes in {mode} {source}: {_preview(payload)}")

    def stop(self) -> bool:
        """The summary tells what is left."""
        return super(station, self).stop()


class Tnc:
    def __init__(
        self, server: dict[str, Any], settings: dict[str, Any], show: Callable[[str, str], None]
    ) -> None:
        self.station = _ShownStation(**settings)
        self.server = _ShownServer(**server, hold=settings["reliable"])
        self.name = str(server["pty"] or self.server.port())
        self.station.show = self.server.show = lambda line: show(self.name, line)
        self.station.key = lambda _: None
        self._frames_failed: Callable[[], int] = lambda: 0

    def connect(self, graph: Any, modems: Modems) -> None:
        for ends in (
            (self.server, "pdus", self.station, "send"),
            (self.server, "settings", self.station, "settings"),
            (self.station, "received", self.server, "pdus"),
            (self.station, "to_modem", modems.sender, "pdus"),
            (modems.receiver, "pdus", self.station, "from_modem"),
            (modems.receiver, "busy", self.station, "busy"),
        ):
            graph.msg_connect(*ends)
        self._frames_failed = modems.receiver.frames_failed

    def summary(self) -> str:
        own, counts = self.station, self.server.counts
        troubles = {
            "packets failed": own.packets_failed(),
            "packets still waiting, which may be lost": own.packets_waiting(),
            "frames heard and not decoded": self._frames_failed(),
            "packets that a program missed": counts["no_client"] + counts["slow_client"],
            "faults in KISS input": counts["bad_kiss"],
        }
        return "; ".join(
            [
                f"{own.packets_sent()} packets sent and {own.packets_received()} received",
                f"{own.seconds_on_air:.1f} s on the air",
                *(f"{count} {words}" for words, count in troubles.items() if count),
            ]
        )
