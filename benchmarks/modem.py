"""What the modem delivers: on the five paths, and through what radios do to samples."""

import copy
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, channels, idspolar

from benchmarks.common import header, row
from harness import bursts
from harness.bursts import Scene, modem_bursts, payloads
from harness.flowgraphs import collect, run_chain, sample_source, tagged_source
from harness.radio import over_zeromq
from idspolar import Modem, RadioPath
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import Samples
from idspolar._emulation.path import Emulator

CODE = "radio-half"
BATCH = 250
LEVELS = {
    "bpsk": {"calm": 2.7, "cheap": 3.0, "jittery": 3.7, "shaky": 4.2, "both": 3.3},
    "qpsk": {"calm": 3.3, "cheap": 4.2, "jittery": 4.2, "shaky": 11.0, "both": 6.0},
    "gfsk": {"calm": 7.5, "cheap": 8.5, "jittery": 7.5, "shaky": 7.5, "both": 7.5},
}

SceneMaker = Callable[[Modem, int], Scene]
"""It takes a seed."""


def _through_the_block(modem: Modem, samples: Samples) -> list[bytes]:
    receiver = idspolar.modem_rx(*(modem.code, modem.modulation) if modem.code else ())
    with sample_source(samples) as source:
        data = collect(np.uint8, source, receiver).tobytes()
    return [data[first : first + 250] for first in range(0, len(data), 250)]


