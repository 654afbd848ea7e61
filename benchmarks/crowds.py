"""Crowded bands, and carriers that ramp and step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, idspolar

from benchmarks.common import header, row
from harness import crowds
from harness.bursts import foreign_station, payloads
from harness.flowgraphs import run_chain, sample_source
from idspolar import Modem, RadioPath
from idspolar._dsp.signals import Samples

CODE = "radio-half"
ESN0_DB = {"bpsk": 3, "qpsk": 9, "gfsk": 8}


def crowd() -> None:
    """Eight senders at once, two symbol rates and up to 20 dB apart, the weakest at Es/N0 2 dB."""
    modem, totals = Modem(CODE, "bpsk", crowds.CROWD_SPS), np.zeros(2, int)
    for seed in range(5):
        scene = crowds.crowd(CODE, "bpsk", 2, 25, seed)
        totals += scene.score(payloads(modem, scene.samples))
    header("Arrived, of 1,000", "Wrong")
    row(*totals)


def strangers() -> None:
    """What modem_rx makes of 20 million samples that hold nothing of ours."""
    rng, count = np.random.default_rng(0), 20_000_000
    station = foreign_station(count, 4, 0.3, rng)
    keying = np.arange(count) // 15_000 % 2
    inputs = {"Noise": 0 * keying, "A BPSK station": 0 * keying + 1, "The same in bursts": keying}
    header("Input", "Modulation", "Packets", "Frames counted", "MS/s")
    for name, gains in inputs.items():
        samples = RadioPath("calm", 15).transmit(station * gains, rng)
        for modulation in ESN0_DB:
            receiver = idspolar.modem_rx(CODE, modulation)
            with sample_source(samples) as source:
                speed = count / 1e6 / run_chain(source, receiver, blocks.null_sink(1))[0]
            counted = receiver.frames_ok() + receiver.frames_failed() + receiver.packets_lost()
            row(name, modulation, receiver.packets_delivered(), counted, f"{speed:.1f}")


def under_carriers(modem_for: Callable[[str], Modem], data: Path | None) -> None:
    def counts(name: str, change: Callable[[Samples], Samples], count: int) -> None:
        cells = []
        for modulation, esn0_db in ESN0_DB.items():
            scene = crowds.changed_bursts(modem := modem_for(modulation), change, esn0_db, count, 0)
            arrived, wrong = scene.score(payloads(modem, scene.samples))
            cells.append(f"{arrived} of {count}" + (f", {wrong} WRONG" if wrong else ""))
        row(name, *cells)

    rng = np.random.default_rng(0)
    header(
        "Carrier, at 1200 baud",
        *(f"{name.upper()} at Es/N0 {db} dB" for name, db in ESN0_DB.items()),
    )
    counts(
        "A ramp of 170 Hz/s", lambda b: crowds.with_a_ramp(b, rng.choice([-1.2e-4, 1.2e-4]), 4), 200
    )
    counts("A step of 120 Hz", partial(crowds.with_a_step, size=0.1, sps=4, rng=rng), 200)
    for name, trace in np.load(data / "satellites.npz").items() if data else []:
        counts(name, partial(crowds.under_a_trace, trace=trace, sps=4, rng=rng), 50)


def carriers(data: Path | None = None) -> None:
    """Ramps and steps. With --data, a folder that holds satellites.npz, real carriers too."""
    under_carriers(partial(Modem, CODE), data)
