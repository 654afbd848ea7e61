"""idspolar's receiver as a block: ports, tags and reports."""

import copy
import importlib
import time
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._blocks import (
    Handover,
    LinkAccount,
    StallStep,
    StallTimer,
    TaggedItems,
    complex_vector,
    frame_report,
    unread_input,
    upstream_blocks,
)
from gnuradio.idspolar._pace import SENDERS, Pace
from gnuradio.idspolar._queued import REPORT_PORT, QueuedBlock, as_dictionary
from gnuradio.idspolar._tagged import check_key
from numpy.typing import NDArray

from idspolar import Code, _core
from idspolar._base.checks import check_integer, check_real
from idspolar._base.diagnosis import Diagnosis
from idspolar._base.files import PathLike
from idspolar._receiver.assembler import Packet
from idspolar._receiver.chain import Event, Receiver
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._receiver.measurement import Measurement
from idspolar._waveform.modulations import check_samples_per_symbol
from idspolar._waveform.named_code import named_code

PDU_PORT, TIME_KEY = pmt.intern("pdus"), pmt.intern("rx_time")
SYMBOL_PORT, BUSY_PORT = pmt.intern("symbols"), pmt.intern("busy")
MODE_KEY, SENDER_KEY = pmt.intern("mode"), pmt.intern("sender")
_symbol = cache(pmt.intern)
SHORTEST_PAUSE, LONGEST_SLEEP = 0.001, 0.003
"""In seconds. After a shorter wait for input, the threads are left to work on."""
MOST_TIME_TAGS = 1 << 12


def _report_of(frame: Frame, number: int) -> Any:
    fields = {"frame": number, **frame.measurement._asdict()}
    fields["received_length"] = frame.symbols.llrs.size
    if frame.mode:
        fields["mode"] = frame.mode.name
    return pmt.dict_update(frame_report(frame.native), as_dictionary(fields))


def _symbols_of(frame: Frame, number: int) -> Any:
    points = (frame.symbols.points / np.sqrt(frame.power)).astype(np.complex64)
    fields = as_dictionary({"frame": number, "ok": frame.result.ok})
    return pmt.cons(fields, complex_vector(points))


