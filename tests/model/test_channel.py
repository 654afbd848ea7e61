import pickle
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from idspolar import Channel


@pytest.mark.parametrize("x", [0, 1])
@pytest.mark.parametrize("kind", ["paper", "sticky", "gallager", "table"])
def test_outcomes_have_their_probabilities(kind, x):
    i, d, s = 0.12, 0.07, 0.2
    law = {"": d, f"{x}": 1 - i - d - s, f"{1 - x}": s}
    channel, pairs = {
        "paper": (Channel(i, d, s), {f"0{x}": i / 2, f"1{x}": i / 2}),
        "sticky": (Channel.sticky(i, d, s), {f"{x}{x}": i}),
        "gallager": (Channel.gallager(i, d, s), dict.fromkeys(["00", "01", "10", "11"], i / 4)),
        "table": (Channel.from_table(law | {"01": i}, law | {"01": i}), {"01": i}),
    }[kind]
    law |= pairs
    trace = channel.trace(np.full(100_000, x), rng=3)
    text, starts = "".join(map(str, trace.received)), trace.starts
    seen = Counter(text[a:b] for a, b in pairwise(starts))
    assert set(seen) == set(law)
    assert chisquare([seen[y] for y in law], [100_000 * p for p in law.values()]).pvalue > 1e-3
    assert trace.deletions == seen[""]
    assert trace.insertions == sum(seen[y] for y in pairs)


@given(st.lists(st.integers(0, 1)), st.integers(0, 2**32))
def test_a_seed_fixes_the_output_and_soft_values_slip_like_bits(bits, seed):
    channel = Channel(0.2, 0.2, 0.2)
    received = channel.transmit(bits, seed)
    assert received.dtype == np.uint8
    assert np.array_equal(received, channel.transmit(bits, np.random.default_rng(seed)))
    assert np.array_equal(received, channel.transmit(np.array(bits) * 3.0 - 1.5, seed) > 0)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Channel(-0.1), "p_ins is -0.1"),
        (lambda: Channel(p_del=1.5), "p_del is 1.5"),
        (lambda: Channel(p_sub=float("nan")), "p_sub is nan"),
        (lambda: Channel(0.5, 0.4, 0.3), "1.2"),
        (lambda: Channel.from_table({"0": 0.9}, {"1": 1}), "sums to 0.9"),
        (lambda: Channel.from_table({"000": 1}, {"1": 1}), "'000'"),
        (lambda: Channel().transmit([0, 2]), "symbol 1 is 2"),
        (lambda: Channel().transmit([[0, 1]]), "shape"),
    ],
)
def test_bad_input_is_named(make, named):
    with pytest.raises(ValueError, match=named):
        make()


def test_channels_pickle_and_print_as_they_were_made():
    channel = Channel.sticky(0.02, 0.01)
    assert pickle.loads(pickle.dumps(channel)) == channel != Channel(0.02, 0.01)
    assert repr(channel) == "Channel.sticky(p_ins=0.02, p_del=0.01, p_sub=0)"
