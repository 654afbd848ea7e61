"""The known symbols at both ends of a burst, and finding them among soft values."""

from dataclasses import dataclass

import numpy as np

from idspolar import _core
from idspolar._modem.signals import Soft

TRAINING_SYMBOLS = 128
SYNC_SYMBOLS: int = _core.SYNC_BITS
# Scores are log-likelihood ratios, so random symbols pass one of s less than once in e^s.
TRAINING_SCORE = 24
SYNC_SCORE = 16
SYNC_GAIN = 4
"""What a sync word must add to a head's score. The silence after a tail adds about 0."""
LARGEST_LLR = 3
"""A symbol beside a slip may be wrong however sure it looks."""


def pseudo_random_signs(count: int) -> Soft:
    """Alternating symbols would tell a Mueller and Müller detector nothing."""
    bits = [1] * 7
    while len(bits) < count + 7:
        bits.append(bits[-6] ^ bits[-7])
    return 2 * np.array(bits[7:], np.float32) - 1


# GNU Radio's burst shaper, which bpsk_tx uses, multiplies them by alternating signs.
HEAD, TAIL = np.split(
    pseudo_random_signs(2 * TRAINING_SYMBOLS) * np.array([1, -1] * TRAINING_SYMBOLS, "f4"), 2
)
SYNC = np.array([2 * int(bit) - 1 for bit in f"{_core.SYNC_WORD:0{SYNC_SYMBOLS}b}"], np.float32)


@dataclass(frozen=True)
class Training:
    """The sequence has period 127, so a burst's two ends look alike but for the sync word."""

    begin: int
    has_sync_word: bool
    frame_start: int
    """Where a frame starts, if this is a burst's head."""
    start_is_inverted: bool
    frame_end: int
    """Where a frame ends, if this is a burst's tail."""
    end_is_inverted: bool

    def seen_from(self, first: int, is_inverted: bool) -> "Training":
        return Training(
            self.begin - first,
            self.has_sync_word,
            self.frame_start - first,
            self.start_is_inverted != is_inverted,
            self.frame_end - first,
            self.end_is_inverted != is_inverted,
        )


def _match(llrs: Soft, pattern: Soft, before: Soft | None = None) -> Soft:
    """The scores of matches that end before each symbol: a row upright, and a row inverted."""
    scores = np.zeros((2, len(llrs) + 1), np.float32) if before is None else before.copy()
    _core.match_known_symbols(np.ascontiguousarray(llrs), pattern.copy(), scores.ravel())
    return scores


def _best(scores: Soft) -> tuple[float, int, bool]:
    inverted, place = divmod(int(scores.argmax()), scores.shape[1])
    return float(scores[inverted, place]), place, bool(inverted)


def _examine(llrs: Soft, end: int) -> Training | None:
    slack = 8
    first = max(0, end - TRAINING_SYMBOLS - slack)
    near = llrs[first : end + SYNC_SYMBOLS + slack]
    as_head = _match(near, HEAD)
    with_sync, start, start_is_inverted = _best(_match(near, SYNC, as_head))
    alone, head_end, head_is_inverted = _best(as_head)
    if max(with_sync, alone) < TRAINING_SCORE:
        return None
    has_sync_word = with_sync > alone + SYNC_GAIN
    if not has_sync_word:
        start, start_is_inverted = head_end + SYNC_SYMBOLS, head_is_inverted
    # Matched backwards, it gives the place and the polarity on the frame's side.
    _, from_end, end_is_inverted = _best(_match(near[::-1], TAIL[::-1]))
    return Training(
        end - TRAINING_SYMBOLS,
        has_sync_word,
        first + start,
        start_is_inverted,
        first + len(near) - from_end,
        end_is_inverted,
    )


def find_training(llrs: Soft) -> list[Training]:
    llrs = np.clip(llrs, -LARGEST_LLR, LARGEST_LLR)
    scores, found = _match(llrs, HEAD).max(axis=0), []
    # A sync word behind it may show training that is too weak to be sure of by itself.
    while scores[end := int(scores.argmax())] > TRAINING_SCORE / 3:
        if training := _examine(llrs, end):
            found.append(training)
        scores[max(0, end - SYNC_SYMBOLS) : end + SYNC_SYMBOLS] = 0
    return sorted(found, key=lambda training: training.begin)


def has_sync_word(llrs: Soft) -> bool:
    return bool(_match(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR), SYNC).max() > SYNC_SCORE)
