"""The link on its symbols alone, with no modem."""

import itertools
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, idspolar
from numpy.typing import NDArray

from benchmarks.common import header, one_core, row
from harness.flowgraphs import run_chain, vector_source
from harness.radio import link_bits
from idspolar import Channel, Code

RUNS = 5


def _frames(
    code: Code, channel: Channel, count: int, rng: np.random.Generator
) -> list[NDArray[Any]]:
    bits = link_bits(code, [rng.bytes(20) for _ in range(count)]).reshape(count, -1)
    return [channel.transmit(2.0 * frame - 1, rng) for frame in bits]


def _receive(code: Code, parts: list[NDArray[Any]]) -> tuple[Any, float]:
    receiver = idspolar.packet_rx(code)
    return receiver, run_chain(vector_source(np.concatenate(parts)), receiver, blocks.null_sink(1))[
        0
    ]


def lone_cost() -> None:
    """packet_rx's CPU time for lone bursts, over that for the same frames back to back."""
    header("Preset", "Between bursts: noise", "Random bits")
    rng = np.random.default_rng(0)
    with one_core():
        for name in idspolar.presets():
            code = idspolar.load(name)
            count = (1 << 18) // code.length
            frames, noise = (
                _frames(code, code.channel, count, rng),
                rng.normal(size=(count, 3 * code.length)),
            )
            ratios = []
            for idle in (noise, np.sign(noise)):
                lone = list(itertools.chain(*zip(idle, frames, strict=True)))
                ratios.append(
                    median(
                        _receive(code, lone)[1] / _receive(code, [*idle, *frames])[1]
                        for _ in range(RUNS)
                    )
                )
            row(name, *(f"{ratio:.2f}" for ratio in ratios))


def grades() -> None:
    """Frames that packet_rx loses at the eight corners of each preset's grade."""
    header("Preset", "Back to back", "As lone bursts", "Worst corner, lone")
    rng = np.random.default_rng(0)
    for name in idspolar.presets():
        code = idspolar.load(name)
        count, grade = (1 << 19) // code.length, code.channel
        lost = []
        for corner in itertools.product((0, grade.p_ins), (0, grade.p_del), (0, grade.p_sub)):
            frames = _frames(code, Channel(*corner), count, rng)
            lone = [
                np.r_[frame, rng.normal(size=rng.integers(100, code.length))] for frame in frames
            ]
            lost.append(
                [count - _receive(code, parts)[0].packets_delivered() for parts in (frames, lone)]
            )
        close, alone = np.array(lost).T
        row(
            name,
            *(f"{part.sum()} of {8 * count}" for part in (close, alone)),
            f"{alone.max()} of {count}",
        )
