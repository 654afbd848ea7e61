"""Error rates of codes for uniform input."""

import time
from typing import Any

import numpy as np

import idspolar
from benchmarks.common import IMAGES, header, losses, row
from harness.frames import LIGHT, MODERATE, design
from harness.machine import ROOT
from idspolar import Channel, Code, Counts, Decoder, PaperGuards, simulate
from idspolar._analysis.bursts import longest_error_burst
from idspolar._analysis.plots import plot_error_rates
from idspolar._analysis.simulation import Experiment
from idspolar._cli.options import short_name
from idspolar._model.channel import scaled

RATE_TABLE = [
    (4096, MODERATE, 0.66, 20_000),
    (16384, MODERATE, 0.70, 20_000),
    (4096, LIGHT, 0.87, 20_000),
    (4096, Channel(0.003, 0.003, 0), 0.87, 20_000),
    (4096, Channel(0.049, 0.049, 0), 0.37, 10_000),
    (8192, Channel(0, 0.007, 0), 0.875, 10_000),
    (8192, Channel(0, 0.07, 0), 0.54, 10_000),
    (256, Channel(*[0.01 / 3] * 3), 0.53, 200_000),
]


def rates() -> None:
    """Frames lost by codes with no guard bands."""
    header("N", "Channel", "Information rate", "Rate", "Frames lost")
    for length, channel, rate, frames in RATE_TABLE:
        code = design(channel, length, rate)
        bound = idspolar.information_rate(channel).value
        counts = simulate(code, frames=frames)
        row(length, short_name(channel), f"{bound:.3f}", f"{code.rate:.3f}", losses(counts))


def floor() -> None:
    """Whether there is an error floor, or a payload that is harder than others."""
    header("Rate", "Payload", "Frames lost")
    row(0.62, "random", losses(simulate(design(MODERATE, 4096, 0.62), frames=300_000)))
    for rate, frames in ((0.55, 10_000), (0.69, 2000)):
        code, rng = design(MODERATE, 4096, rate), np.random.default_rng(0)
        size = code.payload_bytes
        payloads = {"zeros": bytes(size), "ones": b"\xff" * size, "random": rng.bytes(size)}
        payloads["text"] = (ROOT / "LICENSE").read_bytes()[1000 : 1000 + size]
        for name, payload in payloads.items():
            frame = code.encode(payload)
            results = Decoder(code).decode_batch(
                MODERATE.transmit(frame, rng) for _ in range(frames)
            )
            row(
                rate,
                f"one of {name}",
                f"{sum(r.payload != payload for r in results)} of {frames:,}",
            )


def targets() -> None:
    """design(target_fer=1e-3) at N = 4096, checked on fresh frames."""
    header("Channel", "Seconds to design", "Rate", "Frames lost")
    for rates in (
        (0.02, 0, 0),
        (0, 0.03, 0.002),
        (0.0002, 0.0005, 0.05),
        (0.03, 0.002, 0.01),
        (0.0003, 0.0003, 0.0003),
        (0.025, 0.035, 0.02),
        (0.01, 0.01, 0.01),
        (0.004, 0.001, 0.02),
    ):
        started = time.perf_counter()
        code = idspolar.design(Channel(*rates), 4096, target_fer=1e-3)
        seconds = time.perf_counter() - started
        counts = simulate(code, frames=20_000)
        row(short_name(code.channel), f"{seconds:.0f}", f"{code.rate:.3f}", losses(counts))


def _threshold(code: Code, hard: bool, esn0: float) -> tuple[float, str]:
    """Raises Es/N0 until the FER is under 1e-2, and interpolates between the last two points."""
    points: list[tuple[float, Counts]] = []
    while not points or points[-1][1].fer >= 1e-2:
        slips = Channel(code.channel.p_ins, code.channel.p_del, 0)
        points.append(
            (esn0, simulate(code, slips, frames=3000, errors=30, esn0_db=esn0, hard=hard))
        )
        esn0 += 0.2
    (low, above), (high, below) = points[-2:]
    share = np.log(above.fer / 1e-2) / np.log(above.fer / max(below.fer, 1e-4))
    between = f"{losses(above)} at {low:.1f}; {losses(below)} at {high:.1f}"
    return low + share * (high - low), between


