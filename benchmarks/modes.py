"""The modes: airtime, sensitivity, delay, and what must never come out."""

import math
from pathlib import Path

import numpy as np
from gnuradio import idspolar

from benchmarks.common import header, row
from benchmarks.crowds import under_carriers
from benchmarks.modem import on_the_paths, through_hardships
from harness import mode_traffic
from harness.bursts import lone_bursts, payloads, symbols_in
from harness.flowgraphs import run_chain, sample_source
from idspolar import Modem, RadioPath
from idspolar._receiver.chain import Receiver
from idspolar._waveform.modes import MODES

LEVELS = [
    *(("bpsk-1/2", size, db) for size, db in ((8, 8.9), (20, 6.1), (60, 4.2), (250, 2.4))),
    ("bpsk-1/4", 250, 2.4),
    ("qpsk-1/2", 250, 2.8),
    ("qpsk-5/6", 250, 5.0),
    ("gfsk-1/2", 250, 7.0),
]
BURSTS, BATCH, STEP_DB = 1000, 50, 0.25


def _at_half_rate(modulation: str) -> Modem:
    return Modem(mode=f"{modulation}-1/2", sender=1)


def _losses(mode: str, size: int, ebn0_db: float) -> tuple[int, int]:
    """Packets lost and wrong."""
    lost = wrong = 0
    for seed in range(BURSTS // BATCH):
        scene = lone_bursts(Modem(mode=mode, sender=1).modulate, size, "calm", ebn0_db, BATCH, seed)
        arrived, others = scene.score(payloads(Modem(), scene.samples))
        lost, wrong = lost + BATCH - arrived, wrong + others
    return lost, wrong


def _symbols(mode: str, size: int) -> int:
    return round(symbols_in(Modem(mode=mode).modulate(bytes(size))))


def mode_levels() -> None:
    """1,000 lone bursts on the calm path, for some modes and sizes."""
    header("Mode", "Bytes", "Symbols", "Eb/N0 (dB)", "Arrived", "Wrong")
    for mode, size, ebn0_db in LEVELS:
        lost, wrong = _losses(mode, size, ebn0_db)
        row(mode, size, _symbols(mode, size), ebn0_db, f"{BURSTS - lost} of {BURSTS}", wrong)


def mode_table() -> None:
    """1,000 packets of 250 bytes at the Es/N0 that each mode is said to need, and 0.25 dB under."""
    header("Mode", "Symbols", "Es/N0 (dB)", "Arrived", "Wrong")
    for name, mode in MODES.items():
        symbols = _symbols(name, 250)
        for esn0_db in (mode.esn0_db, mode.esn0_db - STEP_DB):
            lost, wrong = _losses(name, 250, esn0_db + 10 * math.log10(symbols / 2000))
            row(name, symbols, f"{esn0_db:g}", f"{BURSTS - lost} of {BURSTS}", wrong)


def mode_paths() -> None:
    """1,000 lone bursts at rate 1/2 on each of the five paths, with each modulation."""
    on_the_paths(_at_half_rate)


def mode_hardships() -> None:
    """1,000 lone bursts in bpsk-1/2 through each thing that radios do to samples."""
    through_hardships(_at_half_rate("bpsk"), 256)


def mode_carriers(data: Path | None = None) -> None:
    """Ramps and steps at rate 1/2. With --data, as for carriers, real ones too."""
    under_carriers(_at_half_rate, data)


def mode_mix() -> None:
    """1,000 strong bursts of random mode, size and sender: the counts of losses, and the delay."""
    rng = np.random.default_rng(0)
    sent = mode_traffic.random_traffic(BURSTS, rng)
    header("Left out", "Right", "Others", "Counted as lost", "Longest delay (symbols)")
    for share in (0, 0.1):
        kept = mode_traffic.with_some_left_out(sent, share, rng)
        samples, ends = mode_traffic.on_the_air(kept, rng)
        heard = mode_traffic.heard_at(samples)
        right = sum(each.is_in(packet) for each, (packet, _) in zip(kept, heard, strict=False))
        delay = max(at - end for (_, at), end in zip(heard, ends, strict=False)) / 4
        with sample_source(samples) as source:
            run_chain(source, receiver := idspolar.modem_rx())
        counts = f"{right} of {len(kept)}", len(heard) - right, receiver.packets_lost()
        row(len(sent) - len(kept), *counts, round(delay))


def mode_noise() -> None:
    """Ten minutes of noise at 1 MS/s, and as sound."""
    header("Input", "Events of any frame")
    for name, rate, sps in (("Radio", 1_000_000, 4), ("Sound", 48_000, 24)):
        receiver, frames = Receiver(None, sps, is_sound=name == "Sound"), 0
        path = RadioPath("calm", 0, samples_per_symbol=sps)
        for second in range(600):
            events = receiver.push(path.transmit(np.zeros(rate, np.complex64), second))
            frames += mode_traffic.frames_among(events)
        row(name, frames + mode_traffic.frames_among(receiver.finish()))


def mode_ruined() -> None:
    """200,000 short bursts of random mode and size, each ruined behind its mode word."""
    header("Bursts", "Frames tried", "Decoded rightly all the same", "Wrong")
    totals = np.zeros(4, int)
    for seed in range(400):
        totals += mode_traffic.ruined_outcome(500, seed)
        if seed % 40 == 39:
            row(*totals)
