"""A test bench: programs that share one simulated air, or one private sound server."""

import fcntl
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from harness.machine import ROOT

BUILD = ROOT / "build" / "hardware"
PATIENCE = 120
"""In seconds."""


@cache
def _soapy_modules() -> Path:
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        ninja = os.environ | {"CMAKE_GENERATOR": "Ninja"}  # a bare system has no make
        for words in (["-S", str(Path(__file__).parent), "-B"], ["--build"]):
            subprocess.run(
                ["cmake", *words, BUILD], check=True, stdout=subprocess.DEVNULL, env=ninja
            )
    return BUILD / "modules"


class Bench(ExitStack):
    """It ends what it has started. On a `patient` one, the air waits for a program that is late."""

    def __init__(self, folder: Path, patient: bool = True) -> None:
        super().__init__()
        self._folder, self._programs = folder, list[subprocess.Popen[bytes]]()
        (folder / "no drivers").mkdir()
        (folder / "events").touch()
        if patient:
            (folder / "patient").touch()
        screens = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
        self.environment = {key: os.environ[key] for key in os.environ if key not in screens} | {
            "PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")]),
            "SIMULATED_AIR": str(folder),
            # With no real driver loaded, nothing searches for a device.
            "SOAPY_SDR_ROOT": str(folder / "no drivers"),
            "SOAPY_SDR_PLUGIN_PATH": str(_soapy_modules()),
            **dict.fromkeys(("XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"), str(folder)),
        }

    def _open(self, *words: object) -> "subprocess.Popen[bytes]":
        program = subprocess.Popen([*map(str, words)], cwd=self._folder, env=self.environment)
        self.enter_context(program)
        self.callback(program.kill)
        return program

    def start(self, *words: object, launcher: Sequence[str] = ()) -> "subprocess.Popen[bytes]":
        """A Python script and its options."""
        program = self._open(*launcher, sys.executable, "-m", "harness.hardware", *words)
        self._programs.append(program)
        return program

    def is_running(self, program: "subprocess.Popen[bytes]") -> bool:
        """Whether it has made its blocks, and can take Ctrl-C."""
        return _handles(program.pid, signal.SIGTERM)

    def run(self, *words: object) -> int:
        """Its exit status."""
        return self.start(*words).wait(PATIENCE)

    def count(self, event: str) -> int:
        """Of `listening`, `underflow` or `overflow`."""
        return (self._folder / "events").read_text().split().count(event)

    def wait_until(self, is_so: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not is_so():
            if any(program.poll() for program in self._programs) or time.monotonic() > deadline:
                raise RuntimeError("a program on the bench has failed, or is stuck")
            time.sleep(0.05)

    def interrupt(self, program: "subprocess.Popen[bytes]") -> int:
        """Ctrl-C, once the program can take it. Returns its exit status."""
        self.wait_until(lambda: self.is_running(program))
        program.send_signal(signal.SIGINT)
        self._programs.remove(program)
        return program.wait(PATIENCE)

    @contextmanager
    def sound_card(self) -> Iterator[Callable[[], bool]]:
        """ALSA's default device, which records what it plays. Gives whether anyone records."""
        socket, alsa = self._folder / "socket", self._folder / "alsa.conf"
        alsa.write_text("pcm.default { type pulse }\n")
        self.environment |= {
            "ALSA_CONFIG_PATH": str(alsa),
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
            "GR_CONF_AUDIO_AUDIO_MODULE": "alsa",
            "PULSE_SERVER": f"unix:{socket}",
            **dict.fromkeys(("PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"), str(self._folder)),
        }
        server = self._open(
            *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--log-level=error"),
            "--load=module-null-sink rate=48000 channels=1 norewinds=1",
            f"--load=module-native-protocol-unix auth-anonymous=1 socket={socket}",
        )
        self.wait_until(socket.exists)
        recorders = ["pactl", "list", "short", "source-outputs"]
        yield lambda: bool(subprocess.check_output(recorders, env=self.environment))
        server.terminate()


def _handles(process: int, number: int) -> bool:
    """GRC's programs set their handlers for SIGINT and SIGTERM together."""
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    caught = next(int(line.split()[1], 16) for line in lines if line.startswith("SigCgt"))
    return bool(caught >> (number - 1) & 1)
