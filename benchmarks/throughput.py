"""The modem's speed: on one core, on two, beside its peers, and as the input grows."""

import multiprocessing
import resource
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr, idspolar

from benchmarks.common import header, one_core, row
from benchmarks.rivals import liquid
from harness import traffic
from harness.bursts import Scene, foreign_station
from harness.flowgraphs import run_chain, sample_file, tagged_source
from harness.machine import resident_megabytes
from idspolar import Modem, RadioPath
from idspolar._dsp.signals import Samples

RUNS, BURSTS, SAMPLES = 7, 1000, 20_000_000
STOCK_CODE, STOCK_CARRIER = "radio-half", 0.002
"""Its carrier loop follows up to 0.008 cycles a symbol."""
LIQUID_ESN0_DB = 10
"""At 6 dB it loses a quarter of its frames."""


class Input(NamedTuple):
    samples: Samples
    packets: int = 0
    samples_per_symbol: float = 4


def _bursts(mode: str, size: int, count: int, esn0_db: float, sps: float = 4) -> Input:
    modem = Modem(mode=mode, sender=1, samples_per_symbol=sps)
    return Input(traffic.back_to_back(modem, size, count, esn0_db).samples, count, sps)


def _station() -> Input:
    station = foreign_station(SAMPLES // 4, 4, 0.3, np.random.default_rng(0))
    return Input(RadioPath("calm", 15).transmit(station, 1))


INPUTS: dict[str, Callable[[], Input]] = {
    "`bpsk-1/2`, 250 bytes, 6 dB": partial(_bursts, "bpsk-1/2", 250, BURSTS, 6),
    "The same at -0.5 dB": partial(_bursts, "bpsk-1/2", 250, BURSTS, -0.5),
    "`bpsk-1/2`, 20 bytes, 6 dB": partial(_bursts, "bpsk-1/2", 20, 2 * BURSTS, 6),
    "`qpsk-5/6`, 14 dB, one unbroken burst": partial(_bursts, "qpsk-5/6", 1_000_000, 1, 14),
    "`gfsk-1/2`, 250 bytes, 10 dB": partial(_bursts, "gfsk-1/2", 250, BURSTS, 10),
    "9600 baud in 2.4 MS/s, 6 dB": partial(_bursts, "bpsk-1/2", 250, 30, 6, 250),
    "Noise": lambda: Input(traffic.noise(SAMPLES)),
    "Someone else's unbroken BPSK": _station,
}


def _run(file: Path, *chain: Any) -> tuple[float, float]:
    return run_chain(
        blocks.file_source(gr.sizeof_gr_complex, str(file)), *chain, blocks.null_sink(1)
    )


def _receiving(file: Path, given: Input) -> tuple[float, str]:
    receiver = idspolar.modem_rx(samples_per_symbol=given.samples_per_symbol)
    speed = len(given.samples) / _run(file, receiver)[0]
    return speed, f"{receiver.packets_delivered():,} of {given.packets:,}"


def _sending() -> tuple[float, str]:
    rng, sender, sink = np.random.default_rng(0), idspolar.modem_tx(), blocks.null_sink(8)
    graph = gr.top_block()
    graph.connect(tagged_source([rng.bytes(250) for _ in range(BURSTS)]), sender, sink)
    started = time.process_time()
    graph.run()
    speed = sink.nitems_read(0) / (time.process_time() - started)
    return speed, f"{sender.packets_sent():,} sent"


def _cases(data: Path | None) -> Iterator[tuple[str, Callable[[], tuple[float, str]]]]:
    inputs = dict(INPUTS)
    if data:
        inputs["`ism_band.cs8`, repeated"] = lambda: Input(
            traffic.repeated_capture(data / "ism_band.cs8", SAMPLES)
        )
    for name, make in inputs.items():
        with sample_file((given := make()).samples) as file:
            yield name, partial(_receiving, file, given)
    yield "`modem_tx`, `bpsk-1/2`, 250 bytes", _sending


def throughput(data: Path | None = None) -> None:
    """MS/s on one core, beside bpsk_rx and packet_rx. With --data, a folder with ism_band.cs8."""
    stock = traffic.back_to_back(Modem(STOCK_CODE), 250, BURSTS // 4, 6, STOCK_CARRIER).samples
    header("Input", "MS/s", "The pair's", "Times", "Packets", "The pair's")
    with sample_file(stock) as stock_file, one_core():
        for name, run in _cases(data):
            ours, theirs = [], []
            for _ in range(RUNS):
                link = idspolar.packet_rx(STOCK_CODE)
                theirs.append(len(stock) / _run(stock_file, idspolar.bpsk_rx(), link)[0])
                speed, packets = run()
                ours.append(speed)
            speeds = (f"{median(each) / 1e6:.1f}" for each in (ours, theirs))
            times = f"{median(np.divide(ours, theirs)):.2f}"
            row(name, *speeds, times, packets, f"{link.packets_delivered()} of {BURSTS // 4}")


def beside_liquid() -> None:
    """Payload bits for each CPU second, beside liquid-dsp's flexframesync, in BPSK at rate 1/2."""
    rng = np.random.default_rng(0)
    packets = [rng.bytes(250) for _ in range(BURSTS // 10)]
    header(
        "Our samples a symbol",
        "Mbit/s",
        "Packets",
        "liquid-dsp",
        "Packets",
        "Its settings",
        "Times",
    )
    for sps in (4, liquid.SAMPLES_PER_SYMBOL):
        given, ours, theirs = _bursts("bpsk-1/2", 250, BURSTS, LIQUID_ESN0_DB, sps), [], []
        with sample_file(given.samples) as file, one_core():
            for _ in range(3):
                best = liquid.at_its_best(packets, LIQUID_ESN0_DB, traffic.CARRIER_OFFSET)
                theirs.append(2000 * best.delivered / best.cpu_seconds)
                seconds = _run(file, receiver := idspolar.modem_rx(samples_per_symbol=sps))[0]
                ours.append(2000 * receiver.packets_delivered() / seconds)
        row(
            sps,
            f"{median(ours) / 1e6:.2f}",
            f"{receiver.packets_delivered():,} of {BURSTS:,}",
            f"{median(theirs) / 1e6:.2f}",
            f"{best.delivered} of {len(packets)}",
            best.settings,
            f"{median(np.divide(ours, theirs)):.1f}",
        )


def _share_with_the_gil(file: Path) -> float:
    """A thread wakes every half millisecond on the other core, and notes if it had to wait."""
    graph, waits = gr.top_block(), []
    graph.connect(blocks.file_source(8, str(file)), idspolar.modem_rx(), blocks.null_sink(1))
    runner = threading.Thread(target=graph.run)
    runner.start()
    while runner.is_alive():
        waits.append(_had_to_wait())
    return sum(waits) / len(waits)


def _had_to_wait() -> bool:
    """A sleep is one voluntary change of threads, and a wait for the GIL is another."""
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
    time.sleep(5e-4)
    return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw > before + 1


def _clock_seconds(file: Path, threads: int = 1) -> float:
    return _run(file, idspolar.modem_rx(threads=threads))[1]


def modem_threads() -> None:
    """modem_rx's MS/s by the clock with one thread and two, beside two unrelated processes."""
    header("Input", "One thread", "Two threads", "Ratio", "Two processes", "With the GIL")
    for name in [*INPUTS][:2]:
        with (
            sample_file(samples := INPUTS[name]().samples) as file,
            multiprocessing.get_context("spawn").Pool(2) as pool,
        ):
            rounds = [
                (*map(partial(_clock_seconds, file), (1, 2)), *pool.map(_clock_seconds, [file] * 2))
                for _ in range(3 * RUNS)
            ]
            one, two, *apart = np.transpose(rounds)
            speeds = (f"{len(samples) / 1e6 / np.median(each):.1f}" for each in (one, two))
            ratios = (f"{np.median(one / each):.2f}" for each in (two, np.max(apart, axis=0) / 2))
            row(name, *speeds, *ratios, f"{_share_with_the_gil(file):.0%}")


def _crowded(senders: int, sps: int, bursts_each: int) -> Scene:
    """Two symbol rates apart, and all on the air at once."""
    rng, scenes = np.random.default_rng(0), []
    for number in range(senders):
        modem, carrier = Modem(sender=number, samples_per_symbol=sps), 2 * number + 1 - senders
        scenes.append(traffic.back_to_back(modem, 60, bursts_each, np.inf, carrier))
    band = np.zeros(len(scenes[0].samples) + 1000 * sps, np.complex64)
    for scene in scenes:
        band[rng.integers(1000 * sps) :][: len(scene.samples)] += scene.samples
    path = RadioPath("calm", 8, samples_per_symbol=sps, carrier_offset=0)
    return Scene([packet for each in scenes for packet in each.packets], [path.transmit(band, rng)])


def _cost_of(file: Path, sps: int) -> tuple[float, float, int]:
    """CPU seconds, the most MB that the process grows by, and packets."""
    with sample_file(traffic.back_to_back(Modem(), 60, 3, 8).samples) as small:
        _run(small, idspolar.modem_rx())  # for what is loaded only once
    before = most = resident_megabytes()
    graph, receiver = gr.top_block(), idspolar.modem_rx(samples_per_symbol=sps)
    graph.connect(blocks.file_source(8, str(file)), receiver, blocks.null_sink(1))
    runner, started = threading.Thread(target=graph.run), time.process_time()
    runner.start()
    while runner.is_alive():
        most = max(most, resident_megabytes())
        runner.join(0.01)
    return time.process_time() - started, most - before, receiver.packets_delivered()


def modem_scaling() -> None:
    """CPU time and memory at ten times the length, the band and the senders, each in a process."""
    header(
        "Senders", "Samples a symbol", "Bursts each", "CPU seconds", "ns a sample", "MB", "Packets"
    )
    for senders, sps, bursts_each in (2, 6, 100), (2, 6, 1000), (2, 60, 100), (20, 60, 100):
        scene = _crowded(senders, sps, bursts_each)
        with (
            sample_file(scene.samples) as file,
            multiprocessing.get_context("spawn").Pool(1) as pool,
        ):
            seconds, megabytes, packets = pool.apply(_cost_of, (file, sps))
        figures = f"{seconds:.2f}", f"{seconds / len(scene.samples) * 1e9:.0f}", f"{megabytes:.0f}"
        row(senders, sps, bursts_each, *figures, f"{packets:,} of {len(scene.packets):,}")
