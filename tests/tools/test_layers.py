import shutil
import subprocess
import sys

import pytest

from harness.machine import ROOT


@pytest.mark.parametrize(
    ("name", "planted", "named"),
    [
        ("lib/trellis/plan.h", '#include "codec/decoder.h"', "includes codec/decoder.h"),
        ("lib/base/bits.h", '#include "../link/fragment.h"', "includes ../link/fragment.h"),
        ("lib/simd/targets.h", "#include <idspolar/code.h>", "includes idspolar/code.h"),
        ("lib/link/receiver.h", "#include <gnuradio/block.h>", "includes gnuradio/block.h"),
        ("lib/stray/new.h", "", "lib/stray is in no layer"),
        ("python/idspolar/_model/channel.py", "from idspolar._codec import code", "_codec.code"),
        ("python/idspolar/_base/files.py", "def f():\n    from .._cli import app", "_cli.app"),
        ("python/idspolar/_codec/code.py", "from idspolar import design", "idspolar.design"),
        ("python/idspolar/_loose.py", "", "_loose.py is in no layer"),
        ("tests/test_new.py", "import benchmarks.common", "imports benchmarks.common"),
    ],
)
def test_a_planted_upward_use_is_the_one_fault_found(name, planted, named, tmp_path):
    for folder in ("lib", "python"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    with (tmp_path / name).open("a") as file:
        file.write(planted + "\n")
    command = [sys.executable, ROOT / "tools" / "layers.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    (fault,) = done.stderr.splitlines()
    assert (done.returncode, named in fault) == (1, True)


@pytest.mark.parametrize("name", ["lib/base/{}.h", "python/idspolar/_base/{}.py"])
def test_a_crowded_folder_is_a_fault(name, tmp_path):
    for path in (tmp_path / name.format(f"file{i}") for i in range(23)):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (tmp_path / "lib").mkdir(exist_ok=True)
    command = [sys.executable, ROOT / "tools" / "layers.py", tmp_path]
    assert "has 23 files" in subprocess.run(command, capture_output=True, text=True).stderr
