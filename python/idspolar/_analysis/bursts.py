"""The longest run of lost symbols that a code corrects, worked out from its frozen bits."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._codec.code import Code

STARTS_TRIED = 7


def _erased_stages(erased: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which of a section's stages are erased when these of its bits are."""
    if len(erased) == 1:
        return erased
    left, right = map(_erased_stages, np.split(erased, 2))
    return np.stack([left | right, left & right], axis=1).ravel()


def _rank(columns: list[int]) -> int:
    basis: list[int] = []
    for column in columns:
        for vector in basis:
            column = min(column, column ^ vector)
        basis += [column] if column else []
    return len(basis)


def longest_error_burst(code: Code) -> int:
    """The erased symbols in a row, a multiple of 8, that an otherwise clean frame survives.

    Each stage's frozen bits fill in some of its erased sections, and the default list must hold
    every choice for the rest.
    """
    stages = code.section_length
    sections = code.length // stages
    frozen = [np.flatnonzero(~row) for row in code.data_mask.reshape(stages, sections)]

    @cache
    def column(stage: int, section: int) -> int:
        checks = (frozen[stage] & ~section) == 0
        return int.from_bytes(np.packbits(checks).tobytes(), "big")

    @cache
    def partly_erased(begin: int, end: int) -> NDArray[np.bool_]:
        return _erased_stages((np.arange(stages) >= begin) & (np.arange(stages) < end))

    @cache
    def rank(stage: int, erased: tuple[int, ...]) -> int:
        return _rank([column(stage, section) for section in erased])

    def survives(start: int, length: int) -> bool:
        touched = np.arange(start // stages, (start + length - 1) // stages + 1)
        edges = np.clip([start, start + length] - stages * touched[:, None], 0, stages).tolist()
        erased = np.array([partly_erased(*edge) for edge in edges]).T
        choices = 0  # in bits
        for stage, where in enumerate(erased):
            lost = tuple(touched[where].tolist())
            filled = rank(stage, lost)
            # A wrong choice meets random frozen bits in the next stage.
            choices = max(0, choices - (len(frozen[stage]) - filled)) + len(lost) - filled
            if 1 << choices > _core.DEFAULT_LIST_SIZE:
                return False
        return True

    def always_survives(length: int) -> bool:
        starts = np.linspace(0, code.length - length - stages, STARTS_TRIED).astype(int)
        shifts = range(0, stages, max(1, stages // 16))
        return all(survives(start + shift, length) for start in starts for shift in shifts)

    # Aladdin misreads a window that is half wrong.
    tolerated, too_long = 0, 1 + (code.guards.window // 2 if code.guards else code.length // 2) // 8
    while too_long - tolerated > 1:
        trial = min(2 * tolerated + 1, (tolerated + too_long) // 2)
        tolerated, too_long = (
            (trial, too_long) if always_survives(8 * trial) else (tolerated, trial)
        )
    return 8 * tolerated
