"""idspolar's station as a block: ports, reports and a clock."""

import math
import queue
import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import pmt
from gnuradio.idspolar._queued import as_dictionary
from gnuradio.idspolar._two_way.messages import MessageBlock, field, pdu

from idspolar._link.sender import Sender
from idspolar._station.events import Burst, Delivery, Event, Fate, Heard, Key, Notice, Outcome
from idspolar._station.settings import Settings
from idspolar._station.station import Station
from idspolar._waveform.modes import MODES, find_mode

Task = Callable[[float], object]
"""It gets the time."""


class station(MessageBlock):
    """Shares a channel with others. It stands between a program's PDUs and the modem's blocks:

        PDUs -> `send`    `to_modem` -> modem_tx's `pdus`
        PDUs <- `received`    `from_modem` <- modem_rx's `pdus`,    `busy` <- modem_rx's `busy`

    It waits for a clear channel, and ignores its own `sender` number, by default a random one.
    `ptt` is true while the transmitter is to be on. Each packet's fate comes on `report`.

    With `reliable` at both of two stations, packets come out once, whole and in order, or their
    report says that they may not have. With no `mode` it then picks the fastest that works.

    The other keywords are KISS's `persistence`, `slot_time`, `key_up_delay`, `tail_time` and
    `full_duplex`; `lead_in`; `latency`, `longest_transmission` and `patience`. Times are in
    seconds. `configure`, or a dictionary on `settings`, changes them while it runs.
    """

    def __init__(
        self,
        symbol_rate: float,
        *,
        mode: str | None = None,
        reliable: bool = False,
        sender: int | None = None,
        **settings: Any,
    ) -> None:
        handlers = {
            "send": self._on_send,
            "from_modem": self._on_from_modem,
            "busy": self._on_busy,
            "settings": self._on_settings,
        }
        super().__init__("idspolar_station", handlers, ["received", "to_modem", "ptt"])
        self._station = Station(
            _changed(None, {"symbol_rate": symbol_rate, **settings}),
            Sender(sender).number,
            None if mode is None else find_mode(mode),
            bool(reliable),
            random.SystemRandom(),
            time.monotonic(),
        )
        self._tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
        self._received = 0

    def sender(self) -> int:
        return self._station.sender

    def packets_sent(self) -> int:
        """With `reliable`, those that are confirmed."""
        return sum(self.counts[fate.name.lower()] for fate in Fate if fate.is_good)

    def packets_failed(self) -> int:
        return sum(self.counts[fate.name.lower()] for fate in Fate if not fate.is_good)

    def packets_waiting(self) -> int:
        return self._station.link.waiting_packets

    def packets_received(self) -> int:
        return self._received

    def configure(self, **settings: Any) -> None:
        self._station.settings = _changed(self._station.settings, settings)
        self.wake()

    def set_mode(self, mode: str | None) -> None:
        found = None if mode is None else find_mode(mode)
        self._tasks.put(lambda _: self._station.link.set_mode(found))

    def _on_send(self, message: Any) -> None:
        if (payload := self.payload_of(message)) is None:
            return
        try:
            name = field(pmt.car(message), "mode")
            mode = None if name is None else find_mode(name)
        except ValueError as error:
            self.report("bad_mode", f"dropped a packet: {error}")
            return
        self._tasks.put(lambda now: self._carry_out(self._station.send(payload, now, mode)))

    def _on_from_modem(self, message: Any) -> None:
        if (payload := self.payload_of(message)) is None:
            return
        metadata = pmt.car(message)
        sender, mode, level = (field(metadata, key) for key in ("sender", "mode", "esn0_db"))
        esn0_db = level if isinstance(level, float | int) and math.isfinite(level) else 0.0
        heard = Heard(payload, sender, MODES.get(mode), esn0_db)
        self._tasks.put(lambda now: self._carry_out(self._station.hear(heard, now), metadata))

    def _on_busy(self, message: Any) -> None:
        self._tasks.put(lambda _: self._station.sense(pmt.is_true(message)))

    def _on_settings(self, message: Any) -> None:
        try:
            names = [str(name) for name in pmt.to_python(message).keys()]  # noqa: SIM118
            self.configure(**{name: field(message, name) for name in names})
        except AttributeError:
            self.report("bad_setting", "the settings stay, since the message is no dictionary")
        except ValueError as error:
            self.report("bad_setting", f"the settings stay: {error}")

    def wake(self) -> None:
        self._tasks.put(lambda _: None)

    def serve(self) -> None:
        try:
            while not self.is_stopping:
                wait = self._station.wake_at - time.monotonic()
                with suppress(queue.Empty):
                    task = self._tasks.get(timeout=None if wait == math.inf else max(wait, 0))
                    # What came together is decided together, such as a batch of packets.
                    for _ in range(self._tasks.qsize()):
                        task(time.monotonic())
                        task = self._tasks.get()
                    task(time.monotonic())
                if not self.is_stopping:
                    self._carry_out(self._station.advance(time.monotonic()))
        finally:
            self._carry_out(self._station.release(time.monotonic()))

    def stop(self) -> bool:
        super().stop()
        if waiting := self.packets_waiting():
            self.logger.warn(f"at the stop, {waiting} packets are not sent or not confirmed")
        return True

    def _carry_out(self, events: list[Event], metadata: Any = None) -> None:
        for event in events:
            match event:
                case Key(is_on):
                    self._key(is_on)
                case Burst():
                    self._transmit(event)
                case Delivery(payload):
                    self._deliver(payload, metadata)
                case Outcome():
                    self._report_on(event)
                case Notice():
                    self.report(event.name.lower(), event.value)

    def _report_on(self, outcome: Outcome) -> None:
        (number, payload, _), fate = outcome
        told = {} if fate.is_good else {"payload": pmt.cdr(pdu(payload))}
        words = f"packet {number}, of {len(payload)} bytes, {fate.value}"
        self.report(fate.name.lower(), words, fate.is_good, packet_number=number, **told)

    def _key(self, is_on: bool) -> None:
        self.publish("ptt", pmt.from_bool(is_on))

    def _transmit(self, burst: Burst) -> None:
        told = {"mode": burst.mode.name, "lead_in": burst.lead_in, "send_as": self.sender()}
        self.publish("to_modem", pdu(burst.payload, as_dictionary(told)))

    def _deliver(self, payload: bytes, metadata: Any) -> None:
        self._received += 1
        self.publish("received", pdu(payload, metadata))


def _changed(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    names = [each.name for each in fields(Settings)]
    if unknown := changes.keys() - names:
        raise ValueError(f"there is no setting {min(unknown)!r}; choose from {', '.join(names)}")
    return replace(settings, **changes) if settings else Settings(**changes)
