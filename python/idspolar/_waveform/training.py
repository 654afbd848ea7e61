"""The known bits at both ends of a burst, and finding them among soft values."""

from dataclasses import dataclass

import numpy as np

from idspolar import _core
from idspolar._dsp.signals import Soft
from idspolar._waveform.modulation import rotated_back

TRAINING_BITS = 128
SYNC_BITS: int = _core.SYNC_BITS
# Scores are log-likelihood ratios, so random symbols reach a score s with probability below e^-s.
TRAINING_SCORE = 24
SYNC_GAIN = 4
"""What a sync word must add to a preamble's score. The silence after a postamble adds about 0."""
LARGEST_LLR = _core.LARGEST_KNOWN_LLR


def pseudo_random_signs(count: int) -> Soft:
    """Alternating symbols would tell a Mueller and Müller detector nothing."""
    bits = [1] * 7
    while len(bits) < count + 7:
        bits.append(bits[-6] ^ bits[-7])
    return 2 * np.array(bits[7:], np.float32) - 1


# GNU Radio's burst shaper, which bpsk_tx uses, multiplies them by alternating signs.
PREAMBLE_TRAINING, POSTAMBLE = np.split(
    pseudo_random_signs(2 * TRAINING_BITS) * np.array([1, -1] * TRAINING_BITS, "f4"), 2
)
SYNC = np.array([2 * int(bit) - 1 for bit in f"{_core.SYNC_WORD:0{SYNC_BITS}b}"], np.float32)


def burst_ends(with_training: bool) -> tuple[Soft, Soft]:
    return (
        (PREAMBLE_TRAINING, POSTAMBLE) if with_training else (PREAMBLE_TRAINING[:0], POSTAMBLE[:0])
    )


@dataclass(frozen=True)
class Training:
    """The sequence has period 127, so a burst's two ends look alike but for the sync word.

    Indices count symbols, and rotations quarter cycles.
    """

    begin: int
    has_sync_word: bool
    frame_start: int
    """Where a frame starts, if this is a burst's preamble."""
    start_rotation: int
    frame_end: int
    """Where a frame ends, if this is a burst's postamble."""
    end_rotation: int
    score: float


def _readings(llrs: Soft) -> Soft:
    """The bits as they are, and for QPSK also turned back a quarter cycle."""
    llrs = np.clip(llrs, -LARGEST_LLR, LARGEST_LLR)
    return np.array([rotated_back(llrs, rotation).ravel() for rotation in range(llrs.shape[1])])


def _match(readings: Soft, pattern: Soft, before: Soft | None = None) -> Soft:
    """The scores of matches that end before each bit, as [reading][is inverted][bit]."""
    count, bits = readings.shape
    scores = np.zeros((count, 2, bits + 1), np.float32) if before is None else before.copy()
    for llrs, out in zip(readings, scores, strict=True):
        _core.match_known_symbols(np.ascontiguousarray(llrs), pattern.copy(), count, out.ravel())
    return scores


def _best(scores: Soft) -> tuple[float, int, int]:
    """The score, the index and the rotation."""
    reading, inverted, bit_index = map(int, np.unravel_index(scores.argmax(), scores.shape))
    return float(scores[reading, inverted, bit_index]), bit_index, reading + 2 * inverted


def _examine(readings: Soft, end: int) -> Training | None:
    slack, bits_per_symbol = 8, len(readings)
    first = max(0, end - TRAINING_BITS - slack)
    near = readings[:, first : end + SYNC_BITS + slack]
    as_preamble = _match(near, PREAMBLE_TRAINING)
    with_sync, start, start_rotation = _best(_match(near, SYNC, as_preamble))
    alone, training_end, training_rotation = _best(as_preamble)
    if max(with_sync, alone) < TRAINING_SCORE:
        return None
    has_sync_word = with_sync > alone + SYNC_GAIN
    if not has_sync_word:
        start, start_rotation = training_end + SYNC_BITS, training_rotation
    # Matched backwards, it gives the index and the rotation on the frame's side.
    _, from_end, end_rotation = _best(_match(near[:, ::-1], POSTAMBLE[::-1]))
    return Training(
        (end - TRAINING_BITS) // bits_per_symbol,
        has_sync_word,
        (first + start) // bits_per_symbol,
        start_rotation,
        (first + near.shape[1] - from_end) // bits_per_symbol,
        end_rotation,
        max(with_sync, alone),
    )


def find_training(llrs: Soft) -> list[Training]:
    readings, found = _readings(llrs), []
    scores = _match(readings, PREAMBLE_TRAINING).max(axis=(0, 1))
    # A sync word behind it may show training that is too weak to be sure of by itself.
    while scores[end := int(scores.argmax())] > TRAINING_SCORE / 3:
        if training := _examine(readings, end):
            found.append(training)
        scores[max(0, end - SYNC_BITS) : end + SYNC_BITS] = 0
    return sorted(found, key=lambda training: training.begin)


def sync_scores(llrs: Soft) -> Soft:
    """Of a sync word that ends before each symbol, as [rotation][symbol]."""
    bits, matches = llrs.shape[1], _match(_readings(llrs), SYNC)
    scores = np.full((4, len(llrs) + 1), -np.inf, np.float32)
    for reading, inverted in np.ndindex(bits, 2):
        scores[reading + 2 * inverted] = matches[reading, inverted, ::bits]
    return scores
