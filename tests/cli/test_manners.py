import os
import pty
import re
import subprocess

import pytest
import typer

import idspolar
from idspolar._cli import app, options
from support import run_command, run_in_process

COMMANDS = typer.main.get_command(app).commands
DESIGN = ["design", "-c", "light", "--length", 256, "--rate"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_and_the_short_forms_exist(name):
    parameters = COMMANDS[name].params
    assert [parameter.name for parameter in parameters if not parameter.help] == []
    flags = {flag for parameter in parameters for flag in parameter.opts}
    assert ("-o" in flags) == (name not in ("doctor", "live", "tnc"))
    assert ("-c" in flags) == (name not in ("doctor", "live", "presets", "tnc"))


def test_short_options_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert b"Usage" in run_command("-h")[0]
    assert b"--format" in run_command("decode", "-h")[0]
    run_in_process("info", "-c", "short-light", "-o", "info.txt")
    run_in_process("encode", "info.txt", "-c", "short-light", "-o", "sent")
    run_in_process("channel", "-c", "light", "sent", "-o", "received")
    run_in_process("decode", "received", "-c", "short-light", "-o", "copy")
    assert "polar length" in (tmp_path / "copy").read_text()
    assert "given twice" in run_in_process("encode", "copy", "a", "-o", "b", status=2)


@pytest.mark.parametrize(
    "text", ["1%,1%,1%", "0.01 0.01 0.01", " 1 %, 0.01 , 1e-2", "Moderate", "ids: 1%;1%;1%"]
)
def test_channels_as_people_type_them(text):
    assert options.parse_channel(text) == idspolar.Channel(0.01, 0.01, 0.01)


@pytest.mark.parametrize("name", [name for name in idspolar.presets() if "radio" not in name])
def test_a_grades_name_is_its_presets_channel(name):
    assert options.parse_channel(name.split("-")[1]) == idspolar.load(name).channel


@pytest.mark.parametrize(
    "words",
    [
        ["design", "-c", "heavy", "--length", 65536, "--target-fer", 1e-6, "-o"],
        ["simulate", "--code", "long-heavy", "--frames", 10**9, "-o"],
        ["decode", "/dev/zero"],
        ["rate", "-c", "light", "--bits", 10**10, "-o"],
    ],
    ids=lambda words: words[0],
)
def test_an_output_that_cannot_be_written_is_named_before_the_work(words, tmp_path):
    (tmp_path / "kept").write_text("mine")
    (tmp_path / "kept").chmod(0o444)
    for path in (tmp_path / "kept", "/proc/new.out"):
        said = run_command(*words, path, status=2)[1]
        assert (str(path) in said, ".part" in said) == (True, False)
    assert (tmp_path / "kept").read_text() == "mine"


def on_a_terminal(command, stream, folder):
    master, slave = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        command,
        shell=True,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        **{stream: slave},
    ) as process:
        os.close(slave)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # which is how a terminal ends
            while True:
                shown += os.read(master, 4096)
    os.close(master)
    return process.returncode, shown


def test_binary_never_goes_to_a_terminal(tmp_path):
    (tmp_path / "text").write_text("héllo")
    (tmp_path / "binary").write_bytes(b"\x1b[2J\xff")
    assert on_a_terminal("idspolar encode text", "stdout", tmp_path) == (2, b"")
    assert on_a_terminal("idspolar encode binary | idspolar decode", "stdout", tmp_path) == (2, b"")
    shown = on_a_terminal("idspolar encode text | idspolar decode", "stdout", tmp_path)
    assert shown == (0, "héllo".encode())


def test_a_pipeline_draws_one_bar_with_its_unit(tmp_path):
    (tmp_path / "file").write_bytes(bytes(5000))
    pipeline = "idspolar encode file | idspolar channel light | idspolar decode -o copy"
    status, shown = on_a_terminal(pipeline, "stderr", tmp_path)
    assert (status, set(re.findall(rb"Encoding|Slipping|Decoding", shown))) == (0, {b"Decoding"})
    assert b" kB" in shown
    assert (
        b"of 5 frames"
        in on_a_terminal("idspolar simulate --code short-light --frames 5", "stderr", tmp_path)[1]
    )


def test_design_estimates_the_fer_and_keeps_a_code_that_it_replaces(tmp_path):
    path = tmp_path / "link.json"
    printed = run_command(*DESIGN, 0.4, "-o", path)[0].decode()
    old = idspolar.load(path)
    assert re.search(r"FER about .* \d+ of \d+ frames", printed)
    run_command(*DESIGN, 0.4, "-o", path)
    assert list(tmp_path.iterdir()) == [path]
    assert f"link.{old.fingerprint}.json" in run_command(*DESIGN, 0.5, "-o", path)[1]
    assert idspolar.load(tmp_path / f"link.{old.fingerprint}.json") == old != idspolar.load(path)
