"""Soft bits from a continuous-phase signal, by forward-backward over its phase.

Each bit moves the phase by pi times the index, one way or the other, and noise moves it a little
too. So a bit is judged by all the symbols over which the phase holds, and no lock is needed.
"""

import math
from functools import cache

import numpy as np
from scipy.linalg import circulant
from scipy.ndimage import uniform_filter1d

from idspolar import _core
from idspolar._base.checks import Floats
from idspolar._dsp.lines import parabolic_offset
from idspolar._dsp.signals import Samples, Soft, moments, phasors, unwrapped_phases

PHASES: int = _core.RING_PHASES
NEIGHBOURS = 0.414, 0.017
"""The pulse's correlation with the next, and with the next but one."""
INDEX_STEP, MOST_INDEX_STEPS = 0.04, 4
# The deviations of one symbol's step, in degrees.
SEARCH_PHASE_NOISE, DETECTION_PHASE_NOISE = 12, 5
CARRIER_AVERAGE_SYMBOLS = 384
SEARCH_ESN0, ESN0_RANGE = 2.5, (1.2, 6.0)
JUMP_PROBABILITY = 1e-6
"""The chance at each symbol of landing anywhere, as after a dropped buffer."""
_RING = phasors(np.arange(PHASES) / PHASES).view(np.float32).reshape(-1, 2).T.copy()
_NONE = np.zeros(0, np.float32)


def _transitions(index: float, degrees: float, overlap: float) -> Soft:
    """Neighbouring pulses add up to more energy if the phase moves less. Ungerboeck's metric
    charges `overlap` times the move's cosine for that."""
    moves = np.arange(PHASES) / PHASES
    upward = np.exp(-((360 * ((moves - index / 2 + 0.5) % 1 - 0.5) / degrees) ** 2) / 2)
    charges = np.exp(-overlap * (np.cos(2 * np.pi * moves) - math.cos(math.pi * index)))
    backward = circulant(upward / upward.sum() * charges + JUMP_PROBABILITY / PHASES) / 2
    return np.array([backward, backward.T], np.float32).ravel()


def _likelihoods(values: Samples) -> tuple[Soft, float]:
    """Each phase's likelihood, from the value's projection on it, and the log of their scale."""
    sizes = np.abs(values)
    logs = np.einsum("sp,pr->sr", values.view(np.float32).reshape(-1, 2), _RING)
    logs -= sizes[:, None]
    return np.exp(np.maximum(logs, -30, out=logs), out=logs).ravel(), float(sizes.sum(dtype=float))


def _means(posteriors: Soft) -> Samples:
    return np.einsum("sr,pr->sp", posteriors, _RING).view(np.complex64).ravel()


def follow(values: Samples, degrees: float) -> Floats:
    """The phase, in cycles, of a carrier that only noise moves."""
    posteriors, unused = np.empty((len(values), PHASES), "f4"), np.empty(len(values) - 1, "f4")
    _core.phase_forward_backward(
        _likelihoods(values)[0], _transitions(0, degrees, 0), posteriors.ravel(), unused
    )
    return unwrapped_phases(_means(posteriors))


def _forward_backward(
    edges: Samples,
    index: float,
    degrees: float,
    esn0: float,
    posteriors: Soft = _NONE,
    llrs: Soft = _NONE,
) -> float:
    """For samples of mean power 1."""
    (near, far), cosine = NEIGHBOURS, math.cos(math.pi * index)
    # Every index must stand for a signal of the same energy, or the likelihoods would not compare.
    energy = 1 + 2 * near * cosine + 2 * far * cosine**2
    scale = 2 * esn0 * math.sqrt((1 + 2 * near**2 + 1 / esn0) / energy)
    likelihoods, taken_off = _likelihoods(edges * np.float32(scale))
    moves = _transitions(index, degrees, 2 * esn0 * near / energy)
    walked: float = _core.phase_forward_backward(likelihoods, moves, posteriors, llrs)
    return walked + taken_off


def _likeliest_index(edges: Samples) -> float:
    @cache
    def score(steps: int) -> float:
        return _forward_backward(edges, 0.5 + steps * INDEX_STEP, SEARCH_PHASE_NOISE, SEARCH_ESN0)

    best, move = 0, 1 if score(1) > score(-1) else -1
    while abs(best) < MOST_INDEX_STEPS and score(best + move) > score(best):
        best += move
    around = np.array([score(best + steps) for steps in (-1, 0, 1)])
    return 0.5 + INDEX_STEP * (best + min(max(parabolic_offset(around, 1), -1), 1))


def _smooth(edges: Samples, index: float, degrees: float, esn0: float) -> tuple[Soft, Samples]:
    """The bits' LLRs, and the mean of the phase at each edge."""
    posteriors = np.empty((len(edges), PHASES), np.float32)
    llrs = np.empty(len(edges) - 1, np.float32)
    _forward_backward(edges, index, degrees, esn0, posteriors.ravel(), llrs)
    return llrs, _means(posteriors)


def _points(edges: Samples, llrs: Soft, means: Samples) -> Samples:
    """Each bit's last edge, turned so that a 1 is at +1 and a 0 at -1."""
    back = means[1:].conj() / np.maximum(np.abs(means[1:]), np.float32(1e-9))
    return edges[1:] * back * np.where(llrs < 0, np.float32(-1), np.float32(1))


def esn0(points: Samples) -> float:
    """The neighbouring pulses fall in the imaginary part."""
    of = moments(points)
    return of.real_size**2 / max(2 * (of.real_square - of.real_size**2), 1e-30)


def detect(edges: Samples) -> tuple[Soft, Samples, Floats]:
    """For each bit between two edges: its LLR, its point, and the carrier in cycles a symbol."""
    index = _likeliest_index(edges)
    llrs, means = _smooth(edges, index, SEARCH_PHASE_NOISE, SEARCH_ESN0)
    expected = math.cos(math.pi * index) - 1j * math.sin(math.pi * index) * np.tanh(llrs / 2)
    surplus = uniform_filter1d(means[1:] * means[:-1].conj() * expected, CARRIER_AVERAGE_SYMBOLS)
    frequency = np.angle(surplus).astype(float) / (2 * np.pi)
    measured = min(max(esn0(_points(edges, llrs, means)), ESN0_RANGE[0]), ESN0_RANGE[1])
    edges = edges * phasors(-np.cumsum(np.append(0, frequency)))
    llrs, means = _smooth(edges, index, DETECTION_PHASE_NOISE, measured)
    return llrs, _points(edges, llrs, means), frequency
