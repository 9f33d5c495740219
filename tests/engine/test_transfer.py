"""Transfer models against statsmodels' SARIMAX, on simulated records."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import SARIMAX

from ardock.engine.arimax.arima import Arima
from ardock.engine.arimax.maximisation import ArimaSearch
from ardock.engine.arimax.transfer import transfer
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.data.regressors import Cycle, Step
from ardock.engine.data.transforms import differenced, logged
from tests.engine.simulated import with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
INPUTS = [("x", 0), ("x", 1), ("z", 2)]


def simulated(rows, orders, share=0.0, seed=0):
    """y = 50 + 2 x - x[t-1] + 0.5 z[t-2] + ARIMA noise of variance 4."""
    (p, d, q), random = orders, np.random.default_rng(seed)
    x, z, shocks = random.normal(size=(3, rows))
    noise = lfilter([1, 0.4, 0.3][: q + 1], [1, -0.7, 0.2][: p + 1], 2 * shocks)
    for _ in range(d):
        noise = noise.cumsum()
    y = 50 + 2 * x - np.roll(x, 1) + 0.5 * np.roll(z, 2) + noise
    return as_recording(np.column_stack([with_gaps(y, share), x, z]), labels=["y", "x", "z"])


def peer_of(data, orders):
    y, x, z = data.values.T
    inputs = np.column_stack([np.ones(len(y)), x, np.roll(x, 1), np.roll(z, 2)])[2:]
    inputs, y = inputs[:, bool(orders[1]) :], y[2:].copy()
    y[np.isnan(inputs).any(axis=1)] = np.nan
    # statsmodels counts the values that the diffuse start uses up, unless told to skip them.
    burn = np.flatnonzero(~np.isnan(y))[orders[1]]
    return SARIMAX(
        y, np.nan_to_num(inputs), orders, use_exact_diffuse=True, loglikelihood_burn=burn
    )


def in_peers_order(fit, numbers):
    p, _, q = fit.orders
    return np.r_[numbers[p + q : -1], numbers[:p], -numbers[p : p + q], numbers[-1]]


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize(
    "orders", [(0, 0, 0), (2, 0, 0), (0, 0, 2), (1, 0, 1), (0, 1, 0), (2, 1, 2), (1, 2, 1)]
)
def test_the_fit_is_at_least_as_likely_as_sarimax(orders, share):
    data = simulated(150, orders, share)
    data.values[40, 1] = np.nan
    fit, peer = transfer(data, "y", orders, INPUTS), peer_of(data, orders)
    assert fit.converged
    assert fit.loglik == pytest.approx(peer.loglike(in_peers_order(fit, fit.estimates)), abs=1e-6)
    assert fit.loglik > peer.loglike(peer.fit(disp=0, return_params=True)) - 1e-6
    assert fit.used == np.isfinite(peer.endog).sum() - orders[1]
    assert fit.aic == pytest.approx(2 * peer.k_params - 2 * fit.loglik)


@pytest.mark.parametrize("orders", [(1, 0, 1), (1, 1, 1)])
def test_standard_errors_agree_with_sarimax(orders):
    data = simulated(200, orders, 0.2)
    fit = transfer(data, "y", orders, INPUTS)
    peer = peer_of(data, orders).filter(in_peers_order(fit, fit.estimates), cov_type="approx")
    assert_allclose(np.abs(in_peers_order(fit, fit.se)), peer.bse, 1e-3)
    assert_allclose(np.diag(fit.correlation), 1)


@pytest.mark.parametrize("orders", [(3, 0, 0), (0, 1, 3), (2, 2, 2)])
def test_the_gradient_agrees_with_differences(orders):
    trials = [simulated(40, (1, orders[1], 1), 0.2, seed).values for seed in (0, 1)]
    arima = Arima(orders, [(values[:, 0] - 50, values[:, 1:]) for values in trials])
    point = np.random.default_rng(0).uniform(0.1, 0.6, orders[0] + orders[2] + 3)
    steps, objective = 1e-6 * np.eye(len(point)), arima.free_objective
    changes = [objective(point + step)[0] - objective(point - step)[0] for step in steps]
    assert_allclose(objective(point)[1], np.array(changes) / 2e-6, 1e-5)


def test_256_of_1461_days_give_back_the_parameters():
    data = simulated(1461, (1, 0, 0))
    data.values[np.random.default_rng(1).permutation(np.arange(1461))[256:], 0] = np.nan
    fit = transfer(data, "y", (1, 0, 0), INPUTS)
    assert 254 <= fit.used <= 256
    assert (np.abs(fit.estimates - [0.7, 50, 2, -1, 0.5, 4]) < 3 * fit.se).all()
    assert (fit.se < [0.1, 0.3, 0.2, 0.2, 0.2, 1]).all()
    assert fit.check().p_value > 0.01


def test_trials_are_independent_records():
    values = simulated(80, (1, 1, 1), 0.1).values
    once = transfer(as_recording(values), 0, (1, 1, 1), [(1, 1)])
    twice = transfer(as_recording([values, values + 7]), 0, (1, 1, 1), [(1, 1)])
    assert twice.loglik == pytest.approx(2 * once.loglik)
    assert_allclose(twice.estimates, once.estimates, 1e-4)


@pytest.mark.parametrize(
    ("third", "d", "lost"),
    [
        (lambda x: -3 * x, 0, ("x:0", "z:0")),
        (lambda x: x + 1, 0, ("constant", "x:0", "z:0")),
        (np.ones_like, 0, ("constant", "z:0")),
        (np.ones_like, 1, ("z:0",)),
    ],
)
def test_weights_that_cannot_be_told_apart_are_named(third, d, lost):
    data = simulated(150, (1, d, 0))
    data.values[:, 2] = third(data.values[:, 1])
    fit = transfer(data, "y", (1, d, 0), [("x", 0), ("z", 0)])
    alone = transfer(data, "y", (1, d, 0), [("x", 0)])
    assert fit.unidentified == lost
    assert tuple(np.array(fit.names)[np.isnan(fit.se)]) == lost
    assert fit.loglik == pytest.approx(alone.loglik)
    assert_allclose(fit.se[[0, -1]], alone.se[[0, -1]], 1e-3)


def test_a_moving_average_is_not_determined_by_every_other_day():
    """Every start fits equally well, and the data's last bits must not choose among them."""
    data = simulated(200, (0, 0, 1))
    data.values[::2, 0] = np.nan
    factors = 1 + 1e-15 * np.random.default_rng(0).normal(size=(6, *data.values.shape))
    fits = [
        transfer(replace(data, values=data.values * f), "y", (0, 0, 1), INPUTS) for f in factors
    ]
    assert {fit.unidentified for fit in fits} == {("ma 1", "variance")}
    assert np.ptp([fit.ma for fit in fits]) < 0.1  # the starts lie over 0.5 apart


