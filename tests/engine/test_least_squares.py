"""Fits and order choice against statsmodels and dense least squares. Only macro.dat is real."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.fit.keywords import fit
from ardock.engine.ols import products, regression
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import choose_order, regression_residuals
from ardock.engine.ols.regression import factorise
from tests.engine import plain
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, fixed, random_system, sample, values_of


@pytest.fixture(params=["QR", "sums of products"])
def either_route(request, monkeypatch):
    monkeypatch.setattr(regression, "_SMALL_WORK", np.inf if request.param == "QR" else 0)
    monkeypatch.setattr(regression, "_BLOCK_VALUES", 100)
    monkeypatch.setattr(products, "_BLOCK_VALUES", 20)
    monkeypatch.setattr(products, "_CACHED_ROWS", 64)


def assert_dense(model, trials, initial, terms=1):
    regressors, targets = plain.design(trials, model.order, initial, terms)
    weights, errors = plain.regress(regressors, targets)
    assert model.rows == len(errors)
    assert_allclose(model.ar.transpose(0, 2, 1).ravel(), weights[terms:].ravel(), atol=1e-9)
    assert_allclose(model.sigma, errors.T @ errors / len(errors), rtol=1e-9)
    residuals = regression_residuals(model)
    assert_allclose(residuals[~np.isnan(residuals[:, 0])], errors, atol=1e-8)


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize(("mean", "trend"), [("none", "n"), ("constant", "c"), (2, "ctt")])
def test_the_fit_is_that_of_statsmodels(mean, trend):
    values = sample("macro.dat").values
    model, peer = fixed(values, 3, mean=mean), VAR(values).fit(3, trend=trend)
    assert_allclose(model.ar, peer.coefs, atol=1e-8)
    assert_allclose(model.sigma, peer.sigma_u_mle, rtol=1e-8)
    assert_allclose(model.loglik, peer.llf, rtol=1e-10)
    assert model.npar == peer.params.size + 10
    assert_allclose(model.aic, 2 * model.npar - 2 * peer.llf, rtol=1e-10)


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize(("ours", "theirs"), [("aic", "aic"), ("sbc", "bic"), ("hq", "hqic")])
def test_the_criteria_are_those_of_statsmodels(ours, theirs):
    data = sample("macro.dat")
    orders, peer = choose_order(factorise(data, 8, 8, 1), ours), VAR(data.values).select_order(8)
    # statsmodels divides by the rows, and leaves out the terms that no order changes.
    scores, expected = getattr(orders, ours) / orders.rows, np.array(peer.ics[theirs])
    assert_allclose(scores - scores[0], expected - expected[0], atol=1e-9)
    assert_allclose(np.exp(orders.log_fpe), peer.ics["fpe"], rtol=1e-8)
    assert orders.chosen == peer.selected_orders[theirs]


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize("channels", [1, 3])
def test_no_lag_crosses_a_trial_or_a_gap(order, channels):
    lengths = (90, 2, 140, 60)
    trials = [values_of(LOOP, rows, rows)[:, :channels] + 5 for rows in lengths]
    trials[2] = with_gaps(trials[2], 0.03)
    assert_dense(fixed(trials, order, mean="linear"), trials, order, terms=2)


@pytest.mark.parametrize(("channels", "order"), [(1, 13), (2, 5), (3, 7), (17, 2), (4, 0)])
@pytest.mark.parametrize("length", [15, 151])
def test_folded_products_are_those_of_the_lagged_matrix(channels, order, length, monkeypatch):
    monkeypatch.setattr(products, "_CACHED_ROWS", 50)
    random = np.random.default_rng(0)
    series, basis = random.normal(size=(2, length, channels)), random.normal(size=(length, 2))
    usable = (np.arange(length) >= order) & (random.random(length) < 0.9)
    rows, lags = np.flatnonzero(usable), [*range(1, order + 1), 0]
    for one, found in zip(series, products.lag_products(series, usable, order, basis), strict=True):
        lagged = np.hstack([basis[rows], *(one[rows - lag] for lag in lags)])
        assert_allclose(found, lagged.T @ lagged, atol=1e-11)


def test_a_chosen_order_keeps_the_rows_of_the_maximum():
    values = with_gaps(values_of(LOOP, 600), 0.01)
    model = fit(values, 6, criterion="sbc", maximise=False)
    assert model.order == 2
    assert_dense(model, [values], 6)
    assert choose_order(factorise(model.data, 6, 6, 1)).dropped == 594 - model.rows > 0


@pytest.mark.usefixtures("either_route")
def test_nearly_collinear_channels_keep_their_digits():
    """Mixing the channels by T turns A into T A inv(T), and adds log det T to log L."""
    values, mixing = values_of(LOOP, 500), np.array([[1, 0, 0], [0, 1, 0], [1, 2, 1e-6]])
    model, mixed = fixed(values, 2), fixed(values @ mixing.T, 2)
    assert_allclose(mixed.loglik, model.loglik - model.rows * np.log(1e-6), rtol=1e-9)
    assert_allclose(mixed.ar[:, :2] @ mixing, model.ar[:, :2], atol=1e-7)


@pytest.mark.usefixtures("either_route")
def test_a_large_offset_changes_only_the_constant():
    values = values_of(LOOP, 300)
    assert_allclose(fixed(values + np.array([1e8, 0, -1e5]), 2).ar, fixed(values, 2).ar, atol=1e-7)


def test_one_blank_cell_costs_only_the_rows_that_need_it():
    values = values_of(LOOP, 100)
    values[50, 1] = np.nan
    assert fixed(values, 2).rows == 98 - 3


def _changed(column):
    values = values_of(LOOP, 100)
    values[:, 2] = column(values)
    return values


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda x: 7.5, r"x3 is constant \(7.5"),
        (lambda x: 2 * x[:, 0], "x3 is collinear with x1:"),
        (lambda x: 1e6 * x[:, 0] - 1e6 * x[:, 1] + 3, "x3 is collinear with x1, x2"),
        (lambda x: np.arange(100), "x3 has no noise"),
        (lambda x: np.arange(100) == 0, "x3 has no noise"),
        (lambda x: np.nan, "x3 has no values"),
        (lambda x: 1e200 * x[:, 2], "x3 is outside"),
    ],
)
def test_a_useless_channel_is_named(column, message):
    with pytest.raises(InputError, match=message):
        fit(_changed(column), 3)


def test_too_few_rows_name_the_largest_order():
    values = values_of(random_system(11, 1), 99)
    with pytest.raises(InputError, match=r"at least 132 rows; this file has 99.*order is 7\."):
        fit(values, 10)
    with pytest.raises(InputError, match="order is 7"):
        fit(values, 8)
    assert np.isfinite(fit(values, 7).aic)
    assert default_order(as_recording(values)) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_order": 10**9}, "over the limit"),
        ({"max_order": -1}, "max_order is -1"),
        ({"max_order": 4, "initial": 2}, "initial length, 2"),
        ({"criterion": "bic"}, "no criterion 'bic'"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(values_of(LOOP, 100), **options)
