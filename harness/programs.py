"""Other people's programs through the link. Each is given nothing but loopback or a pty."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from harness.hardware.bench import Bench
from harness.machine import ROOT
from harness.tnc_process import PATIENCE, TncProcess
from idspolar._cli.grc import compile_flowgraph

RETICULUM = """
[reticulum]
share_instance = No
[interfaces]
[[tnc]]
enabled = Yes
"""
ON_TCP = "type = TCPClientInterface\nkiss_framing = True\ntarget_host = 127.0.0.1\ntarget_port = {}"
ON_A_PTY = "type = KISSInterface\nflow_control = True\nspeed = 115200\nport = {}"


def _start(stack: ExitStack, *words: object) -> "subprocess.Popen[str]":
    program = subprocess.Popen(
        [*map(str, words)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        bufsize=1,
        env=os.environ | {"PYTHONUNBUFFERED": "1"},
    )
    stack.enter_context(program)
    stack.callback(program.kill)
    return program


def _line_with(program: "subprocess.Popen[str]", words: str) -> str:
    return next((line for line in program.stdout or [] if words in line), "")


def kissutil_exchange(tnc: TncProcess, *ports: str) -> int:
    """Direwolf's kissutil sends an APRS frame each way. Returns those that came."""
    with ExitStack() as stack:
        ends = []
        for port in ports:
            ends.append(_start(stack, "stdbuf", "-oL", "kissutil", "-h", "127.0.0.1", "-p", port))
            tnc.wait_for("has connected")
        came = 0
        for number, (sender, receiver) in enumerate((ends, reversed(ends)), 1):
            print(frame := f"N0CALL-{number}>APRS:>hello", file=sender.stdin)
            came += frame in _line_with(receiver, "hello")
        return came


def reticulum_copy(first: str, second: str, data: bytes, folder: Path) -> bytes:
    """With rncp, between two ports or two ptys. Its own default would multicast."""
    commands = []
    for name, port in ("sending", first), ("receiving", second):
        (folder / name).mkdir()
        interface = (ON_TCP if port.isdecimal() else ON_A_PTY).format(port)
        (folder / name / "config").write_text(RETICULUM + interface)
        commands.append([Path(sys.executable).with_name("rncp"), "--config", folder / name])
    (folder / "file").write_bytes(data)
    with ExitStack() as stack:
        listener = _start(
            stack, *commands[1], "--listen", "-v", "--no-auth", "--save", folder / "receiving"
        )
        address = re.findall(r"<(\w+)>", _line_with(listener, "listening"))[0]
        sender = _start(stack, *commands[0], "-w", PATIENCE, folder / "file", address)
        sender.communicate(timeout=5 * PATIENCE)
    copy = folder / "receiving" / "file"
    return copy.read_bytes() if copy.exists() else b""


def ping_as_sound(folder: Path, count: int) -> str:
    """ip_sound.grc in each of two new network namespaces, which needs root. Gives ping's words."""
    script = compile_flowgraph(ROOT / "examples" / "ip_sound.grc", folder)
    with Bench(folder) as bench, bench.sound_card():
        entries = []
        for host in 1, 2:
            example = bench.start(script, launcher=["unshare", "--net"])
            bench.wait_until(lambda: bench.is_running(example))  # noqa: B023
            entries.append(entry := ["nsenter", "--net", f"--target={example.pid}"])
            for words in f"address add 10.73.0.{host}/24 dev tun0", "link set tun0 up":
                subprocess.run([*entry, "ip", *words.split()], check=True)
        ping = ["ping", "-q", "-c", str(count), "-i", "6", "-W", "20", "10.73.0.2"]
        return subprocess.run([*entries[0], *ping], capture_output=True, text=True).stdout
