"""DALL on simulated systems: known parameters, other optimisers, and the hard cases."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from ardock.engine.core.errors import InputError
from ardock.engine.kalman.start import barrier
from ardock.engine.mle import multistart as dall_module
from ardock.engine.mle.components import StateLayout
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.mle.multistart import can_improve, dall, seconds_to_filter
from ardock.engine.model.ar_model import Controller
from ardock.engine.numerics.companion import companion, damped
from ardock.engine.ols.optimal_control import control_law
from tests.engine import dense
from tests.engine.simulated import (
    AR,
    INDEX,
    ROOT,
    autoregression,
    first_fit,
    model_of,
    record,
    trend_and_season,
    with_gaps,
)


def seasonal_pair(rows, trend_sd=0.02, seasonal_sd=0.2):
    values = autoregression(rows, 3, AR[:1, :2, :2], ROOT[:2, :2])
    values[:, 0] += trend_and_season(rows, 4, trend_sd, seasonal_sd, 4)
    return values


def test_a_seasonal_system_gives_back_its_parameters():
    model = first_fit(with_gaps(seasonal_pair(4000)), 1, periods=[4, 0], maximise=True)
    assert model.converged
    assert_allclose(model.ar, AR[:1, :2, :2], atol=0.05)
    assert_allclose(model.sigma, (ROOT @ ROOT.T)[:2, :2], atol=0.08)
    assert_allclose(np.sqrt(model.components.trend_var), [0.02, 0], rtol=0.2)
    assert_allclose(np.sqrt(model.components.seasonal_var), [0.2, 0], rtol=0.2)


def test_a_controlled_system_gives_back_its_cost():
    ar, weights = AR[:, ::2, ::2].copy(), np.array([[1.0, 0.3], [0.5, 0.6]])
    ar[:, 1:] = control_law(ar, 1, 0.8, weights).rows.reshape(2, 1, 2)
    values = autoregression(40_000, 0, ar, np.diag([1, 0.1]))
    model = first_fit(values, controller=Controller(1, 0.5, np.ones(1), np.ones(2)), maximise=True)
    assert model.converged
    assert_allclose(model.ar, ar, atol=0.03)
    found = model.controller
    assert found.sight == pytest.approx(0.8, abs=0.1)
    assert_allclose([[1, *found.v_weights], found.d_weights], weights, rtol=0.2)


def test_observation_noise_is_told_from_the_dynamics():
    signal = autoregression(4000, 0, np.array([[[1.5]], [[-0.8]]]), np.eye(1))
    values = signal + 2 * np.random.default_rng(1).normal(size=signal.shape)
    model = first_fit(values, noise=True, maximise=True)
    assert_allclose(model.ar.ravel(), [1.5, -0.8], atol=0.03)
    assert_allclose([model.sigma[0], model.noise.variance], [[1], [4]], rtol=0.15)


def test_an_index_matrix_reaches_iterated_generalised_least_squares():
    values = record()
    regressors = np.hstack([values[1:-1], values[:-2], np.ones((len(values) - 2, 1))])
    free = np.hstack([INDEX, INDEX, np.ones((3, 1), dtype=bool)]).ravel()
    weights, sigma = np.zeros(free.size), np.eye(3)
    for _ in range(100):
        whiten = np.linalg.inv(np.linalg.cholesky(sigma))
        design = np.kron(whiten, regressors)[:, free]
        weights[free] = np.linalg.lstsq(design, (whiten @ values[2:].T).ravel())[0]
        sigma = np.cov(values[2:].T - weights.reshape(3, -1) @ regressors.T, bias=True)
    model = dall(model_of("SAR")).model
    assert_allclose(np.hstack(model.ar), weights.reshape(3, -1)[:, :-1], 1e-4)
    assert_allclose(model.sigma, sigma, 1e-4)


def test_no_derivative_free_search_of_the_dense_likelihood_gains_more():
    model = first_fit(with_gaps(seasonal_pair(50))[:, 0], 1, periods=[4], maximise=True)
    assert model.loglik == pytest.approx(dense.loglik(model), abs=1e-7)
    likelihood = Likelihood(model)
    found = minimize(
        lambda point: -dense.loglik(likelihood.unpack(point)),
        likelihood.start + 0.02,
        method="Nelder-Mead",
    )
    assert -found.fun == pytest.approx(model.loglik, abs=1e-3)


@pytest.mark.parametrize(
    "kind", ["SAR", "subset", "gaps", "one channel", "order 0 with a season", "trials"]
)
def test_davidon_reaches_the_same_maximum(kind):
    usual, classic = dall(model_of(kind)), dall(model_of(kind), "davidon")
    assert usual.model.converged
    assert classic.model.converged
    assert classic.model.loglik == pytest.approx(usual.model.loglik, abs=1e-5)
    assert_allclose(usual.profile[[0, -1]], [usual.start_loglik, usual.model.loglik])
    assert can_improve(model_of(kind))
    assert not can_improve(usual.model)


@pytest.mark.parametrize("rows", [100, 10_000])
def test_an_interrupt_keeps_the_best_point(rows):
    guess, shown = first_fit(seasonal_pair(rows), 1, periods=[4, 0]), []

    def interrupt(message, _):
        shown.append(message)
        if len(shown) == 10:
            raise KeyboardInterrupt

    outcome = dall(guess, progress=interrupt)
    model, likelihood = outcome.model, Likelihood(outcome.model)
    assert outcome.interrupted
    assert not model.converged
    assert model.loglik > guess.loglik + 1
    assert model.loglik == pytest.approx(likelihood.value(likelihood.start))
    assert rows > 100 or f"{model.loglik:.4f}" in shown[-1]


def test_an_executor_changes_nothing():
    def fitted(executor):
        guess = first_fit(seasonal_pair(60), 1, periods=[4, 0], noise=True, executor=executor)
        return dall(guess, executor=executor, progress=lambda *_: None)

    alone, spawn = fitted(None), multiprocessing.get_context("spawn")
    assert len(alone.maxima) > 3
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn)):
        with executor:
            shared = fitted(executor)
        assert (shared.maxima, shared.evaluations) == (alone.maxima, alone.evaluations)
        assert_array_equal(shared.after, alone.after)


def test_a_long_record_is_explored_on_its_first_rows(monkeypatch):
    guess = first_fit(seasonal_pair(600), 1, periods=[4, 0])
    whole = dall(guess)
    monkeypatch.setattr(dall_module, "_EXPLORED_ROWS", 200)
    piloted = dall(guess)
    assert max(piloted.maxima) > whole.model.loglik / 2
    assert piloted.model.loglik == pytest.approx(whole.model.loglik, abs=1e-6)


def test_units_change_only_the_likelihoods_constant():
    plain = first_fit(seasonal_pair(120), 1, periods=[4, 0], maximise=True)
    scaled = first_fit(
        seasonal_pair(120) * [1e8, 1e-7] + [1e12, 0], 1, periods=[4, 0], maximise=True
    )
    # Channel 1 loses five values to the diffuse start, and channel 2 its first.
    shift = 115 * np.log(1e8) + 119 * np.log(1e-7)
    assert scaled.loglik + shift == pytest.approx(plain.loglik, abs=1e-5)


def test_variances_reach_exactly_zero():
    # With a straight trend and a fixed season, most samples have their maximum at zero variance.
    found = []
    for seed in range(6):
        values = autoregression(80, seed)[:, 2] + trend_and_season(80, 4, 0, 0) + np.arange(80)
        model = first_fit(values, periods=[4], maximise=True)
        assert model.converged
        found.append(np.r_[model.components.trend_var, model.components.seasonal_var])
    assert ((np.array(found) == 0).sum(axis=0) >= 3).all()


def test_a_maximum_at_a_unit_root_is_reached_along_the_edge():
    # An explosive series asks for a root above 1, and the diffuse constant lets it come close.
    values = autoregression(40, 1, np.array([[[1.03, 0], [0.1, 0.5]]]), ROOT[:2, :2])
    guess = first_fit(values, 1, periods=[0, 0])
    model = dall(guess).model
    assert guess.stationary
    assert model.converged
    assert 0.9999 < np.abs(model.roots).max() < 1
    assert model.loglik == pytest.approx(dense.loglik(model), abs=1e-5)
    restarted = dall(replace(model, ar=damped(model.ar, 0.5) * np.eye(2)))
    assert restarted.model.loglik == pytest.approx(model.loglik, abs=1e-3)


def test_the_barrier_is_zero_inside_and_has_an_exact_gradient():
    assert barrier(companion(AR))[0] == 0
    near = companion(damped(AR, 0.9999 / np.abs(np.linalg.eigvals(companion(AR))).max()))
    (height, gradient), step = (
        barrier(near),
        1e-8 * np.random.default_rng(0).normal(size=near.shape),
    )
    assert height > 0
    change = (barrier(near + step)[0] - barrier(near - step)[0]) / 2
    assert (gradient * step).sum() == pytest.approx(change, rel=1e-5)


def test_a_smooth_series_is_not_taken_for_one_without_noise():
    values = trend_and_season(80, 1, 1.0, 0).cumsum()
    assert first_fit(values, 1, periods=[4], maximise=True).converged
    with pytest.raises(InputError, match="all trend and season"):
        first_fit(np.arange(80.0) + np.arange(80) % 4, 1, periods=[4])


@pytest.mark.parametrize("periods", [None, [4, 0]])
def test_a_channel_may_be_missing_for_long_but_not_entirely(periods):
    values = seasonal_pair(600) if periods else autoregression(600, 3, AR[:1, :2, :2], ROOT[:2, :2])
    values[:450, 1] = np.nan
    model = first_fit(values, 1, periods=periods, maximise=True)
    assert model.converged
    assert model.ar[0, 1, 1] == pytest.approx(AR[0, 1, 1], abs=0.2)
    values[:, 1] = np.nan
    with pytest.raises(InputError, match="x2"):
        first_fit(values, 1, periods=periods)


def test_a_fit_needs_no_complete_row():
    values = autoregression(2000, 0, AR[:1, :2, :2], ROOT[:2, :2])
    values[np.arange(2000), np.arange(2000) // 3 % 2] = np.nan
    model = first_fit(values, 1, maximise=True)
    assert_allclose(np.diag(model.ar[0]), [0.6, 0.5], atol=0.15)


def test_a_period_over_half_the_data_and_an_unknown_algorithm_are_refused():
    with pytest.raises(InputError, match="longer than half"):
        first_fit(record(), periods=[31, 0, 0])
    with pytest.raises(InputError, match="no algorithm"):
        dall(model_of("gaps"), "newton")


def test_a_long_period_is_priced_and_complete_rows_are_free():
    data = model_of("plain").data
    monthly, daily, none = (
        StateLayout(2, (period,) * 3, (False,) * 3) for period in (12, 365, None)
    )
    assert seconds_to_filter(data, daily, 2) > 100 * seconds_to_filter(data, monthly, 2)
    assert seconds_to_filter(data, none, 2) < seconds_to_filter(data, monthly, 2) / 100
