"""Compares sent with decoded packets."""

import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from gnuradio import gr
from gnuradio.idspolar._tagged import Packet, PacketSink

MOST_WAITING = 100_000


class _Tally:
    def __init__(self, interval: float) -> None:
        self._interval, self._shown_at = interval, time.monotonic()
        self._lock = threading.Lock()
        self._sent: deque[bytearray] = deque()
        self._decoded: deque[Packet] = deque()
        self._settled = self._spoilt = self._running = 0
        self.bits = self.bit_errors = 0

    @property
    def _never_arrived(self) -> int:
        return 0 if self._running else len(self._sent)

    @property
    def frames(self) -> int:
        return self._settled + self._never_arrived

    @property
    def frame_errors(self) -> int:
        return self._spoilt + self._never_arrived

    def take_sent(self, packet: Packet) -> None:
        self._take(lambda: self._sent.append(packet.data))

    def take_decoded(self, packet: Packet) -> None:
        self._take(lambda: self._decoded.append(packet))

    def _take(self, append: Callable[[], None]) -> None:
        with self._lock:
            append()
            while self._sent and (self._decoded or len(self._sent) > MOST_WAITING):
                self._settle()
            if self._interval and time.monotonic() > self._shown_at + self._interval:
                self._show()

    def _settle(self) -> None:
        number = self._decoded[0].number if self._decoded else self._settled + 1
        if number is not None and number < self._settled:  # it was given up on already
            self._decoded.popleft()
            return
        sent = self._sent.popleft()
        arrived = number in (None, self._settled)
        self._settled += 1
        if not arrived:
            self._spoilt += 1
            return
        decoded = self._decoded.popleft().data
        self._spoilt += sent != decoded
        size = min(len(sent), len(decoded))
        differing = np.frombuffer(sent[:size], np.uint8) ^ np.frombuffer(decoded[:size], np.uint8)
        self.bits += 8 * len(sent)
        self.bit_errors += int(np.unpackbits(differing).sum()) + 8 * (len(sent) - size)

    def set_running(self, running: bool) -> None:
        with self._lock:
            self._running += 1 if running else -1
            if self._interval and not self._running:
                self._show()

    def _show(self) -> None:
        self._shown_at = time.monotonic()
        print(
            f"FER {self.frame_errors / max(self.frames, 1):.2e} ("
            f"{self.frame_errors} of {self.frames}), "
            f"BER {self.bit_errors / max(self.bits, 1):.2e} ({self.bit_errors} of {self.bits})",
            flush=True,
        )


class error_rate(gr.hier_block2):
    """Counts frame and bit errors. Input 0 takes the packets sent, and input 1 those decoded.

    Packets are paired by the packet_number tag that the decoder and packet_rx add. A packet that
    never arrives is a frame error; the bit error rate is over the packets that do. Both rates are
    printed every `interval` seconds and at the end, unless `interval` is 0.
    """

    def __init__(self, len_tag_key: str = "packet_len", interval: float = 1.0) -> None:
        super().__init__("idspolar_error_rate", gr.io_signature(2, 2, 1), gr.io_signature(0, 0, 0))
        self._tally = tally = _Tally(interval)
        # One block with two inputs would stop as soon as the first of them ends.
        self._sinks = [
            PacketSink(len_tag_key, take, tally.set_running)
            for take in (tally.take_sent, tally.take_decoded)
        ]
        for port, sink in enumerate(self._sinks):
            self.connect((self, port), sink)

    def frames(self) -> int:
        return self._tally.frames

    def frame_errors(self) -> int:
        return self._tally.frame_errors

    def frame_error_rate(self) -> float:
        return self._tally.frame_errors / max(self._tally.frames, 1)

    def bit_error_rate(self) -> float:
        return self._tally.bit_errors / max(self._tally.bits, 1)
