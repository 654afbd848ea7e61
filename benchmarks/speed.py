"""The decoder on one core."""

import os
import time
from statistics import median
from unittest.mock import patch

import numpy as np
from scipy.stats import norm

from benchmarks.common import baseline_rate, header, one_core, row
from harness.frames import LIGHT, MODERATE, design, random_frames
from idspolar import Channel, Code, Decoder, _core
from idspolar._model.channel import scaled

RUNS, FRAMES = 5, 4000


def _frames(code: Code, soft: bool, seed: int) -> tuple[list[bytes], list[np.ndarray]]:
    if not soft:
        return random_frames(code, FRAMES, seed)
    law = code.channel
    payloads, frames = random_frames(code, FRAMES, seed, Channel(law.p_ins, law.p_del, 0))
    rng, sigma = np.random.default_rng([seed, 1]), 1 / norm.isf(law.p_sub)
    return payloads, [rng.normal(2.0 * frame - 1, sigma).astype(np.float32) for frame in frames]


def _measure(code: Code, soft: bool, target: str) -> tuple[float, float, float, int]:
    with patch.dict(os.environ, IDSPOLAR_SIMD=target):
        decoder = Decoder(code)
    ours, theirs, lost = [], [], 0
    for run in range(RUNS):
        payloads, frames = _frames(code, soft, run)
        started = time.process_time()
        results = [decoder.decode(frame) for frame in frames]
        seconds = time.process_time() - started
        good = sum(r.payload == p for r, p in zip(results, payloads, strict=True))
        lost += FRAMES - good
        ours.append(8 * code.payload_bytes * good / seconds)
        theirs.append(baseline_rate(code.length, 8 * code.payload_bytes))
    return median(ours), median(theirs), median(np.divide(ours, theirs)), lost


def speed() -> None:
    """Payload bits a CPU second, beside gr-fec's polar_decoder_sc."""
    cases = [
        ("no guards, moderate", design(MODERATE, 4096, 0.64), False),
        ("no guards, light", design(LIGHT, 4096, 0.85), False),
        ("no guards, light, soft input", design(LIGHT, 4096, 0.85), True),
        ("tuned guards, moderate", design(MODERATE, 4096, 0.55, guards="tuned"), False),
    ]
    best = _core.simd_target()
    targets = [best] + (["AVX2"] if best.startswith("AVX3") else [])
    header("Code and channel", "Rate", "SIMD", "Mbit/s", "Baseline", "Times", "Frames lost")
    with one_core():
        for target in targets:
            for name, code, soft in cases:
                ours, theirs, ratio, lost = _measure(code, soft, target)
                speeds = f"{ours / 1e6:.2f}", f"{theirs / 1e6:.2f}", f"{ratio:.1f}"
                row(name, f"{code.rate:.3f}", target, *speeds, f"{lost} of {RUNS * FRAMES:,}")


def latency() -> None:
    """Milliseconds for one frame: good ones, hopeless ones, and under a time budget."""
    header("Rate", "Frames", "Lost", "Mean", "Median", "99%", "Worst", "Mean over a good frame's")
    rng = np.random.default_rng(0)
    with one_core():
        for code in (design(MODERATE, 4096, 0.64), design(LIGHT, 4096, 0.85)):
            worse = {x: random_frames(code, 500, 1, scaled(code.channel, x))[1] for x in (2, 3, 5)}
            cases = [
                ("design channel", 0.0, random_frames(code, 10_000, 0)[1]),
                ("random bits", 0.0, list(rng.integers(0, 2, (500, code.frame_bits), np.uint8))),
                *((f"{x} times the errors", 0.0, frames) for x, frames in worse.items()),
                ("2 times the errors, 2 ms budget", 0.002, worse[2]),
            ]
            good = 0.0
            for name, budget, frames in cases:
                results = list(map(Decoder(code, time_budget=budget).decode, frames))
                times = 1e3 * np.array([result.seconds for result in results])
                good = good or times[[result.ok for result in results]].mean()
                figures = [times.mean(), *np.percentile(times, [50, 99, 100]), times.mean() / good]
                lost = f"{sum(not result.ok for result in results)} of {len(results):,}"
                row(f"{code.rate:.2f}", name, lost, *(f"{figure:.2f}" for figure in figures))
