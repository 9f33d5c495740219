"""Unit-root tests and the cointegrated model, against statsmodels."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.coint_tables import c_sjt
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.var_model import VAR
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

import ardock
from ardock.engine.inference.unit_root_laws import trace_law
from ardock.engine.model.simulation import respond
from ardock.engine.screening import unit_root

LOADINGS, RELATION = np.array([-0.3, 0.2, 0.0]), np.array([1, -0.5, 0.25])
FIRST = np.eye(3) + np.outer(LOADINGS, RELATION)
TRUE = np.array([FIRST + 0.3 * np.eye(3), -0.3 * np.eye(3)])


def cointegrated(seed=0, rows=300, drift=0.1):
    return respond(TRUE, np.random.default_rng(seed).standard_normal((rows, 3)) + drift) + 50


def fitted(values, order=2, rank=1, **options):
    return ardock.fit(values, order, criterion="fixed", rank=rank, **options)


@pytest.mark.parametrize("order", [1, 3])
def test_dickey_fuller_is_statsmodels(order):
    values = np.column_stack([cointegrated(), np.random.default_rng(1).standard_normal(300)])
    found = ardock.unitroot(values, order)
    for k, column in enumerate(values.T):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            tau, p_value, _, _, critical = adfuller(column, order - 1, "c", autolag=None)[:5]
        ours = found.adf[k], found.adf_p_value[k], found.adf_critical[k]
        assert_allclose(ours, [tau, p_value, critical["5%"]], 1e-7, 1e-25)
    assert found.wandering == ("x1", "x2", "x3")


def test_the_p_values_follow_mackinnon_in_both_tails():
    taus = np.linspace(-25, 5, 61)
    assert_allclose(
        list(map(unit_root.p_value, taus)), [mackinnonp(tau) for tau in taus], atol=1e-3
    )


def test_the_traces_are_likelihood_ratios_as_in_statsmodels():
    values = cointegrated()
    found = ardock.unitroot(values, 3)
    assert_allclose(found.trace, coint_johansen(values, 0, 2).lr1, 1e-7)
    restricted = VECM(values, k_ar_diff=2, coint_rank=1, deterministic="ci").fit()
    assert found.level_trace[1] == pytest.approx(2 * (VAR(values).fit(3).llf - restricted.llf))
    assert found.rank == 1


def test_the_trace_laws_agree_with_the_tables():
    roots = np.arange(1, 13)
    tabled = np.array([c_sjt(n, 0) for n in roots])  # MacKinnon, Haug and Michelis (1999)
    for column, level in enumerate([0.1, 0.05, 0.01]):
        assert_allclose(trace_law(tabled[:, column], roots, drift=True)[0], level, 0.2)
    assert_allclose(trace_law(tabled[:, 1], roots, drift=True)[1], tabled[:, 1], 0.006)
    # Osterwald-Lenum (1992), table 1*, from simulations of 400 rows.
    restricted = np.array([9.24, 19.96, 34.91, 53.12])
    assert_allclose(trace_law(restricted, roots[:4], drift=False)[1], restricted, 0.02)


@pytest.mark.parametrize("drift", [0, 0.3])
def test_the_verdict_is_right_with_a_drift_or_without(drift):
    ranks = [ardock.unitroot(cointegrated(seed, drift=drift), 2).rank for seed in range(60)]
    assert ranks.count(1) >= 52


def test_too_many_channels_for_johansen_still_get_dickey_fuller():
    found = ardock.unitroot(np.random.default_rng(0).standard_normal((40, 30)))
    assert (found.rank, np.isfinite(found.adf).all()) == (None, True)
    assert "Johansen's test cannot be made" in found.caveats[0]


@pytest.mark.parametrize(
    ("order", "rank", "mean", "deterministic"),
    [
        (2, 1, "constant", "co"),
        (1, 2, "constant", "co"),
        (3, 1, "none", "n"),
        (3, 2, "linear", "colo"),
    ],
)
def test_the_model_is_statsmodels_vecm(order, rank, mean, deterministic):
    values = cointegrated()
    model = fitted(values, order, rank, mean=mean)
    peer = VECM(values, k_ar_diff=order - 1, coint_rank=rank, deterministic=deterministic).fit()
    assert_allclose(model.ar, peer.var_rep, atol=1e-7)
    assert_allclose(model.sigma, peer.sigma_u, atol=1e-8)
    assert model.loglik == pytest.approx(peer.llf)
    assert model.npar == 9 * order - (3 - rank) ** 2 + 3 * model.terms + 6
    found = model.long_run
    assert_allclose(found.loadings @ found.relations, peer.alpha @ peer.beta.T, atol=1e-7)
    ahead, (middle, lower, _) = ardock.forecast(model, 5), peer.predict(5, alpha=0.05)
    assert_allclose([ahead.mean, ahead.lower], [middle, lower], 1e-6)
    assert (model.unit_roots, model.stable, model.stationary) == (3 - rank, True, False)


def test_the_relations_and_their_errors_are_statsmodels():
    values = cointegrated()
    found = fitted(values).long_run
    peer = VECM(values, k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    correction = np.sqrt(298 / (298 - 5))
    assert_allclose(found.relations, peer.beta.T, atol=1e-7)
    assert_allclose(found.relation_errors, peer.stderr_beta.T * correction, 1e-6)
    assert_allclose(found.loading_errors, peer.stderr_alpha * correction, 1e-6)


def test_inputs_are_unrestricted_regressors():
    values, drive = cointegrated(), np.random.default_rng(5).standard_normal((300, 1))
    model = fitted(np.hstack([values, drive]), inputs=3)
    peer = VECM(values, drive, k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    assert_allclose(model.ar, peer.var_rep, atol=1e-7)
    assert_allclose(model.input_weights, peer.exog_coefs.T, atol=1e-7)


def test_rank_zero_is_the_model_of_the_differences():
    values = cointegrated()
    changes = VAR(np.diff(values, axis=0)).fit(1)
    model = fitted(values, rank=0)
    assert_allclose(model.ar, [np.eye(3) + changes.coefs[0], -changes.coefs[0]], atol=1e-9)
    assert ardock.coefficients(model).margin[1] == pytest.approx(
        1.968 * changes.stderr_endog_lagged.T, rel=1e-3
    )


def test_a_relation_is_not_solved_for_a_channel_that_it_lacks():
    stranger = np.random.default_rng(3).standard_normal(2000).cumsum()
    model = fitted(np.column_stack([stranger, cointegrated(rows=2000)]))
    assert_allclose(model.long_run.relations[0], [0, *RELATION], atol=0.03)


def test_units_play_no_part():
    units = np.array([1e-6, 1, 1e7])
    plain, scaled = fitted(cointegrated()), fitted(cointegrated() * units)
    for name in ("ar", "margin"):
        ours, others = (getattr(ardock.coefficients(model), name) for model in (plain, scaled))
        assert_allclose(others * units / units[:, None], ours, atol=1e-7)


def test_margins_cover_the_true_coefficients():
    found = [ardock.coefficients(fitted(cointegrated(seed))) for seed in range(150)]
    covered = np.mean([np.abs(one.ar - TRUE) < one.margin for one in found], axis=0)
    assert (covered.min() > 0.88, 0.93 < covered.mean() < 0.97) == (True, True)


def test_granger_is_toda_and_yamamotos_test():
    values = cointegrated()
    peer, found = VAR(values).fit(3), ardock.granger(fitted(values))
    for target, source in [(0, 1), (2, 0)]:
        rows = [1 + source, 4 + source]
        weights = peer.params[rows, target]
        covariance = peer.cov_params()[target::3, target::3][np.ix_(rows, rows)]
        wald = weights @ np.linalg.solve(covariance, weights)
        assert (found.statistic[target, source], found.dof[target, source]) == pytest.approx(
            (wald, 2)
        )


def test_every_draw_keeps_the_rank_and_is_no_fault():
    model = fitted(cointegrated())
    draws = ardock.draw(model, 40)
    sizes = np.linalg.svd(draws.ar.sum(axis=1) - np.eye(3), compute_uv=False)
    assert (len(draws), draws.not_stationary, sizes[:, 1].max() < 1e-9) == (40, 0, True)
    assert not [text for text in (*model.caveats, *draws.caveats) if "stationary" in text]


def test_the_mean_drifts_through_the_data_and_obeys_the_equation():
    values = cointegrated(drift=0.5)
    model = fitted(values)
    path = ardock.decompose(model).trend
    follows = model.drift()[2:] + path[1:-1] @ model.ar[0].T + path[:-2] @ model.ar[1].T
    assert_allclose(path[2:], follows, 1e-9)
    assert np.abs((values - path).mean(axis=0)).max() < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": 3}, "Give 0 to 2"),
        ({"rank": -1}, "whole number"),
        ({"order": 0}, "order of 1 or more"),
        ({"ridge": True}, "Choose one"),
        ({"sar": True}, "paths held at zero"),
        ({"periods": 1}, "stochastic trend"),
        ({"noise": True}, "observation noise"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ardock.InputError, match=message):
        fitted(cointegrated(), **options)


@pytest.mark.parametrize(("degree", "regression"), [(1, "ct"), (2, "ctt")])
def test_dickey_fuller_beside_a_models_trend_is_statsmodels(degree, regression):
    values = cointegrated()
    found = ardock.unitroot(ardock.fit(values, 2, criterion="fixed", mean=degree))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        tau, p_value, _, _, critical = adfuller(values[:, 0], 1, regression, autolag=None)[:5]
    ours = found.adf[0], found.adf_p_value[0], found.adf_critical[0]
    assert_allclose(ours, [tau, p_value, critical["5%"]], 1e-7)


def test_the_trace_laws_beside_a_trend_agree_with_the_tables():
    roots = np.arange(1, 13)
    tabled = np.array([c_sjt(n, 1)[1] for n in roots])  # MacKinnon, Haug and Michelis (1999)
    assert_allclose(trace_law(tabled, roots, drift=True, trend=True)[1], tabled, 0.01)
    # Osterwald-Lenum (1992), table 2*, from simulations of 400 rows.
    restricted = np.array([12.25, 25.32, 42.44, 62.99])
    assert_allclose(trace_law(restricted, roots[:4], False, True)[1], restricted, 0.02)


@pytest.mark.parametrize(("terms", "steps"), [(6, ()), (1, (100,)), (2, (50, 100, 150))])
def test_dickey_fuller_keeps_its_level_beside_further_slow_terms(terms, steps):
    walks = ardock.as_recording(np.random.default_rng(0).normal(size=(200, 400)).cumsum(axis=0))
    walks = replace(walks, terms=tuple(map(ardock.Step, steps)))
    rejected = np.mean(
        [unit_root.dickey_fuller(walks, k, 1, terms).p_value < 0.05 for k in range(400)]
    )
    assert rejected == pytest.approx(0.05, abs=3 * (0.05 * 0.95 / 400) ** 0.5)


def test_a_rank_that_a_small_sample_inflates_comes_with_a_warning():
    walks = np.random.default_rng(0).normal(size=(40, 400, 15)).cumsum(axis=1)
    tests = [ardock.unitroot(one, 2) for one in walks]
    assert (
        sum(test.rank > 0 for test in tests) > 4 > sum(t.rank > 0 and not t.caveats for t in tests)
    )
