"""The modes' frames with perfect synchronisation, and levels that the decoder must estimate."""

import itertools
import time
from fractions import Fraction
from functools import partial

import numpy as np

from benchmarks.common import header, row
from harness.frame_formats import FrameDecoder, count_losses, format_for, in_noise
from idspolar._codec.frame_formats import RATES, FrameFormat

FRAMES, BATCH, MOST_LOST = 10_000, 100, 30
BODY_BYTES = {
    "1/4": (14, 66, 256),
    "1/2": (14, 26, 66, 256, 512),
    "2/3": (14, 256, 682),
    "5/6": (14, 256, 800, 853),
}
FAILURES = 40


def _losses(frame_format: FrameFormat, esn0_db: float, rng: np.random.Generator) -> int | None:
    """None as soon as they are clearly too many."""
    lost, channel = 0, partial(in_noise, esn0_db=esn0_db, rng=rng)
    for sent in range(BATCH, FRAMES + 1, BATCH):
        lost += count_losses(frame_format, channel, BATCH, rng)
        if lost > min(MOST_LOST, 8 + 2 * MOST_LOST * sent / FRAMES):
            return None
    return lost


def _shannon_db(rate: str) -> float:
    return float(10 * np.log10((4 ** float(Fraction(rate)) - 1) / 2))


def _least_esn0(frame_format: FrameFormat, rng: np.random.Generator) -> tuple[float, int]:
    tenths = round(10 * _shannon_db(frame_format.rate)) + 12
    while (lost := _losses(frame_format, tenths / 10, rng)) is None:
        tenths += 1
    return tenths / 10, lost


def frame_formats() -> None:
    """The Es/N0 for each bit at which a mode's frame is lost at most 30 times in 10,000."""
    rng = np.random.default_rng(0)
    header("Rate", "Body bytes", "Bits", "Tolerated bits", "Es/N0, dB", "Lost there")
    for rate in RATES:
        for size in BODY_BYTES[rate]:
            chosen = format_for(rate, size)
            esn0_db, lost = _least_esn0(chosen, rng)
            row(rate, size, chosen.bits, chosen.tolerated_bits, f"{esn0_db:.1f}", lost)


def _failure_cost(
    frame_format: FrameFormat,
    bits_per_symbol: int,
    esn0_db: float,
    dropped_share: float,
    rng: np.random.Generator,
) -> str:
    decoder, milliseconds = FrameDecoder(frame_format, bits_per_symbol), list[float]()
    dropped = 2 * round(dropped_share * frame_format.bits / 2)
    while len(milliseconds) < FAILURES:
        values = in_noise(frame_format.encode(rng.bytes(frame_format.capacity)), esn0_db, rng)
        first = 2 * rng.integers((len(values) - dropped) // 2)
        values = np.delete(values, slice(first, first + dropped))
        started = time.process_time()
        if decoder.decode(values).status != "ok":
            milliseconds.append(1e3 * (time.process_time() - started))
    return f"{np.median(milliseconds):.1f}, {max(milliseconds):.0f}"


def frame_failures() -> None:
    """CPU milliseconds of a thorough decode that fails at rate 1/2: median and most of 40."""
    rng = np.random.default_rng(0)
    cases = {"Noise alone": (-40, 0), "Es/N0 -3 dB": (-3, 0), "-2 dB, 5% dropped": (-2, 0.05)}
    header("Bits", "Bits a symbol", *cases)
    for size, bits_per_symbol in itertools.product((14, 66, 256, 512), (1, 2)):
        chosen = format_for("1/2", size)
        costs = (_failure_cost(chosen, bits_per_symbol, *case, rng) for case in cases.values())
        row(chosen.bits, bits_per_symbol, *costs)
