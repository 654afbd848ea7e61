"""gr-satellites' BPSK demodulator and CCSDS deframer, behind a sender written here.

The outer code is Reed-Solomon (255, 223), and the inner convolutional at rate 1/2. No other part of
gr-satellites is used, since those talk to servers.
"""

import io
import multiprocessing
import time
from collections.abc import Sequence
from contextlib import redirect_stderr
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import blocks, gr
from scipy.signal import max_len_seq

from benchmarks.rivals.tuning import Settings
from harness.bursts import Scene, lone_bursts
from harness.flowgraphs import sample_source
from idspolar._base.checks import Bits
from idspolar._dsp.pulses import FILTER_SYMBOLS, PulseShaper
from idspolar._dsp.signals import Samples

BAUD, SAMPLES_PER_SYMBOL = 9600, 4
DATA_BYTES, PARITY_BYTES = 223, 32
SYNC_MARKER = np.unpackbits(np.frombuffer(bytes.fromhex("1ACFFC1D"), np.uint8))
RANDOMISER = max_len_seq(8, length=8 * 255, taps=[7, 5, 3])[0].astype(np.uint8)
TAIL_BITS = 32


@cache
def _parity_table() -> Bits:
    """Each byte times the generator polynomial, less its leading term."""
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] << 1 ^ (0x187 if powers[-1] & 0x80 else 0))
    logs = np.argsort([0, *powers]) - 1
    products = np.array(powers, np.uint8)[(logs[:, None] + logs) % 255]
    products[0] = products[:, 0] = 0
    generator = np.ones(1, np.uint8)
    for root in range(112, 112 + PARITY_BYTES):
        shifted = products[powers[11 * root % 255], generator]
        generator = np.pad(generator, (0, 1)) ^ np.pad(shifted, (1, 0))
    return products[:, generator[1:]]


@cache
def _frame_bits(payload: bytes) -> Bits:
    register = np.pad(np.frombuffer(payload, np.uint8), (0, PARITY_BYTES))
    for i in range(DATA_BYTES):
        register[i + 1 : i + 1 + PARITY_BYTES] ^= _parity_table()[register[i]]
    register[:DATA_BYTES] = list(payload)
    return np.concatenate([SYNC_MARKER, np.unpackbits(register) ^ RANDOMISER])


def _burst(settings: Settings, payload: bytes) -> Samples:
    preamble = RANDOMISER[::-1][: settings["preamble"] // 2]
    bits = np.concatenate([preamble, _frame_bits(payload), RANDOMISER[:TAIL_BITS]])
    if settings["differential"] == "precoding":
        bits = np.bitwise_xor.accumulate(bits)
    first, second = (
        np.convolve(bits, [polynomial >> i & 1 for i in range(7)]) % 2 for polynomial in (79, 109)
    )
    signs = 1 - 2 * np.column_stack([1 - first, second]).ravel()
    signs = np.cumprod(signs) if settings["differential"] == "detection" else signs
    symbols = np.pad(signs, (0, 2 * FILTER_SYMBOLS)).astype(np.complex64)
    return PulseShaper(SAMPLES_PER_SYMBOL).shape(symbols)


def _receiver(settings: Settings) -> tuple[Any, Any]:
    blocks.byte_t = gr.types.byte_t  # where Debian 12's package looks for it
    from satellites.components.deframers import ccsds_concatenated_deframer
    from satellites.components.demodulators import bpsk_demodulator

    options = [f"--{name} {settings[name]}" for name in ("clk_bw", "clk_limit", "costas_bw")]
    options.append(f"--fll_bw {settings['fll_bw']}" if settings["fll_bw"] else "--disable_fll")
    detects = settings["differential"] == "detection"
    with redirect_stderr(io.StringIO()):  # it warns at 4 samples a symbol, and then works
        demodulator = bpsk_demodulator(
            BAUD, BAUD * SAMPLES_PER_SYMBOL, True, differential=detects, options=" ".join(options)
        )
    return demodulator, ccsds_concatenated_deframer(
        precoding=None if detects else "differential",
        rs_basis="conventional",
        syncword_threshold=settings["syncword_threshold"],
    )


def _delivered(settings: Settings, samples: Samples) -> list[bytes]:
    demodulator, deframer = _receiver(settings)
    graph, log = gr.top_block(), blocks.message_debug()
    # At a stream's end the deframer drops the frames that it holds, so more must follow.
    with sample_source(np.concatenate([samples, samples[::-1][:400_000]])) as source:
        graph.connect(source, demodulator, deframer)
        graph.msg_connect(deframer, "out", log, "store")
        graph.start()
        _wait_for_the_end(demodulator.complex_to_real)
        graph.stop()
        graph.wait()
    messages = (log.get_message(i) for i in range(log.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def _wait_for_the_end(block: Any) -> None:
    """The deframer's message blocks keep a flowgraph running after its stream has ended."""
    before = -1
    while before != (before := block.nitems_written(0)):
        time.sleep(0.25)


class Satellites:
    name = "gr-satellites"
    tuning_levels: Sequence[float] = range(4, 16)
    # The search finds only a nearby best, so it starts from narrow loops and from wide ones.
    starts: ClassVar[list[Settings]] = [
        {"differential": differential, "preamble": 512, "fll_bw": fll_bw, "clk_bw": clk_bw}
        | {"clk_limit": 0.004, "costas_bw": 50, "syncword_threshold": 6}
        for differential in ("detection", "precoding")
        for fll_bw, clk_bw in ((25, 0.13), (200, 0.2))
    ]
    choices: ClassVar[dict[str, Sequence[Any]]] = {
        "clk_limit": (0.0002, 0.001, 0.002, 0.004, 0.008, 0.012, 0.016),
        "fll_bw": (0, 5, 25, 75, 200, 400),
        "clk_bw": (0.015, 0.03, 0.06, 0.09, 0.13, 0.2, 0.3),
        "costas_bw": (25, 50, 100, 200, 400),
        "preamble": (128, 256, 512, 1024, 2048),
        "syncword_threshold": (4, 6),
    }

    def run(
        self, settings: Settings, path: str, levels: Sequence[float], count: int, seed: int
    ) -> tuple[int, int]:
        scenes = [
            lone_bursts(partial(_burst, settings), DATA_BYTES, path, level, count, seed + i)
            for i, level in enumerate(levels)
        ]
        scene = Scene(
            *([x for each in scenes for x in getattr(each, f)] for f in ("packets", "parts"))
        )
        # Its flowgraphs are never freed, and would use up the shared-memory segments.
        with multiprocessing.get_context("fork").Pool(1) as process:
            return scene.score(process.apply(_delivered, (settings, scene.samples)))
