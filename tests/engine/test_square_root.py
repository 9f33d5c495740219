"""The square-root filter against the two worked examples of NAG's module nag_tsa_kalman."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_lyapunov

from ardock.engine.core.errors import InputError
from ardock.engine.kalman import square_root
from ardock.engine.kalman.square_root import Estimate

# Each step's two observations, then the two residuals that the manual prints.
_TABLE = """
    -1.49  7.34 -5.8940 -0.6510    -1.62  6.35 -1.4710 -1.0407     5.20  6.96  5.1658  0.0447
     6.23  8.54 -1.3280  0.4580     6.21  6.62  1.3652 -1.5066     5.86  4.97 -0.2337 -2.4192
     4.09  4.55 -0.8685 -1.7065     3.18  4.81 -0.4624 -1.1519     2.62  4.75 -0.7510 -1.4218
     1.49  4.76 -1.3526 -1.3335     1.17 10.88 -0.6707  4.8593     0.85 10.01 -1.7389  0.4138
    -0.35 11.62 -1.6376  2.7549     0.24 10.36 -0.6137  0.5463     2.44  6.40  0.9067 -2.8093
     2.58  6.24 -0.8255 -0.9355     2.04  7.93 -0.7494  1.0247     0.40  4.04 -2.2922 -3.8441
     2.26  3.73  1.8812 -1.7085     3.34  5.60 -0.7112 -0.2849     5.09  5.35  1.6747 -1.2400
     5.00  6.81 -0.6619  0.0609     4.78  8.27  0.3271  1.0074     4.11  7.68 -0.8165 -0.5325
     3.45  6.65 -0.2759 -1.0489     1.65  6.08 -1.9383 -1.1186     1.29 10.25 -0.3131  3.5855
     4.09  9.14  1.3726 -0.1289     6.32 17.75  1.4153  8.9545     7.50 13.30  0.3672 -0.4126
     3.89  9.63 -2.3659 -1.2823     1.58  6.80 -1.0130 -1.7306     5.21  4.08  3.2472 -3.0836
     5.25  5.06 -1.1501 -1.1623     4.93  4.94  0.6855 -1.2751     7.38  6.65  2.3432  0.2570
     5.87  7.94 -1.6892  0.3565     5.81 10.76  1.3871  3.0138     9.68 11.89  3.3840  2.1312
     9.07  5.85 -0.5118 -4.7670     7.29  9.01  0.8569  2.3741     7.84  7.50  0.9558 -1.2209
     7.55 10.02  0.6778  2.1993     7.32 10.38  0.4304  1.1393     7.97  8.15  1.4987 -1.2255
     7.76  8.37  0.5361  0.1237     7.00 10.73  0.2649  2.4582     8.35 12.14  2.0095  2.5623
