"""Drives the live demo's sliders, with no screen."""

import os
import runpy
import tempfile
import time
from pathlib import Path
from typing import Any

from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph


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
