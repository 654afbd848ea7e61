import math

import numpy as np
import pytest

import brute_force
from idspolar import Channel, MarkovSource, paper


def test_constants_by_hand():
    constants = paper.constants(Channel(p_ins=0.2, p_del=0.1, p_sub=0.05))
    np.testing.assert_allclose(constants.alpha, [[0.95, 0.15], [0.15, 0.95]])
    assert (constants.beta, constants.gamma, constants.h(32)) == pytest.approx((1.1, 0.4, 9))
    # On a perfect channel delta is 1/4, so c0' = (3/4) (1/7)^2 / 2 and c0'' = (3/4) (1/3)^2 / 2.
    perfect = paper.constants(Channel())
    assert (perfect.c0, perfect.h0) == pytest.approx((3 / 784, math.log(4) * 784 / 3))


@pytest.mark.parametrize("x", [0, 1])
@pytest.mark.parametrize("channel", [Channel(0.1, 0.1, 0.1), Channel(0.2, 0.05, 0.3)])
def test_the_window_lemma(channel, x, rng):
    constants = paper.constants(channel)

    def misread(h, trials):
        outputs = (
            channel.transmit(np.full(2 * h + 20, x), rng)[i % 2 :][:h] for i in range(trials)
        )
        return np.mean([np.count_nonzero(window == x) < h / 2 for window in outputs])

    h0 = math.ceil(constants.h0)
    assert misread(h0, 500) < math.exp(-h0 * constants.c0) <= 0.25
    # The bound is loose, so the decay is checked too, where misreadings can be seen at all.
    short, long = misread(3, 3000), misread(15, 3000)
    assert long < short * math.exp(-12 * constants.c0)


def mutual_information(prior, laws):
    outputs = sorted(set().union(*laws))
    joint = np.array(
        [[p * law.get(y, 0) for y in outputs] for p, law in zip(prior, laws, strict=True)]
    )
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    assert joint.sum() == pytest.approx(1)
    return (joint * np.log2(np.where(joint > 0, joint / np.maximum(independent, 1e-300), 1))).sum()


@pytest.mark.parametrize("source", [None, MarkovSource(0.3)])
@pytest.mark.parametrize("length", [2, 3, 4])
def test_the_dzp_channels_mutual_information(length, source):
    channel = Channel(0.02, 0.03, 0.01)
    pad = paper.PadLaw((1 / length,) * length, 0.3)
    pads = {y: brute_force.pad_chance(pad, y) for n in range(length) for y in brute_force.words(n)}

    def joined(left, right):
        law = {}
        for a, p in left.items():
            for b, q in right.items():
                law[a + b] = law.get(a + b, 0) + p * q
        return law

    prior = [brute_force.source_chance(source, x) for x in brute_force.words(length)]
    plain = [brute_force.output_law(channel, x) for x in brute_force.words(length)]
    ids = mutual_information(prior, plain)
    dzp = mutual_information(prior, [joined(joined(pads, law), pads) for law in plain])
    assert ids - 2 * math.log2(length) <= dzp < ids
