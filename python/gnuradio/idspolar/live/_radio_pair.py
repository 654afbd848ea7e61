"""One modulation's part of the radio demo: the air, both receivers, and what they have seen."""

import math
import time
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._modem_rx import modem_rx
from gnuradio.idspolar._pace import Pace
from gnuradio.idspolar._tagged import Packet, PacketSink
from gnuradio.idspolar.live._plot import Trace
from gnuradio.idspolar.live._state import Canvas
from gnuradio.idspolar.live._stock_link import BURST_KEY, StockReceiver, StockSender
from gnuradio.idspolar.live._stock_loops import SAMPLES_PER_SYMBOL
from numpy.typing import NDArray

from idspolar import Code, Modem, RadioPath
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import NO_SAMPLES, Samples, powers
from idspolar._emulation.path import Emulator
from idspolar._link.bodies import NUMBER_PERIOD
from idspolar._receiver.frame import Frame
from idspolar._receiver.measurement import slip_indices
from idspolar._waveform.mode_burst import PILOT_RUN, PREAMBLE_BITS, SEGMENT
from idspolar._waveform.modulation import Modulation

KEY = "packet_len"
OVERDUE_FRAMES = 20
BINS = 128
POINTS_SHOWN = 1024
IDLE_SECONDS = 0.05


def _modem(code: Code | None, modulation: Modulation) -> Modem:
    if code:
        return Modem(code, modulation.name, SAMPLES_PER_SYMBOL)
    return Modem(mode=f"{modulation.name}-1/2", samples_per_symbol=SAMPLES_PER_SYMBOL, sender=0)


