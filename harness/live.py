"""Drives a live demo's sliders, with no screen."""

import os
import runpy
import tempfile
import time
from pathlib import Path
from typing import Any

from harness.machine import ROOT
from idspolar._cli.grc import compile_flowgraph


class LiveDemo:
    def __init__(self, name: str = "live_demo") -> None:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        from PyQt5.QtWidgets import QApplication

        self._application = QApplication.instance() or QApplication([])
        with tempfile.TemporaryDirectory() as folder:
            script = compile_flowgraph(ROOT / "examples" / f"{name}.grc", Path(folder))
            program = runpy.run_path(str(script))
        self.window: Any = program[name]()
        if after_init := program.get("snippets_main_after_init"):
            after_init(self.window)

    def __enter__(self) -> "LiveDemo":
        self.window.start()
        self.window.show()
        return self

    def __exit__(self, *_: object) -> None:
        self.window.stop()
        self.window.wait()

    def hold(self, level: float, seconds: float) -> tuple[float, float]:
        """Puts all three sliders of the demo of slips at `level`."""
        return self.slide(seconds, p_ins=level, p_del=level, p_sub=level)

    def slide(self, seconds: float, **sliders: float) -> tuple[float, float]:
        """Sets the sliders, waits `seconds`, and returns the stock receiver's FER and ours."""
        for name, value in sliders.items():
            getattr(self.window, f"_{name}_win").d_widget.counter.setValue(value)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._application.processEvents()
            time.sleep(0.02)
        return self.window.demo.frame_error_rates()
