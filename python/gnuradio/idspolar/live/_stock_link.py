"""The radio demo's rival: GNU Radio's own loops, equaliser and polar code, with every advantage.

It is told the carrier offset and where each frame starts. Sixteen tunings of its loops and its
equaliser run side by side, and each frame is taken from the one that has done best on it.
"""

import math
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._stock_polar import stock_decoder, stock_encoder
from gnuradio.idspolar.live._stock_loops import SAMPLES_PER_SYMBOL, TUNINGS
from numpy.typing import NDArray

from idspolar._dsp import pulses
from idspolar._dsp.signals import Samples, Soft
from idspolar._waveform import training
from idspolar._waveform.modulation import Modulation

BURST_KEY = pmt.intern("burst")
START_REACH = 16


class StockSender:
    """Each strip of the picture in a frame as long as ours, with no CRC, header or pilots."""

    def __init__(self, strips: NDArray[np.uint8], length: int) -> None:
        self.data_bits = 8 * strips.shape[1]
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.vector_source_b(np.unpackbits(strips).tolist())
        graph.connect(source, stock_encoder(length, self.data_bits), sink)
        graph.run()
        self.scrambler = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), length)
        self.frames = (2 * np.array(sink.data(), np.float32) - 1).reshape(
            -1, length
        ) * self.scrambler

    def burst(self, number: int, modulation: Modulation, filler_bits: int = 0) -> Samples:
        """The filler follows the frame. Unlike silence, it keeps the loops locked."""
        modulator = modulation.modulator(SAMPLES_PER_SYMBOL)
        frame = self.frames[number % len(self.frames)]
        signs = np.concatenate([training.SYNC, frame, np.resize(self.scrambler, filler_bits)])
        bits = (signs > 0).astype(np.uint8)
        return np.concatenate([modulator.begin(), modulator.send(bits), modulator.end()])


class _BestTuning(KeptAlive, gr.basic_block):
    def __init__(self, sender: StockSender, modulation: Modulation, tunings: int) -> None:
        super().__init__("idspolar_best_tuning", [np.complex64] * tunings, [np.float32])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._sender, self._modulation, self._number = sender, modulation, 0
        self._bursts: list[list[list[Samples]]] = [[] for _ in range(tunings)]
        """For each tuning, the parts of each burst that has begun."""
        self._waiting = np.zeros(0, np.float32)

    def forecast(self, _room: int, inputs: int) -> list[int]:
        return [0 if len(self._waiting) else 1] * inputs

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        for port, items in enumerate([] if len(self._waiting) else inputs):
            tags = self.get_tags_in_window(port, 0, len(items), BURST_KEY)
            rest, *fresh = np.split(items.copy(), [t.offset - self.nitems_read(port) for t in tags])
            for burst in self._bursts[port][-1:]:
                burst.append(rest)
            self._bursts[port] += [[part] for part in fresh]
            self.consume(port, len(items))
        while min(map(len, self._bursts)) > 1:
            tried = [self._frame_in(np.concatenate(bursts.pop(0))) for bursts in self._bursts]
            best = max(tried, key=lambda each: each[0])[1]
            self._waiting = np.append(self._waiting, best * self._sender.scrambler)
            self._number += 1
        count = min(len(self._waiting), len(outputs[0]))
        outputs[0][:count], self._waiting = np.split(self._waiting, [count])
        return count

    def _frame_in(self, burst: Samples) -> tuple[float, Soft]:
        """How well the likeliest frame fits the one that was sent, and its LLRs."""
        sent = self._sender.frames[self._number % len(self._sender.frames)]
        bits = self._modulation.bits_per_symbol
        start = pulses.FILTER_SYMBOLS + (training.TRAINING_BITS + training.SYNC_BITS) // bits
        size = len(sent) // bits + 2 * START_REACH
        near = np.pad(burst, (0, start + size))[start - START_REACH :][:size]
        readings = [
            np.column_stack([points.imag, points.real])[:, -bits:].ravel()
            for points in (near, near * np.complex64(1j))[:bits]
        ]
        fits = np.array([np.correlate(each, sent)[::bits] for each in readings]) / len(sent)
        reading, first = np.unravel_index(np.abs(fits).argmax(), fits.shape)
        fit, soft = float(fits[reading, first]), readings[reading][bits * first :][: len(sent)]
        noise = max(float(np.var(soft - fit * sent)), 1e-2)
        return abs(fit), soft * np.float32(2 * fit / noise)


class StockReceiver(gr.hier_block2):
    """Samples with a tag on each burst in, the strips' bytes out."""

    def __init__(self, sender: StockSender, modulation: Modulation) -> None:
        super().__init__(
            "idspolar_stock_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, 1),
        )
        self._tuner = blocks.rotator_cc(0)
        self.connect(self, self._tuner)
        tunings = list(TUNINGS[modulation.name](self.connect, self._tuner))
        best = _BestTuning(sender, modulation, len(tunings))
        for port, tuning in enumerate(tunings):
            self.connect(tuning, (best, port))
        decoder = stock_decoder(len(sender.scrambler), sender.data_bits)
        self.connect(best, decoder, blocks.pack_k_bits_bb(8), self)

    def tune(self, cycles_a_sample: float) -> None:
        self._tuner.set_phase_inc(-2 * math.pi * cycles_a_sample)
