"""A likelihood fit says what its data leave open: margins, flat directions and bounds."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ardock
from ardock.engine.ols.optimal_control import control_law
from tests.dialogue.harness import talk
from tests.engine.simulated import ROOT, autoregression, first_fit


def controlled_rows(ar, cost):
    """For cost = (sight, two v-weights, three d-weights)."""
    return control_law(ar, 1, cost[0], np.array([[1, *cost[1:3]], cost[3:]])).rows[0]


def test_the_costs_margins_are_those_of_nonlinear_least_squares():
    ar = ardock.read_ar(ardock.sample("autopilot.AR")).ar
    ar[:, 2] = controlled_rows(ar, [0.8, 2, 1, 3, 1, 2]).reshape(-1, 3)
    values = autoregression(5000, 0, ar, np.diag([1, 1, 0.01])) * [1, 2, 3]
    start = ardock.Controller(1, 0.5, np.ones(2), np.ones(3))
    model, size = first_fit(values, len(ar), controller=start, maximise=True), 6 * len(ar)
    found = model.controller

    def rows(parameters):
        plant = parameters[:size].reshape(2, -1, 3).swapaxes(0, 1)
        law = controlled_rows(np.pad(plant, ((0, 0), (0, 1), (0, 0))), parameters[size:])
        return np.append(parameters[:size], law)

    point = np.r_[np.hstack(model.ar)[:2].ravel(), found.sight, found.v_weights, found.d_weights]
    steps = 1e-5 * np.eye(len(point))
    jacobian = np.array([rows(point + step) - rows(point - step) for step in steps]).T / 2e-5
    lagged = np.hstack([values[len(ar) - m : -m] for m in range(1, len(ar) + 1)])
    lags = np.cov(lagged.T) * model.rows
    information = jacobian.T @ np.kron(np.linalg.inv(model.sigma), lags) @ jacobian
    margins = np.r_[found.sight_margin, found.v_weights_margin, found.d_weights_margin]
    assert_allclose(margins, 1.96 * np.sqrt(np.diag(np.linalg.inv(information)))[size:], rtol=0.01)
    assert (model.undetermined, model.boundary, model.caveats) == ((), (), ())


def test_a_sight_that_depends_on_the_start_is_named():
    data = ardock.read_data(ardock.sample("macro.dat")).select(["inflation", "rate"])
    start, fits = ardock.Controller(1, 0.1, np.ones(1), np.ones(2)), []
    for cost in (start, replace(start, sight=0.9)):
        with pytest.warns(ardock.ArdockWarning, match="do not determine: sight"):
            fits.append(ardock.fit(data, 1, criterion="fixed", controller=cost, maximise=True))
    assert fits[0].loglik == pytest.approx(fits[1].loglik)
    assert all(np.isnan(fit.controller.sight_margin) for fit in fits)


@pytest.mark.usefixtures("folder")
def test_the_dialogue_says_so_and_says_it_again_on_resuming():
    opened = "d|macro.dat|inflation rate|1|"
    run = talk(opened + "y|1 fixed|c|n|1|0.5|1|1 1|y|n|")
    assert "Converged to a ridge" in run.words
    assert "from inflation to rate" not in run.words  # the control's row is no parameter
    assert "from rate to inflation, lag 1" in run.words
    for shown in (run, talk(opened + "n||n|")):
        assert "do not determine: sight" in shown.words


def test_noise_cannot_be_told_from_innovations_without_dynamics():
    model = first_fit(np.random.default_rng(0).normal(size=200), 0, noise=True, maximise=True)
    assert model.undetermined == ("Sigma x1, x1", "noise variance x1")


def test_noise_on_a_resonance_is_determined():
    signal = autoregression(400, 0, np.array([[[1.5]], [[-0.8]]]), np.eye(1))
    values = signal + np.random.default_rng(1).normal(size=signal.shape)
    assert first_fit(values, noise=True, maximise=True).caveats == ()


def test_channels_that_are_never_seen_together_have_no_covariance():
    values = np.random.default_rng(0).normal(size=(200, 2))
    values[:100, 0] = values[100:, 1] = np.nan
    assert "Sigma x2, x1" in first_fit(values, 0, maximise=True).undetermined


def test_a_unit_root_and_a_variance_of_zero_are_named_as_bounds():
    values = autoregression(40, 1, np.array([[[1.03, 0], [0.1, 0.5]]]), ROOT[:2, :2])
    model = first_fit(values, 1, periods=[0, 0], maximise=True)
    assert model.boundary == ("largest root",)
    assert "unit root" in model.caveats[0]
    belts = ardock.read_data(ardock.sample("seatbelts.dat"))
    model = ardock.fit(belts, 2, criterion="fixed", periods=[12] * 3)
    assert (model.boundary, model.caveats) == (("seasonal variance drivers",), ())
