"""Density evolution across sections, on histograms of LLR magnitudes.

A stage is an ordinary polar code whose channel is known by its LLRs. Such a channel is a mixture
of binary symmetric ones, which both polar steps map to another mixture.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar._base.checks import Floats

MAGNITUDES = 60 * np.linspace(0, 1, 48) ** 2
BHATTACHARYYA = 1 / np.cosh(MAGNITUDES / 2)
ERROR = 1 / (1 + np.exp(MAGNITUDES))
ENTROPY = (np.log1p(np.exp(-MAGNITUDES)) + MAGNITUDES * ERROR) / np.log(2)


def _split(magnitudes: NDArray[Any]) -> tuple[NDArray[np.int64], Floats]:
    """The grid point below each value, and the share of it that keeps the Bhattacharyya value."""
    clipped = np.minimum(magnitudes, MAGNITUDES[-1]).astype(float)
    last = len(MAGNITUDES) - 1
    below = np.minimum((np.sqrt(clipped / MAGNITUDES[-1]) * last).astype(np.int64), last - 1)
    upper, lower = BHATTACHARYYA[below], BHATTACHARYYA[below + 1]
    return below, np.clip((1 / np.cosh(clipped / 2) - lower) / (upper - lower), 0, 1)


def histograms(llrs: NDArray[Any]) -> Floats:
    """For LLRs as [stage, sample], the weight at each grid point as [stage, magnitude]."""
    below, share = _split(np.abs(llrs))
    bins = (below + len(MAGNITUDES) * np.arange(len(llrs))[:, None]).ravel()
    size = len(llrs) * len(MAGNITUDES)
    weights = np.bincount(bins, share.ravel(), size) + np.bincount(
        bins + 1, 1 - share.ravel(), size
    )
    return weights.astype(float).reshape(len(llrs), -1)


@cache
def _steps() -> Any:
    """A sparse matrix from pairs of magnitudes to the minus and the plus step's histograms."""
    from scipy.sparse import coo_matrix

    size = len(MAGNITUDES)
    i, j = np.triu_indices(size)
    a, b = MAGNITUDES[i], MAGNITUDES[j]
    orders = np.where(i == j, 1, 2)
    disagree = ERROR[i] * (1 - ERROR[j]) + ERROR[j] * (1 - ERROR[i])
    outcomes = (
        (0, np.logaddexp(0, a + b) - np.logaddexp(a, b), 1),
        (size, a + b, 1 - disagree),
        (size, b - a, disagree),
    )
    matrix = coo_matrix((2 * size, len(i)))
    for first_row, magnitudes, chance in outcomes:
        below, share = _split(np.abs(magnitudes))
        for row, weight in ((below, share), (below + 1, 1 - share)):
            entries = (orders * chance * weight, (first_row + row, np.arange(len(i))))
            matrix = matrix + coo_matrix(entries, shape=matrix.shape)
    return matrix.tocsr()


def _combine(left: Floats, right: Floats) -> Floats:
    """The minus and the plus step of each pair of histograms, as [pair, step, magnitude]."""
    i, j = np.triu_indices(len(MAGNITUDES))
    results = []
    for at in range(0, len(left), 256):
        a, b = (np.ascontiguousarray(side[at : at + 256].T) for side in (left, right))
        products = a[i] * a[j] if left is right else (a[i] * b[j] + a[j] * b[i]) / 2
        results.append((_steps() @ products).T)
    return np.vstack(results).reshape(len(left), 2, -1)


def _normalised(laws: Floats) -> Floats:
    laws = laws / laws.sum(axis=-1, keepdims=True)
    laws[laws < 1e-100] = 0  # denormal products are slow
    return laws


def evolve(stage_histograms: Floats, sections: int) -> Floats:
    """The histogram of every polar index, as [index, magnitude].

    If `sections` is not a power of two, the code is shortened: the missing sections are known.
    """
    size, stages = len(MAGNITUDES), len(stage_histograms)
    mother = 1 << (sections - 1).bit_length()
    # The sections fall into equal groups, each of which is all sent or all known.
    group = sections & -sections
    groups = np.repeat(stage_histograms[:, None], mother // group, axis=1)
    groups[:, sections // group :] = np.eye(size)[-1]
    while half := groups.shape[1] // 2:
        left, right = (side.reshape(-1, size) for side in np.split(_normalised(groups), 2, axis=1))
        steps = _combine(left, right).reshape(-1, half, 2, size)
        groups = steps.swapaxes(1, 2).reshape(-1, half, size)
    laws = groups[:, 0]
    for _ in range(group.bit_length() - 1):
        laws = _normalised(laws)
        laws = _combine(laws, laws).reshape(-1, size)
    laws = laws.reshape(stages, mother, size)[:, :sections].reshape(-1, size)
    return laws / laws.sum(axis=1, keepdims=True)
