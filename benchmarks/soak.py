"""The link's counts and memory over a long run."""

import numpy as np
from gnuradio import idspolar

from harness.soak import run_soak


def soak() -> None:
    """200,000 frames each, through noise, fades, dropped buffers and polarity changes."""
    for name, repair in (("medium-light", 0.0), ("radio-half", 0.1)):
        outcome = run_soak(idspolar.load(name), 200_000, 200, repair)
        print(
            f"{name}, repair {repair}: {outcome.frames:,} frames ({outcome.rebuilt:,} rebuilt), "
            f"{outcome.sent:,} packets: {outcome.delivered:,} delivered "
            f"({outcome.wrong} wrong), {outcome.lost:,} counted as lost, "
            f"{outcome.sent - outcome.delivered - outcome.lost} unaccounted for."
        )
        tenths = np.array_split(outcome.megabytes, 10)
        print("Resident MB in each tenth:", *(f"{part.max():.0f}" for part in tenths), flush=True)
