"""modem_rx's latency, load and memory, behind a live source."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr, idspolar
from gnuradio.idspolar._tagged import PacketSink

from benchmarks.common import header, row
from harness.bursts import modem_bursts
from harness.flowgraphs import run_chain
from harness.machine import resident_megabytes
from harness.paced import PacedSource
from harness.traffic import back_to_back
from idspolar import Modem
from idspolar._dsp.signals import Samples

CODE = "radio-half"
SAMPLE_RATE = 1e6


def modem_latency() -> None:
    """From a lone burst's last sample to its packet, at 1 MS/s with noise after it."""
    header("Path", "Eb/N0 (dB)", "Bursts", "Median, ms", "99%", "Longest")
    for path, ebn0_db in (("cheap", 10), ("cheap", 3), ("jittery", 3.7)):
        scene = modem_bursts(Modem(CODE), path, ebn0_db, 301, 0, gap_symbols=(15_000, 25_000))
        ends = np.cumsum([*map(len, scene.parts)]) - 40  # the scene's own padding
        radio = PacedSource(scene.parts, SAMPLE_RATE)
        arrivals: dict[int, float] = {}

        def note(packet: Any, arrivals: dict[int, float] = arrivals) -> None:
            arrivals[packet.number] = time.monotonic()

        run_chain(radio, idspolar.modem_rx(CODE), PacketSink("packet_len", note))
        waits = [
            at - radio.started - ends[i] / SAMPLE_RATE for i, at in arrivals.items() if i < 300
        ]
        figures = 1e3 * np.percentile(waits, [50, 99, 100])
        row(path, ebn0_db, len(waits), *(f"{figure:.0f}" for figure in figures))


def modem_load() -> None:
    """The share of a core that modem_rx and its source take in real time, at 4 samples a symbol."""
    header("Baud", "Share of one core", "Packets")
    for baud, count in (1200, 10), (9600, 40), (250_000, 1000):
        scene, receiver = back_to_back(Modem(sender=1), 250, count, 6), idspolar.modem_rx()
        cpu, clock = run_chain(PacedSource(scene.parts, 4 * baud), receiver, blocks.null_sink(1))
        row(f"{baud:,}", f"{cpu / clock:.1%}", f"{receiver.packets_delivered():,} of {count:,}")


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
        radio = PacedSource(_minutes(Modem(CODE), levels), SAMPLE_RATE)
        graph.connect(radio, receiver, blocks.null_sink(1))
        graph.start()
        for _ in range(10):
            time.sleep(59)
            megabytes.append(f"{resident_megabytes():.0f}")
        graph.wait()
        print(f"{name}: {receiver.summary()}; {receiver.losses_uncertain()} uncertain.")
        print("Resident MB in each minute:", *megabytes, flush=True)
