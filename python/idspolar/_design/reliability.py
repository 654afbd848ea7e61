"""Ranks the polar indices by genie-aided simulation and density evolution."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idspolar._base.checks import Floats
from idspolar._base.progress import progress_bar
from idspolar._codec.decoder import thread_count
from idspolar._design import density_evolution as evolution
from idspolar._design.balance import balanced
from idspolar._design.blueprint import Blueprint
from idspolar._model.channel import (
    Channel,
    channel_from_rows,
    drift_variance,
    error_rate,
    largest_scale,
    scaled,
)

BATCHES = 16
MAX_SHAPING_LOSS = 0.05
# With fewer expected SC errors than this, the simulated frames are too few to show a hard one.
LEAST_RISK_TO_BALANCE = 0.2
# The search's cost counts a blind guess as free if frozen bits follow, but the search gives up.
WORST_ERROR_TO_BALANCE = 0.3


@dataclass(frozen=True, eq=False)
class Reliability:
    ranking: NDArray[np.int64]
    """The indices that may carry data, best first."""
    errors: Floats
    """For each index, the chance that plain SC gets it wrong in an unlucky frame."""
    information: float
    """The bits of a polar word that get through the channel."""
    scores: Floats
    """For each index, the log of its Bhattacharyya parameter."""
    inverse_posteriors: NDArray[np.float32]
    """For some unlucky frames and each index, 1 / P(right bit). There are none for shaped codes."""
    stages: int

    def tolerating(self, lost_sections: int) -> "Reliability":
        """Without the indices that must be frozen to fill in this many lost sections in a row."""
        # Any b neighbouring columns of the transform's first b rows are independent, so a stage
        # that freezes those indices can fill in b sections.
        in_stage = self.ranking % (len(self.errors) // self.stages)
        return replace(self, ranking=self.ranking[in_stage >= lost_sections])

    def data_indices(self, count: int) -> NDArray[np.int64]:
        """The best indices, kept out of the first stages if the code has margin to spare.

        Frozen stages pin down the drift before the decoder has to work with wide windows. Until
        then a long segment can be misaligned, which density evolution does not foresee; data
        there sets an error floor near 1e-4.
        """
        allowed = self.ranking
        risk = self.errors[allowed[:count]].sum()
        allowance = max(1.02 * risk, min(1.3 * risk, 2.5), min(2 * risk, 0.2), 1e-3)
        for share in (8, 16, 32):
            later = self.ranking[self.ranking >= len(self.errors) // share]
            if len(later) >= count and self.errors[later[:count]].sum() <= allowance:
                allowed = later
                break
        if risk < LEAST_RISK_TO_BALANCE or not self.inverse_posteriors.size:
            return allowed[:count]
        worst = max(WORST_ERROR_TO_BALANCE, self.errors[allowed[:count]].max())
        allowed = allowed[self.errors[allowed] <= worst]

        def choose(penalties: Floats) -> NDArray[np.int64]:
            return allowed[np.argsort((self.scores + penalties)[allowed], kind="stable")[:count]]

        return balanced(choose, self.inverse_posteriors, self.stages)


class _Measurements(NamedTuple):
    histograms: Floats
    """Of each stage's LLRs given the received word, and given the source alone."""
    inverse_posteriors: NDArray[np.float32]


def _chances_of_one(
    bits: NDArray[Any], esn0_db: float, rng: np.random.Generator
) -> NDArray[np.float32]:
    mean_llr = 4 * 10 ** (esn0_db / 10)
    llrs = rng.normal(mean_llr * (2 * bits - 1), math.sqrt(2 * mean_llr))
    return ((1 + np.tanh(llrs / 2)) / 2).astype(np.float32)


def _without_flips(channel: Channel) -> Channel:
    rows = channel.table
    rows[:, 1:3] = np.diag(rows[:, 1:3].sum(axis=1))
    return channel_from_rows(rows)


