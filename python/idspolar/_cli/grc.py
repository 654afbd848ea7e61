"""The flowgraphs and GRC block descriptions that come with the package."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

BLOCKS = Path(__file__).parents[1] / "grc"
EXAMPLES = Path(__file__).parents[1] / "examples"


def blocks_problem() -> str | None:
    """Why the GNU Radio blocks do not import, with the cure; None if they do."""
    try:
        importlib.import_module("gnuradio.idspolar")
    except ImportError as error:
        return str(error)
    return None


def compile_flowgraph(flowgraph: Path, folder: Path) -> Path:
    """Run grcc on a flowgraph whose id is its file's name, and return the Python file."""
    if problem := blocks_problem():
        raise ValueError(problem)
    grcc = shutil.which("grcc")
    if grcc is None:
        raise ValueError("grcc is not on the PATH; install GNU Radio Companion")
    searched = [str(BLOCKS), *filter(None, [os.environ.get("GRC_BLOCKS_PATH")])]
    # Started by this Python, grcc sees the module even inside a virtual environment.
    compiled = subprocess.run(
        [sys.executable, grcc, "-o", str(folder), str(flowgraph)],
        env=os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(searched)},
        capture_output=True,
        text=True,
    )
    script = folder / f"{flowgraph.stem}.py"
    if compiled.returncode or not script.exists():
        raise ValueError(
            f"grcc could not compile {flowgraph}; run idspolar doctor. It said:\n"
            f"{compiled.stdout}{compiled.stderr}"
        )
    return script