"""
SERIES, RESIDUALS = np.hsplit(np.array(_TABLE.split(), dtype=float).reshape(48, 4), 2)
MEANS = np.array([4.404, 7.991])
A = np.array([[0.607, -0.033, 1, 0], [0, 0.543, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0]])
B = np.array([[1, 0], [0, 1], [0.543, 0.125], [0.134, 0.026]])
C, NO_ERROR = np.eye(2, 4), np.zeros((2, 2))
Q = np.array([[2.598, 0.56], [0.56, 5.33]])
Q_ROOT = np.linalg.cholesky(Q)
FINAL_STATE = [3.6698, 2.5888, 0, 0]
FINAL_TRIANGLE = [2.598, 0.56, 5.33, 1.4807, 0.9703, 0.9253, 0.3627, 0.2136, 0.2236, 0.0542]


def assert_as_printed(residuals, estimate, deviance):
    assert_allclose(residuals, RESIDUALS, atol=5.1e-5, rtol=0)
    assert_allclose(estimate.state[:4], FINAL_STATE, atol=5.1e-5)
    assert_allclose(estimate.covariance[np.tril_indices(4)], FINAL_TRIANGLE, atol=5.1e-5)
    assert round(deviance, 1) == 222.9


def test_the_time_varying_example():
    estimate, updates = square_root.stationary_start(A, B, noise_root=Q_ROOT), []
    for observed in SERIES - MEANS:
        updates.append(square_root.step(estimate, observed, A, B, C, NO_ERROR, noise_root=Q_ROOT))
        estimate = updates[-1].estimate
    assert_as_printed([u.residual for u in updates], estimate, sum(u.deviance for u in updates))


def test_the_time_invariant_example():
    root = square_root.stationary_start(A, B, noise_root=Q_ROOT).root
    start = Estimate(np.r_[np.zeros(4), MEANS], np.pad(root, (0, 2)))
    matrices = block_diag(A, np.eye(2)), np.pad(B, ((0, 2), (0, 0))), np.hstack([C, np.eye(2)])
    run = square_root.invariant_filter(start, SERIES, *matrices, NO_ERROR, noise_root=Q_ROOT)
    assert_as_printed(run.residuals, run.estimate, run.deviance)
    assert_allclose(run.estimate.state[4:], MEANS)
    assert_allclose(run.estimate.covariance[4:], 0, atol=1e-12)


def test_the_stationary_start_agrees_with_scipy():
    start = square_root.stationary_start(A, B @ Q_ROOT)
    assert_allclose(start.covariance, solve_discrete_lyapunov(A, B @ Q @ B.T), atol=1e-12)
    assert not np.triu(start.root, 1).any()


def test_prediction_obeys_its_equation():
    before = Estimate(np.arange(4.0), np.tri(4))
    after = square_root.predict(before, A, B, noise_root=Q_ROOT)
    assert_allclose(after.state, A @ before.state)
    assert_allclose(after.covariance, A @ before.covariance @ A.T + B @ Q @ B.T)


@pytest.mark.parametrize("observed", [[1.0, 2.0], [np.nan, 2.0], [np.nan, np.nan]])
def test_a_step_agrees_with_the_covariance_form(observed):
    before, error_root, observed = Estimate(np.arange(4.0), np.tri(4)), Q_ROOT, np.array(observed)
    update = square_root.step(before, observed, A, B, C, error_root)
    seen, prior = ~np.isnan(observed), before.covariance
    variance = (C @ prior @ C.T + Q)[np.ix_(seen, seen)]
    gain = A @ prior @ C[seen].T @ np.linalg.inv(variance)
    assert_allclose(update.gain, gain, atol=1e-12)
    residual = (observed - C @ before.state)[seen]
    assert_allclose(update.estimate.state, A @ before.state + gain @ residual, atol=1e-12)
    assert_allclose(
        update.estimate.covariance, A @ prior @ A.T + B @ B.T - gain @ variance @ gain.T
    )


def test_the_reduction_is_orthogonal_and_condenses_the_pair():
    observation, transition = np.vsplit(np.random.default_rng(0).normal(size=(8, 6)), [2])
    turn = square_root.observer_hessenberg(transition, observation)
    assert_allclose(turn @ turn.T, np.eye(6), atol=1e-14)
    compound = np.vstack([observation, turn @ transition]) @ turn.T
    assert_allclose(np.triu(compound, 1), 0, atol=1e-14)


def test_bad_systems_are_refused():
    with pytest.raises(InputError, match="not stationary"):
        square_root.stationary_start(2 * A, B)
    with pytest.raises(InputError, match=r"loading must have shape \(4, 2\), and has \(3, 2\)"):
        square_root.stationary_start(A, B[:3])
    with pytest.raises(InputError, match="singular"):
        square_root.step(Estimate(np.zeros(4), np.eye(4)), MEANS, A, B, C[[0, 0]], NO_ERROR)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 3)), np.ones((2, 1))), r"transition must have shape \(2, 2\)"),
        ((0.5 * np.eye(2), np.ones((3, 1))), r"loading must have shape \(2, 1\)"),
        (([[np.nan]], [[1]]), "finite"),
        (("half", [[1]]), "array of numbers"),
    ],
)
def test_a_bad_matrix_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        square_root.stationary_start(*arguments)