def _measure_batch(blueprint: Blueprint, frames: int, seed: tuple[int, ...]) -> _Measurements:
    rng = np.random.default_rng(seed)
    trellis = blueprint.genie_aided_trellis()
    stages = blueprint.section_length
    posterior: list[NDArray[Any]] = [np.zeros((stages, 0))]
    prior, inverse_posteriors = posterior.copy(), bytearray()
    for _ in range(frames):
        word = blueprint.random_word(rng)
        frame = blueprint.guards.insert(word) if blueprint.guards else word
        received = blueprint.channel.transmit(frame, rng).astype(np.float32)
        if blueprint.esn0_db is not None:
            received = _chances_of_one(received, blueprint.esn0_db, rng)
        if (llrs := trellis.llrs(word, received, [])) is not None:
            posterior.append(np.frombuffer(llrs, np.float32).reshape(stages, -1))
            if not blueprint.source:
                inverse_posteriors += trellis.inverse_posteriors(word, posterior[-1].ravel())
        if blueprint.source:
            prior.append(2 * np.arctanh(np.frombuffer(trellis.biases(word))).reshape(stages, -1))
    return _Measurements(
        np.stack([evolution.histograms(np.hstack(llrs)) for llrs in (posterior, prior)]),
        np.frombuffer(inverse_posteriors, np.float32).reshape(-1, blueprint.length),
    )


def _measure(blueprint: Blueprint, bits: int, seed: int, progress: bool | None) -> _Measurements:
    # Wide trellises are slow, but their LLRs vary more, so fewer samples show the weak ones.
    states = blueprint.source.states if blueprint.source else 1
    cost = states**1.5 * max(1, drift_variance(blueprint.channel) / 0.06)
    frames = int(np.clip(bits / cost / blueprint.length / BATCHES, 1, 200))
    total = np.zeros((2, blueprint.section_length, len(evolution.MAGNITUDES)))
    inverse_posteriors = []
    pool = ThreadPoolExecutor(thread_count(None))
    try:
        with progress_bar("Measuring stages", frames * BATCHES, "frames", progress) as advance:
            batches = pool.map(
                lambda i: _measure_batch(blueprint, frames, (seed, i)), range(BATCHES)
            )
            for batch in batches:
                total += batch.histograms
                inverse_posteriors.append(batch.inverse_posteriors)
                advance(frames)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    # One added sample with a low LLR stands for events too rare to have been seen.
    total[0] += evolution.histograms(np.full((blueprint.section_length, 1), 2.0))
    return _Measurements(total, np.vstack(inverse_posteriors))


def _stressed(channel: Channel, length: int) -> Channel:
    """The channel with the error rates of an unlucky frame, since those frames set the FER."""
    # Kinds of error that the channel lacks still turn up now and then, as the decoder knows.
    rates = (channel.p_ins, channel.p_del, channel.p_sub)
    lacking = Channel(*(max(0, 0.3 / length - rate) for rate in rates))
    rows = np.maximum(0, channel.table + lacking.table - Channel().table)
    channel = channel_from_rows(rows / rows.sum(axis=1, keepdims=True))
    events = length * error_rate(channel)
    return scaled(channel, min(1 + 2.4 / math.sqrt(events), (1 + largest_scale(channel)) / 2))


def rank_indices(blueprint: Blueprint, seed: int, progress: bool | None) -> Reliability:
    sections = blueprint.length // blueprint.section_length
    if blueprint.esn0_db is not None:
        blueprint = replace(blueprint, channel=_without_flips(blueprint.channel))
    nominal, prior = _measure(blueprint, 1 << 19, seed, progress).histograms
    stressed = replace(blueprint, channel=_stressed(blueprint.channel, blueprint.length))
    if blueprint.esn0_db is not None:  # an unlucky frame's noise is this much stronger
        stressed = replace(stressed, esn0_db=blueprint.esn0_db - 12 / math.sqrt(blueprint.length))
    unlucky = _measure(stressed, 1 << 22, seed, progress)
    laws = evolution.evolve(unlucky.histograms[0], sections)
    scores = np.log(laws @ evolution.BHATTACHARYYA)
    ranking = np.argsort(scores, kind="stable")

    source_entropy = np.ones(blueprint.length)
    if blueprint.source:
        source_entropy = evolution.evolve(prior, sections) @ evolution.ENTROPY
        ranking = ranking[_unbiased_enough(source_entropy)[ranking]]
    equivocation = sections * (nominal @ evolution.ENTROPY / nominal.sum(axis=1)).sum()
    return Reliability(
        ranking,
        laws @ evolution.ERROR,
        float(source_entropy.sum() - equivocation),
        scores,
        unlucky.inverse_posteriors,
        blueprint.section_length,
    ).tolerating(blueprint.burst_sections)


def _unbiased_enough(entropies: Floats) -> NDArray[np.bool_]:
    """Where data may go. A data bit ignores the source's bias, which undoes some shaping."""
    order = np.argsort(-entropies, kind="stable")
    undone = np.cumsum(np.maximum(0, 1 - entropies[order]))
    allowed = np.zeros(len(entropies), bool)
    allowed[order] = undone <= MAX_SHAPING_LOSS * undone[-1] + 1e-3
    return allowed
