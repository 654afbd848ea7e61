"""Error curves near their 50% points, where a tenth of a decibel shows, and their stored counts.

The counts are what the receiver delivered when they were stored. A change that is meant to keep the
sensitivity must keep them, within what two equally good receivers differ by.
"""

import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness import damage
from harness.bursts import Scene, lone_bursts, payloads
from harness.echoes import MULTIPATH, echoed_bursts
from harness.flowgraphs import vector_source
from harness.radio import link_bits, receive
from idspolar import Modem, load

BATCH = 25
Curve = Callable[[float, int], tuple[int, int]]
"""From a level in dB and a seed, to the packets of a batch that arrive, and the wrong ones."""


def _on_the_air(
    sender: dict[str, Any], size: int, path: str, ebn0_db: float, seed: int, **changes: Any
) -> tuple[int, int]:
    modem = Modem(**sender)
    scene = lone_bursts(modem.modulate, size, path, ebn0_db, BATCH, seed, (100, 3000), **changes)
    return scene.score(payloads(modem, scene.samples))


def _through_multipath(ebn0_db: float, seed: int) -> tuple[int, int]:
    scene = echoed_bursts(
        modem := Modem(mode="qpsk-1/2", sender=1), ebn0_db, BATCH, seed, **MULTIPATH
    )
    return scene.score(payloads(modem, scene.samples))


def _as_symbols(
    harm: Callable[[float], damage.Damage], esn0_db: float, seed: int
) -> tuple[int, int]:
    code, rng = load("radio-half"), np.random.default_rng(seed)
    packets = [rng.bytes(250) for _ in range(BATCH)]
    frames = 2.0 * link_bits(code, packets).reshape(BATCH, -1) - 1
    symbols = np.concatenate([harm(esn0_db)(frame, rng) for frame in frames])
    return Scene(packets, []).score(receive(code, vector_source(symbols))[0])


def _in_mode(mode: str, size: int, path: str, **changes: Any) -> Curve:
    return partial(_on_the_air, {"mode": mode, "sender": 1}, size, path, **changes)


CURVES: dict[str, Curve] = {
    "bpsk-1/2, calm": _in_mode("bpsk-1/2", 250, "calm"),
    "bpsk-1/2, 20 bytes, calm": _in_mode("bpsk-1/2", 20, "calm"),
    "bpsk-1/2, both": _in_mode("bpsk-1/2", 250, "both"),
    "bpsk-1/2, 100 bytes, dropped buffers": _in_mode(
        "bpsk-1/2", 100, "cheap", drop_rate=4e-4, drop_length=60
    ),
    "bpsk-1/4, 60 bytes, calm": _in_mode("bpsk-1/4", 60, "calm"),
    "qpsk-5/6, calm": _in_mode("qpsk-5/6", 250, "calm"),
    "qpsk-1/2, multipath": _through_multipath,
    "gfsk-1/2, 60 bytes, calm": _in_mode("gfsk-1/2", 60, "calm"),
    "radio-beacon, qpsk, both": partial(
        _on_the_air, {"code": "radio-beacon", "modulation": "qpsk"}, 16, "both"
    ),
    "radio-half symbols, two slips of the carrier": partial(
        _as_symbols, partial(damage.cycle_slips, count=2, length=16)
    ),
}


def stored_counts() -> dict[str, dict[str, list[int]]]:
    """For each curve and level, the packets that arrived in each batch, by its seed."""
    return json.loads(Path(__file__).with_suffix(".json").read_text())


def holds(arrived: int, stored: int, batches: int) -> bool:
    """The same bursts in the same noise fare alike, but for about one in twelve that may go either
    way. This allows two deviations of that."""
    return arrived >= stored - 2 * math.sqrt(BATCH * batches / 12)
