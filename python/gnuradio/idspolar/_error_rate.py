"""Compares sent with decoded packets."""

import time
from collections.abc import Callable
from functools import partial

from gnuradio import gr
from gnuradio.idspolar._tagged import Packet, PacketSink
from gnuradio.idspolar._tally import Tally

from idspolar._base.checks import check_real


class _Display:
    def __init__(self, tally: Tally, interval: float) -> None:
        self._tally, self._interval = tally, interval
        self._shown_at = time.monotonic()

    def refresh(self, at_once: bool = False) -> None:
        if not self._interval or not (
            at_once or time.monotonic() > self._shown_at + self._interval
        ):
            return
        self._shown_at = time.monotonic()
        frames, frame_errors, bits, bit_errors, overdue = self._tally.totals()
        fer = f"{frame_errors / frames:.2e}" if frames else "unknown"
        ber = f"{bit_errors / bits:.2e}" if bits else "unknown"
        silence = f"; nothing has come of the last {overdue} packets" if overdue else ""
        print(
            f"FER {fer} ({frame_errors} of {frames}), BER {ber} ({bit_errors} of {bits}){silence}",
            flush=True,
        )


class error_rate(gr.hier_block2):
    """Counts frame and bit errors. Input 0 takes the packets sent, and input 1 those decoded.

    Packets are paired by the packet_number tag that the decoder and packet_rx add, and by their
    bytes. A packet that never arrives is a frame error; the bit error rate is over the packets that
    do. Both rates are printed every `interval` seconds and at the end, unless `interval` is 0.
    """

    def __init__(self, len_tag_key: str = "packet_len", interval: float = 1.0) -> None:
        super().__init__("idspolar_error_rate", gr.io_signature(2, 2, 1), gr.io_signature(0, 0, 0))
        self._tally = tally = Tally()
        display = _Display(tally, check_real("interval", interval))

        def pass_on(take: Callable[[Packet], None], packet: Packet) -> None:
            take(packet)
            display.refresh()

        def set_running(running: bool) -> None:
            if not tally.set_running(running):
                display.refresh(at_once=True)

        # One block with two inputs would stop as soon as the first of them ends.
        for port, take in enumerate((tally.take_sent, tally.take_decoded)):
            self.connect((self, port), PacketSink(len_tag_key, partial(pass_on, take), set_running))

    def frames(self) -> int:
        return self._tally.totals().frames

    def frame_errors(self) -> int:
        return self._tally.totals().frame_errors

    def frame_error_rate(self) -> float:
        totals = self._tally.totals()
        return totals.frame_errors / max(totals.frames, 1)

    def bit_error_rate(self) -> float:
        totals = self._tally.totals()
        return totals.bit_errors / max(totals.bits, 1)
