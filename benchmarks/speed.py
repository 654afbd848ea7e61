"""The decoder on one core."""

import os
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from unittest.mock import patch

import numpy as np
from gnuradio import blocks, idspolar
from scipy.stats import norm

from benchmarks.common import baseline_rate, header, losses, one_core, row
from harness.flowgraphs import run_chain, vector_source
from harness.frames import LIGHT, MODERATE, design, random_frames
from harness.radio import link_bits
from idspolar import Channel, Code, Decoder, _core, load, simulate
from idspolar._cli.options import short_name
from idspolar._model.channel import scaled

RUNS, FRAMES = 5, 4000


NO_SLIPS = Channel(0, 0, 0.002)
ONE_SLIP = Channel(0.000125, 0.000125, 0.002)


def _frames(
    code: Code, channel: Channel, soft: bool, seed: int
) -> tuple[list[bytes], list[np.ndarray]]:
    if not soft:
        return random_frames(code, FRAMES, seed, channel)
    payloads, frames = random_frames(code, FRAMES, seed, Channel(channel.p_ins, channel.p_del, 0))
    rng, sigma = np.random.default_rng([seed, 1]), 1 / norm.isf(channel.p_sub)
    return payloads, [rng.normal(2.0 * frame - 1, sigma).astype(np.float32) for frame in frames]


def _run(decoder: Decoder, channel: Channel, soft: bool, seed: int) -> tuple[int, float]:
    """Frames decoded, and CPU seconds."""
    payloads, frames = _frames(decoder.code, channel, soft, seed)
    started = time.process_time()
    results = [decoder.decode(frame) for frame in frames]
    seconds = time.process_time() - started
    return sum(r.payload == p for r, p in zip(results, payloads, strict=True)), seconds


def _run_link(code: Code, seed: int) -> tuple[int, float]:
    rng = np.random.default_rng(seed)
    bits = link_bits(code, [rng.bytes(code.payload_bytes - 6) for _ in range(FRAMES)])
    source, receiver = (
        vector_source(2.0 * NO_SLIPS.transmit(bits, rng) - 1),
        idspolar.packet_rx(code),
    )
    seconds = run_chain(source, receiver, blocks.null_sink(1))[0]
    return receiver.frames_ok(), seconds


def _figures(code: Code, run: Callable[[int], tuple[int, float]]) -> list[str]:
    ours, theirs, lost = [], [], 0
    for seed in range(RUNS):
        good, seconds = run(seed)
        lost += FRAMES - good
        ours.append(8 * code.payload_bytes * good / seconds)
        theirs.append(baseline_rate(code.length, 8 * code.payload_bytes))
    speeds = [f"{median(rates) / 1e6:.2f}" for rates in (ours, theirs)]
    return [*speeds, f"{median(np.divide(ours, theirs)):.1f}", f"{lost} of {RUNS * FRAMES:,}"]


def speed() -> None:
    """Payload bits a CPU second, beside gr-fec's polar_decoder_sc."""
    light, heavy = load("medium-light"), load("medium-heavy")
    cases = [
        ("`medium-light`, no slips", light, NO_SLIPS, (False, True)),
        ("`medium-light`, one slip a frame", light, ONE_SLIP, (False, True)),
        ("Rate 0.85, light", design(LIGHT, 4096, 0.85), LIGHT, (False, True)),
        ("Rate 0.64, moderate", design(MODERATE, 4096, 0.64), MODERATE, (False, True)),
        (
            "Rate 0.55, tuned guards, moderate",
            design(MODERATE, 4096, 0.55, guards="tuned"),
            MODERATE,
            (False,),
        ),
        ("`medium-heavy`, its own channel", heavy, heavy.channel, (False,)),
    ]
    best = _core.simd_target()
    header("Code and channel", "Input", "SIMD", "Mbit/s", "Baseline", "Times", "Frames lost")
    for target in [best] + (["AVX2"] if best.startswith("AVX3") else []):
        with one_core(), patch.dict(os.environ, IDSPOLAR_SIMD=target):
            for name, code, channel, inputs in cases:
                for soft in inputs:
                    figures = _figures(code, partial(_run, Decoder(code), channel, soft))
                    row(name, "soft" if soft else "hard", target, *figures)
            row(cases[0][0], "`packet_rx`", target, *_figures(light, partial(_run_link, light)))


def limit() -> None:
    """Codes near the limit, with a list of 256: frames lost, and speed with those counted."""
    header("N", "Channel", "Rate", "Frames lost", "Mbit/s", "Baseline")
    for length, channel, rate, frames in (
        (4096, MODERATE, 0.695, 20_000),
        (4096, LIGHT, 0.895, 20_000),
        (65536, MODERATE, 0.735, 1000),
    ):
        code = design(channel, length, rate)
        bits = 8 * code.payload_bytes
        started = time.process_time()
        counts = simulate(code, frames=frames, list_size=256)
        ours = bits * (frames - counts.lost) / (time.process_time() - started)
        with one_core():
            theirs = median(baseline_rate(length, bits, 1_200_000 // length) for _ in range(RUNS))
        speeds = f"{ours / 1e6:.2f}", f"{theirs / 1e6:.2f}"
        row(length, short_name(channel), f"{code.rate:.3f}", losses(counts), *speeds)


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