def test_an_overdifferenced_series_stays_invertible():
    fit = transfer(simulated(200, (0, 0, 0)), "y", (0, 1, 1), INPUTS)
    assert fit.converged
    assert 0.999 < fit.ma[0] < 1
    assert (fit.boundary, np.isnan(fit.se[0])) == (("ma 1",), True)
    assert "Lower d" in fit.caveats[0]


def test_factors_that_nearly_cancel_are_named_and_clear_ones_are_not():
    assert (
        "nearly cancel" in transfer(simulated(200, (0, 0, 0)), "y", (1, 0, 1), INPUTS).caveats[-1]
    )
    assert transfer(simulated(200, (1, 0, 1)), "y", (1, 0, 1), INPUTS).caveats == ()


@pytest.mark.parametrize("orders", [(2, 0, 1), (1, 1, 1), (0, 0, 2)])
def test_a_long_record_needs_one_start_and_agrees_with_sarimax(orders, monkeypatch):
    monkeypatch.delattr(ArimaSearch, "_starts")
    data = simulated(900, orders, 0.1)
    fit, peer = transfer(data, "y", orders, INPUTS), peer_of(data, orders)
    ours = peer.filter(in_peers_order(fit, fit.estimates), cov_type="approx")
    assert_allclose(np.abs(in_peers_order(fit, fit.se)), ours.bse, 1e-3)
    assert np.abs(peer.score(ours.params) * ours.bse).max() < 1e-3


def test_starting_values_choose_among_the_maxima():
    data = simulated(200, (0, 0, 0))
    low, high = (transfer(data, "y", (1, 0, 1), INPUTS, start=[a, a - 0.01]) for a in (-0.9, 0.9))
    assert (low.converged, high.converged) == (True, True)
    assert low.ar[0] < 0 < high.ar[0]
    named = dict(zip(low.names[:-1], low.estimates, strict=False))
    again = transfer(data, "y", (1, 0, 1), INPUTS, start=named)
    assert_allclose(again.estimates, low.estimates, 1e-5)
    for start, message in (([1.2], "not stationary"), ({"ar 2": 0}, "at most: ar 1, ma 1, con")):
        with pytest.raises(InputError, match=message):
            transfer(data, "y", (1, 0, 1), start=start)


