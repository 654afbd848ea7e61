"""Drives the live demo's sliders, with no screen."""

import math
import os
import runpy
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import ROOT, header, resident_megabytes, row
from idspolar._grc import compile_flowgraph


class LiveDemo:
    def __init__(self) -> None:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        from PyQt5.QtWidgets import QApplication

        self._application = QApplication.instance() or QApplication([])
        with tempfile.TemporaryDirectory() as folder:
            script = compile_flowgraph(ROOT / "examples" / "live_demo.grc", Path(folder))
            self.window: Any = runpy.run_path(str(script))["live_demo"]()

    def __enter__(self) -> "LiveDemo":
        self.window.start()
        self.window.show()
        return self

    def __exit__(self, *_: object) -> None:
        self.window.stop()
        self.window.wait()

    def hold(self, level: float, seconds: float) -> tuple[float, float]:
        """Put all three sliders at `level`; returns the stock code's FER and ours."""
        for name in ("p_ins", "p_del", "p_sub"):
            getattr(self.window, f"_{name}_win").d_widget.counter.setValue(level)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._application.processEvents()
            time.sleep(0.02)
        return self.window.demo.frame_error_rates()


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
