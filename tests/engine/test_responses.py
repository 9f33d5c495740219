"""Experiments in time, against the monograph's own form of the system and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

from ardock.engine.analysis.responses import (
    impulse_response,
    noise_response,
    power_building,
    step_response,
)
from ardock.engine.analysis.shock_responses import fevd
from ardock.engine.analysis.spectra import frequency_response
from ardock.engine.core.errors import InputError
from ardock.engine.model.masks import cut, flipped, open_loop
from ardock.engine.model.simulation import simulate
from tests.engine import plain
from tests.engine.systems import LOOP, fixed, random_system, sample, system

STEPS = 60
DEVIATIONS = np.sqrt(plain.variances(LOOP.ar, LOOP.sigma))


def paths_of(ar):
    """The monograph's (13): a[m, k, j] of x_k = sum a_kj x_j + u_k, for lags 1 to STEPS."""
    own = np.einsum("mkk->mk", ar)
    paths = np.pad(ar * (1 - np.eye(ar.shape[1])), ((0, STEPS - len(ar)), (0, 0), (0, 0)))
    for m in range(STEPS):
        for n in range(min(m, len(ar))):
            paths[m] += own[n, :, None] * paths[m - n - 1]
    return paths


def driven(paths, inputs):
    """The monograph's (1), run from rest on inputs u[time, channel]."""
    series = inputs.copy()
    for t in range(1, STEPS):
        series[t] += np.einsum("mkj,mj->k", paths[:t], series[:t][::-1])
    return series


def test_the_two_forms_of_the_system_invert_each_other():
    paths, own = paths_of(LOOP.ar), np.einsum("mkk->mk", LOOP.ar)
    ar = paths.copy()
    for n, weights in enumerate(own):  # the monograph's (3)
        ar[n + 1 :] -= weights[:, None] * paths[: -n - 1]
        ar[n] += np.diag(weights)
    assert_allclose(ar[:2], LOOP.ar, atol=1e-14)
    assert_allclose(ar[2:], 0, atol=1e-14)


@pytest.mark.parametrize("mask", [None, cut(LOOP, ("x3", "x2"))])
@pytest.mark.parametrize(("source", "target"), [(0, 2), (2, 1), (1, 1), (1, 0)])
def test_responses_are_those_of_the_system_driven_by_u(source, target, mask):
    paths, scale = paths_of(LOOP.masked(mask).ar), DEVIATIONS[source] / DEVIATIONS[target]
    for response, rows in ((impulse_response, 1), (step_response, STEPS)):
        inputs = np.zeros((STEPS, 3))
        inputs[:rows, source] = 1
        curve = response(LOOP, source, target, steps=STEPS, mask=mask)
        assert_allclose(curve.y, driven(paths, inputs)[:, target] * scale, atol=1e-12)
        assert_allclose(curve.x, np.arange(STEPS) / 4)
        if mask is not None:
            assert_array_equal(curve.unmasked, response(LOOP, source, target, steps=STEPS).y)


def test_the_frequency_response_is_the_transform_of_the_impulse_response():
    transform = np.fft.rfft(impulse_response(LOOP, 0, 2, steps=160).y)
    assert_allclose(frequency_response(LOOP, 0, 2).y, np.abs(transform), rtol=1e-10)


def test_power_builds_up_as_the_covariance_recursion_says():
    mask = open_loop(LOOP, 1)
    expected = plain.built_up(LOOP.ar * mask, LOOP.sigma, 100)[:, 1] / DEVIATIONS[1] ** 2
    curve = power_building(LOOP, 1, mask=mask)
    assert_allclose(curve.y, expected, rtol=1e-12)
    assert curve.unmasked[-1] == pytest.approx(1, abs=1e-12)


def test_an_unstable_model_is_scaled_by_its_innovations():
    curve = power_building(system([[[1.0]]], [[9.0]]), 0)
    assert_allclose(curve.y, np.arange(1, 101))  # a random walk


def test_variance_decompositions_are_those_of_statsmodels_and_of_pesaran_and_shin():
    values = sample("macro.dat").values
    model, peer = fixed(values, 3), VAR(values).fit(3)
    assert_allclose(fevd(model, 8).y, peer.fevd(8).decomp.transpose(0, 2, 1), atol=1e-10)
    weights, sigma = peer.ma_rep(7), peer.sigma_u
    total = np.einsum("hij,jk,hik->hi", weights, sigma, weights).cumsum(axis=0)
    shares = ((weights @ sigma) ** 2 / np.diag(sigma)).cumsum(axis=0) / total[:, :, None]
    assert_allclose(fevd(model, 8, generalized=True).y, shares.transpose(1, 2, 0), atol=1e-10)


def test_simulated_data_have_the_stationary_covariance_from_the_first_row():
    model = random_system(2, 2, 0.95)
    first = np.array([simulate(model, 1, seed=seed).values[0] for seed in range(600)])
    # Three standard errors of a variance from 600 values.
    assert_allclose(first.var(axis=0), plain.variances(model.ar, model.sigma), rtol=0.174)


def test_one_seed_is_one_noise_for_every_channel_and_mask():
    series = np.column_stack([noise_response(LOOP, k, seed=3).y for k in range(3)]) * DEVIATIONS
    regressors, targets = plain.design([np.pad(series, ((2, 0), (0, 0)))], 2, terms=0)
    noise = np.random.default_rng(3).standard_normal((1000, 3)) @ np.linalg.cholesky(LOOP.sigma).T
    assert_allclose(targets - regressors @ np.hstack(LOOP.ar).T, noise, atol=1e-11)
    masked = noise_response(LOOP, 0, seed=3, mask=cut(LOOP, (0, 1)))
    assert_allclose(masked.y, masked.unmasked, atol=1e-12)


def test_masks_have_the_cause_in_the_column():
    assert np.argwhere(~cut(LOOP, ("x1", "x3"))).tolist() == [[2, 0]]
    assert open_loop(LOOP, 1).astype(int).tolist() == [[1, 0, 0], [1, 1, 1], [0, 0, 1]]
    assert np.argwhere(flipped(np.zeros((3, 3), bool), (2, 1), (1, 1))).tolist() == [[1, 1], [2, 1]]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: impulse_response(LOOP, 0, 1, steps=0), "at least 1"),
        (lambda: power_building(LOOP, 0, steps=10**12), "over the limit"),
        (lambda: fevd(random_system(40, 1), 100_000), "over the limit"),
        (lambda: simulate(LOOP, 10**12), "over the limit"),
        (lambda: simulate(system([[[2.0]]]), 2000), "overflow"),
        (lambda: power_building(LOOP, 0, mask=np.ones((2, 2), bool)), "shape"),
        (lambda: cut(LOOP, (1, 1)), "own past"),
    ],
)
def test_impossible_requests_are_refused(request_, message):
    with pytest.raises(InputError, match=message):
        request_()
