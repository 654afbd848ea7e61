"""The `doctor` command: what goes wrong for out-of-tree modules, and the cure."""

import importlib
import importlib.util
import inspect
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import typer

import idspolar
from idspolar import _core
from idspolar._cli import grc

Finding = tuple[bool | None, str]
"""None for something that only some users need."""

LABELS = {True: "ok", False: "PROBLEM", None: "absent"}


def doctor(
    register: bool = typer.Option(False, "--register", help="Make the blocks known to GRC."),
) -> None:
    """Check the installation, and say how to fix it."""
    healthy = True
    for good, finding in _examine(register):
        print(f"{LABELS[good]:9}{finding}")
        healthy &= good is not False
    raise typer.Exit(0 if healthy else 1)


def _examine(register: bool) -> Iterator[Finding]:
    yield True, f"idspolar {idspolar.__version__} in {Path(idspolar.__file__).parent}"
    yield True, f"Python {sys.version.split()[0]} at {sys.executable}, NumPy {np.__version__}"
    yield True, f"SIMD target {_core.simd_target()}, of {', '.join(_core.simd_targets())}"
    code = idspolar.load("short-moderate")
    works = idspolar.Decoder(code).decode(code.encode(b"check")[1:]).payload == b"check"
    yield works, "the codec corrects a slip" if works else "the codec fails; build it again"

    # A NumPy that does not suit GNU Radio can crash the import, so another process tries it.
    attempt = _python(sys.executable, "from gnuradio import gr; print(gr.version())")
    if attempt.returncode:
        yield False, _why_no_gnuradio(attempt.stderr)
        return
    yield True, f"GNU Radio {attempt.stdout.strip()}"
    problem = grc.blocks_problem()
    yield problem is None, problem or "the blocks import"
    if problem is None:
        yield from _examine_grc(register)
        yield from _examine_drivers()


def _has_soapy_module(name: str) -> bool:
    """Loading a driver would search for devices, so this only looks for its file."""
    roots = [os.environ.get("SOAPY_SDR_ROOT", ""), sys.base_prefix, "/usr", "/usr/local"]
    libraries = "lib", "lib64", f"lib/{sysconfig.get_config_var('MULTIARCH')}"
    folders = [*map(Path, filter(None, os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(":")))]
    for root in filter(None, roots):
        folders += [each for lib in libraries for each in Path(root, lib).glob("SoapySDR/modules*")]
    return any(name in path.name.lower() for folder in folders for path in folder.glob("*"))


def _examine_drivers() -> Iterator[Finding]:
    def has_blocks(name: str) -> bool:
        return importlib.util.find_spec(f"gnuradio.{name}") is not None

    has_uhd = has_blocks("uhd") and shutil.which("uhd_images_downloader")
    for radio, is_there, cure in (
        ("USRP", has_uhd, "uhd-host, then uhd_images_downloader"),
        ("Pluto", has_blocks("iio"), "gnuradio, which has gr-iio"),
        ("RTL-SDR", _has_soapy_module("rtlsdr"), "soapysdr-module-rtlsdr"),
        ("HackRF", _has_soapy_module("hackrf"), "soapysdr-module-hackrf"),
    ):
        if is_there:
            yield True, f"the {radio} driver is installed"
        else:
            yield None, f"the {radio} driver. For that radio, run: apt install {cure}"


def _python(executable: str, program: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([executable, "-c", program], capture_output=True, text=True)


def _grc_python() -> str | None:
    """The Python that GNU Radio's own programs start."""
    grcc = shutil.which("grcc")
    if grcc is None:
        return None
    with Path(grcc).open(errors="replace") as script:
        words = script.readline().removeprefix("#!").split()
    # The line may start with env, and end with options.
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


def _why_no_gnuradio(error: str) -> str:
    if "numpy" in error.lower():
        return (
            f"GNU Radio does not import with NumPy {np.__version__}, as it was built for another. "
            "Run: pip uninstall numpy (so that the system's is used)"
        )
    if owner := _grc_python():
        return (
            f"this Python cannot import GNU Radio, which belongs to {owner}. Install into: "
            f"{owner} -m venv --system-site-packages VENV"
        )
    return (
        "GNU Radio is missing, so only the codec and this command work. "
        "Run: apt install gnuradio gnuradio-dev pybind11-dev, then install gr-idspolar again"
    )


def _grc_config() -> Any:
    gr = importlib.import_module("gnuradio.gr")
    config_class = importlib.import_module("gnuradio.grc.core.Config").Config
    if "install_prefix" in inspect.signature(config_class).parameters:  # as in conda's GNU Radio
        return config_class(version="", prefs=gr.prefs(), install_prefix=gr.prefix())
    return config_class(version="", prefs=gr.prefs())


def _examine_grc(register: bool) -> Iterator[Finding]:
    owner = _grc_python()
    if owner is None:
        yield False, "GNU Radio Companion is missing. Run: apt install gnuradio"
        return
    config = _grc_config()
    ours = {path.name: path.read_bytes() for path in grc.BLOCKS.iterdir()}
    if register:
        shutil.copytree(
            grc.BLOCKS, Path(config.hier_block_lib_dir) / "idspolar", dirs_exist_ok=True
        )
    found = [path for folder in config.block_paths for path in Path(folder).rglob("idspolar*.yml")]
    stale = [path for path in found if path.read_bytes() != ours.get(path.name)]
    if stale:
        yield (
            False,
            (
                f"GRC finds blocks of another version in {stale[0].parent}. "
                "Delete them, then run: idspolar doctor --register"
            ),
        )
    elif {path.name for path in found} == set(ours):
        yield True, f"GRC finds the blocks in {found[0].parent}"
    else:
        yield False, "GRC does not find the blocks. Run: idspolar doctor --register"
    if _python(owner, "import gnuradio.idspolar").returncode:
        companion = shutil.which("gnuradio-companion")
        yield True, f"GRC must be started by this Python: {sys.executable} {companion}"
