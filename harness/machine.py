"""Where the checkout is, and what this process uses."""

from pathlib import Path

ROOT = Path(__file__).parents[1]


def resident_megabytes(field: str = "VmRSS") -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6
