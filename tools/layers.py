"""Fails when code uses a layer above its own: python tools/layers.py [ROOT]."""

import ast
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

# Lowest first. Each may use itself and those before it.
CPP_LAYERS = [
    "base",
    "simd",
    "channel",
    "code",
    "polar",
    "drift",
    "trellis",
    "guards",
    "bursts",
    "search",
    "codec",
    "repair",
    "packet",
    "sync",
    "link",
    "dsp",
    "modem",
    "band",
    "blocks",
]
PYTHON_LAYERS = [
    "idspolar._core",
    "idspolar._base",
    "idspolar._model",
    "idspolar._codec",
    "idspolar._link",
    "idspolar._analysis",
    "idspolar._design",
    "idspolar._dsp",
    "idspolar._waveform",
    "idspolar._emulation",
    "idspolar._receiver",
    "idspolar._modem",
    "idspolar._station",
    "idspolar._formats",
    "idspolar._transfer",
    "idspolar.paper",
    "idspolar.reference",
    "idspolar._pickles",
    "idspolar",
    "idspolar._cli",
    "idspolar.__main__",
    "gnuradio",
    "harness",
    "tests",
    "benchmarks",
]
# What each installed header, or folder of them, belongs to.
HEADER_LAYERS = {"idspolar/channel_law.h": "channel", "idspolar/code.h": "code"}
HEADER_LAYERS |= {"idspolar/defaults.h": "base", "gnuradio": "blocks", "pmt": "blocks"}
MOST_FILES_IN_A_FOLDER = 22


def cpp_faults(root: Path) -> Iterator[str]:
    for folder in sorted(path for path in (root / "lib").iterdir() if path.is_dir()):
        if folder.name not in CPP_LAYERS:
            yield f"lib/{folder.name} is in no layer; add it to CPP_LAYERS"
            continue
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        above = CPP_LAYERS[CPP_LAYERS.index(folder.name) + 1 :]
        for path in files:
            for header in re.findall(r'^\s*#\s*include\s*["<](.+)[">]', path.read_text(), re.M):
                top = header.lstrip("./").partition("/")[0]
                if HEADER_LAYERS.get(header, HEADER_LAYERS.get(top, top)) in above:
                    yield f"{path.relative_to(root)} includes {header}, which is above it"


def _layer(name: str) -> str | None:
    """The most specific layer that a dotted name lies in."""
    inside = [layer for layer in PYTHON_LAYERS if f"{name}.".startswith(f"{layer}.")]
    return max(inside, key=len) if inside else None


def _imports(path: Path, package: list[str]) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*start, node.module, alias.name]))


def python_faults(root: Path) -> Iterator[str]:
    for folder in ("python", "harness", "tests", "benchmarks"):
        for path in sorted((root / folder).rglob("*.py")):
            parts = path.relative_to(root / "python" if folder == "python" else root).parts
            module = ".".join(parts).removesuffix(".py")
            own = _layer(module)
            if own is None or (own == "idspolar" and module != "idspolar.__init__"):
                yield f"{path.relative_to(root)} is in no layer; move it, or add to PYTHON_LAYERS"
                continue
            above = PYTHON_LAYERS[PYTHON_LAYERS.index(own) + 1 :]
            for name in _imports(path, list(parts[:-1])):
                if _layer(name) in above:
                    yield f"{path.relative_to(root)} imports {name}, which is above it"


def crowded_folders(root: Path) -> Iterator[str]:
    sources = [*(root / "lib").rglob("*.*"), *(root / "python").rglob("*.py")]
    for folder, count in sorted(Counter(path.parent for path in sources).items()):
        if count > MOST_FILES_IN_A_FOLDER:
            yield f"{folder.relative_to(root)} has {count} files; split it"


def main() -> None:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]
    if faults := [*cpp_faults(root), *python_faults(root), *crowded_folders(root)]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
