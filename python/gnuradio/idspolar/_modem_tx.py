"""Packets as bursts: those of a mode, or of a named code."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._blocks import BurstTx
from gnuradio.idspolar._burst_times import BurstTimes, text_of

from idspolar import Code, _core
from idspolar._base.checks import check_integer, check_real
from idspolar._base.files import PathLike
from idspolar._codec.code import native_code
from idspolar._dsp.signals import Samples
from idspolar._link.sender import SENDER_NUMBERS, Sender
from idspolar._waveform.mode_burst import BurstModulator, check_lead_in, in_pieces
from idspolar._waveform.modes import DEFAULT_MODE, Mode, find_mode
from idspolar._waveform.modulation import Modulator
from idspolar._waveform.modulations import check_samples_per_symbol
from idspolar._waveform.named_code import NamedCode, named_code, refuse_beside_a_code

MOST_ZEROS = 1 << 24

Tags = dict[str, Any]
Begun = tuple[int, Tags]
"""A burst's length in samples, and its tags."""


def _number(tags: Tags, key: str, default: int) -> Any:
    if key not in tags:
        return default
    return pmt.to_long(tags[key]) if pmt.is_integer(tags[key]) else text_of(tags[key])


class _Bursts:
    """BurstTx calls it from the block's thread, with those of a packet's tags that have `keys`."""

    keys: tuple[str, ...] = ("tx_time",)

    def __init__(self, samples_per_symbol: float, multiple: int) -> None:
        self._samples_per_symbol, self._multiple = samples_per_symbol, multiple
        self._times = BurstTimes(gr.logger("idspolar_modem_tx").warn)
        self._parts: Iterator[Samples] = iter(())

    def fault_in(self, _tags: Tags) -> str:
        return ""

    def _queue(self, length: int, parts: Iterable[Samples], tags: Tags) -> Begun:
        padding = -length % self._multiple
        self._parts = chain(parts, [np.zeros(padding, np.complex64)])
        self._times.convert(tags)
        return length + padding, tags

    def next_part(self) -> Samples:
        return np.ascontiguousarray(next(self._parts), np.complex64)


class _CodeBursts(_Bursts):
    def __init__(
        self, named: NamedCode, repair: float, samples_per_symbol: float, multiple: int
    ) -> None:
        super().__init__(samples_per_symbol, multiple)
        self._modulation = named.modulation
        self._transmitter = _core.Transmitter(native_code(named.code), False, repair)

    @property
    def owes_repair(self) -> bool:
        return self._transmitter.owes_repair

    def begin_packet(self, packet: bytes, tags: Tags) -> Begun:
        return self._begin(self._transmitter.begin_packet(packet), tags)

    def begin_repair(self, tags: Tags) -> Begun:
        return self._begin(self._transmitter.begin_repair(), tags)

    def _begin(self, bits: int, tags: Tags) -> Begun:
        modulator = self._modulation.modulator(self._samples_per_symbol)
        return self._queue(modulator.length(bits), self._whole(modulator), tags)

    def _whole(self, modulator: Modulator) -> Iterator[Samples]:
        yield modulator.begin()
        while frame := self._transmitter.next_frame():
            bits = np.frombuffer(frame, np.uint8)
            yield from map(modulator.send, in_pieces(bits, self._samples_per_symbol))
        yield modulator.end()


