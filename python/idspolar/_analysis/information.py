"""Information rates, estimated by the forward algorithm on long random words."""

import math
from dataclasses import dataclass

import numpy as np

from idspolar._base.checks import Floats, Seed, as_generator, check_integer
from idspolar._base.progress import progress_bar
from idspolar._model.channel import Channel, check_channel, drift_variance
from idspolar._model.sources import (
    HiddenMarkovSource,
    MarkovSource,
    source_kernel,
    source_or_uniform,
)

BLOCK = 50_000


@dataclass(frozen=True)
class InformationRate:
    value: float
    """Bits for each input bit."""
    stderr: float


def information_rate(
    channel: Channel,
    source: HiddenMarkovSource | None = None,
    *,
    bits: int = 2_000_000,
    rng: Seed = 0,
) -> InformationRate:
    """The mutual information rate between a source, uniform by default, and the channel's output.

    >>> rate = information_rate(Channel(p_sub=0.11), bits=200_000)
    >>> abs(rate.value - 0.5) < 4 * rate.stderr
    True
    """
    from idspolar._analysis import forward  # Numba is slow to import

    check_channel(channel)
    law = source_or_uniform(source)
    check_integer("bits", bits, 1000, 10**10)
    if channel.p_del > 0.999:
        return InformationRate(0.0, 0.0)
    table, kernel = channel.table, source_kernel(law)
    # Seen from the output, any number of deleted bits may come before each one that is not.
    deletions = np.linalg.inv(np.eye(law.states) - np.tensordot(table[:, 0], kernel, 1))
    moves = deletions @ np.tensordot(table[:, 1:].T, kernel, 1)
    one, two = moves[:2], moves[2:].reshape(2, 2, law.states, law.states)
    reach = 16 + math.ceil(400 * drift_variance(channel))

    generator = as_generator(rng)
    blocks = max(10, bits // BLOCK)
    estimates = []
    for _ in range(blocks):
        sent = law.sample(bits // blocks, generator)
        trace = channel.trace(sent, generator)
        given = forward.log2_channel_probability(table, sent, trace.received, trace.starts, reach)
        alone = forward.log2_output_probability(law.stationary.copy(), one, two, trace.received)
        estimates.append((given - alone) / len(sent))
    return InformationRate(
        float(np.mean(estimates)), float(np.std(estimates, ddof=1) / math.sqrt(blocks))
    )


def best_markov_source(
    channel: Channel, order: int = 1, *, bits: int = 300_000, progress: bool | None = None
) -> MarkovSource:
    """Search for the Markov source of this order, 1 to 3, with the highest information rate.

    Each estimate takes `bits` bits. They are noisy, so the search fits parabolas through
    well-spaced points, along one flip probability at a time.
    """
    states = 1 << check_integer("order", order, 1, 3)
    table = check_channel(channel).table
    symmetric = np.allclose(table[0], table[1, [0, 2, 1, 6, 5, 4, 3]])
    # On a channel that treats both bits alike, a history and its complement share a probability.
    directions = np.eye(states)
    if symmetric:
        directions = (directions + directions[::-1])[: states // 2]

    def source_at(logits: Floats) -> MarkovSource:
        flips = np.round(1 / (1 + np.exp(-logits)), 4).tolist()
        return MarkovSource(flips[0] if symmetric and order == 1 else flips)

    logits = np.zeros(states)
    spacings = (0.8, 0.6, 0.5)
    offsets = np.linspace(-1, 1, 5)
    with progress_bar("Searching", len(spacings) * len(directions), "steps", progress) as advance:
        for sweep, spacing in enumerate(spacings):
            for direction in directions * spacing:
                rates = [
                    information_rate(
                        channel, source_at(logits + x * direction), bits=bits, rng=sweep
                    )
                    for x in offsets
                ]
                curve, slope, _ = np.polyfit(offsets, [rate.value for rate in rates], 2)
                step = np.clip(-slope / (2 * curve), -1.5, 1.5) if curve < 0 else np.sign(slope)
                logits += step * direction
                advance(1)
    return source_at(logits)
