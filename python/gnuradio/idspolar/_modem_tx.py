"""packet_tx with a modulator behind it."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.idspolar._blocks import packet_tx
from gnuradio.idspolar._burst_end import END_KEY
from gnuradio.idspolar._queued import QueuedBlock
from numpy.typing import NDArray

from idspolar import Code
from idspolar._base.checks import check_integer
from idspolar._base.files import PathLike
from idspolar._waveform.modulation import Modulation, Modulator
from idspolar._waveform.modulations import check_samples_per_symbol, find_modulation

MOST_SAMPLES_AT_ONCE = 1 << 20


def _as_usrp_time(value: Any) -> Any:
    """A USRP Sink throws on anything but a tuple of a uint64 and a double. None if it's no time."""
    if pmt.is_uint64(value) or pmt.is_integer(value) or pmt.is_real(value):
        parts = [pmt.to_python(value)]
    elif pmt.is_tuple(value) and pmt.length(value) == 2:
        parts = [pmt.to_python(pmt.tuple_ref(value, i)) for i in range(2)]
    elif pmt.is_pair(value):
        parts = [pmt.to_python(pmt.car(value)), pmt.to_python(pmt.cdr(value))]
    else:
        return None
    if not all(isinstance(part, int | float) and 0 <= part < 2**62 for part in parts):
        return None
    carry, fraction = divmod(sum(part % 1 for part in parts), 1)
    seconds = sum(int(part) for part in parts) + int(carry)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


class _BurstModulator(QueuedBlock):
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
        self._last_was_timed = False
        self._warned: set[str] = set()

    def take(self, items: NDArray[Any], first: int) -> None:
        while len(items):
            if not self._bits_left and not self._begin(first):
                self._warn_once("cut", "lock() has cut a burst's start off, so it is not sent")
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
        self._check_time(tags)
        self.send(
            self._modulator.begin(), [(pmt.intern(key), value) for key, value in tags.items()]
        )
        return True

    def _check_time(self, tags: dict[str, Any]) -> None:
        if (given := tags.pop("tx_time", None)) is not None:
            if (time := _as_usrp_time(given)) is not None:
                tags["tx_time"] = time
            else:
                self._warn_once(
                    "type",
                    f"tx_time is {given!s:.60}, so the burst goes untimed; give seconds, or a "
                    "tuple of whole seconds and a fraction",
                )
        if self._last_was_timed and "tx_time" not in tags:
            self._warn_once(
                "untimed",
                "a burst without tx_time follows one with it, and a USRP Sink will use that past "
                "time again; give every packet a tx_time, and use no repair with timed bursts",
            )
        self._last_was_timed = "tx_time" in tags

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self.logger.warn(message)


class modem_tx(gr.hier_block2):
    """Tagged packets, or PDUs on `pdus`, in; a burst of complex samples for each out.

    No sample is above 1 in size. The length tag counts samples, as a USRP Sink's "TSB tag name"
    expects, and a packet's `tx_time` goes to its burst's first sample. For a radio that sends only
    whole buffers, such as a Pluto, zeros bring each burst to a multiple of `pad_to` samples.
    """

    def __init__(
        self,
        code: Code | PathLike,
        modulation: str = "bpsk",
        samples_per_symbol: float = 4,
        len_tag_key: str = "packet_len",
        *,
        repair: float = 0.0,
        pad_to: int = 1,
    ) -> None:
        super().__init__(
            "idspolar_modem_tx",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self._framer = packet_tx(code, len_tag_key, repair=repair)
        modulator = _BurstModulator(
            find_modulation(modulation),
            check_samples_per_symbol(samples_per_symbol),
            len_tag_key,
            check_integer("pad_to", pad_to, 1, 1 << 24),
        )
        self.connect(self, self._framer, modulator, self)
        self.message_port_register_hier_in("pdus")
        self.message_port_register_hier_out("report")
        self.msg_connect(self, "pdus", self._framer, "pdus")
        self.msg_connect(self._framer, "report", self, "report")

    def packets_sent(self) -> int:
        return self._framer.packets_sent()

    def packets_rejected(self) -> int:
        return self._framer.packets_rejected()
