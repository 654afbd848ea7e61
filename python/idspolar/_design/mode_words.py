"""A greedy search for 64-bit mode words that stay far apart, whatever the receiver has wrong."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core

Words = NDArray[np.uint64]

WORD_BITS = 64
LEAST_DISTANCE = 22
"""Between two words, either of which may be inverted, or turned or mirrored as QPSK."""
LEAST_SLIPPED_DISTANCE = 16
"""The same where one is also shifted by a symbol, as a whole or on one side of a slip."""
MOST_IMBALANCE = 2
LONGEST_RUN = 5
CANDIDATES = 1 << 23
SECOND_BITS = np.uint64(0x5555555555555555)


def _hamming_weights(words: Words) -> Words:
    one, two, four = np.uint64(1), np.uint64(2), np.uint64(4)
    pairs = np.uint64(0x3333333333333333)
    words = words - (words >> one & SECOND_BITS)
    words = (words & pairs) + (words >> two & pairs)
    words = (words + (words >> four)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return words * np.uint64(0x0101010101010101) >> np.uint64(56)


def _are_far(first: Words, second: Words) -> NDArray[np.bool_]:
    """Whether they are, also when one is inverted."""
    distances = _hamming_weights(first ^ second)
    return (distances >= LEAST_DISTANCE) & (distances <= WORD_BITS - LEAST_DISTANCE)


def _images(words: Words) -> Words:
    """With their inverses, all that QPSK's turns and mirrors make of them. The first is as sent."""
    one = np.uint64(1)
    swapped = (words & SECOND_BITS) << one | words >> one & SECOND_BITS
    return np.stack([words, words ^ SECOND_BITS, swapped, swapped ^ SECOND_BITS])


def _signs(words: Words) -> NDArray[np.int8]:
    bits = np.unpackbits(words.astype(">u8").reshape(-1, 1).view(np.uint8), axis=1)
    return 2 * bits.astype(np.int8) - 1


def _slipped_distance(word: NDArray[np.int8], others: NDArray[np.int8], shift: int) -> int:
    """The least over all places of the slip. Only the bits that overlap count."""
    overlap, most = WORD_BITS - shift, 0
    early, late = slice(None, overlap), slice(shift, None)
    for mine, theirs in ((early, late), (late, early)):
        shifted = word[mine] * others[:, theirs]
        aligned = word * others
        for head, tail in ((aligned[:, early], shifted), (shifted, aligned[:, late])):
            gains = np.cumsum(head - tail, axis=1)
            whole = tail.sum(axis=1, keepdims=True)
            most = max(most, np.abs(whole).max(), np.abs(whole + gains).max())
    return (overlap - int(most)) // 2


def _candidates(rng: np.random.Generator) -> Words:
    words: Any = rng.integers(0, 2**64, CANDIDATES, np.uint64)
    words = words[np.abs(_hamming_weights(words).astype(int) - WORD_BITS // 2) <= MOST_IMBALANCE]
    for bits in (words, ~words):
        runs = np.bitwise_and.reduce([bits >> np.uint64(i) for i in range(LONGEST_RUN + 1)])
        words = np.where(runs == 0, words, np.uint64(0))
    words = words[words != 0]
    return words[np.all([_are_far(words, image) for image in _images(words)[1:]], axis=0)]


def _stands_apart(word: Words, chosen: Words) -> bool:
    signs = _signs(word)[0]
    for shift, own in ((1, _signs(word)), (2, _signs(_images(word)))):
        likeness = np.abs([own[:, shift:] @ signs[:-shift], own[:, :-shift] @ signs[shift:]]).max()
        if (WORD_BITS - shift - likeness) // 2 < LEAST_DISTANCE:
            return False
    return (
        _slipped_distance(signs, _signs(chosen), 1) >= LEAST_SLIPPED_DISTANCE
        and _slipped_distance(signs, _signs(_images(chosen)), 2) >= LEAST_SLIPPED_DISTANCE
    )


def find_mode_words(count: int, seed: int = 0) -> list[int]:
    """They keep the same distances from the link's sync word as from each other."""
    pool = _candidates(np.random.default_rng(seed))
    chosen = np.array([_core.SYNC_WORD], np.uint64)
    while len(chosen) <= count:
        for image in _images(chosen[-1:]):
            pool = pool[_are_far(pool, image)]
        at = next((i for i in range(len(pool)) if _stands_apart(pool[i : i + 1], chosen)), None)
        if at is None:
            raise ValueError(f"count is {count}, and only {len(chosen) - 1} words were found")
        chosen, pool = np.append(chosen, pool[at]), pool[at + 1 :]
    return [int(word) for word in chosen[1:]]
