"""QPSK and GFSK: slips, other makers' senders, and the speed of each modulation."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any, ClassVar

import numpy as np
from gnuradio import blocks, idspolar

from benchmarks.common import header, one_core, row
from benchmarks.modem import BATCH, CODE, LEVELS, scores
from benchmarks.rivals.comparison import measure
from benchmarks.rivals.tuning import Settings, tune
from harness import stock_modems
from harness.bursts import Scene, lone_bursts, modem_bursts, payloads, with_slips
from harness.flowgraphs import run_chain, sample_source, tagged_packets, tagged_source
from idspolar import Modem, load
from idspolar._dsp.signals import Samples

PACKET_BYTES, PREAMBLE_BITS = 250, 64
LOWEST_GFSK_LEVEL = 5


def qpsk_slips() -> None:
    """1,000 lone QPSK bursts at 6 dB, each with a quarter-cycle slip and two symbol slips."""

    def make(path: str, modem: Modem, seed: int) -> Scene:
        rng = np.random.default_rng([seed, 1])
        return lone_bursts(
            lambda data: with_slips(modem.modulate(data), rng), PACKET_BYTES, path, 6, BATCH, seed
        )

    header("Path", "Arrived", "Wrong")
    for path in ("calm", "cheap"):
        row(path, *scores(partial(make, path), Modem(CODE, "qpsk")))


class _GfskModLink:
    name = "modem_rx, untuned"
    tuning_levels: Sequence[float] = ()
    starts: ClassVar[list[Settings]] = []
    choices: ClassVar[dict[str, Sequence[Any]]] = {}

    def __init__(self, modulator: Callable[[], Any] = stock_modems.gfsk_mod) -> None:
        self._code, self._modulator = load(CODE), modulator
        self._scenes: dict[tuple[Any, ...], list[Scene]] = {}

    def _receive(self, settings: Settings, scene: Scene) -> list[bytes]:
        return payloads(Modem(self._code, "gfsk"), scene.samples)

    def run(
        self, settings: Settings, path: str, levels: Sequence[float], count: int, seed: int
    ) -> tuple[int, int]:
        if (key := (path, *levels, count, seed)) not in self._scenes:
            send = stock_modems.stock_sender(self._code, self._modulator, PREAMBLE_BITS)
            scenes = [lone_bursts(send, PACKET_BYTES, path, at, count, seed) for at in levels]
            self._scenes = {key: scenes}
        counts = [scene.score(self._receive(settings, scene)) for scene in self._scenes[key]]
        return sum(arrived for arrived, _ in counts), sum(wrong for _, wrong in counts)


class _GfskDemod(_GfskModLink):
    name = "gfsk_demod and packet_rx, tuned"
    tuning_levels: Sequence[float] = (8.5, 9.5, 10.5, 12)
    starts: ClassVar[list[Settings]] = [
        {"cutoff": 0.5, "gain_mu": gain, "omega_relative_limit": 1e-4} for gain in (0.02, 0.175)
    ]
    choices: ClassVar[dict[str, Sequence[Any]]] = {
        "cutoff": (0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7),
        "gain_mu": (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.175, 0.3),
        "omega_relative_limit": (2e-5, 1e-4, 1e-3, 5e-3),
    }

    def _receive(self, settings: Settings, scene: Scene) -> list[bytes]:
        sink = blocks.vector_sink_b()
        with sample_source(np.pad(scene.samples, (0, 400))) as source:
            run_chain(source, *stock_modems.gfsk_receiver(self._code, **settings), sink)
        return tagged_packets(sink)


def gfsk_mod() -> None:
    """Lone bursts from GNU Radio's GFSK and GMSK modulators, into our receiver and into its own."""
    header("Path", "Link", "Eb/N0 for 95%", "Arrived there", "Wrong", "Settings")
    rival = _GfskDemod()
    settings = tune(rival, "calm", rival.tuning_levels, rival.starts)
    measure(rival, rival.name, settings, "calm", LOWEST_GFSK_LEVEL)
    senders = {
        f"gfsk_mod, index {index}": partial(stock_modems.gfsk_mod, index)
        for index in (0.5, 0.4, 0.6)
    }
    for name, modulator in (senders | {"gmsk_mod, BT 0.35": stock_modems.gmsk_mod}).items():
        measure(
            ours := _GfskModLink(modulator),
            f"{name}, into {ours.name}",
            {},
            "calm",
            LOWEST_GFSK_LEVEL,
        )


def modulation_speed() -> None:
    """MS/s on one core at 4 samples a symbol, on the cheap path at each modulation's Eb/N0."""
    header("Modulation", "modem_tx", "modem_rx, back to back", "Arrived", "modem_rx, noise")

    def speed(samples: int, run: Callable[[], float]) -> str:
        with one_core():
            return f"{samples / 1e6 / median(run() for _ in range(5)):.1f}"

    for name, levels in LEVELS.items():
        modem = Modem(CODE, name)
        scene = modem_bursts(modem, "cheap", levels["cheap"], 300, 0, gap_symbols=(0, 1))
        count = len(scene.samples)
        noise = np.random.default_rng(0).standard_normal(2 * count).view(complex)
        row(
            name,
            speed(300 * len(modem.modulate(b"x")), partial(_sending, name, scene.packets)),
            speed(count, partial(_receiving, name, scene.samples)),
            f"{scene.score(payloads(modem, scene.samples))[0]} of 300",
            speed(count, partial(_receiving, name, noise)),
        )


def _sending(name: str, packets: list[bytes]) -> float:
    return run_chain(tagged_source(packets), idspolar.modem_tx(CODE, name), blocks.null_sink(8))[0]


def _receiving(name: str, samples: Samples) -> float:
    with sample_source(samples) as source:
        return run_chain(source, idspolar.modem_rx(CODE, name), blocks.null_sink(1))[0]