class modem_rx(QueuedBlock):
    """Complex samples straight from a radio in; tagged packets, and PDUs on `pdus`, out.

    It hears every mode, and with a `code` and a `modulation` that code's frames too. It finds the
    level, DC, the carrier, the clock and how they wander. `report` has each frame's
    Es/N0, offsets and slips, and says when a signal does not decode or nothing is heard.
    `symbols` has each frame's synchronised symbols, at a mean power of 1, for a constellation sink.
    `busy` says when a signal comes and goes, for a `station`.
    With `sound`, the samples come from a microphone, with the carrier moved to the centre.
    """

    _input_buffer = 1 << 19
    """In samples. A call costs as much as a thousand of them, and a radio needs room to wait."""

    def __init__(
        self,
        code: Code | PathLike | None = None,
        modulation: str | None = None,
        samples_per_symbol: float = 4,
        len_tag_key: str = "packet_len",
        *,
        list_size: int = _core.DEFAULT_LIST_SIZE,
        threads: int = 1,
        time_budget: float = 0.0,
        sound: bool = False,
    ) -> None:
        super().__init__("idspolar_modem_rx", np.complex64, gr.py_io_signature(0, 1, [np.uint8]))
        self._tag_keys = [
            pmt.intern(key) for key in (check_key(len_tag_key), "packet_number", "packet_offset")
        ]
        self._receiver = Receiver(
            named_code(code, modulation),
            check_samples_per_symbol(samples_per_symbol),
            Effort(
                check_integer("list_size", list_size, 1, _core.MAX_LIST_SIZE),
                check_real("time_budget", time_budget),
            ),
            check_integer("threads", threads, 1, _core.MAX_THREADS),
            bool(sound),
        )
        self._receiver.link.go_live()
        importlib.import_module("scipy.signal")  # it is slow to load, and a radio cannot wait
        self._handover = Handover(self.gateway)
        self._undo_the_stop: Callable[[], None] = lambda: None
        self._withheld_reports: list[Any] | None = None
        """Set while the block is stopped. A message that has been sent could not be taken back."""
        self._has_finished, self._channel_is_busy = True, False
        for port in (PDU_PORT, REPORT_PORT, SYMBOL_PORT, BUSY_PORT):
            self.message_port_register_out(port)
        self._subscribed: dict[int, bool] = {}
        """By a port's identity, for one batch of events. Asking each time costs 1% of a frame."""
        self._samples, self._pushed_at, self._pace = 0, 0.0, Pace([])
        self._ask_for_a_long_buffer()
        self.most_items = self._input_buffer // 2  # the source fills the other half meanwhile
        self._stall_timer = StallTimer()
        self._times: deque[tuple[int, Any]] = deque(maxlen=MOST_TIME_TAGS)
        self._account, self._slips = LinkAccount(), 0
        self._latest = Measurement(0, 0, 0, 0, 0)

    def frames_ok(self) -> int:
        return self._account.frames_ok

    def frames_failed(self) -> int:
        return self._account.frames_failed

    def frames_rebuilt(self) -> int:
        return self._account.frames_rebuilt

    def packets_delivered(self) -> int:
        return self._account.packets_delivered

    def packets_lost(self) -> int:
        return self._account.packets_lost

    def losses_uncertain(self) -> int:
        return self._account.losses_uncertain

    def summary(self) -> str:
        """The counts in words, and what was measured of the last frame."""
        counts = (
            f"{self.packets_delivered()} packets delivered and {self.packets_lost()} lost; "
            f"{self.frames_ok()} frames decoded, {self.frames_failed()} failed and "
            f"{self.frames_rebuilt()} rebuilt; {self._slips} slips corrected"
        )
        has_frames = self.frames_ok() or self.frames_failed()
        return f"{counts}; last frame: {self._latest.in_words()}" if has_frames else counts

    def _ask_for_a_long_buffer(self) -> None:
        """GNU Radio gives that to a block that decimates, before it starts the block."""
        self.set_relative_rate(2 / self._input_buffer)

    def _pace_of_the_source(self) -> Pace:
        return Pace(upstream_blocks(self.gateway, SENDERS))

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        self._pace = self._pace_of_the_source()
        self._receiver.stop_keeping_pace()
        self._undo_the_stop()
        self._handover.open()
        return True

    def stop(self) -> bool:
        """Ends the stream. lock() calls this too, so `start` takes that end back."""
        try:
            self._ask_for_a_long_buffer()
            self._dispatch(self._receiver.collect())
            self._checkpoint()
            self._withheld_reports = []
            unread = np.frombuffer(unread_input(self.gateway).bytes, np.complex64)
            if len(unread) > self._held():
                self._push(unread[self._held() :])
            self.finish()
        except Exception as error:  # the scheduler calls this from a destructor
            self.logger.error(f"the last frames are lost: {error!r}")
        held = TaggedItems(*self.waiting_output())
        if warning := self._handover.close(held, self._withheld_reports or []):
            self.logger.warn(warning)
        return True

    def _checkpoint(self) -> None:
        roll_back = self._receiver.checkpoint()
        names = "_queue", "_account", "_slips", "_times", "_latest", "_has_finished"
        saved = {name: copy.copy(getattr(self, name)) for name in names}

        def undo() -> None:
            roll_back()
            self.__dict__.update(saved, _withheld_reports=None, _undo_the_stop=lambda: None)

        self._undo_the_stop = undo

    def take(self, items: NDArray[Any], first: int) -> None:
        if self._pace.turns_live():
            self._receiver.keep_pace()
        for tag in self.get_tags_in_range(0, first, first + len(items), TIME_KEY):
            self._times.append((self._samples + tag.offset - first, tag.value))
        self._samples += len(items)
        self._push(items)
        self._sense(self._receiver.senses_a_carrier())
        self._pace.note_work()
        self._stall_timer.note_input()  # time spent decoding is no stall

    def _push(self, samples: NDArray[Any]) -> None:
        self._has_finished = False
        self._dispatch(self._receiver.push(samples))
        self._pushed_at = time.monotonic()

    def _sense(self, is_busy: bool) -> None:
        if is_busy != self._channel_is_busy:
            self._channel_is_busy = is_busy
            self.message_port_pub(BUSY_PORT, pmt.from_bool(is_busy))

    def has_idle_work(self) -> bool:
        return self._stall_timer.has_steps_left() and not self._has_finished

    def idle(self) -> None:
        waited = time.monotonic() - self._pushed_at
        if waited > SHORTEST_PAUSE:
            self._dispatch(self._receiver.poll())
        if self._receiver.is_busy or (step := self._stall_timer.next_step()) == StallStep.wait:
            # A radio's small buffers gather meanwhile, and each call costs the same.
            is_live = self._receiver.keeps_pace
            time.sleep(LONGEST_SLEEP if is_live else min(waited / 2, LONGEST_SLEEP))
            return
        self._dispatch(
            self._receiver.stop_waiting_for_repair()
            if step == StallStep.stop_waiting_for_repair
            else self._receiver.stall(is_long=step == StallStep.decode_all)
        )
        is_brief = step == StallStep.decode_what_is_whole
        self._sense(is_brief and self._receiver.senses_a_carrier(has_paused=True))

    def finish(self) -> None:
        if not self._has_finished:
            self._dispatch(self._receiver.finish())
        self._has_finished = True

    def _dispatch(self, events: list[Event]) -> None:
        link = self._receiver.link
        self._subscribed.clear()
        for entry in self._account.set_losses(link.packets_lost(), link.frames_rebuilt()):
            self._publish(entry)
        for event in events:
            if isinstance(event, Frame):
                self._take_frame(event)
            elif isinstance(event, Packet):
                self._deliver(event)
            elif isinstance(event, Diagnosis):
                reason = "" if event.ambiguity is None else event.ambiguity.name
                self._publish(self._account.add_notice(event.status, str(event), reason))

    def _has_subscribers(self, port: Any) -> bool:
        if (answer := self._subscribed.get(id(port))) is None:
            answer = self._subscribed[id(port)] = not pmt.is_null(self.message_subscribers(port))
        return answer

    def _report(self, build: Callable[[], Any]) -> None:
        if self._withheld_reports is not None:
            self._withheld_reports.append(build())
        elif self._has_subscribers(REPORT_PORT):
            self.message_port_pub(REPORT_PORT, build())

    def _warn(self, message: str) -> None:
        if message:
            self.logger.warn(("" if self._withheld_reports is None else "at the stop, ") + message)

    def _publish(self, entry: Any) -> None:
        self._warn(entry.warning)
        self._report(lambda: entry.report)

    def _take_frame(self, frame: Frame) -> None:
        self._latest = frame.measurement
        self._slips += self._latest.slips
        number = self._account.add_frame(frame.result.ok)
        if not frame.result:
            words = f"a frame was heard and not decoded: {self._latest.in_words()}"
            self._warn(self._account.warning_if_due("frame_failed", words))
        self._report(lambda: _report_of(frame, number))
        is_watched = self._has_subscribers(SYMBOL_PORT) and self._withheld_reports is None
        if is_watched and frame.power > 0:
            self.message_port_pub(SYMBOL_PORT, _symbols_of(frame, number))

    def _deliver(self, packet: Packet) -> None:
        self._account.add_packet()
        data = np.frombuffer(packet.payload, np.uint8)
        values = map(pmt.from_long, (len(data), packet.number, packet.offset))
        tags = list(zip(self._tag_keys, values, strict=True))
        if packet.mode is not None:
            tags += (MODE_KEY, _symbol(packet.mode)), (SENDER_KEY, pmt.from_long(packet.sender))
        self.send(data, tags)
        if not self._has_subscribers(PDU_PORT) or self._withheld_reports is not None:
            return
        fields: dict[str, Any] = {"packet_number": packet.number, "packet_offset": packet.offset}
        fields |= {} if packet.mode is None else {"mode": packet.mode, "sender": packet.sender}
        fields |= {name: getattr(packet, name) for name in Measurement._fields}
        if earlier := next((tag for tag in reversed(self._times) if tag[0] <= packet.place), None):
            fields["rx_time_place"], fields["rx_time"] = earlier
        vector = pmt.init_u8vector(len(data), data.tolist())
        self.message_port_pub(PDU_PORT, pmt.cons(as_dictionary(fields), vector))
