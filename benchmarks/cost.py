"""How time and memory grow with the length."""

import multiprocessing
import time
from statistics import median

import numpy as np

from benchmarks.common import header, one_core, row
from harness.frames import MODERATE, design, random_frames
from harness.machine import resident_megabytes
from idspolar import Channel, Code, Decoder, MarkovSource
from idspolar._design.blueprint import Blueprint
from idspolar._model.channel import scaled

RUNS, BITS = 5, 1 << 23


def _peak_megabytes(code: Code) -> float:
    """Frames near the code's limit and past it take the longest lists and the widest windows."""
    count = (1 << 19) // code.length
    channels = [scaled(MODERATE, factor) for factor in (1, 1.3, 1.45, 1.6, 2, 10)]
    frames = [frame for each in channels for frame in random_frames(code, count, 0, each)[1]]
    before = resident_megabytes()
    decoder = Decoder(code, list_size=32)
    for frame in frames:
        decoder.decode(frame)
    return resident_megabytes("VmHWM") - before


def cost() -> None:
    """Time for each bit and peak memory with a list of 32, at rate 0.64, moderate channel."""
    codes = [design(MODERATE, length, 0.64) for length in (4096, 16384, 65536)]
    decoders = [Decoder(code) for code in codes]
    times: list[list[float]] = [[] for _ in codes]
    lost = [0 for _ in codes]
    with one_core():
        for run in range(RUNS):
            for i, code in enumerate(codes):
                frames = random_frames(code, BITS // code.length, run)[1]
                started = time.process_time()
                lost[i] += sum(not decoders[i].decode(frame).ok for frame in frames)
                times[i].append((time.process_time() - started) / BITS)
    header("N", "ns a frame bit", "Over N = 4096", "Frames lost", "Peak MB")
    for code, seconds, count in zip(codes, times, lost, strict=True):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            peak = fresh.apply(_peak_megabytes, [code])
        ratio = median(mine / first for mine, first in zip(seconds, times[0], strict=True))
        losses = f"{count} of {RUNS * BITS // code.length:,}"
        row(code.length, f"{median(seconds) * 1e9:.0f}", f"{ratio:.2f}", losses, f"{peak:.0f}")


def _measure_limits(section_length: int, states: int, slips: float, list_size: int) -> list[str]:
    source = MarkovSource([0.4] * states) if states > 1 else None
    blueprint = Blueprint(Channel(slips, slips, 0.01), 65536, section_length, source=source)
    code = blueprint.code(np.arange(65536 - blueprint.message_bits(1000), 65536))
    frames = [*random_frames(code, 1, 0)[1], np.random.default_rng(0).integers(0, 2, 65536)]
    before = resident_megabytes()
    try:
        worst = [
            max(Decoder(code, list_size, time_budget=budget).decode(f).seconds for f in frames)
            / budget
            for budget in (0.01, 0.1, 1)
        ]
    except ValueError:
        return ["refused", "", "", f"{(resident_megabytes('VmHWM') - before) / 1.048576:.0f}"]
    list(map(Decoder(code, list_size, time_budget=10).decode, frames))
    return [
        *(f"{ratio:.1f}" for ratio in worst),
        f"{(resident_megabytes('VmHWM') - before) / 1.048576:.0f}",
    ]


def limits() -> None:
    """Extreme codes of 65,536 bits: a frame's time over its budget, and the peak memory."""
    header("Section", "States", "Slips", "List", "10 ms", "100 ms", "1 s", "Peak MiB")
    for case in (
        (32, 1, 0.03, 256),
        (2, 1, 0.01, 256),
        (2, 2, 0.01, 256),
        (32, 2, 0.01, 32),
        (32, 8, 1e-5, 32),
        (1024, 1, 0.01, 32),
        (2, 8, 0.01, 32),
    ):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            row(*case, *fresh.apply(_measure_limits, case))
