import numpy as np
import pytest
from scipy.stats import binomtest

import idspolar
from harness.frames import LIGHT, MODERATE, design
from idspolar import Channel, Counts, MarkovSource, PaperGuards, simulate
from idspolar._design import balance, density_evolution


def test_density_evolution_equals_the_erasure_channels_recursion():
    erased = np.array([0.3])
    for _ in range(6):
        erased = np.stack([2 * erased - erased**2, erased**2], axis=1).ravel()
    histogram = density_evolution.histograms(np.array([[0.0] * 3 + [1000.0] * 7]))
    laws = density_evolution.evolve(histogram, 64)
    np.testing.assert_allclose(laws @ density_evolution.ENTROPY, erased, atol=1e-6)


def test_rival_paths_double_at_an_erased_data_bit_and_halve_at_a_frozen_one():
    inverse_posteriors = np.array([[2, 2, 2, 1, 1, 1, 1, 1]], np.float32)
    on_the_way, at_the_end = 7 + 7 / 4, 7 / 4
    expected = (1 + on_the_way + balance.FINAL_PATH_COST * at_the_end) ** balance.POWER
    cost = balance.search_cost(inverse_posteriors, np.array([0, 1, 2, 5, 6, 7]), 2)
    assert cost == pytest.approx(expected)


def test_frozen_bits_go_where_the_measured_frames_need_them(rng):
    scores, inverse_posteriors = rng.random(256), np.ones((50, 256), np.float32)
    inverse_posteriors[:, 128:] = 1.1

    def choose(handicaps):
        return np.argsort(scores + handicaps)[:150]

    assert np.sum(choose(0) >= 128) > 60
    assert np.sum(balance.balanced(choose, inverse_posteriors, 16) >= 128) < 40


@pytest.mark.parametrize(("guards", "length"), [("none", 512), ("tuned", 128)])
@pytest.mark.parametrize(
    "channel", [Channel(), LIGHT, Channel.gallager(0.003), Channel(p_sub=0.01)]
)
def test_the_rate_is_met_by_the_fewest_bytes(channel, guards, length):
    code = idspolar.design(channel, length, 0.25, guards=guards)
    assert code.rate == 8 * code.payload_bytes / code.frame_bits
    assert 0.25 <= code.rate < 0.25 + 8 / code.frame_bits
    assert simulate(code, frames=100).lost == 0


def test_a_target_is_held_by_a_rate_that_is_not_timid():
    code = idspolar.design(Channel(0.02, 0.002, 0.005), 1024, target_fer=1e-2)
    assert code.evidence["lost"] <= 1e-2 * code.evidence["frames"]
    assert simulate(code, frames=3000).fer <= 2e-2
    assert simulate(idspolar.design(code.channel, 1024, code.rate + 0.04), frames=1000).fer > 1e-2


@pytest.mark.parametrize(
    ("settings", "frames", "least", "most"),
    [
        ({"channel": MODERATE, "length": 4096, "rate": 0.66}, 1500, 0, 6),
        ({"channel": MODERATE, "length": 4096, "rate": 0.70}, 300, 2, 20),
        ({"channel": Channel(0.049, 0.049, 0), "length": 4096, "rate": 0.37}, 300, 0, 2),
        ({"channel": Channel(*[0.01 / 3] * 3), "length": 256, "rate": 0.53}, 10_000, 0, 2),
        ({"channel": MODERATE, "length": 4096, "rate": 0.55, "guards": "tuned"}, 1500, 0, 3),
    ],
)
def test_error_rates_stay_within_their_stored_tolerances(settings, frames, least, most):
    counts = simulate(design(**settings), frames=frames)
    assert least <= counts.lost <= most
    assert counts.wrong == 0


def test_knowing_that_insertions_repeat_buys_rate():
    sticky = Channel.sticky(0.05)
    knowing, unknowing = (
        simulate(idspolar.design(channel, 1024, 0.73), sticky, frames=400).lost
        for channel in (sticky, Channel(0.05))
    )
    assert 2 * knowing < unknowing


def test_shaped_words_have_the_sources_runs(rng):
    code = idspolar.design(Channel(0, 0.03, 0), 2048, 0.5, source=MarkovSource(0.35))
    for payloads in (
        [rng.bytes(code.payload_bytes) for _ in range(60)],
        [bytes(n) for n in range(1, 61)],
    ):
        flips = np.diff([code.encode(payload) for payload in payloads]) != 0
        runs = np.diff(np.flatnonzero(flips))
        shares = np.bincount(runs)[1:6] / len(runs)
        np.testing.assert_allclose(shares, 0.35 * 0.65 ** np.arange(5), atol=0.02)
    assert simulate(code, frames=50).lost == 0


def test_a_source_with_forbidden_words_still_makes_a_code():
    no_lone_bits = MarkovSource([0.5, 0, 0, 0.5])
    assert simulate(idspolar.design(LIGHT, 512, 0.25, source=no_lone_bits), frames=50).lost <= 1


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"length": 1000}, "1000.*512 or 1024"),
        ({"length": 64}, "128 to 65536"),
        ({"length": 1 << 40}, "128 to 65536"),
        ({"rate": 0.9}, "cannot carry rate 0.9"),
        ({"rate": 1.5}, "rate is 1.5"),
        ({"rate": None}, "exactly one"),
        ({"target_fer": 1e-3}, "exactly one"),
        ({"rate": None, "target_fer": 0}, "target_fer is 0"),
        ({"guards": "paper"}, "guards is 'paper'"),
        ({"guards": PaperGuards(nu=1 / 3, xi=0.1)}, "cannot parse"),
        ({"crc_bits": 7}, "crc_bits is 7"),
        ({"section_length": 1024}, "section_length is 1024"),
        ({"source": 0.35}, "source is 0.35"),
        ({"channel": Channel(p_sub=0.5)}, "cannot carry"),
        ({"channel": Channel(p_del=1)}, "cannot carry"),
        ({"channel": Channel(p_sub=0.6), "guards": "tuned"}, "advantage"),
        ({"channel": Channel.from_table({"0": 1}, {"1": 0.9, "": 0.1}), "guards": "tuned"}, "beta"),
    ],
)
def test_what_cannot_be_designed_is_named(settings, named):
    with pytest.raises(ValueError, match=named):
        idspolar.design(**{"channel": MODERATE, "length": 512, "rate": 0.3} | settings)


def test_counts_do_not_depend_on_threads_and_stop_at_the_error_count(code):
    one, three = (simulate(code, MODERATE._scaled(2), errors=7, threads=n) for n in (1, 3))
    assert one == three
    assert one.lost == 7
    assert simulate(code, MODERATE._scaled(2), frames=one.frames - 1).lost == 6


@pytest.mark.parametrize("lost", [0, 3, 50])
def test_intervals_are_exact(lost):
    assert Counts(50, lost).interval() == pytest.approx(tuple(binomtest(lost, 50).proportion_ci()))


def test_a_short_code_for_a_bad_channel_keeps_data_off_useless_indices():
    # With six data bits in a stage that carries nothing, this code lost two frames in three.
    code = idspolar.design(Channel(p_del=0.2), 256, 0.12)
    assert idspolar.simulate(code, frames=60).lost < 12
