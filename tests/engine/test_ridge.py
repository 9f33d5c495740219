"""Ridge, against the normal equations solved one equation at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ardock
from ardock.engine.ols.ridge import cross_validate, ridge_regression
from tests.engine.changing import one_step_error, sparse_system


def dense(values, order, weight, rows):
    """(coefficients [constant and lags, equation], hat traces, regressors), all standardised."""
    channels, series = values.shape[1], (values - values.mean(axis=0)) / values.std(axis=0)
    lags = [np.roll(series, lag, axis=0) for lag in range(1, order + 1)]
    regressors = np.hstack([np.ones((len(series), 1)), *lags])
    used, found, traces = regressors[rows], [], []
    for k in range(channels):
        penalty = np.tile(np.where(np.arange(channels) == k, 1 / channels, 1), order) * weight
        solver = np.linalg.solve(used.T @ used + np.diag([0, *penalty]), used.T)
        found.append(solver @ series[rows, k])
        traces.append(np.trace(used @ solver))
    found = np.array(found).T
    return found, np.array(traces), series - regressors @ found


@pytest.mark.parametrize(("channels", "rows", "order"), [(4, 200, 3), (12, 20, 2), (1, 60, 5)])
def test_the_fit_solves_the_penalised_normal_equations(channels, rows, order):
    values = sparse_system(0, channels, rows)[0] * np.logspace(-3, 4, channels) + 7
    model, scale = ardock.fit(values, order, criterion="fixed", ridge=3.0), values.std(axis=0)
    expected, traces, errors = dense(values, order, 3.0, slice(order, None))
    ar = expected[1:].reshape(order, channels, channels).mT
    assert_allclose(model.ar * scale / scale[:, None], ar, atol=1e-9)
    assert model.effective_coefficients == pytest.approx((traces - 1).sum())
    generalised = np.mean(errors[order:] ** 2, axis=0) / (1 - traces / (rows - order)) ** 2
    assert_allclose(np.diag(model.sigma) / scale**2, generalised, 1e-8)
    assert one_step_error(model, values) == pytest.approx(np.mean((errors[order:] * scale) ** 2))


def test_cross_validation_predicts_each_block_from_the_rows_before_it():
    values = sparse_system(1, 5, 103)[0]
    regression = ridge_regression(ardock.as_recording(values), 2, 2, 1)
    errors = [dense(values, 2, 20.0, slice(2, t))[2][t : t + 10] for t in range(53, 103, 10)]
    expected = np.exp(np.log(np.mean(np.vstack(errors) ** 2, axis=0)).mean())
    assert cross_validate(regression, range(2, 3), 20.0).errors[0] == pytest.approx(expected)


def test_units_change_neither_the_weight_nor_the_order():
    values, units = sparse_system(2, 10, 80)[0], np.logspace(-8, 8, 10)
    plain, scaled = (ardock.fit(one, 3, ridge=True) for one in (values, (values + 5) * units))
    assert (scaled.ridge, scaled.order) == (plain.ridge, plain.order)
    assert_allclose(scaled.ar * units / units[:, None], plain.ar, atol=1e-9)


def test_a_late_step_does_not_sway_the_choice():
    values = sparse_system(2, 10, 150)[0]
    plain = ardock.fit(values, 2, ridge=True)
    values[120:] += 2
    stepped = ardock.fit(values, 2, ridge=True, terms=ardock.Step(120))
    assert 0.2 < stepped.ridge / plain.ridge < 5


@pytest.mark.parametrize("seed", range(3))
def test_it_predicts_a_sparse_system_better_than_least_squares_and_knows_its_error(seed):
    values, new = sparse_system(seed)
    model = ardock.fit(values, 2, ridge=True)
    assert one_step_error(model, new) < one_step_error(ardock.fit(values, 2), new)
    assert np.diag(model.sigma).mean() == pytest.approx(one_step_error(model, new), rel=0.1)


def test_it_fits_where_least_squares_cannot_and_is_offered_there():
    values = sparse_system(0, 40, 30)[0]
    with pytest.raises(ardock.InputError, match="ridge=True"):
        ardock.fit(values, 2)
    model = ardock.fit(values, 2, criterion="fixed", ridge=True)
    assert np.linalg.eigvalsh(model.sigma)[0] > 0.1
    assert np.isfinite(ardock.forecast(model, 3).upper).all()
    assert any("intervals are too narrow" in text for text in model.caveats)


def test_a_weight_of_zero_is_least_squares_and_a_small_one_is_near_it():
    values = sparse_system(0, 4)[0]
    exact, none, slight = (
        ardock.fit(values, 2, criterion="fixed", ridge=w) for w in (False, 0, 1e-6)
    )
    assert none.aic == exact.aic
    assert_allclose(slight.ar, exact.ar, atol=1e-7)


def test_gaps_cost_rows_and_say_so():
    values = sparse_system(0, 4)[0]
    values[50, 1] = np.nan
    model = ardock.fit(values, 2, criterion="fixed", ridge=True)
    assert (model.method, model.rows) == ("ridge", 145)
    assert any("3 of 150 rows" in text for text in model.caveats)


@pytest.mark.parametrize("name", ["coefficients", "granger", "draw", "check"])
def test_margins_tests_and_bands_are_refused_with_a_remedy(name):
    with pytest.raises(ardock.InputError, match=r"ridge.*Fit without ridge"):
        getattr(ardock, name)(ardock.fit(sparse_system(0, 4)[0], 1, ridge=5))


@pytest.mark.parametrize(
    "options",
    [{"ridge": -1}, {"ridge": np.nan}, {"ridge": "yes"}, {"maximise": True}, {"initial": 145}],
)
def test_bad_requests_are_refused(options):
    with pytest.raises(ardock.InputError, match=r"[Rr]idge"):
        ardock.fit(sparse_system(0, 4)[0], 1, **{"ridge": True} | options)
