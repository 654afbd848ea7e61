"""The two-way link: through `idspolar tnc` in real time, and on a simulated clock."""

import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.common import header, row
from harness import programs
from harness.lossy_link import Run
from harness.network import crowded_losses, reliable_transfer
from harness.tnc_process import TncProcess
from idspolar import Modem, RadioPath
from idspolar._station.airtime import one_frame_sizes
from idspolar._waveform.modes import MODES

BAUD, FILE_BYTES, PACKET_BYTES = 9600, 30_000, 250


def _packets(size: int = PACKET_BYTES) -> list[bytes]:
    data = np.random.default_rng(0).bytes(FILE_BYTES)
    return [data[first : first + size] for first in range(0, len(data), size)]


def round_trip() -> None:
    """A 20-byte request and its answer through tnc --simulate, at 9600 baud and Es/N0 8 dB."""
    header("Link", "Median of 50, s", "90%", "Longest")
    for options in [], ["--reliable"]:
        with TncProcess("--simulate", "--esn0=8", *options) as tnc:
            (asking, answering), seconds = tnc.clients(), []
            for _ in range(50):
                started = time.monotonic()
                asking.send(bytes(20))
                answering.send(answering.receive())
                asking.receive()
                seconds.append(time.monotonic() - started)
        row(*options or ["Plain"], *(f"{s:.2f}" for s in np.percentile(seconds, [50, 90, 100])))


def _best_one_way(esn0_db: float) -> tuple[float, str]:
    """Bytes delivered a second, back to back, in the best mode and of its three longest frames."""
    speeds = []
    for mode in MODES.values():
        for size in one_frame_sizes(mode)[-3:] if -3 < esn0_db - mode.esn0_db < 7 else []:
            modem = Modem(mode=mode.name)
            samples = np.concatenate([modem.modulate(each) for each in _packets(size)[:30]])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the losses in a mode that is too fast
                heard = Modem().demodulate(RadioPath("calm", esn0_db).transmit(samples, 1))
            speeds.append((len(heard) * size / (len(samples) / 4 / BAUD), mode.name))
    return max(speeds)


def reliable_speed() -> None:
    """30 kB through tnc --simulate --reliable, beside the best fixed mode with no answers."""
    header("Es/N0 (dB)", "Bytes a second", "Best fixed mode", "Its bytes a second", "Share")
    for esn0_db in -2.5, 2, 6, 12:
        with TncProcess("--simulate", "--reliable", f"--esn0={esn0_db}") as tnc:
            (sender, receiver), started = tnc.clients(), time.monotonic()
            for packet in (packets := _packets()):
                sender.send(packet)
            if [receiver.receive() for _ in packets] != packets:
                raise SystemExit("the file did not arrive whole")
            speed = FILE_BYTES / (time.monotonic() - started)
        best, mode = _best_one_way(esn0_db)
        row(esn0_db, round(speed), mode, round(best), f"{speed / best:.0%}")


def reliable_hardships() -> None:
    """30 kB between reliable stations on a simulated clock: as sound on HF, and with an outage."""
    header("Path", "Seconds", "File", "Bursts in each mode")
    for name, path, outage in (
        ("Sound, poor HF, 8 dB", RadioPath("calm", 8, echo="hf-poor", sound=True), (0, 0)),
        ("9600 baud, 8 dB, out for 10 s", RadioPath("calm", 8, symbol_rate=BAUD), (8, 18)),
    ):
        network = reliable_transfer(path, packets := _packets(), 0, outage)
        verdict = "identical" if network.nodes[1].received == packets else "DIFFERS"
        row(name, round(network.now), verdict, dict(Counter(network.nodes[0].modes)))


def carrier_sense() -> None:
    """Four stations offer 30% of the channel, with real modems on a simulated clock."""
    header("Bytes", "Lost of 500, with carrier sense", "Without")
    for size in 250, 60, 20:
        row(size, *(round(crowded_losses(500, size, senses, 0)) for senses in (True, False)))


def lossy_link() -> None:
    """10,000 seeded runs of the reliable link, with losses, copies, delays and restarts."""
    fates, faults = Counter[str](), Counter[str]()
    for run in map(Run, range(10_000)):
        fates.update(
            fate.name.lower() if fate else "its sender was killed" for _, fate in run.fates
        )
        faults += run.faults()
    print(f"Packets: {dict(fates)}\nFaults: {dict(faults) or 'none'}")


def other_programs() -> None:
    """kissutil and Reticulum through tnc --simulate; ping between namespaces, which needs root."""
    data = np.random.default_rng(0).bytes(20_000)
    with TncProcess("--simulate") as tnc:
        print("kissutil:", programs.kissutil_exchange(tnc, *tnc.names()), "of 2 frames came")
    for kind in "TCP", "a pty":
        with tempfile.TemporaryDirectory() as folder:
            with TncProcess("--simulate", *[f"--pty={folder}/tnc"] * (kind != "TCP")) as tnc:
                (first, second), started = tnc.names(), time.monotonic()
                copy = programs.reticulum_copy(first, second, data, Path(folder))
            verdict = "identical" if copy == data else "DIFFERS"
            print(f"Reticulum on {kind}: 20 kB in {time.monotonic() - started:.0f} s, {verdict}")
    with tempfile.TemporaryDirectory() as folder:
        print(programs.ping_as_sound(Path(folder), 10))
