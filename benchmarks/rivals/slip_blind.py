"""The ordinary polar code in `radio-half`'s burst, behind this module's synchroniser.

It is told its frame's position and polarity.
"""

from collections.abc import Sequence
from typing import Any, ClassVar
from unittest import mock

import numpy as np
from scipy.signal import correlate

import idspolar
from benchmarks.rivals.ordinary_polar import (
    LENGTH,
    PAYLOAD_BYTES,
    SIGNS,
    code_signs,
    decodes,
    frozen_set,
    polar_word,
)
from benchmarks.rivals.tuning import Settings
from harness.bursts import lone_bursts
from idspolar._dsp import tracker
from idspolar._dsp.signals import Samples, Soft
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.front_end import FrontEnd
from idspolar._waveform import training
from idspolar._waveform.bpsk import Bpsk
from idspolar._waveform.named_code import NamedCode

REFERENCE_CODE = idspolar.load("radio-half")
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
        is_frozen = frozen_set(settings["design_db"])

        def signs(payload: bytes) -> Soft:
            return SIGNS * code_signs(polar_word(payload, is_frozen))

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
                    arrived += decodes(llrs, polar_word(payload, is_frozen), is_frozen)
        return arrived, 0