def soft() -> None:
    """The Es/N0 for FER 1e-2 with hard and with soft input."""
    header("Rate", "Designed for", "Input", "Es/N0 (dB)", "Frames lost around it")
    for rate, channel, soft_from, hard_from in (
        (0.5, Channel(0.003, 0.003, 0.055), -0.8, 0.4),
        (0.7, Channel(0.003, 0.003, 0.02), 1.6, 2.6),
    ):
        for name, start in (("hard", hard_from), ("soft", soft_from)):
            esn0, between = _threshold(design(channel, 4096, rate), name == "hard", start)
            row(rate, short_name(channel), name, f"{esn0:.2f}", between)


def guards() -> None:
    """Frames lost by guard-banded codes at N = 4096 on the moderate channel."""
    header("Guards", "Section", "Decoder", "Rate", "Frames lost")
    paper = PaperGuards(n0=8, xi=0.25)
    default: tuple[str, dict[str, Any]] = ("list of 32, up to three parses", {})
    plain = ("one parse, plain SC", {"parser": "aladdin", "list_size": 1})
    for layout, section, (decoder, settings), rate, frames in (
        ("tuned", 32, default, 0.55, 20_000),
        (paper, 32, default, 0.32, 20_000),
        (paper, 256, default, 0.32, 10_000),
        (paper, 256, plain, 0.32, 10_000),
    ):
        code = design(MODERATE, 4096, rate, guards=layout, section_length=section)
        counts = simulate(code, frames=frames, **settings)
        row(layout, section, decoder, f"{code.rate:.3f}", losses(counts))


def guard_plot() -> None:
    """Draws docs/images/guards.png."""
    points = []
    for name, layout, rate, factors in (
        ("paper guards (n0 = 8), rate 0.32", PaperGuards(n0=8, xi=0.25), 0.32, (1.2, 2.0)),
        ("tuned guards, rate 0.55", "tuned", 0.55, (1.2, 2.0)),
        ("no guards, rate 0.55", "none", 0.55, (1.4, 2.2)),
    ):
        code = design(MODERATE, 4096, rate, guards=layout)
        for factor in np.linspace(*factors, 5):
            channel = scaled(MODERATE, factor)
            counts = simulate(code, channel, frames=2000, errors=15)
            row(name, short_name(channel), losses(counts))
            points.append((name, Experiment(code, channel), counts))
    plot_error_rates(IMAGES / "guards.png", points)


def presets() -> None:
    """Frames lost by each preset on its own channel."""
    header("Preset", "Payload bytes", "Frame bits", "Rate", "Error burst", "Frames lost")
    for name in idspolar.presets():
        code = idspolar.load(name)
        frames = {512: 50_000, 1024: 50_000, 4096: 20_000, 16384: 3000}[code.length]
        counts = simulate(code, frames=frames, seed=1)
        row(
            f"`{name}`",
            code.payload_bytes,
            code.frame_bits,
            f"{code.rate:.3f}",
            longest_error_burst(code),
            losses(counts),
        )


def choices() -> None:
    """What a longer list, longer sections and a shorter CRC buy, near a code's limit."""
    header("N", "Rate", "List", "Section", "CRC bits", "Frames lost")
    for length, rate, list_size, section, crc_bits in (
        (4096, 0.68, 1, 32, 32),
        (4096, 0.68, 8, 32, 32),
        (4096, 0.68, 32, 32, 32),
        (4096, 0.68, 256, 32, 32),
        (4096, 0.68, 32, 16, 32),
        (4096, 0.68, 32, 64, 32),
        (256, 0.5, 32, 32, 32),
        (256, 0.5, 32, 32, 16),
    ):
        code = design(MODERATE, length, rate, section_length=section, crc_bits=crc_bits)
        counts = simulate(code, frames=2000 if length > 256 else 20_000, list_size=list_size)
        row(length, f"{code.rate:.3f}", list_size, section, crc_bits, losses(counts))