def scores(make: SceneMaker, like: Modem, count: int = 1000) -> tuple[str, int]:
    """Half of the batches go through modem_rx, and half through Modem."""
    totals = np.zeros(2, int)
    for seed in range(count // BATCH):
        scene = make(modem := copy.copy(like), seed)
        receive = _through_the_block if seed % 2 else payloads
        totals += scene.score(receive(modem, scene.samples))
    return f"{totals[0]} of {count}", totals[1]


def _case(
    path: str, ebn0_db: float, spoil: Callable[[Samples], Samples] = np.asarray, **changes: Any
) -> SceneMaker:
    def make(modem: Modem, seed: int) -> Scene:
        scene = modem_bursts(modem, path, ebn0_db, BATCH, seed, **changes)
        return Scene(scene.packets, [spoil(scene.samples)])

    return make


def on_the_paths(modem_for: Callable[[str], Modem]) -> None:
    header("Modulation", "Path", "Eb/N0 (dB)", "Arrived", "Wrong")
    for modulation, levels in LEVELS.items():
        for path, ebn0_db in levels.items():
            row(modulation, path, ebn0_db, *scores(_case(path, ebn0_db), modem_for(modulation)))


def paths() -> None:
    """1,000 lone bursts of radio-half on each of the five paths, with each modulation."""
    on_the_paths(partial(Modem, CODE))


def _behind(model: Callable[[int], Any], ebn0_db: float) -> SceneMaker:
    """One of GNU Radio's channel models, at 1 MS/s, and then noise."""

    def make(modem: Modem, seed: int) -> Scene:
        clean = modem_bursts(modem, "calm", math.inf, BATCH, seed)
        with sample_source(clean.samples) as source:
            changed = collect(np.complex64, source, model(seed + 1))
        symbols_a_bit = bursts.symbols_in(clean.parts[0]) / (8 * len(clean.packets[0]))
        noise = RadioPath("calm", ebn0_db - 10 * math.log10(symbols_a_bit))
        return Scene(clean.packets, [noise.transmit(changed, seed)])

    return make


def _damaged(ebn0_db: float, symbols: int, drops: bool) -> SceneMaker:
    def make(modem: Modem, seed: int) -> Scene:
        scene, rng = modem_bursts(modem, "cheap", ebn0_db, BATCH, seed), np.random.default_rng(seed)
        length = len(copy.copy(modem).modulate(scene.packets[0])) + 48
        for i, part in enumerate(scene.parts):
            count = int(rng.integers(1, 4 * symbols + 1)) if drops else 4 * symbols
            first = len(part) - int(rng.integers(count, length))
            filler = part[:0] if drops else rng.permutation(np.resize(part[:300], count))
            scene.parts[i] = np.concatenate([part[:first], filler, part[first + count :]])
        return scene

    return make


def hardship_cases(fade: int) -> dict[str, SceneMaker]:
    calm, tone = partial(_case, "calm", 4.2), partial(bursts.with_a_tone, over_signal_db=20)
    return {
        "Carrier at fs/5, DC as strong as the signal, 8 bits": calm(
            bursts.as_from_a_cheap_radio, carrier_offset=0.2
        ),
        "Doppler ramp of 2e-6": calm(doppler=2e-6),
        "Carrier at -fs/4, clock 2% off": calm(carrier_offset=-0.25, clock_offset=0.02),
        "A tone in the band, 20 dB over the signal": calm(tone),
        "One sample in 1000 is NaN": calm(partial(bursts.with_nans, share=1e-3)),
        "Bursts 40 dB apart": lambda modem, seed: bursts.at_two_levels(modem, 4.2, 40, BATCH, seed),
        "sro_model, steps of 5 Hz up to 1%": _behind(
            lambda seed: channels.sro_model(1e6, 5, 1e4, seed), 4.2
        ),
        "cfo_model, steps of 5 Hz up to 50 kHz": _behind(
            lambda seed: channels.cfo_model(1e6, 5, 5e4, seed), 4.2
        ),
        "fading_model, Rician, K 4, 20 Hz, 10 dB": _behind(
            lambda seed: channels.fading_model(8, 2e-5, True, 4, seed), 10
        ),
        "fading_model, Rayleigh, 200 Hz, 10 dB": _behind(
            lambda seed: channels.fading_model(8, 2e-4, False, 0, seed), 10
        ),
        f"A fade of {fade} symbols, cheap, 5.5 dB": _damaged(5.5, fade, drops=False),
        "Up to 256 symbols dropped, cheap, 5.5 dB": _damaged(5.5, 256, drops=True),
    }


def through_hardships(modem: Modem, fade: int) -> None:
    header("Case; at 4.2 dB unless it says", "Arrived", "Wrong")
    for name, make in hardship_cases(fade).items():
        row(name, *scores(make, modem))


def hardships() -> None:
    """1,000 lone bursts of radio-half through each thing that radios do to samples."""
    through_hardships(Modem(CODE), 500)


def _esn0_db(ebn0_db: float, energy: float, size: int) -> float:
    return ebn0_db - 10 * math.log10(energy / (4 * AMPLITUDE**2) / (8 * size))


def _over_zeromq(data: bytes, ebn0_db: float, folder: Path) -> bytes:
    packets, power = (
        [data[at : at + 8192] for at in range(0, len(data), 8192)],
        blocks.vector_sink_f(),
    )
    sender = tagged_source(packets), idspolar.modem_tx(repair=0.1)
    run_chain(*sender, blocks.complex_to_mag_squared(), blocks.integrate_ff(1000), power)
    esn0_db = _esn0_db(ebn0_db, sum(power.data()), len(data))
    return over_zeromq(data, folder, 600, f"--esn0-db={esn0_db:.3f}")


def _as_sigmf(data: bytes, ebn0_db: float, folder: Path) -> bytes:
    command, clean = [sys.executable, "-m", "idspolar"], folder / "air.sigmf-data"
    subprocess.run([*command, "encode", "--mode=bpsk-1/2", "-", clean], input=data, check=True)
    parts = np.array_split(np.memmap(clean, np.complex64, "r"), 500)
    energy = sum(float(np.vdot(part, part).real) for part in parts)
    path = Emulator(
        RadioPath("cheap", _esn0_db(ebn0_db, energy, len(data))), np.random.default_rng(0)
    )
    with (folder / "heard").open("wb") as heard:
        for part in parts:
            path.process(part).tofile(heard)
    (folder / "heard").replace(clean)
    return subprocess.run([*command, "decode", clean], stdout=subprocess.PIPE, check=False).stdout


def whole_files() -> None:
    """1 MB on the cheap path at Eb/N0 4 dB: between the ZeroMQ examples, and as SigMF."""
    data = np.random.default_rng(0).bytes(1_000_000)
    for name, send in (("ZeroMQ", _over_zeromq), ("SigMF", _as_sigmf)):
        with tempfile.TemporaryDirectory() as folder:
            received = send(data, 4, Path(folder))
        verdict = "identical" if received == data else "DIFFERENT"
        print(f"{name}: {len(received):,} bytes arrived, {verdict}.", flush=True)
