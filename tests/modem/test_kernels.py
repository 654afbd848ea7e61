"""The modem's C++ loops, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idspolar import _core
from idspolar._dsp import phase_trellis, signals, tracker
from idspolar._waveform import training


@given(st.floats(-0.3, 0.3), st.lists(st.floats(10, 90), max_size=9))
def test_interpolation_follows_a_tone(frequency, times):
    times = np.array(times)
    for interpolate, scale in ((signals.band_limited, 1), (signals.cubic, 0.25)):
        tone = np.exp(2j * np.pi * scale * frequency * np.arange(100)).astype(np.complex64)
        expected = np.exp(2j * np.pi * scale * frequency * times)
        np.testing.assert_allclose(interpolate(tone, times), expected, atol=3e-3)


def test_interpolation_is_zero_outside():
    times = np.array([-1e300, -9, np.nan, 12, np.inf])
    assert not signals.band_limited(np.ones(4, np.complex64), times).any()


def test_branch_metrics_are_sums_of_log_cosh(simd_target, rng):
    values = rng.normal(0, 2, 2 * 17 * 8).astype(np.float32).view(np.complex64)
    logs = np.empty((2, 8, 16), np.float32)
    _core.branch_metrics(values, logs.ravel())
    real = (values.reshape(17, 8, 1) * np.exp(-1j * np.pi * np.arange(16) / 16)).real
    terms, share = np.logaddexp(real, -real), (np.arange(8)[:, None] + 0.5) / 8
    for step, first in enumerate((0, 8)):
        inner = terms[first + 1 : first + 8].sum(axis=0)
        expected = share * terms[first] + inner + (1 - share) * terms[first + 8]
        np.testing.assert_allclose(logs[step], expected, atol=0.08)


def test_forward_backward_sums_over_every_path(simd_target, rng):
    likelihoods, jump = rng.random((3, 128), np.float32) ** 8, 0.01
    timings, phases = tracker._transition_matrix(8, 0.02), tracker._transition_matrix(16, 0.05)
    posteriors = np.empty_like(likelihoods)
    score = _core.forward_backward(likelihoods.ravel(), timings, phases, jump, posteriors.ravel())
    moves = np.kron(timings.reshape(8, 8), phases.reshape(16, 16)) + jump / 128
    first, second, third = likelihoods
    paths = np.einsum("a,ab,b,bc,c->abc", first / 128, moves, second, moves, third, dtype=float)
    assert score == pytest.approx(np.log(paths.sum()), abs=1e-4)
    expected = [paths.sum(axis=others) / paths.sum() for others in ((1, 2), (0, 2), (0, 1))]
    np.testing.assert_allclose(posteriors, expected, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_training_is_found_through_noise_a_slip_and_a_change_of_polarity(sign, rng):
    preamble = np.delete(training.PREAMBLE_TRAINING, 40) * np.repeat([-1, 1], [70, 57])
    sent = np.concatenate(
        [rng.choice([-1, 1], 300), preamble, training.SYNC, rng.choice([-1, 1], 300)]
    )
    llrs = (4 * sign * rng.normal(sent, 0.7)).astype(np.float32)
    (found,) = training.find_training(llrs[:, None])
    assert (found.has_sync_word, found.frame_start, found.start_rotation) == (True, 491, 1 - sign)


@pytest.mark.parametrize("rotation", range(4))
def test_qpsk_training_is_found_through_a_slip_in_any_rotation(rotation, rng):
    preamble, data = np.delete(training.PREAMBLE_TRAINING, [40, 41]), rng.choice([-1, 1], 300)
    pairs = np.concatenate([data, preamble, training.SYNC, data]).reshape(-1, 2)
    points = (pairs[:, 1] + 1j * pairs[:, 0]) * 1j**rotation
    llrs = 4 * rng.normal(np.column_stack([points.imag, points.real]), 0.7)
    (found,) = training.find_training(llrs.astype(np.float32))
    assert (found.has_sync_word, found.frame_start, found.start_rotation) == (True, 245, rotation)


def test_the_phase_trellis_sums_over_every_path(simd_target, rng):
    phases = phase_trellis.PHASES
    likelihoods, moves = rng.random((3, phases), "f4") ** 8, rng.random((2, phases, phases), "f4")
    posteriors, llrs = np.empty_like(likelihoods), np.empty(2, np.float32)
    score = _core.phase_forward_backward(
        likelihoods.ravel(), moves.ravel(), posteriors.ravel(), llrs
    )
    first, second, third = likelihoods
    paths = np.einsum("a,xab,b,ybc,c->abcxy", first / phases, moves, second, moves, third)
    assert score == pytest.approx(np.log(paths.sum()), abs=1e-4)
    at_edges = [np.einsum(f"abcxy->{edge}", paths) / paths.sum() for edge in "abc"]
    np.testing.assert_allclose(posteriors, at_edges, rtol=1e-3, atol=1e-9)
    of_bits = [np.diff(np.log(np.einsum(f"abcxy->{bit}", paths, dtype=float)))[0] for bit in "xy"]
    np.testing.assert_allclose(llrs, of_bits, atol=1e-4)
