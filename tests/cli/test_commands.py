import re

import pytest

import idspolar
from harness.machine import ROOT
from idspolar._cli import doctor
from support import run_command


def test_design_then_info(tmp_path):
    path = tmp_path / "link.json"
    settings = ["--length", 256, "--rate", 0.3, "--guards", "tuned", "--source", 0.4]
    run_command("design", "-c", "sticky:0.01,0,0", *settings, "-o", path)
    code = idspolar.load(path)
    assert (code.channel, code.source) == (
        idspolar.Channel.sticky(0.01),
        idspolar.MarkovSource(0.4),
    )
    described = run_command("info", path)[0].decode()
    assert all(fact in described for fact in (code.fingerprint, "the code reaches", "--source=0.4"))


def test_the_presets_are_listed_with_the_manuals_figures():
    listed = [line.split() for line in run_command("presets")[0].decode().splitlines()[1:]]
    page = (ROOT / "docs" / "error-rates.md").read_text().split("## Presets")[1].split("##")[0]
    printed = [re.sub("[|`]", "", line).split() for line in page.splitlines() if "| `" in line]
    assert sorted(row[0] for row in listed) == sorted(idspolar.presets())
    assert [[name, *facts] for name, _channel, *facts in listed] == printed


def test_rate_prints_and_plots(tmp_path):
    output, _ = run_command(
        "rate", "-c", "0,0,0.11", "--bits", 200_000, "--plot", tmp_path / "rate.svg"
    )
    assert float(output.split()[0]) == pytest.approx(0.5, abs=0.01)
    assert "<svg" in (tmp_path / "rate.svg").read_text()


@pytest.mark.parametrize("size", [0, 20_000])
def test_the_demo_returns_the_file(size, tmp_path, rng):
    (tmp_path / "it's é").write_bytes(rng.bytes(size))
    assert b"identical" in run_command("demo", tmp_path / "it's é")[0]


def test_the_demo_fails_when_the_files_differ(tmp_path):
    (tmp_path / "file").write_bytes(bytes(2000))
    assert b"differ" in run_command("demo", tmp_path / "file", "-c", "0.1,0.1,0.1", status=1)[0]


def test_the_link_works_without_numba(tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('hidden by the test')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    (tmp_path / "sent").write_bytes(b"No compiler")
    assert b"identical" in run_command("demo", tmp_path / "sent")[0]
    run_command("design", "-c", "0,0,0.02", "--length", 512, "--rate", 0.4, "-o", tmp_path / "code")
    run_command("encode", "--mode", "gfsk-1/2", tmp_path / "sent", tmp_path / "air.cf32")
    assert run_command("decode", tmp_path / "air.cf32")[0] == b"No compiler"
    described = run_command("info", tmp_path / "code")[0].decode()
    assert ("512 bits" in described, "apt install python3-numba" in described) == (True, True)
    assert "need Numba (hidden by the test)" in run_command("rate", "-c", "0,0,0.1", status=2)[1]


def test_the_doctor_finds_and_fixes_unregistered_blocks(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GRC_BLOCKS_PATH")
    assert b"doctor --register" in run_command("doctor", status=1)[0]
    (tmp_path / "libHackRFSupport.so").touch()
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(tmp_path))
    said = run_command("doctor", "--register")[0]
    assert (b"PROBLEM" in said, b"HackRF driver is installed" in said) == (False, True)


@pytest.mark.parametrize("line", ["#!/usr/bin/python3 -s", "#! /usr/bin/env python3"])
def test_the_doctor_finds_grcs_python(line, tmp_path, monkeypatch):
    (tmp_path / "grcc").write_text(f"{line}\n")
    (tmp_path / "grcc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin")
    assert doctor._grc_python() == "/usr/bin/python3"


def test_the_doctor_names_a_wrong_numpy(tmp_path, monkeypatch):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio" / "__init__.py").write_text("raise ImportError('numpy.core.multiarray')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert b"pip uninstall numpy" in run_command("doctor", status=1)[0]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["design", "-c", "0.01", "--rate", 0.5, "-o", "x.json"], "P_INS,P_DEL,P_SUB"),
        (["design", "-c", "0,0,0", "--rate", 0.5, "-o", "absent/x.json"], "no folder"),
        (["info", "absent.json"], "absent.json"),
        (["encode", "absent.bin"], "absent.bin"),
        (["simulate", "--code", "short-light", "--list-size", 1000], "1 to 256"),
        (["simulate", "--code", "short-light", "--parser", "genie"], "needs guard bands"),
    ],
)
def test_bad_input_gets_a_message_and_no_traceback(words, named):
    assert named in run_command(*words, status=2)[1]
