"""The live demo's recovery and memory over a long run."""

import math

from benchmarks.common import header, row
from harness.live import LiveDemo
from harness.machine import resident_megabytes


def live() -> None:
    """Ten minutes of the live demo. Each minute the sliders go past the code's limit and back."""
    header("Minute", "FER at the peak", "FER after it", "Stock code's FER", "Resident MB")
    with LiveDemo() as demo:
        for minute in range(1, 11):
            peak = max(
                demo.hold(0.05 * math.sin(math.pi * step / 100), 0.5)[1] for step in range(100)
            )
            stock, ours = demo.hold(0.005, 10)
            row(minute, f"{peak:.2f}", f"{ours:.2f}", f"{stock:.2f}", f"{resident_megabytes():.0f}")
