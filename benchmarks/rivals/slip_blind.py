"""An ordinary polar code, with a list of 32, behind this module's synchroniser.

It has `radio-half`'s burst. It is told its frame's place and polarity, and it counts as
delivered if the true word is anywhere in the final list, which is the most that a CRC can do.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar
from unittest import mock

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.signal import correlate

import idspolar
from benchmarks.rivals.tuning import Settings
from harness.bursts import lone_bursts
from idspolar._base.checks import Bits
from idspolar._dsp import tracker
from idspolar._dsp.signals import Samples, Soft
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.front_end import FrontEnd
from idspolar._waveform import training
from idspolar._waveform.bpsk import Bpsk
from idspolar._waveform.named_code import NamedCode

LENGTH, PAYLOAD_BYTES, CRC_BITS = 4096, 250, 16
REFERENCE_CODE = idspolar.load("radio-half")
LEVELS = LENGTH.bit_length() - 1
SIGNS = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), LENGTH)


@cache
def _is_frozen(design_db: float) -> NDArray[np.bool_]:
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


def _polar_word(payload: bytes, is_frozen: NDArray[np.bool_]) -> Bits:
    word = np.zeros(LENGTH, np.uint8)
    word[~is_frozen] = np.pad(np.unpackbits(np.frombuffer(payload, np.uint8)), (0, CRC_BITS))
    return word


def _code_signs(word: Bits) -> Soft:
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


BPSK = Bpsk()
BURST_SAMPLES = round(1.015 * BPSK.modulator(4).length(LENGTH + training.SYNC_BITS))


def _frame_llrs(samples: Samples, sent: Soft) -> Soft:
    """The synchroniser's symbols for the strongest burst, cut where the frame was sent."""
    front_end = FrontEnd(NamedCode(REFERENCE_CODE, BPSK), 4, False)
    llrs = np.zeros(LENGTH, np.float32)
    if bursts := front_end.bursts_in(samples):
        burst = max(bursts, key=lambda each: len(each.detections))
        start = max(burst.start, len(samples) - BURST_SAMPLES)
        if burst.end - start > BURST_SAMPLES / 2:
            llrs = np.r_[llrs, next(acquisitions(burst, start, burst.end, BPSK)).llrs[:, 0]]
    fits = correlate(llrs, sent, "valid")
    first = int(np.abs(fits).argmax())
    return np.sign(fits[first]) * llrs[first : first + LENGTH]


class SlipBlind:
    name = "Slip-blind code"
    tuning_levels: Sequence[float] = (1, 1.5, 2, 2.5, 3, 4, 6, 8)
    starts: ClassVar[list[Settings]] = [
        {"design_db": -1, "jitter": None, "phase_noise": None},
        {"design_db": -1, "jitter": 0.012, "phase_noise": 3},
    ]
    choices: ClassVar[dict[str, Sequence[Any]]] = {
        "jitter": (None, 0.002, 0.006, 0.012, 0.018, 0.024, 0.033),
        "phase_noise": (None, 0.4, 1.2, 3, 4.5, 6),
        "design_db": (-2, -1, 0),
    }

    def run(
        self, settings: Settings, path: str, levels: Sequence[float], count: int, seed: int
    ) -> tuple[int, int]:
        is_frozen = _is_frozen(settings["design_db"])

        def signs(payload: bytes) -> Soft:
            return SIGNS * _code_signs(_polar_word(payload, is_frozen))

        def burst(payload: bytes) -> Samples:
            modulator = Bpsk().modulator(4)
            bits = (np.concatenate([training.SYNC, signs(payload)]) > 0).astype(np.uint8)
            return np.concatenate([modulator.begin(), modulator.send(bits), modulator.end()])

        def wander(likelihoods: Soft, found: Any = tracker.likeliest_wander) -> tuple[float, float]:
            """None leaves a setting to the tracker."""
            jitter, phase_noise = found(likelihoods)
            return settings["jitter"] or jitter, settings["phase_noise"] or phase_noise

        arrived = 0
        with mock.patch.object(tracker, "likeliest_wander", wander):
            for i, level in enumerate(levels):
                scene = lone_bursts(burst, PAYLOAD_BYTES, path, level, count, seed + i)
                for payload, part in zip(scene.packets, scene.parts, strict=True):
                    llrs = SIGNS * _frame_llrs(part, signs(payload))
                    arrived += decodes(llrs, _polar_word(payload, is_frozen), is_frozen)
        return arrived, 0
