"""The `live` command."""

import enum
import os
import runpy
import sys
import tempfile
from pathlib import Path

import typer

from idspolar._cli import grc


class Demo(str, enum.Enum):
    radio = "radio"
    slips = "slips"


FLOWGRAPHS = {Demo.radio: "live_radio.grc", Demo.slips: "live_demo.grc"}
SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def live(
    which: Demo = typer.Argument(
        "radio", help="radio has a simulated radio path; slips has a channel on bits."
    ),
) -> None:
    """Open a window that sends a picture to this module's receiver and to a stock one."""
    if sys.platform == "linux" and not any(map(os.environ.get, SCREEN_VARIABLES)):
        raise ValueError("DISPLAY is not set, so no window can open; run this on a desktop")
    with tempfile.TemporaryDirectory() as folder:
        script = grc.compile_flowgraph(grc.EXAMPLES / FLOWGRAPHS[which], Path(folder))
        flowgraph = runpy.run_path(str(script))
    flowgraph["main"](options=flowgraph["argument_parser"]().parse_args([]))
