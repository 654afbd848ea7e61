"""Packets as bursts: those of a mode, or packet_tx's with a modulator behind it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._blocks import ModeTx, packet_tx
from gnuradio.idspolar._burst_end import END_KEY
from gnuradio.idspolar._burst_times import BurstTimes, text_of
from gnuradio.idspolar._queued import QueuedBlock
from numpy.typing import NDArray

from idspolar import Code
from idspolar._base.checks import check_integer
from idspolar._base.files import PathLike
from idspolar._dsp.signals import Samples
from idspolar._link.sender import Sender
from idspolar._waveform.mode_burst import BurstModulator, check_lead_in
from idspolar._waveform.modes import DEFAULT_MODE, Mode, find_mode
from idspolar._waveform.modulation import Modulation, Modulator
from idspolar._waveform.modulations import check_samples_per_symbol
from idspolar._waveform.named_code import named_code, refuse_beside_a_code

MOST_SAMPLES_AT_ONCE = 1 << 20

Tags = dict[str, Any]


class _BitModulator(QueuedBlock):
    """Tagged bursts of bits in, tagged bursts of samples out."""

    def __init__(
        self, modulation: Modulation, samples_per_symbol: float, key: str, multiple: int
    ) -> None:
        super().__init__("idspolar_modem_tx", np.uint8, [np.complex64])
        self._modulation, self._samples_per_symbol = modulation, samples_per_symbol
        self._key, self._multiple = key, multiple
        self.most_items = max(2, int(MOST_SAMPLES_AT_ONCE / samples_per_symbol))
        self._modulator: Modulator = modulation.modulator(samples_per_symbol)
        self._bits_left = self._padding = 0
        self._times, self._was_cut = BurstTimes(self.logger.warn), False

    def take(self, items: NDArray[Any], first: int) -> None:
        while len(items):
            if not self._bits_left and not self._begin(first):
                if not self._was_cut:
                    self.logger.warn("lock() has cut a burst's start off, so it is not sent")
                self._was_cut = True
                tags = self.get_tags_in_range(0, first, first + len(items), pmt.intern(self._key))
                count = min((tag.offset - first for tag in tags), default=len(items))
                items, first = items[count:], first + count
                continue
            bits, items = items[: self._bits_left], items[self._bits_left :]
            self.send(self._modulator.send(bits))
            first += len(bits)
            self._bits_left -= len(bits)
            if not self._bits_left:
                end = np.pad(self._modulator.end(), (0, self._padding))
                tags = self.get_tags_in_range(0, first - 1, first, END_KEY)
                self.send(end[:-1])
                self.send(end[-1:], [(tag.key, tag.value) for tag in tags])

    def _begin(self, place: int) -> bool:
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_range(0, place, place + 1)}
        if self._key not in tags:
            return False
        self._modulator = self._modulation.modulator(self._samples_per_symbol)
        self._bits_left = pmt.to_long(tags[self._key])
        length = self._modulator.length(self._bits_left)
        self._padding = -length % self._multiple
        tags[self._key] = pmt.from_long(length + self._padding)
        self._times.convert(tags)
        self.send(
            self._modulator.begin(), [(pmt.intern(key), value) for key, value in tags.items()]
        )
        return True


class _ModeBursts:
    """ModeTx calls it from the block's thread. Any thread may set `mode`."""

    def __init__(
        self, mode: Mode, sender: Sender, samples_per_symbol: float, lead_in: int, multiple: int
    ) -> None:
        self.mode = self._last_mode = mode
        self._sender, self._samples_per_symbol = sender, samples_per_symbol
        self._lead_in, self._multiple = lead_in, multiple
        self._times = BurstTimes(gr.logger("idspolar_modem_tx").warn)
        self._parts: Iterator[Samples] = iter(())

    @property
    def owes_repair(self) -> bool:
        return self._sender.owes_repair

    def _mode_for(self, tags: Tags) -> Mode:
        return find_mode(text_of(tags["mode"])) if "mode" in tags else self.mode

    def fault_in(self, tags: Tags) -> str:
        try:
            self._mode_for(tags)
        except ValueError as error:
            return str(error)
        return ""

    def begin_packet(self, packet: bytes, tags: Tags) -> tuple[int, Tags]:
        """The burst's length in samples, and its tags."""
        self._last_mode = self._mode_for(tags)
        return self._begin(self._sender.frames(packet, self._last_mode.capacities), tags)

    def begin_repair(self, tags: Tags) -> tuple[int, Tags]:
        return self._begin(self._sender.repair(), tags)

    def _begin(self, bodies: list[bytes], tags: Tags) -> tuple[int, Tags]:
        modulator = BurstModulator(self._last_mode, self._samples_per_symbol, self._lead_in)
        length = modulator.length(bodies)
        padding = -length % self._multiple
        self._parts = chain(modulator.whole(bodies), [np.zeros(padding, np.complex64)])
        self._times.convert(tags)
        return length + padding, tags

    def next_part(self) -> Samples:
        return np.ascontiguousarray(next(self._parts), np.complex64)


class modem_tx(gr.hier_block2):
    """Tagged packets, or PDUs on `pdus`, in; a burst of complex samples for each out.

    It sends in `mode`, "bpsk-1/2" by default, unless a packet's metadata or tag `mode` names
    another. `sender` is a number of 16 bits, by default drawn at random. `lead_in` symbols before
    each burst give a voice-operated switch time to close. With a `code` instead, it sends that
    code's frames in `modulation`, "bpsk" by default.

    No sample is above 1 in size. The length tag counts samples, as a USRP Sink's "TSB tag name"
    expects, and a packet's `tx_time` goes to its burst's first sample. For a radio that sends only
    whole buffers, such as a Pluto, zeros bring each burst to a multiple of `pad_to` samples.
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
    ) -> None:
        super().__init__(
            "idspolar_modem_tx",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        sps, lead_in = check_samples_per_symbol(samples_per_symbol), check_lead_in(lead_in)
        multiple = check_integer("pad_to", pad_to, 1, 1 << 24)
        self._bursts: _ModeBursts | None = None
        if named := named_code(code, modulation):
            refuse_beside_a_code(mode=mode, sender=sender, lead_in=lead_in or None)
            self._framer = packet_tx(named.code, len_tag_key, repair=repair)
            modulator = _BitModulator(named.modulation, sps, len_tag_key, multiple)
            self.connect(self, self._framer, modulator, self)
        else:
            first = find_mode(DEFAULT_MODE if mode is None else mode)
            self._bursts = _ModeBursts(first, Sender(sender, repair), sps, lead_in, multiple)
            self._framer = ModeTx(self._bursts, len_tag_key)
            self.connect(self, self._framer, self)
        self.message_port_register_hier_in("pdus")
        self.message_port_register_hier_out("report")
        self.msg_connect(self, "pdus", self._framer, "pdus")
        self.msg_connect(self._framer, "report", self, "report")

    def set_mode(self, mode: str) -> None:
        """For the packets whose bursts have not begun."""
        found = find_mode(mode)
        if self._bursts is None:
            raise ValueError(
                f"cannot set the mode {mode!r}, since this block has a code; make it without one"
            )
        self._bursts.mode = found

    def packets_sent(self) -> int:
        return self._framer.packets_sent()

    def packets_rejected(self) -> int:
        return self._framer.packets_rejected()