class _ModeBursts(_Bursts):
    """Any thread may set `mode` and `lead_in`."""

    keys = ("tx_time", "mode", "lead_in", "send_as")

    def __init__(
        self, mode: Mode, sender: Sender, samples_per_symbol: float, lead_in: int, multiple: int
    ) -> None:
        super().__init__(samples_per_symbol, multiple)
        self.mode = self._last_mode = mode
        self.lead_in, self._sender = lead_in, sender

    @property
    def owes_repair(self) -> bool:
        return self._sender.owes_repair

    def _mode_for(self, tags: Tags) -> Mode:
        return find_mode(text_of(tags["mode"])) if "mode" in tags else self.mode

    def fault_in(self, tags: Tags) -> str:
        try:
            self._mode_for(tags)
            check_lead_in(_number(tags, "lead_in", 0))
            check_integer("send_as", _number(tags, "send_as", 0), 0, SENDER_NUMBERS - 1)
        except ValueError as error:
            return str(error)
        return ""

    def begin_packet(self, packet: bytes, tags: Tags) -> Begun:
        self._last_mode = self._mode_for(tags)
        self._sender.number = _number(tags, "send_as", self._sender.number)
        return self._begin(self._sender.frames(packet, self._last_mode.capacities), tags)

    def begin_repair(self, tags: Tags) -> Begun:
        return self._begin(self._sender.repair(), tags)

    def _begin(self, bodies: list[bytes], tags: Tags) -> Begun:
        lead_in = _number(tags, "lead_in", self.lead_in)
        modulator = BurstModulator(self._last_mode, self._samples_per_symbol, lead_in)
        return self._queue(modulator.length(bodies), modulator.whole(bodies), tags)


class modem_tx(gr.hier_block2):
    """Tagged packets, or PDUs on `pdus`, in; a burst of complex samples for each out.

    It sends in `mode`, "bpsk-1/2" by default, unless a packet's metadata or tag `mode` names
    another. `sender` is a number of 16 bits, by default drawn at random. `lead_in` symbols before
    each burst give a voice-operated switch time to close. With a `code` instead, it sends that
    code's frames in `modulation`, "bpsk" by default.

    The peak magnitude is at most 1. The length tag counts samples, as a USRP Sink's "TSB tag name"
    expects, and a packet's `tx_time` goes to its burst's first sample. Zeros bring each burst to a
    multiple of `pad_to` samples, and with `fill` they take up the time between bursts. `tail` zeros
    end the stream: by default, as many as a radio or a sound card behind the block holds.
    """

    def __init__(
        self,
        code: Code | PathLike | None = None,
        modulation: str | None = None,
        samples_per_symbol: float = 4,
        len_tag_key: str = "packet_len",
        *,
        repair: float = 0.0,
        pad_to: int = 1,
        mode: str | None = None,
        sender: int | None = None,
        lead_in: int = 0,
        fill: bool = False,
        tail: int | None = None,
    ) -> None:
        super().__init__(
            "idspolar_modem_tx",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        sps, lead_in = check_samples_per_symbol(samples_per_symbol), check_lead_in(lead_in)
        multiple = check_integer("pad_to", pad_to, 1, MOST_ZEROS)
        tail = None if tail is None else check_integer("tail", tail, 0, MOST_ZEROS)
        self._bursts: _Bursts
        if named := named_code(code, modulation):
            refuse_beside_a_code(mode=mode, sender=sender, lead_in=lead_in or None)
            self._bursts = _CodeBursts(named, check_real("repair", repair), sps, multiple)
        else:
            first = find_mode(DEFAULT_MODE if mode is None else mode)
            self._bursts = _ModeBursts(first, Sender(sender, repair), sps, lead_in, multiple)
        self._framer = BurstTx(self._bursts, len_tag_key, tail, bool(fill))
        self.connect(self, self._framer, self)
        self.message_port_register_hier_in("pdus")
        self.message_port_register_hier_out("report")
        self.msg_connect(self, "pdus", self._framer, "pdus")
        self.msg_connect(self._framer, "report", self, "report")

    def _mode_bursts(self, name: str, value: object) -> _ModeBursts:
        if not isinstance(self._bursts, _ModeBursts):
            raise ValueError(
                f"cannot set the {name} {value!r}, since this block has a code; make it without one"
            )
        return self._bursts

    def set_mode(self, mode: str) -> None:
        """For the packets whose bursts have not begun."""
        self._mode_bursts("mode", mode).mode = find_mode(mode)

    def set_lead_in(self, lead_in: int) -> None:
        self._mode_bursts("lead-in", lead_in).lead_in = check_lead_in(lead_in)

    def packets_sent(self) -> int:
        return self._framer.packets_sent()

    def packets_rejected(self) -> int:
        return self._framer.packets_rejected()
