import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.frames import MODERATE, design
from idspolar import Channel, Decoder, PaperGuards, _core, paper, simulate
from idspolar._model.genie import genie_pad_length


def g(x, n0, xi):
    """The paper's definition, word for word."""

    def ell(n):
        return 2 ** math.floor((1 - xi) * (n - 1) + 1e-9)

    n = len(x).bit_length() - 1
    if n <= n0:
        return x
    guard = [0] * ell(n0) + [1] * ell(n) + [1] * ell(n) + [0] * ell(n0)
    return g(x[: len(x) // 2], n0, xi) + guard + g(x[len(x) // 2 :], n0, xi)


@given(st.integers(0, 11), st.integers(1, 9), st.sampled_from([0.1, 0.2, 0.25, 0.3, 0.49]))
def test_insert_is_the_papers_g(n, n0, xi):
    x = np.random.default_rng(n).integers(0, 2, 2**n).tolist()
    assert PaperGuards(n0=n0, xi=xi).insert(x).tolist() == g(x, n0, xi)


def test_n0_follows_from_nu():
    x = [1] * 4096
    assert PaperGuards(nu=1 / 3, xi=0.1).insert(x).tolist() == g(x, 4, 0.1)
    assert PaperGuards(nu=0.26, xi=0.1).insert(x).tolist() == g(x, 4, 0.1)


@pytest.mark.parametrize("settings", [{}, {"n0": 0}, {"n0": 8, "xi": 0.5}, {"nu": 0.4}])
def test_guards_outside_the_papers_range_are_refused(settings):
    with pytest.raises(ValueError, match=r"(n0|xi|nu) is"):
        PaperGuards(**settings)


@pytest.mark.parametrize(
    ("dither", "zeros", "left"),
    [
        (1, [0] * 9, 4),
        (2, [0] * 9, 7),
        (4, [0] * 9, 5),
        (2, [0, 1] + [0] * 7, 3),
        (1, [0] * 3, 0),
        (4, [0] * 3, 0),
    ],
)
def test_the_genies_steps_by_hand(dither, zeros, left):
    assert genie_pad_length(np.ones(6), np.array(zeros), 4, dither) == left


def test_aladdin_by_hand():
    received = np.array([1, 0, 1] + [0] * 5 + [1] * 6 + [0] * 5 + [1, 1, 1], np.uint8)
    assert _core.aladdin_parse(received, 2, [1, 2]) == [(0, 6), (15, 22)]
    assert _core.aladdin_parse(np.ones(22, np.uint8), 2, [1, 2]) is None


def test_pad_laws_on_a_perfect_channel():
    # With h = 8 he stops 4 to 8 symbols into the 32 zeros, or else a window further: 9 to 11.
    for law in paper.pad_laws(PaperGuards(8, 0.25).layout(512, Channel()), Channel()):
        np.testing.assert_allclose(law.length_pmf[21:29], 1 / 8, atol=0.02)
        assert law.p_one == 0


def test_aladdin_matches_the_genie_and_his_pads_follow_the_laws(rng):
    code = design(MODERATE, 4096, 0.4, guards=PaperGuards(n0=9, xi=0.25))
    parses = [paper.parse(code, MODERATE.trace(code.encode(b"x"), rng), rng) for _ in range(1500)]
    assert sum(not each.agree for each in parses) <= 3
    assert Decoder(code).decode_blocks(parses[0].genie).payload == b"x"
    lengths = np.array([pad for each in parses if each.agree for pad in each.aladdin_pads[1:-1]])
    for law, seen in zip(code.pad_laws, lengths.T, strict=True):
        shares = np.bincount(seen, minlength=len(law.length_pmf)) / len(seen)
        assert np.abs(shares - law.length_pmf).sum() / 2 < 0.04
    left_pads = [each.aladdin[1][: each.aladdin_pads[1][0]] for each in parses if each.agree]
    assert np.concatenate(left_pads).mean() == pytest.approx(code.pad_laws.left.p_one, abs=0.002)


def test_misparses_are_counted_apart_and_spare_the_genie():
    with pytest.warns(UserWarning, match="parse poorly"):
        code = design(MODERATE, 1024, 0.3, guards=PaperGuards(8, 0.35))
    aladdin, genie = (simulate(code, frames=300, parser=name) for name in ("aladdin", "genie"))
    assert (
        aladdin.misparsed == genie.misparsed >= aladdin.lost_misparsed == aladdin.lost > genie.lost
    )
