"""The designed controller, against scipy's Riccati solver and against running its gains."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import ardock
from ardock.engine.analysis.control import control
from tests.engine.systems import fixed, random_system, system, values_of

PLANT = random_system(4, 3, seed=2)


def riccati_variances(model, controls, weights):
    """By scipy, on the state of the past rows and this row's other channels."""
    size, states = model.channels, model.channels * model.order
    others = [k for k in range(size) if k not in controls]
    a, noise = np.eye(states, k=-size), np.zeros((states, states))
    a[others] = np.hstack(model.ar)[others]
    noise[np.ix_(others, others)] = model.sigma[np.ix_(others, others)]
    put, q = np.eye(states)[:, controls], np.diag(np.pad(weights, (0, states - size)))
    r = put.T @ q @ put
    p = linalg.solve_discrete_are(a, a @ put, q, r)
    law = np.eye(states) - put @ linalg.solve(r + put.T @ a.T @ p @ a @ put, put.T @ a.T @ p @ a)
    return np.diag(law @ linalg.solve_discrete_lyapunov(a @ law, noise) @ law.T)[:size]


@pytest.mark.parametrize("controls", [[1], [3, 0]])
def test_the_variances_are_those_of_scipys_law(controls):
    weights = np.array([1, 0.3, 2, 0.5])
    found = control(PLANT, controls, weights)
    np.testing.assert_allclose(found.variances, riccati_variances(PLANT, controls, weights), 1e-8)
    np.testing.assert_allclose(found.model.scales**2, found.variances, 1e-5)  # it has a dither


@pytest.mark.parametrize("controls", [[2], [0, 1], [3, 1, 0]])
def test_by_default_each_control_spends_what_it_did_and_no_more(controls):
    found = control(PLANT, controls)
    spent = (found.variances / found.before)[controls]
    free = (found.weights * found.before)[controls] < 2e-6
    assert (spent <= 1).all()
    assert (free | (spent > 0.999)).all()
    np.testing.assert_allclose((found.weights * found.before)[found.others], 1)
    assert found.point[1] < 1
    assert (np.diff(found.effort) > 0).all()
    assert (np.diff(found.calm) < 0).all()


def test_the_saved_table_holds_the_fitted_plant_at_its_offsets_with_the_promised_variances():
    units, means = np.array([1e3, 1, 1e-2, 5]), np.array([7e4, -3, 2, 0])
    model = fixed(values_of(PLANT, 2000) * units + means, 3)
    found = control(model, [2, 0])
    table = found.to_frame().reset_index()
    terms = [
        (model.position(row["control"]), model.position(row["channel"]), *row.iloc[2:6])
        for _, row in table.iterrows()
    ]
    rows = 10_000
    x = np.random.default_rng(0).multivariate_normal(np.zeros(4), model.sigma, rows)
    x[:3] = found.offsets
    for t in range(3, rows):
        x[t] += model.known_weights[0] + np.einsum("mij,mj->i", model.ar, x[t - 3 : t][::-1])
        x[t, [2, 0]] = [next(term[5] for term in terms if term[0] == k) for k in (2, 0)]
        for k, source, lag, gain, offset, _ in terms:
            x[t, k] += gain * (x[t - lag, source] - offset)
    # With roots up to 0.9 these rows are worth 1,000 independent ones: 4 standard errors.
    np.testing.assert_allclose(x.var(axis=0), found.variances, 4 * np.sqrt(2 / 1000))
    assert (np.abs(x.mean(axis=0) - found.offsets) < 4 * np.sqrt(found.variances / 500)).all()


def test_the_gain_margin_and_the_stable_share_agree_with_eigenvalues():
    plant = system([[[1.05, 0.3], [-0.6, 0.2]]])
    model = fixed(values_of(plant, 50, seed=3), 1)
    draws = ardock.draw(model, 100, method="normal")
    found = control(model, 1, [1, 1e-3], draws=draws)
    gain = found.gains[0, 0, 0]
    roots = np.abs(draws.ar[:, 0, 0, 0] + draws.ar[:, 0, 0, 1] * gain)
    assert found.stable_share == np.mean(roots < 1)
    own, effect = model.ar[0, 0]
    assert all(abs(own + factor * effect * gain) < 1 for factor in found.gain_margin)
    assert (found.gain_margin[1], abs(own + 3 * effect * gain) > 1) == (2, True)


def test_a_noiseless_controller_is_warned_of():
    values = np.random.default_rng(0).standard_normal((500, 2)) * [1, 0.01]
    for t in range(1, 500):
        values[t, 0] += 0.9 * values[t - 1, 0] + 0.5 * values[t - 1, 1]
        values[t, 1] -= 0.8 * values[t, 0]
    assert "noiseless controller" in control(fixed(values, 1), 1).caveats[0]
    assert control(fixed(values_of(PLANT, 2000), 3), 1).caveats == ()


UNREACHED = system([[[1.02, 0, 0], [0, 0.5, 0.4], [0, 0, 0.3]]])


@pytest.mark.parametrize(
    ("model", "controls", "weights", "phrase"),
    [
        (system([[[0.5, 0], [0.4, 0.3]]]), 1, None, "x2 reaches nothing"),
        (system(np.zeros((0, 2, 2))), 1, None, "reaches nothing"),
        (fixed(np.random.default_rng(1).standard_normal((300, 2)), 1), 1, None, "record shows"),
        (UNREACHED, 2, [1, 1, 1], "cannot be stabilised"),
        (UNREACHED, 2, None, "no variances to weigh by"),
        (PLANT, [0, 1, 2, 3], None, "leave a channel"),
        (PLANT, [1, 1], None, "once"),
        (PLANT, 1, [1, 1], "Give 4 weights"),
        (PLANT, 1, [1, -1, 1, 1], "0 or more"),
        (PLANT, 1, [0, 1, 0, 0], "Only the controls"),
    ],
)
def test_what_cannot_be_designed_is_refused(model, controls, weights, phrase):
    with pytest.raises(ardock.InputError, match=phrase):
        control(model, controls, weights)


def test_an_unstable_plant_within_reach_is_stabilised():
    plant = replace(UNREACHED, ar=np.array([[[1.02, 0.2, 0], [0, 0.5, 0.4], [0, 0, 0.3]]]))
    found = control(plant, 2, [1, 1, 1])
    assert found.model.stationary
    np.testing.assert_allclose(found.variances, riccati_variances(plant, [2], np.ones(3)), 1e-8)
