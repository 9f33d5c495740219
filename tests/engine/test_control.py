"""The control law against value iteration and scipy, for a made-up plant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from ardock.engine.core.errors import InputError
from ardock.engine.model.ar_model import Controller
from ardock.engine.ols.optimal_control import control_law
from tests.engine.simulated import AR, CONTROLLER, UNITS, first_fit, record

WEIGHTS = np.array([[1.0, 0.5, 0.2], [0.3, 0.1, 2.0]])


def value_iteration(ar, controls, sight, weights):
    """The law as a quadratic form in (state, next controls), minimised again and again."""
    size, plant = ar.shape[0] * 3, 3 - controls
    following = np.eye(size, size + controls, -3)
    following[:plant, :size] = np.hstack(ar)[:plant]
    following[plant:3, size:] = np.eye(controls)
    values = following[:3]
    changes, cost = values - np.eye(3, size + controls), np.eye(size)
    for _ in range(400):
        # Each control is charged with the plant values that it first moves, one step later.
        step = np.where(np.arange(3) < plant, 1, sight) * weights
        form = values.T * step[0] @ values + changes.T * step[1] @ changes
        form += sight * following.T @ cost @ following
        rows = -np.linalg.solve(form[size:, size:], form[size:, :size])
        cost = form[:size, :size] + form[:size, size:] @ rows
    return rows


@pytest.mark.parametrize("controls", [1, 2])
@pytest.mark.parametrize("sight", [1.0, 0.6, 1e-6])
@pytest.mark.parametrize("growth", [1.0, 2.0])
def test_the_law_agrees_with_value_iteration(controls, sight, growth):
    expected = value_iteration(growth * AR, controls, sight, WEIGHTS)
    assert_allclose(control_law(growth * AR, controls, sight, WEIGHTS).rows, expected, atol=1e-11)


def test_controls_may_cost_nothing():
    weights = WEIGHTS * [1, 1, 0]
    expected = value_iteration(AR, 1, 0.9, weights)
    assert_allclose(control_law(AR, 1, 0.9, weights).rows, expected, atol=1e-11)


def test_a_first_order_plant_agrees_with_scipy():
    # w[t] is chosen knowing y[t], which is the textbook regulator w[t] = -gain y[t].
    plant, action = 2 * AR[0, :2, :2], 2 * AR[0, :2, 2:]
    cost = solve_discrete_are(plant, action, np.diag([1, 0.5]), [[0.2]])
    gain = action.T @ cost @ plant / (0.2 + action.T @ cost @ action)
    law = control_law(2 * AR[:1], 1, 1.0, WEIGHTS * [[1], [0]])
    assert_allclose(law.rows, -gain @ (2 * AR[0, :2]), atol=1e-12)


def test_a_plant_out_of_the_controls_reach_is_refused():
    ar = np.array([[[1.2, 0], [0, 0.5]]])
    with pytest.raises(InputError, match="cannot stabilise"):
        control_law(ar, 1, 0.9, np.ones((2, 2)))
    # A short sight discounts the growth away, and leaves only w^2 + (change of w)^2 to weigh.
    assert_allclose(control_law(ar, 1, 1e-9, np.ones((2, 2))).rows, [[0, 0.5]], atol=1e-8)


def test_a_first_fit_keeps_the_plant_and_weighs_in_the_datas_units():
    free, model = first_fit(record()), first_fit(record(), controller=CONTROLLER)
    assert_allclose(model.ar[:, :2], free.ar[:, :2])
    weights = np.array([[1, *CONTROLLER.v_weights], CONTROLLER.d_weights])
    assert_allclose(np.hstack(model.ar)[2:], value_iteration(free.ar, 1, 0.8, weights), 1e-8)
    assert not model.sigma[2, :2].any()


@pytest.mark.parametrize(
    ("controller", "order", "message"),
    [
        (Controller(3, 0.9, UNITS[1:], UNITS), 2, "must leave a plant"),
        (Controller(1, 1.5, UNITS[1:], UNITS), 2, "sight is 1.5"),
        (Controller(1, 0.9, UNITS, UNITS), 2, "Give 2 v-weights"),
        (Controller(1, 0.9, UNITS[1:], -UNITS), 2, "Give 3 d-weights"),
        (CONTROLLER, 0, "order 0"),
    ],
)
def test_bad_controllers_are_refused(controller, order, message):
    with pytest.raises(InputError, match=message):
        first_fit(record(), order, controller=controller)
