"""Follows clock and carrier by forward-backward, over timings in a symbol and phases.

It uses past and future samples, so it needs no time to lock. Jitter and phase noise are estimated
by maximum likelihood. It leaves symbol slips and cycle slips, which the code corrects.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy.linalg import circulant

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._dsp.signals import Samples, Soft, phasors, unwrapped_phases

TIMINGS: int = _core.GRID_TIMINGS
PHASES: int = _core.GRID_PHASES
STEP: int = _core.GRID_SYMBOLS_A_STEP

# The deviations of one symbol's step that are tried: in symbols, and in degrees.
JITTERS = (0.003, 0.008, 0.018, 0.033, 0.06)
PHASE_NOISES = (0.4, 1.2, 3, 5.5, 10)
FIRST_TRIED = 1
JITTER_BIAS = 1.4
"""A path that moves can use a strong sample twice, so the likeliest jitter is too high."""
JUMP_PROBABILITY = 1e-5
"""The chance in each step of landing anywhere, as after a dropped buffer."""
_NO_POSTERIORS = np.zeros(0, np.float32)


@cache
def _transition_matrix(states: int, deviation: float) -> Soft:
    """One step of a random walk on a circle of length 1. `deviation` is for one symbol."""
    variance = STEP * (deviation * states) ** 2
    ring = np.arange(states)
    if variance < 1:  # a sampled Gaussian would have too little
        first = np.fft.ifft(np.exp(variance * (np.cos(2 * np.pi * ring / states) - 1))).real
    else:
        first = np.exp(-((ring + states * np.arange(-2, 2)[:, None]) ** 2) / (2 * variance)).sum(0)
    first = np.maximum(first, 0)
    return circulant(first / first.sum()).astype(np.float32).ravel()


def _forward_backward(
    likelihoods: Soft, jitter: float, phase_noise: float, out: Soft = _NO_POSTERIORS
) -> float:
    timings, phases = (
        _transition_matrix(TIMINGS, jitter),
        _transition_matrix(PHASES, phase_noise / 180),
    )
    return _core.forward_backward(likelihoods, timings, phases, JUMP_PROBABILITY, out)


def _climb(values: Sequence[float], score: Callable[[float], float]) -> float:
    """The best of the values, for a score with one peak."""
    best = FIRST_TRIED
    for move in (-1, 1):
        while 0 <= best + move < len(values) and score(values[best + move]) > score(values[best]):
            best += move
        if best != FIRST_TRIED:
            break
    return values[best]


def likeliest_wander(likelihoods: Soft) -> tuple[float, float]:
    score = cache(partial(_forward_backward, likelihoods))
    phase_noise = _climb(PHASE_NOISES, lambda tried: score(JITTERS[FIRST_TRIED], tried))
    return _climb(JITTERS, lambda tried: score(tried, phase_noise)) / JITTER_BIAS, phase_noise


@cache
def _rings(bits_per_symbol: int) -> Soft:
    """QPSK's phases repeat after a quarter cycle, so they go round twice."""
    angles = np.array(list(np.ndindex(TIMINGS, PHASES))) / (TIMINGS, PHASES / bits_per_symbol)
    return phasors(angles).view(np.float32).T.copy()


def _follow(logs: Soft, bits_per_symbol: int) -> tuple[Floats, float]:
    """For each step, the circular means of the timing and of the phase, unwrapped, in turns.
    Also gives the phase noise."""
    logs -= logs.max(axis=1, keepdims=True)
    likelihoods = np.exp(np.maximum(logs, -30, out=logs), out=logs).ravel()
    posteriors = np.empty_like(logs)
    jitter, phase_noise = likeliest_wander(likelihoods)
    _forward_backward(likelihoods, jitter, phase_noise, posteriors.ravel())
    # Not @, which would leave BLAS threads spinning.
    means = np.einsum("sk,rk->sr", posteriors, _rings(bits_per_symbol))
    return unwrapped_phases(means.view(np.complex64).T), phase_noise


def track(grid: Samples, bits_per_symbol: int) -> tuple[Floats, Floats, float]:
    """The timing, in symbols, and the phase, in cycles, at the middle of each step; and the phase
    noise, in degrees.

    `grid` has TIMINGS values a symbol for whole steps and one more symbol. A real part is half an
    LLR, and for QPSK so is an imaginary part.
    """
    logs = np.empty((len(grid) // (TIMINGS * STEP), TIMINGS * PHASES), np.float32)
    _core.branch_metrics(grid, logs.ravel())
    if bits_per_symbol == 2:
        quarters = logs.reshape(-1, 2, PHASES // 2)
        quarters[:] = (quarters[:, 0] + quarters[:, 1])[:, None]
    (timings, turns), phase_noise = _follow(logs, bits_per_symbol)
    return timings, turns / (2 * bits_per_symbol), phase_noise


def track_clock(logs: Soft) -> Floats:
    """The timings alone, from their log-likelihoods as [step][timing]."""
    return _follow(np.repeat(logs, PHASES, axis=1), 1)[0][0]


def middles(steps: int) -> Floats:
    """The middle of each step, in symbols."""
    return (np.arange(steps) + 0.5) * STEP + 0.5


def symbol_timing(delays: Floats, period: float, samples: int) -> Floats:
    """Symbol n is at the time t for which t - delay(t) = n."""
    times = middles(len(delays) + 2) - STEP
    numbers = times - np.pad(delays, 1, "edge")
    timing = period * np.interp(np.arange(math.ceil(numbers[0]), numbers[-1]), numbers, times)
    return timing[(timing >= 0) & (timing <= samples - 1)]