@pytest.mark.parametrize("d", [0, 1])
def test_terms_are_regressors_that_forecasts_continue(d):
    data, rows = simulated(120, (1, d, 0), 0.1), np.arange(124)
    columns = np.c_[np.cos(rows * 2 * np.pi / 7.5), np.sin(rows * 2 * np.pi / 7.5), rows >= 60]
    data.values[:, 0] += columns[:120] @ [3, 0, 9]
    fit = transfer(data, "y", (1, d, 0), terms=[Cycle(7.5), Step(60)])
    by_hand = np.c_[np.pad(data.values[:, 0], (0, 4), constant_values=np.nan), columns]
    expected = transfer(by_hand, 0, (1, d, 0), [1, 2, 3])
    assert_allclose(fit.term_weights, expected.weights, 1e-5)
    assert_allclose(fit.forecast(4, level=0.8).upper, expected.forecast(4, level=0.8).upper, 1e-5)
    assert (fit.forecast(4, level=0.8).upper < fit.forecast(4).upper).all()


def test_the_check_agrees_with_box_and_pierce():
    data = simulated(300, (2, 0, 0))
    fit = transfer(data, "y", (1, 0, 0), INPUTS)
    peer = peer_of(data, fit.orders).filter(in_peers_order(fit, fit.estimates), cov_type="none")
    table = acorr_ljungbox(peer.standardized_forecasts_error[0], [10], boxpierce=True)
    # Li and McLeod add lags (lags + 1) / 2n to Box and Pierce's statistic.
    assert fit.check(10).statistic == pytest.approx(table.bp_stat[10] + 55 / 298)
    assert fit.check(10).dof == 9
    assert transfer(data, "y", (0, 0, 0), INPUTS).check().p_value < 1e-6


@pytest.mark.parametrize("orders", [(0, 0, 0), (2, 0, 1), (1, 1, 1), (0, 2, 1)])
def test_forecasts_agree_with_sarimax_as_far_as_the_inputs_reach(orders):
    data = simulated(100, orders, 0.1)
    data.values[-6, 0], data.values[-5:, 0], data.values[30, 1] = 50, np.nan, np.nan
    fit = transfer(data, "y", orders, INPUTS)
    peer = peer_of(data, orders).filter(in_peers_order(fit, fit.estimates), cov_type="none")
    found, expected = fit.forecast(20), peer.get_prediction(93)
    assert_allclose(found.mean[:, 0], expected.predicted_mean, 1e-7)
    assert_allclose(found.se[:, 0], expected.se_mean, 1e-7)
    assert found.times == ("96", "97", "98", "99", "100")


def test_a_transformed_output_is_forecast_in_its_own_units():
    data = simulated(100, (1, 0, 0))
    fit = transfer(differenced(logged(data, ["y"]), 1, ["y"]), "y", (1, 0, 0), [("z", 2)])
    changes = replace(fit, data=replace(fit.data, transforms=())).forecast(5).mean
    assert changes.shape == (2, 1)
    assert_allclose(fit.forecast(5).mean[:, 0], data.values[-1, 0] * np.exp(changes.cumsum()))
    fit.data.values[30, 2] = np.nan
    with pytest.raises(InputError, match="across gaps in the inputs"):
        fit.forecast(5)


def test_bad_requests_are_refused():
    data = simulated(30, (1, 0, 0))
    with pytest.raises(InputError, match="needs x at lag 0"):
        transfer(data, "y", (1, 0, 0), INPUTS).forecast(3)
    with pytest.raises(InputError, match="too few"):
        transfer(data, "y", (1, 0, 0), [("x", 28)])
    with pytest.raises(InputError, match="the output's own"):
        transfer(data, "y", (1, 0, 0), [("y", 0)])
    with pytest.raises(InputError, match="d from 0 to 3"):
        transfer(data, "y", (1, 4, 0))
    data.values[:, 0] = 3 * data.values[:, 1]
    with pytest.raises(InputError, match="explained exactly"):
        transfer(data, "y", (1, 0, 0), INPUTS)
