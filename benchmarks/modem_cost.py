"""What modem_rx costs: CPU, latency and memory."""

import itertools
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, gr, idspolar
from gnuradio.idspolar._plain_buffers import PlainBuffersBlock
from gnuradio.idspolar._tagged import PacketSink
from numpy.typing import NDArray

from benchmarks.common import header, one_core, row
from harness.bursts import modem_bursts
from harness.flowgraphs import run_chain, sample_source
from harness.machine import resident_megabytes
from idspolar import Modem, RadioPath
from idspolar._dsp.signals import NO_SAMPLES, Samples

CODE = "radio-half"
RUNS = 7
SAMPLE_RATE = 1e6
BUFFER = 2000


def modem_cost() -> None:
    """modem_rx's CPU time beside that of bpsk_rx and packet_rx on the same samples."""
    modem, rng = Modem(CODE), np.random.default_rng(0)
    train = np.concatenate([modem.modulate(rng.bytes(250)) for _ in range(300)])
    inputs = {
        "One unbroken burst": Modem(CODE).modulate(rng.bytes(75_000)),
        "One-frame bursts, back to back": train,
        "Noise": 0 * train,
    }
    header("Input", "modem_rx, MS/s", "bpsk_rx and packet_rx, MS/s", "CPU ratio", "Frames decoded")
    for name, clean in inputs.items():
        samples, times = RadioPath("calm", 4).transmit(clean, 1), []
        for _ in range(RUNS):
            new, old = idspolar.modem_rx(CODE), idspolar.packet_rx(CODE)
            times.append([_cpu(samples, new), _cpu(samples, idspolar.bpsk_rx(), old)])
        speeds = len(samples) / 1e6 / np.median(times, axis=0)
        ratio = median(ours / theirs for ours, theirs in times)
        frames = f"{new.frames_ok()} and {old.frames_ok()}"
        row(name, *(f"{speed:.1f}" for speed in speeds), f"{ratio:.2f}", frames)


def _cpu(samples: Samples, *chain: Any) -> float:
    with sample_source(samples) as source, one_core():
        return run_chain(source, *chain, blocks.null_sink(1))[0]


class _Radio(PlainBuffersBlock):
    """Gives each buffer when a radio would have filled it."""

    def __init__(self, parts: Iterator[Samples]) -> None:
        super().__init__("radio", None, [np.complex64])
        self._parts, self._left = parts, NO_SAMPLES
        self.started = 0.0

    def general_work(self, _inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        self.started = self.started or time.monotonic()
        if not len(self._left):
            self._left = next(self._parts, NO_SAMPLES)
        count = min(len(self._left), len(outputs[0]), BUFFER)
        outputs[0][:count], self._left = np.split(self._left, [count])
        due = self.started + (self.nitems_written(0) + count) / SAMPLE_RATE
        time.sleep(max(0, due - time.monotonic()))
        return count or -1


def modem_latency() -> None:
    """From a lone burst's last sample to its packet, at 1 MS/s with noise after it."""
    header("Path", "Eb/N0 (dB)", "Bursts", "Median, ms", "99%", "Longest")
    for path, ebn0_db in (("cheap", 10), ("cheap", 3), ("jittery", 3.7)):
        scene = modem_bursts(Modem(CODE), path, ebn0_db, 301, 0, gap_symbols=(15_000, 25_000))
        ends = np.cumsum([*map(len, scene.parts)]) - 40  # the scene's own padding
        radio = _Radio(iter(scene.parts))
        arrivals: dict[int, float] = {}

        def note(packet: Any, arrivals: dict[int, float] = arrivals) -> None:
            arrivals[packet.number] = time.monotonic()

        run_chain(radio, idspolar.modem_rx(CODE), PacketSink("packet_len", note))
        waits = [
            at - radio.started - ends[i] / SAMPLE_RATE for i, at in arrivals.items() if i < 300
        ]
        figures = 1e3 * np.percentile(waits, [50, 99, 100])
        row(path, ebn0_db, len(waits), *(f"{figure:.0f}" for figure in figures))


def _minutes(modem: Modem, levels: tuple[float, float] | None) -> Iterator[Samples]:
    left, rng = 10 * 60 * SAMPLE_RATE, np.random.default_rng(0)
    for seed in itertools.count():
        if levels:
            part = modem_bursts(modem, "cheap", rng.uniform(*levels), 1, seed).samples
        else:
            part = rng.standard_normal(100_000, np.float32).view(np.complex64)
        if (left := left - len(part)) < 0:
            return
        yield part


def modem_soak() -> None:
    """Ten minutes at 1 MS/s each: noise, lone bursts, and lone bursts of which some fail."""
    for name, levels in (("Noise", None), ("3 to 8 dB", (3, 8)), ("1 to 8 dB", (1, 8))):
        graph, receiver, megabytes = gr.top_block(), idspolar.modem_rx(CODE), []
        radio = _Radio(_minutes(Modem(CODE), levels))
        graph.connect(radio, receiver, blocks.null_sink(1))
        graph.start()
        for _ in range(10):
            time.sleep(59)
            megabytes.append(f"{resident_megabytes():.0f}")
        graph.wait()
        print(f"{name}: {receiver.summary()}; {receiver.losses_uncertain()} uncertain.")
        print("Resident MB in each minute:", *megabytes, flush=True)