class _Air(KeptAlive, gr.sync_block):
    """Our bursts and the stock ones, through two paths that do the same to both.

    Each has the same Eb/N0 by its own energy. So we pay for our pilots, and the filler that makes
    the stock burst as long as ours is free.
    """

    def __init__(
        self, code: Code | None, modulation: Modulation, stock: StockSender, canvas: Canvas
    ) -> None:
        super().__init__("idspolar_air", None, [np.complex64] * 2)
        self._modem = _modem(code, modulation)
        bursts = (
            _modem(code, modulation).modulate(canvas.sent[0].tobytes()),
            stock.burst(0, modulation),
        )
        self.burst_symbols, stock_symbols = (len(each) // SAMPLES_PER_SYMBOL for each in bursts)
        self._filler_bits = (self.burst_symbols - stock_symbols) * modulation.bits_per_symbol
        energy_a_symbol = AMPLITUDE**2 * SAMPLES_PER_SYMBOL
        self.ebn0_over_esn0_db = [
            10 * math.log10(powers(each).sum() / energy_a_symbol / stock.data_bits)
            for each in bursts
        ]
        self._modulation, self._stock, self._canvas = modulation, stock, canvas
        self.is_on = False
        self.paths = [Emulator(RadioPath(), np.random.default_rng(1)) for _ in range(2)]
        self.next_paths = [RadioPath()] * 2
        self.drops_requested = self._number = 0
        self.latest = np.zeros(BINS, np.complex64)
        self._waiting = [NO_SAMPLES, NO_SAMPLES]

    def _send_a_burst(self) -> None:
        strip = self._canvas.sent[self._number % len(self._canvas.sent)]
        bursts = (
            self._modem.modulate(strip.tobytes()),
            self._stock.burst(self._number, self._modulation, self._filler_bits),
        )
        paths, drops = self.next_paths, self.drops_requested > self.paths[0].drops.count
        for port, (emulator, burst) in enumerate(zip(self.paths, bursts, strict=True)):
            emulator.path = paths[port]
            first_half = emulator.process(burst[: len(burst) // 2])
            if drops:
                emulator.drop_buffer()
            self._waiting[port] = np.append(first_half, emulator.process(burst[len(burst) // 2 :]))
        self.add_item_tag(1, self.nitems_written(1), BURST_KEY, pmt.PMT_NIL)
        self.latest, self._number = self._waiting[0], self._number + 1
        self._canvas.give_up_before(self._number - OVERDUE_FRAMES * max(1, 16384 // len(bursts[0])))

    def work(self, _inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._waiting[0]):
            if not self.is_on:
                time.sleep(IDLE_SECONDS)
                return 0
            self._send_a_burst()
        count = min(len(self._waiting[0]), len(outputs[0]))
        for port, out in enumerate(outputs):
            out[:count], self._waiting[port] = np.split(self._waiting[port], [count])
        return count


class _WatchedReceiver(modem_rx):
    _input_buffer = 1 << 16
    """Or on a slow machine the air would run so far ahead that every frame came overdue."""

    def __init__(self, code: Code | None, modulation: Modulation, symbols: int) -> None:
        name = modulation.name if code else None
        super().__init__(code, name, SAMPLES_PER_SYMBOL)
        self._symbols = symbols
        self.last_frame: deque[Frame] = deque(maxlen=1)

    def _pace_of_the_source(self) -> Pace:
        """The simulated air can wait, so that no frame is lost for lack of time."""
        return Pace([])

    def _take_frame(self, frame: Frame) -> None:
        super()._take_frame(frame)
        self.last_frame.append(frame)

    def _warn(self, message: str) -> None:
        """Logs nothing, since the window shows the losses."""

    def constellation(self) -> Trace:
        points = self.last_frame[0].symbols.points if self.last_frame else NO_SAMPLES
        shown = points[:: len(points) // POINTS_SHOWN + 1] / AMPLITUDE
        return Trace(shown.real, shown.imag, (-3, 3), (-2, 2))

    def clock_track(self) -> Trace:
        if not self.last_frame:
            return Trace([], [], (0, self._symbols), (-1, 1))
        frame, step = self.last_frame[0], self._symbols // 512 + 1
        timing = frame.symbols.timing
        late = (timing - timing[0]) / SAMPLES_PER_SYMBOL - np.arange(len(timing))
        reach = max(2, math.ceil(np.abs(late).max()))
        slips = np.concatenate(slip_indices(frame.result, frame.symbols))
        if frame.mode:  # the decoder saw neither the preamble nor the pilots
            slips += slips // SEGMENT * PILOT_RUN + PREAMBLE_BITS // frame.symbols.bits_per_symbol
        slips = slips.clip(0, len(late) - 1) // step
        symbol_indices = np.arange(0, len(late), step)
        return Trace(
            symbol_indices, late[symbol_indices], (0, self._symbols), (-reach, reach), slips
        )


def _spectrum(samples: Samples) -> Trace:
    rows = samples[: len(samples) // BINS * BINS].reshape(-1, BINS) * np.hanning(BINS)
    density = np.mean(np.abs(np.fft.fft(rows)) ** 2, axis=0) / np.sum(np.hanning(BINS) ** 2)
    decibels = 10 * np.log10(np.fft.fftshift(density) / SAMPLES_PER_SYMBOL / AMPLITUDE**2 + 1e-9)
    edge = SAMPLES_PER_SYMBOL / 2
    return Trace(np.linspace(-edge, edge, BINS, endpoint=False), decibels, (-edge, edge), (-14, 8))


class RadioPair(gr.hier_block2):
    """It sends only while `air.is_on`."""

    def __init__(
        self,
        code: Code | None,
        modulation: Modulation,
        sender: StockSender,
        canvases: tuple[Canvas, Canvas],
        frames_per_second: float,
    ) -> None:
        no_ports = gr.io_signature(0, 0, 0)
        super().__init__("idspolar_radio_pair", no_ports, no_ports)
        self.stock, self.ours = canvases
        self.air = _Air(code, modulation, sender, self.ours)
        symbols = self.air.burst_symbols
        sample_rate = frames_per_second * symbols * SAMPLES_PER_SYMBOL
        self._throttle = blocks.throttle(gr.sizeof_gr_complex, sample_rate)
        self.receiver = _WatchedReceiver(code, modulation, symbols)
        self._stock_receiver = StockReceiver(sender, modulation)
        self.connect((self.air, 0), self._throttle, self.receiver, PacketSink(KEY, self._take))
        self.connect(
            (self.air, 1),
            self._stock_receiver,
            blocks.stream_to_tagged_stream(1, 1, sender.data_bits // 8, KEY),
            PacketSink(KEY, self.stock.take),
        )

    def _take(self, packet: Packet) -> None:
        """A header holds only its number's low bits, which wrap unseen in a long outage."""
        wraps = round((self.ours.frames - (packet.number or 0)) / NUMBER_PERIOD)
        self.ours.take(replace(packet, number=(packet.number or 0) + wraps * NUMBER_PERIOD))

    def switch(self, is_on: bool) -> None:
        if is_on and not self.air.is_on:
            # Resets the throttle's clock, or it would make up for the time that it was off.
            self._throttle.set_sample_rate(self._throttle.sample_rate())
        self.air.is_on = is_on

    def set_path(self, ebn0_db: float, carrier: float, jitter: float, phase_noise: float) -> None:
        self.air.next_paths = [
            replace(
                path,
                esn0_db=ebn0_db - excess_db,
                carrier_offset=carrier,
                jitter=jitter,
                phase_noise=phase_noise,
            )
            for path, excess_db in zip(self.air.next_paths, self.air.ebn0_over_esn0_db, strict=True)
        ]
        self._stock_receiver.tune(carrier)

    def set_echo(self, echo: list[complex] | None) -> None:
        self.air.next_paths = [replace(path, echo=echo) for path in self.air.next_paths]

    def spectrum(self) -> Trace:
        return _spectrum(self.air.latest)
