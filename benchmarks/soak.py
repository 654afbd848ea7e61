"""The link's counts and memory over a long run."""

import numpy as np
from gnuradio import idspolar

from harness.soak import run_soak


def soak() -> None:
    """200,000 frames with stretches of noise, dropouts and polarity changes."""
    outcome = run_soak(idspolar.load("medium-light"), 200_000, 200)
    print(
        f"{outcome.frames:,} frames, {outcome.sent:,} packets: {outcome.delivered:,} delivered "
        f"({outcome.wrong} wrong), {outcome.lost:,} counted as lost, "
        f"{outcome.sent - outcome.delivered - outcome.lost} unaccounted for."
    )
    tenths = np.array_split(outcome.megabytes, 10)
    print("Resident MB in each tenth:", *(f"{part.max():.0f}" for part in tenths))
