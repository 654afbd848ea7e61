"""How time and memory grow with the length."""

import multiprocessing
import time
from statistics import median

from benchmarks.common import header, one_core, row
from harness.frames import MODERATE, design, random_frames
from harness.machine import resident_megabytes
from idspolar import Code, Decoder
from idspolar._model.channel import scaled

RUNS, BITS = 5, 1 << 23


def _peak_megabytes(code: Code) -> float:
    """Frames near the code's limit and past it take the longest lists and the widest windows."""
    count = (1 << 19) // code.length
    channels = [scaled(MODERATE, factor) for factor in (1, 1.3, 1.45, 1.6, 2, 10)]
    frames = [frame for law in channels for frame in random_frames(code, count, 0, law)[1]]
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
