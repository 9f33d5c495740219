"""The likelihood against dense algebra, and its gradient against differences; simulated data."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ardock.engine.mle.likelihood import Likelihood
from tests.engine import dense
from tests.engine.simulated import CONTROLLER, INDEX, KINDS, first_fit, model_of, record


def assert_exact(model):
    likelihood = Likelihood(model)
    assert likelihood.value(likelihood.start) == pytest.approx(dense.loglik(model), rel=1e-8)
    root = likelihood.metric_root(likelihood.start)
    point = likelihood.start + 0.05 * root @ np.random.default_rng(0).normal(size=len(root))
    value, gradient = likelihood.value_and_gradient(point)
    assert value == pytest.approx(dense.loglik(likelihood.unpack(point)), rel=1e-8)
    steps = 1e-4 * root.T
    changes = [likelihood.value(point + step) - likelihood.value(point - step) for step in steps]
    assert_allclose(gradient @ root, np.array(changes) / 2e-4, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("sar", "tar", "seasonal", "noise", "gaps"), list(product([False, True], repeat=5))
)
def test_every_combination_has_its_exact_value_and_gradient(sar, tar, seasonal, noise, gaps):
    model = first_fit(
        record(gaps=gaps),
        sar=INDEX if sar else False,
        controller=CONTROLLER if tar else None,
        noise=[noise, False, noise],
        **({"periods": [4, 1, 0]} if seasonal else {"mean": "linear"}),
    )
    assert_exact(model)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_its_exact_value_and_gradient(kind):
    assert_exact(model_of(kind))


@pytest.mark.parametrize("kind", ["plain", "order 0", "SAR", "seasonal", "noise", "subset"])
def test_a_first_fit_reports_its_exact_likelihood(kind):
    assert model_of(kind).loglik == pytest.approx(dense.loglik(model_of(kind)), rel=1e-8)


@pytest.mark.parametrize("kind", ["gaps", "seasonal with gaps", "noise"])
def test_innovations_agree_with_a_dense_solve(kind):
    model = model_of(kind)
    values, likelihood = model.data.values, Likelihood(model)
    observed = dense.components(model, values)[3]
    error, variance = dense.innovations(observed, dense.evidence(model, values))
    error[: model.initial] = np.nan
    assert_allclose(likelihood.innovations(likelihood.start), error / variance**0.5, atol=1e-7)


def test_the_monographs_example_counts_26_parameters():
    assert first_fit(record(), 1, periods=[1, 4, 4]).npar == 26


def test_each_parameter_is_named_beside_its_natural_value():
    model = first_fit(record(), periods=[4, 1, 0], noise=True, controller=CONTROLLER)
    parameters = Likelihood(model).parameters
    table = dict(zip(parameters.names(), parameters.in_natural_terms(model), strict=True))
    assert table["from x3 to x1, lag 2"] == model.ar[1, 0, 2]
    assert table["Sigma x2, x1"] == model.sigma[1, 0]
    assert table["trend variance x2"] == pytest.approx(model.components.trend_var[1])
    assert table["d-weight x3"] == pytest.approx(CONTROLLER.d_weights[2])
    assert table["sight"] == pytest.approx(0.8)
