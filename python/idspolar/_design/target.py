"""Finds the highest rate that holds a frame error rate, by simulating candidates."""

import math

import numpy as np

from idspolar import _core
from idspolar._analysis.simulation import simulate
from idspolar._codec.code import Code, with_evidence
from idspolar._design.blueprint import Blueprint
from idspolar._design.reliability import Reliability

# A candidate passes with at most 5 frames lost where the target would lose 8. One that is twice
# as bad as the target gets through about once in 700 tries.
EXPECTED_LOSSES = 8
ALLOWED_LOSSES = 5


def highest_rate(
    blueprint: Blueprint, reliability: Reliability, target: float, seed: int, progress: bool | None
) -> Code:
    most = blueprint.payload_bytes(min(reliability.information, len(reliability.ranking)))
    sizes = blueprint.message_bits(0) + 8 * np.arange(max(most, 0) + 1)
    # Plain SC's expected errors for each payload size. The list decoder's FER goes roughly as
    # their square, which guides each step.
    risk = np.cumsum(reliability.errors[reliability.ranking]).take(sizes - 1, mode="clip")
    frames = math.ceil(EXPECTED_LOSSES / target)
    best, passed, failed = None, 0, most + 1
    wanted_risk, passes, trial = 60 * math.sqrt(target), 0, 0
    while failed - passed > 1 and passes < 3:
        size = int(np.clip(np.searchsorted(risk, wanted_risk) - 1, passed + 1, failed - 1))
        code = blueprint.code(reliability.data_indices(sizes[size]))
        trial += 1
        counts = simulate(
            code,
            frames=frames,
            errors=ALLOWED_LOSSES + 1,
            seed=(1 << 40) + 1000 * seed + trial,
            progress=progress,
        )
        if counts.lost <= ALLOWED_LOSSES:
            evidence = {
                "frames": counts.frames,
                "lost": counts.lost,
                "list_size": _core.DEFAULT_LIST_SIZE,
            }
            best, passed = with_evidence(code, target_fer=target, **evidence), size
            passes += 3 if counts.lost > 1 else 1
        else:
            failed = size
        wanted_risk = risk[size] * math.sqrt(0.45 * target / max(counts.fer, 0.5 / frames))
        if best is None and trial > 4:
            wanted_risk = min(wanted_risk, risk[size - max(1, size * (trial - 4) // 50)])
        elif best and failed <= most:
            if failed - passed <= 0.004 * passed:
                break
            wanted_risk = risk[(passed + failed) // 2 + 1]
    if best is None:
        raise ValueError(
            f"no code of length {blueprint.length} holds target_fer={target} on "
            f"{blueprint.channel}; choose a greater length or a looser target"
        )
    return best
