"""The same picture through the same slips, under two codes."""

import itertools
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.idspolar._blocks import decoder_bb, encoder_bb, ids_channel_bb
from gnuradio.idspolar._lifetime import KeptAlive
from gnuradio.idspolar._stock_polar import stock_decoder, stock_encoder
from gnuradio.idspolar._tagged import PacketGatherer, PacketSink, PacketSource
from gnuradio.idspolar.live._picture import load_picture
from gnuradio.idspolar.live._plot import Plot, Trace
from gnuradio.idspolar.live._state import Canvas, summary
from gnuradio.idspolar.live._window import Window, check_can_start
from numpy.typing import NDArray

from idspolar import Channel, Code
from idspolar._codec.code import as_code

KEY = "packet_len"


class _FitFrames(KeptAlive, gr.basic_block):
    """Cuts or pads each received frame to the length that the stock decoder expects, so that a
    slip costs it only the rest of that frame."""

    def __init__(self, length: int) -> None:
        super().__init__("idspolar_fit_frames", [np.uint8], [np.float32])
        self._length, self._gatherer = length, PacketGatherer(KEY)
        self._waiting = np.zeros(0, np.float32)

    def forecast(self, _room: int, _inputs: int) -> list[int]:
        return [0 if len(self._waiting) else 1]

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._waiting):
            frames = [
                np.pad(2.0 * np.frombuffer(frame.data, np.uint8) - 1, (0, self._length))[
                    : self._length
                ]
                for frame in self._gatherer.gather(
                    inputs[0], self.get_tags_in_window(0, 0, len(inputs[0])), self.nitems_read(0)
                )
            ]
            self._waiting = np.array(frames, np.float32).ravel()
            self.consume(0, len(inputs[0]))
        count = min(len(self._waiting), len(outputs[0]))
        outputs[0][:count], self._waiting = np.split(self._waiting, [count])
        return count


class _DriftReader(KeptAlive, gr.basic_block):
    def __init__(self, frame_bits: int) -> None:
        super().__init__("idspolar_drift_reader", None, None)
        self._frame_bits = frame_bits
        self._steps: list[tuple[int, int]] = []
        self.message_port_register_in(pmt.intern("report"))
        self.set_msg_handler(pmt.intern("report"), self.read_report)

    def read_report(self, report: Any) -> None:
        def field(name: str) -> Any:
            return pmt.dict_ref(report, pmt.intern(name), pmt.PMT_NIL)

        if pmt.to_bool(field("ok")):
            self._steps = sorted(
                (bit_index, step)
                for name, step in (("insertion_places", 1), ("deletion_places", -1))
                for bit_index in pmt.s32vector_elements(field(name))
            )

    def trace(self) -> Trace:
        bit_indices, steps = np.array([(0, 0), *self._steps, (self._frame_bits, 0)]).T
        levels = np.cumsum(steps)
        reach = 5 * (np.abs(levels).max() // 5 + 1)
        corners = np.repeat(bit_indices, 2)[1:], np.repeat(levels, 2)[:-1]
        return Trace(*corners, (0, self._frame_bits), (-reach, reach))


class picture_demo(gr.hier_block2):
    """Streams a picture without end under this module's code and GNU Radio's stock polar code.

    Connect it alone to a top block, and add `widget` to a Qt layout.
    `picture` is an image file; by default one is drawn.
    """

    def __init__(
        self, code: Code | str, channel: Channel, picture: str = "", frames_per_second: float = 100
    ) -> None:
        check_can_start(frames_per_second)
        no_ports = gr.io_signature(0, 0, 0)
        super().__init__("idspolar_picture_demo", no_ports, no_ports)
        code = as_code(code)
        size, pixels = code.payload_bytes, load_picture(picture)
        self._stock, self._ours = Canvas(pixels, size), Canvas(pixels, size)
        reader = _DriftReader(code.frame_bits)
        self.widget = Window(
            {
                "<b>GNU Radio's stock polar code</b>": self._stock,
                "<b>gr-idspolar, at the same rate</b>": self._ours,
            },
            {"<b>Drift in the last good frame</b>": Plot(reader.trace, "bit")},
        )

        strips = itertools.cycle([strip.tobytes() for strip in self._ours.sent])
        source = PacketSource("idspolar_picture", KEY, lambda: next(strips))
        throttle = blocks.throttle(1, frames_per_second * size)
        throttle.set_max_noutput_items(size)
        self._channels = [ids_channel_bb.from_channel(channel, seed=1) for _ in range(2)]
        decoder = decoder_bb(code, pass_bad=True, report_places=True)
        ours = [encoder_bb(code), self._channels[0], decoder, PacketSink(KEY, self._ours.take)]
        stock = [
            blocks.tag_gate(1),
            blocks.unpack_k_bits_bb(8),
            stock_encoder(code.length, 8 * size),
            blocks.stream_to_tagged_stream(1, 1, code.length, KEY),
            self._channels[1],
            _FitFrames(code.length),
            blocks.tag_gate(gr.sizeof_float),
            stock_decoder(code.length, 8 * size),
            blocks.pack_k_bits_bb(8),
            blocks.stream_to_tagged_stream(1, 1, size, KEY),
            PacketSink(KEY, self._stock.take),
        ]
        self.connect(source, throttle, *ours)
        self.connect(throttle, *stock)
        self.msg_connect(decoder, "report", reader, "report")

    def set_channel(self, channel: Channel) -> None:
        for block in self._channels:
            block.set_channel(channel)

    def frame_error_rates(self) -> tuple[float, float]:
        """Over the last 200 frames: the stock code's, then this module's."""
        return self._stock.rates()[0], self._ours.rates()[0]

    def summary(self) -> str:
        return summary(self._stock, self._ours)
