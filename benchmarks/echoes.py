"""The equaliser: rooms, HF fading and radio multipath."""

import copy
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import header, row
from harness.bursts import payloads
from harness.echoes import MULTIPATH, RATE, Room, echoed_bursts, measured_rooms, simulated_rooms
from idspolar import Modem, RadioPath

BATCH = 50
SWAY = {"sway_metres": 0.02}
HF_LEVELS = {"bpsk-1/2": (11.5, 9.5, 9), "qpsk-1/2": (13, 11.5, 11.5)}
HF_CHANNELS = "hf-good", "hf-moderate", "hf-poor"


def _sound(mode: str) -> Modem:
    return Modem(mode=mode, sender=1, sound=True)


def rooms_in(data: Path | None) -> dict[str, Room]:
    if data is None:
        print("These rooms are simulated; give --data FOLDER for measured ones.\n")
        return simulated_rooms()
    return measured_rooms(data / "rooms" if (data / "rooms").is_dir() else data)


def _scores(modem: Modem, ebn0_db: float, count: int, seed: int = 0, **settings: Any) -> np.ndarray:
    """Arrived and wrong. One receiver would know a room from its last burst, so there each burst
    gets a new one."""
    is_one_room = not isinstance(settings["echo"], str)
    batch, totals = 1 if is_one_room else min(count, BATCH), np.zeros(2, int)
    for first in range(seed * count, (seed + 1) * count, batch):
        scene = echoed_bursts(copy.copy(modem), ebn0_db, batch, first, **settings)
        totals += scene.score(payloads(modem, scene.samples))
    return totals


def _cell(scores: Sequence[int] | np.ndarray, count: int) -> str:
    return f"{scores[0]} of {count}" + (f", {scores[1]} WRONG" if scores[1] else "")


def _in_rooms(modem: Modem, ebn0_db: float, each: int, rooms: dict[str, Room], **rest: Any) -> str:
    scores = [
        _scores(modem, ebn0_db, each, i, **room, **rest) for i, room in enumerate(rooms.values())
    ]
    least = min(arrived for arrived, _ in scores)
    return f"{_cell(sum(scores, np.zeros(2, int)), each * len(rooms))} ({least} of {each})"


def rooms(data: Path | None = None) -> None:
    """50 lone bursts as sound in each room. With --data, a folder of impulse responses."""
    responses = rooms_in(data)
    header("Mode", "Bytes", "Microphone", "Eb/N0 (dB)", "Arrived (in the worst room)")
    for mode, size, sways, ebn0_db in (
        ("bpsk-1/2", 250, False, 6),
        ("qpsk-1/2", 250, False, 10.5),
        ("bpsk-1/2", 250, True, 10),
        ("bpsk-1/2", 16, True, 17),
    ):
        cell = _in_rooms(_sound(mode), ebn0_db, 50, responses, size=size, **SWAY if sways else {})
        row(mode, size, "sways" if sways else "still", ebn0_db, cell)


def hf() -> None:
    """500 lone bursts as sound on each of ITU-R F.1487's channels."""
    header("Mode", "Channel", "Eb/N0 (dB)", "Arrived")
    for mode, levels in HF_LEVELS.items():
        for echo, ebn0_db in zip(HF_CHANNELS, levels, strict=True):
            row(mode, echo, ebn0_db, _cell(_scores(_sound(mode), ebn0_db, 500, echo=echo), 500))


def multipath() -> None:
    """500 lone bursts through Rayleigh multipath whose power falls by 1/e in 1.5 symbols."""
    header("Mode", "Eb/N0 (dB)", "Arrived")
    for mode, ebn0_db in (("bpsk-1/2", 6), ("qpsk-1/2", 8), ("qpsk-5/6", 14)):
        row(
            mode,
            ebn0_db,
            _cell(_scores(Modem(mode=mode, sender=1), ebn0_db, 500, **MULTIPATH), 500),
        )


def echo_levels(data: Path | None = None) -> None:
    """The same bursts at higher Eb/N0: 5 in each room, and 100 on the other channels."""
    responses, levels = rooms_in(data), (15, 20, 30, 40)
    header("Case", *(f"{each} dB" for each in levels))
    for mode in HF_LEVELS:
        row(f"{mode}, rooms", *(_in_rooms(_sound(mode), each, 5, responses) for each in levels))
    short = (_in_rooms(_sound("bpsk-1/2"), each, 5, responses, size=16, **SWAY) for each in levels)
    row("bpsk-1/2, 16 bytes, rooms, swaying", *short)
    others: list[tuple[Modem, dict[str, Any]]] = [
        (_sound(mode), {"echo": "hf-poor"}) for mode in HF_LEVELS
    ]
    others += [(Modem(mode=mode, sender=1), MULTIPATH) for mode in ("qpsk-1/2", "qpsk-5/6")]
    for modem, settings in others:
        cells = (_cell(_scores(modem, each, 100, **settings), 100) for each in levels)
        row(f"{modem.mode}, {settings['echo']}", *cells)


def echo_others(data: Path | None = None) -> None:
    """GFSK, and the bursts of radio-half: 5 in each room at Eb/N0 14 dB, and 100 on the others."""
    responses = rooms_in(data)
    header("Bursts", "Rooms (the worst)", "Multipath, 14 dB", "hf-poor, 20 dB")
    senders: list[dict[str, Any]] = [{"mode": "gfsk-1/2", "sender": 1}]
    senders += [{"code": "radio-half", "modulation": each} for each in ("bpsk", "qpsk", "gfsk")]
    for settings in senders:
        radio, sound = (Modem(**settings, sound=each) for each in (False, True))
        row(
            radio.mode or f"radio-half, {radio.modulation}",
            _in_rooms(sound, 14, 5, responses),
            _cell(_scores(radio, 14, 100, **MULTIPATH), 100),
            _cell(_scores(sound, 20, 100, echo="hf-poor"), 100),
        )


def _share_of_a_core(modem: Modem, audio: np.ndarray) -> tuple[float, int]:
    started = time.process_time()
    arrived = len(payloads(modem, audio))
    return (time.process_time() - started) / (len(audio) / RATE), arrived


def echo_cost(data: Path | None = None) -> None:
    """CPU time over the sound's length, in the dearest room: 10 bursts of 250 bytes in a row."""
    responses, rng = rooms_in(data), np.random.default_rng(0)
    header("Mode", "Es/N0 (dB)", "Dearest room", "Share of one core", "Arrived there")
    for mode, esn0_db in (("bpsk-1/2", 2.4), ("qpsk-1/2", 9.9)):
        modem, costs = _sound(mode), {}
        audio = np.concatenate([modem.modulate(rng.bytes(250)) for _ in range(10)])
        for name, room in responses.items():
            path = RadioPath("calm", esn0_db, sound=True, **room)
            costs[name] = _share_of_a_core(modem, path.transmit(audio, rng))
        name, (share, arrived) = max(costs.items(), key=lambda each: each[1])
        row(mode, esn0_db, name, f"{share:.1%}", f"{arrived} of 10")
    noise = rng.standard_normal(60 * RATE, np.float32)
    row("Noise", "", "", f"{_share_of_a_core(modem, noise)[0]:.1%}", "")
