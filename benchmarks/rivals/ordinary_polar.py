"""An ordinary polar code, with a list of 32. It corrects no slip.

A frame counts as delivered if the true word is anywhere in the final list, which is the most that a
CRC can do.
"""

from functools import cache

import numba
import numpy as np
from numpy.typing import NDArray

from idspolar._base.checks import Bits
from idspolar._dsp.signals import Soft

LENGTH, PAYLOAD_BYTES, CRC_BITS = 4096, 250, 16
LEVELS = LENGTH.bit_length() - 1
SIGNS = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), LENGTH)


@cache
def frozen_set(design_db: float) -> NDArray[np.bool_]:
    """By the Gaussian approximation of density evolution."""
    grid = np.geomspace(1e-9, 1e6, 4000)
    nodes, weights = np.polynomial.hermite_e.hermegauss(101)
    llrs = grid[:, None] + np.sqrt(2 * grid[:, None]) * nodes
    phi = np.where(grid < 40, (1 - np.tanh(llrs / 2)) @ weights / weights.sum(), 0)
    log_phi = np.log(phi, out=np.log(np.pi / grid) / 2 - grid / 4, where=grid < 40)
    means = np.array([4 * 10 ** (design_db / 10)])
    while len(means) < LENGTH:
        own = np.interp(means, grid, log_phi)
        worse = np.interp(-(own + np.log(2 - np.exp(own))), -log_phi, grid)
        means = np.column_stack([worse, 2 * means]).ravel()
    return np.argsort(np.argsort(means)) < LENGTH - 8 * PAYLOAD_BYTES - CRC_BITS


def polar_word(payload: bytes, is_frozen: NDArray[np.bool_]) -> Bits:
    word = np.zeros(LENGTH, np.uint8)
    word[~is_frozen] = np.pad(np.unpackbits(np.frombuffer(payload, np.uint8)), (0, CRC_BITS))
    return word


def code_signs(word: Bits) -> Soft:
    bits = word.copy()
    for level in range(LEVELS):
        halves = bits.reshape(-1, 2, 1 << level)
        halves[:, 0] ^= halves[:, 1]
    return 1 - 2 * bits.astype(np.float32)


@numba.njit
def _survives(llrs: Soft, word: Bits, is_frozen: NDArray[np.bool_], paths: int) -> bool:
    """Successive-cancellation list decoding. A node of size s is at [s : 2s] of its owner's row."""
    top = LEVELS
    beliefs, lefts = np.zeros((paths, 2 * LENGTH), np.float32), np.zeros((paths, LENGTH), np.uint8)
    belief_owner, left_owner = (
        np.zeros((paths, top + 1), np.int64),
        np.zeros((paths, top), np.int64),
    )
    beliefs[0, LENGTH:] = llrs
    costs, true_path, bits = np.zeros(1), 0, np.zeros(LENGTH, np.uint8)
    for leaf in range(LENGTH):
        first = round(np.log2(leaf & -leaf)) if leaf else top - 1
        for level in range(first, -1, -1):
            size = 1 << level
            for path in range(len(costs)):
                parent = beliefs[belief_owner[path, level + 1], 2 * size : 4 * size]
                left, out = lefts[left_owner[path, level], size:], beliefs[path, size:]
                for i in range(size):
                    a, b = parent[i], parent[size + i]
                    if leaf and level == first:
                        out[i] = b - a if left[i] else b + a
                    else:
                        near = max(0.0, 0.69 - abs(a + b) / 4) - max(0.0, 0.69 - abs(a - b) / 4)
                        out[i] = np.sign(a * b) * min(abs(a), abs(b)) + near
                belief_owner[path, level] = path
        zero = beliefs[: len(costs), 1].astype(np.float64)
        if is_frozen[leaf]:
            costs, choices = costs + np.logaddexp(0.0, -zero), np.zeros(len(costs), np.int64)
        else:
            forks = np.concatenate(
                (costs + np.logaddexp(0.0, -zero), costs + np.logaddexp(0.0, zero))
            )
            kept = np.argsort(forks)[:paths]
            survivor = np.flatnonzero(kept == true_path + word[leaf] * len(costs))
            if not len(survivor):
                return False
            parents, choices = kept % len(costs), kept // len(costs)
            belief_owner[: len(kept)], left_owner[: len(kept)] = (
                belief_owner[parents],
                left_owner[parents],
            )
            costs, true_path = forks[kept], survivor[0]
        for path in range(len(costs)):
            bits[0], level = choices[path], 0
            while leaf >> level & 1:
                size, left = 1 << level, lefts[left_owner[path, level]]
                for i in range(size):
                    bits[size + i] = bits[i]
                    bits[i] ^= left[size + i]
                level += 1
            if level < top:
                lefts[path, 1 << level : 2 << level] = bits[: 1 << level]
                left_owner[path, level] = path
    return True


def decodes(llrs: Soft, word: Bits, is_frozen: NDArray[np.bool_]) -> bool:
    return any(_survives(llrs, word, is_frozen, paths) for paths in (1, 32))
