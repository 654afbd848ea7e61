"""Builds and runs kernel.cc."""

import subprocess

from benchmarks.common import one_core
from harness.machine import ROOT


def kernel() -> None:
    """The merge kernel's arithmetic rate, beside the CPU's peak."""
    build = ROOT / "build" / "release"
    subprocess.run(
        ["cmake", "--build", build, "--target", "kernel_bench"], check=True, capture_output=True
    )
    with one_core():
        subprocess.run([build / "kernel_bench"], check=True)
