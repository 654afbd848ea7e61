"""The same picture over the same radio path, to a stock receiver and to this module's."""

import math

from gnuradio import gr
from gnuradio.idspolar.live._picture import load_picture
from gnuradio.idspolar.live._plot import Plot
from gnuradio.idspolar.live._radio_pair import RadioPair
from gnuradio.idspolar.live._state import Canvas, summary
from gnuradio.idspolar.live._stock_link import StockSender
from gnuradio.idspolar.live._stock_loops import SAMPLES_PER_SYMBOL
from gnuradio.idspolar.live._window import Window, check_can_start
from PyQt5.QtWidgets import QPushButton

from idspolar import Code
from idspolar._base.checks import check_real
from idspolar._codec.code import as_code
from idspolar._waveform.modulations import MODULATIONS, find_modulation

HEADER_BYTES = 6
MODE_FRAME_BYTES = 256
"""At rate 1/2 that is 4,096 bits, and the stock code needs a power of two."""
RECENT_FRAMES = 100
ECHO_SYMBOLS, ECHO_PHASE, LARGEST_ECHO = 2.5, 0.6 + 0.8j, 10
STOCK_TITLE = "<b>GNU Radio's stock receiver</b><br>told the offset; best of 16 tunings"
OUR_TITLE = "<b>gr-idspolar</b><br>the same rate; told nothing"


class radio_demo(gr.hier_block2):
    """Streams a picture without end over a simulated radio path, to a receiver made of GNU Radio's
    own blocks and to modem_rx.

    Connect it alone to a top block, and add `widget` to a Qt layout. `picture` is an image file;
    by default one is drawn. It sends in the modes of rate 1/2, or else in frames of `code`.
    """

    def __init__(
        self, code: Code | str | None = None, picture: str = "", frames_per_second: float = 25
    ) -> None:
        check_can_start(frames_per_second)
        no_ports = gr.io_signature(0, 0, 0)
        super().__init__("idspolar_radio_demo", no_ports, no_ports)
        code = as_code(code) if code else None
        if code and code.frame_bits != code.length:
            raise ValueError(
                "the code has guard bands, so the stock code's burst would be shorter; choose one "
                "without, such as radio-half"
            )
        size = (code.payload_bytes if code else MODE_FRAME_BYTES) - HEADER_BYTES
        pixels, length = load_picture(picture), code.length if code else 16 * MODE_FRAME_BYTES
        sender = StockSender(Canvas(pixels, size).sent, length)
        self._pairs = {}
        for name, modulation in MODULATIONS.items():
            canvases = Canvas(pixels, size, RECENT_FRAMES), Canvas(pixels, size, RECENT_FRAMES)
            self._pairs[name] = RadioPair(code, modulation, sender, canvases, frames_per_second)
            self.connect(self._pairs[name])
        self._pair = self._pairs["bpsk"]

        self.widget = Window(
            {STOCK_TITLE: self._pair.stock, OUR_TITLE: self._pair.ours},
            {
                "<b>Spectrum</b> (dB)": Plot(lambda: self._pair.spectrum(), "cycles a symbol"),
                "<b>Constellation</b>": Plot(
                    lambda: self._pair.receiver.constellation(), "in phase", has_line=False
                ),
                "<b>Clock</b> (symbols late) ○ slip": Plot(
                    lambda: self._pair.receiver.clock_track(), "symbol"
                ),
            },
        )
        self.widget.layout().insertWidget(0, QPushButton("Drop a buffer", clicked=self.drop_buffer))
        self.set_path(math.inf, 0, 0, 0)
        self.set_modulation("bpsk")

    def set_modulation(self, modulation: str) -> None:
        """Each modulation keeps its own pictures and counts."""
        self._pair = self._pairs[find_modulation(modulation).name]
        for pair in self._pairs.values():
            pair.switch(pair is self._pair)
        self.widget.show_canvases([self._pair.stock, self._pair.ours])

    def set_path(self, ebn0_db: float, offset: float, jitter: float, phase_noise: float) -> None:
        """`offset` is the carrier's, in cycles a symbol. The last two are as in RadioPath."""
        carrier = check_real("offset", offset) / SAMPLES_PER_SYMBOL
        for pair in self._pairs.values():
            pair.set_path(check_real("ebn0_db", ebn0_db), carrier, jitter, phase_noise)

    def set_echo(self, size: float) -> None:
        """One echo, 2.5 symbols late, whose amplitude is `size` times the direct path's."""
        if not 0 <= check_real("size", size) <= LARGEST_ECHO:
            raise ValueError(f"the echo's size is {size}; choose from 0 to {LARGEST_ECHO}")
        late = [0] * (round(ECHO_SYMBOLS * SAMPLES_PER_SYMBOL) - 1)
        for pair in self._pairs.values():
            pair.set_echo([1, *late, size * ECHO_PHASE] if size else None)

    def drop_buffer(self) -> None:
        """Loses 128 symbols in the middle of the next frame."""
        self._pair.air.drops_requested += 1

    def frame_error_rates(self) -> tuple[float, float]:
        """Over the last 100 frames: the stock receiver's, then this module's."""
        return self._pair.stock.rates()[0], self._pair.ours.rates()[0]

    def summary(self) -> str:
        return "\n".join(
            f"{name.upper()}: {summary(pair.stock, pair.ours)}"
            for name, pair in self._pairs.items()
            if pair.ours.frames or pair is self._pair
        )
