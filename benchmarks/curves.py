"""The stored error curves, simulated again."""

from benchmarks.common import header, row
from harness.curves import BATCH, CURVES, holds, stored_counts


def curves() -> None:
    """Packets that arrive near the 50% points, beside the counts in harness/curves.json."""
    header("Case", "Level (dB)", "Arrived", "Stored", "Wrong", "Holds")
    for name, levels in stored_counts().items():
        for level, stored in levels.items():
            scores = [CURVES[name](float(level), seed) for seed in range(len(stored))]
            arrived, wrong = map(sum, zip(*scores, strict=True))
            verdict = "yes" if holds(arrived, sum(stored), len(stored)) else "NO"
            row(name, level, f"{arrived} of {BATCH * len(stored)}", sum(stored), wrong, verdict)
