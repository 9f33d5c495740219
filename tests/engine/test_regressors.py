"""Cycles, steps, pulses and inputs: in fits, forecasts and draws. The data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import ardock
from ardock import Cycle, Input, InputError, Pulse, Step
from ardock.engine.analysis.decompose import mean_path
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.simulation import respond
from tests.engine import dense
from tests.engine.simulated import with_gaps
from tests.engine.systems import X_DRIVES_Y, fixed, values_of

TERMS = [Cycle(7.5, 2), Step(60), Pulse(81)]


def driven(rows=150, seed=0):
    """Columns x1, x2 and the input x3, which sits far from zero."""
    random, t = np.random.default_rng(seed), np.arange(rows)
    u = random.normal(size=rows)
    forcing = np.outer(u, [1.0, 0]) + np.outer(np.roll(u, 1), [0, -0.5])
    forcing += np.outer(np.sin(2 * np.pi * t / 7.5), [1, 1]) + np.outer(t >= 60, [2, 0])
    values = values_of(X_DRIVES_Y, rows, seed + 1) + respond(X_DRIVES_Y.ar, forcing)
    return np.column_stack([np.add(values, [5, -3]), 1000 + 20 * u])


def exogenous(u):
    t = np.arange(len(u))
    waves = [f(2 * np.pi * h * t / 7.5) for h in (1, 2) for f in (np.cos, np.sin)]
    return np.column_stack([*waves, t >= 60, t == 81, u, np.roll(u, 1)])


def whole(values, **options):
    return fixed(values, 2, terms=TERMS, inputs={2: [0, 1]}, **options)


@pytest.mark.parametrize(("mean", "trend"), [("constant", "c"), ("linear", "ct"), ("none", "n")])
def test_weights_margins_and_likelihood_are_statsmodels(mean, trend):
    values = driven()
    model = whole(values, mean=mean)
    peer, found = (
        VAR(values[:, :2], exogenous(values[:, 2])).fit(2, trend=trend),
        ardock.coefficients(model),
    )
    known = len(found.names)
    assert_allclose(model.ar, peer.coefs, atol=1e-8)
    assert_allclose(found.weights, peer.params[:known], rtol=1e-6, atol=1e-8)
    assert_allclose(model.input_weights, peer.params[known - 2 : known], rtol=1e-6)
    ratio = found.weight_margin / peer.stderr[:known]
    assert_allclose(ratio, 1.98, atol=0.005)  # Student's t on about 135 dof
    assert model.loglik == pytest.approx(peer.llf, abs=1e-6)
    assert model.npar == peer.params.size + 3


def test_a_forecast_continues_the_terms_and_uses_the_future_inputs():
    values = driven()
    values[-6:, :2] = np.nan
    columns = exogenous(values[:, 2])
    peer = VAR(values[:-6, :2], columns[:-6]).fit(2)
    with pytest.warns(ardock.ArdockWarning, match="reach only 6 of the 9 steps"):
        found = ardock.forecast(whole(values), 9, level=0.8)
    expected = peer.forecast_interval(values[-8:-6, :2], 6, 0.2, exog_future=columns[-6:])
    assert_allclose([found.mean, found.lower, found.upper], expected, rtol=1e-7)


def test_a_forecast_names_the_input_that_it_lacks():
    with pytest.raises(InputError, match="needs x3 at 151"):
        ardock.forecast(whole(driven()), 3)
    late = fixed(driven(), 2, inputs=Input(2, 2))
    assert len(ardock.forecast(late, 2).mean) == 2


def test_a_row_without_its_inputs_is_left_out_but_still_serves_as_a_lag():
    values = driven()
    values[[30, 100], 2] = np.nan
    model = ardock.fit(values, 1, criterion="fixed", inputs={2: [0, 1]})
    design = np.column_stack([np.ones(149), values[1:, 2], values[:-1, 2], values[:-1, :2]])
    kept = ~np.isnan(design).any(axis=1)
    weights = np.linalg.lstsq(design[kept], values[1:, :2][kept])[0]
    assert model.rows == 149 - 4
    assert_allclose(np.vstack([model.input_weights, model.ar[0].T]), weights[1:], rtol=1e-7)
    likelihood = Likelihood(model)
    assert likelihood.value(likelihood.start) == pytest.approx(model.loglik)


def without_regressors(model):
    """The same likelihood, as that of a model without regressors on data less their response."""
    data, forcing = model.data, model.drift()
    if model.polynomial:
        forcing -= model.polynomial.at(data.times())
        forcing[: model.initial] = 0
    values = data.values - respond(model.ar, forcing)
    bare = replace(data, values=values, terms=(), inputs=())
    return replace(model, data=bare, regressor_weights=None)


EXACT = {
    "gaps": {},
    "noise": {"noise": True},
    "SAR": {"sar": np.array([[1, 0], [1, 1]])},
    "trend and season": {"periods": [1, 4]},
}


@pytest.mark.parametrize("kind", EXACT)
def test_the_exact_likelihood_and_its_gradient_are_the_dense_ones(kind):
    values = driven(90)
    values[:, :2] = with_gaps(values[:, :2], 0.05)
    model = whole(values, **EXACT[kind], maximise=False)
    likelihood = Likelihood(model)
    value, gradient = likelihood.value_and_gradient(likelihood.start)
    assert value == pytest.approx(dense.loglik(without_regressors(model)), abs=1e-6)
    steps = 1e-6 * np.eye(len(gradient))
    numeric = [
        likelihood.value(likelihood.start + s) - likelihood.value(likelihood.start - s)
        for s in steps
    ]
    assert_allclose(gradient, np.array(numeric) / 2e-6, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("kind", EXACT)
def test_maximum_likelihood_finds_the_planted_input_through_gaps(kind):
    values = with_gaps(driven(400), 0.03)
    model = ardock.fit(
        values, 1, criterion="fixed", terms=TERMS[:2], inputs={2: [0, 1]}, **EXACT[kind]
    )
    found = ardock.coefficients(model, level=0.999)
    assert (model.method, model.converged) == ("maximum likelihood", True)
    assert (np.abs(model.input_weights - np.diag([1, -0.5]) / 20) < found.weight_margin[-2:]).all()
    assert found.weight_margin[-2:].max() < 0.02
    assert (ardock.granger(model).inputs.q_value < 0.01).all()


def test_the_mean_path_obeys_the_equation_and_holds_the_cycle_as_a_season():
    model = whole(driven())
    path, parts = mean_path(model), ardock.decompose(model)
    lagged = path[1:-1] @ model.ar[0].T + path[:-2] @ model.ar[1].T
    assert_allclose(path[2:], model.drift()[2:] + lagged, atol=1e-9)
    assert_allclose(parts.trend + parts.seasonal, path, atol=1e-9)
    assert_allclose(parts.seasonal[15:], parts.seasonal[:-15], atol=1e-9)


def test_draws_keep_the_regressors():
    model = whole(driven(600))
    drawn, margin = ardock.draw(model, 400).input_weights, ardock.coefficients(model).weight_margin
    assert_allclose(1.96 * drawn.std(axis=0), margin[-2:], rtol=0.15)
    assert (np.abs(drawn.mean(axis=0) - model.input_weights) < 0.3 * margin[-2:]).all()


def test_no_input_lag_crosses_into_another_trial():
    trials = [driven(70, seed) for seed in (1, 2)]
    model = fixed(trials, 1, inputs={2: 3})
    design = np.vstack([np.column_stack([np.ones(67), x[:-3, 2], x[2:-1, :2]]) for x in trials])
    weights = np.linalg.lstsq(design, np.vstack([x[3:, :2] for x in trials]))[0]
    assert_allclose(model.input_weights[0], weights[1], rtol=1e-7)


def test_the_trend_is_the_monographs():
    """Section 2.2, with B0 = I - sum of A and B1 = -sum of m A."""
    model = fixed(driven()[:, :2], 2, mean="linear")
    b0, b1 = ardock.coefficients(model).weights
    inverse = np.linalg.inv(np.eye(2) - model.ar.sum(axis=0))
    slope = inverse @ b1
    assert_allclose(model.trend, [inverse @ (b0 - (model.ar[0] + 2 * model.ar[1]) @ slope), slope])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": 3}, "x4 is constant"),
        ({"inputs": 4, "terms": Step(60)}, "x5 lag 0 only repeats the mean and step at 61"),
        ({"terms": Pulse(1)}, "pulse at 2 is zero in the rows fitted"),
        ({"terms": Step(150)}, "no row 150"),
        ({"terms": "cycle 4"}, "must be an ardock.Cycle"),
    ],
)
def test_bad_regressors_are_named(options, message):
    values = np.column_stack([driven(), np.ones(150), np.arange(150) >= 60])
    if "x4" not in message:
        values[:, 3] = np.random.default_rng(9).normal(size=150)
    with pytest.raises(InputError, match=message):
        fixed(values, 2, **options)


def test_a_cycle_must_fit_its_rows_and_stay_out_of_a_season():
    with pytest.raises(InputError, match="no room for 3 harmonics"):
        Cycle(4, 3)
    with pytest.raises(InputError, match="repeats part of a season"):
        fixed(driven(), 1, terms=Cycle(4), periods=12)
    assert len(fixed(driven(), 1, terms=Cycle(4, 2)).data.regressor_names) == 3
