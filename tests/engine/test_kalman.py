"""The filter, its gradient and the smoother against dense algebra, on simulated values."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ardock.engine.core.errors import InputError
from ardock.engine.kalman import filter as kalman
from ardock.engine.kalman.filter import Kalman
from ardock.engine.kalman.state_space import StateSpace
from tests.engine import dense
from tests.engine.simulated import with_gaps

ROWS = 24


def random_system(diffuse):
    """Chains of lengths 3, 1, 2 and 1, all coupled."""
    random = np.random.default_rng(diffuse)
    start = random.normal(size=(7, 7))
    return StateSpace(
        heads=np.array([0, 3, 4, 6]),
        transition=0.3 * random.normal(size=(4, 7)),
        noise_root=random.normal(size=(4, 4)),
        observation=random.normal(size=(2, 7)) * (random.random((2, 7)) < 0.7),
        mean=random.normal(size=7),
        covariance=start @ start.T,
        diffuse=random.normal(size=(diffuse, 7)),
        drift=random.normal(size=(ROWS, 2)),
    )


@pytest.fixture(params=["whole", "in stretches", "square root", "square root in stretches"])
def route(request, monkeypatch):
    if "stretches" in request.param:
        monkeypatch.setattr(kalman, "TAPE_VALUES", 130)
    if "square root" in request.param:
        monkeypatch.setattr(kalman, "run_filter", lambda *_: -1)


@pytest.fixture
def values():
    values = with_gaps(np.random.default_rng(1).normal(size=(ROWS, 2)), 0.2)
    values[0] = values[9:13] = values[-1] = np.nan
    return values


@pytest.mark.parametrize("diffuse", [0, 1, 4])
def test_filter_and_smoother_agree_with_a_dense_solve(diffuse, route, values):
    system = random_system(diffuse)
    states = dense.states(system, ROWS)
    observed, found = dense.projected(states, system.observation), Kalman(values).filter(system)
    assert np.isnan(found.error).sum() == np.isnan(values).sum() + diffuse
    assert_allclose([found.error, found.variance], dense.innovations(observed, values), 1e-7)
    smoothed = Kalman(values).smooth(system, np.eye(7))
    assert_allclose(smoothed, dense.posterior(states, observed, values), 1e-6, 1e-8)


@pytest.mark.parametrize("diffuse", [0, 4])
def test_the_gradient_agrees_with_differences_of_a_dense_solve(diffuse, route, values):
    system, counted = random_system(diffuse), np.arange(ROWS) >= 5
    _, gradient = Kalman(values, counted).gradient(system, 4, np.arange(7))

    def loglik(name, change):
        moved, seen = system, values + change if name == "values" else values
        if name != "values":
            moved = replace(system, **{name: getattr(system, name) + change})
        observed = dense.projected(dense.states(moved, ROWS), system.observation)
        error, variance = dense.innovations(observed, seen)
        return -np.nansum((np.log(variance) + error**2 / variance)[counted]) / 2

    for name, derivative in vars(gradient).items():
        change = 1e-6 * np.random.default_rng(2).normal(size=derivative.shape)
        change = change + change.T if name == "covariance" else change
        expected = (loglik(name, change) - loglik(name, -change)) / 2
        assert (derivative * change).sum() == pytest.approx(expected, rel=1e-5, abs=1e-12), name


def test_a_state_of_several_vectors_agrees_with_the_same_loops_in_numpy(values, monkeypatch):
    random, size, heads = np.random.default_rng(0), 19, np.array([0, 8, 15])
    system = StateSpace(
        heads=heads,
        transition=0.1 * random.normal(size=(3, size)),
        noise_root=random.normal(size=(3, 3)),
        observation=random.normal(size=(2, size)),
        mean=np.zeros(size),
        covariance=np.eye(size),
        # The smoother's rounding grows as 1 / (diffuse variance)^2. A head is seen at full size for
        # some rows, where the end of a chain would be all but gone by the first value.
        diffuse=np.eye(size)[heads],
    )

    def outcome():
        filtered, gradient = Kalman(values).gradient(system, 3, np.arange(size))
        smoothed = Kalman(values).smooth(system, np.eye(size))
        return [*vars(filtered).values(), *vars(gradient).values(), *smoothed]

    found = outcome()
    observed = dense.projected(dense.states(system, ROWS), system.observation)
    assert_allclose(found[:2], dense.innovations(observed, values), 1e-7)
    for name in ("run_filter", "run_gradient", "run_smoother"):
        monkeypatch.setattr(kalman, name, getattr(kalman, name).__wrapped__)
    for ours, plain in zip(found, outcome(), strict=True):
        assert_allclose(ours, plain, 1e-7, 1e-9)


def test_an_overflow_leaves_nothing_behind_for_the_next_system(values):
    system, reused = random_system(1), Kalman(values)
    with pytest.raises(InputError, match="overflows"), np.errstate(all="ignore"):
        reused.gradient(replace(system, transition=1e200 * system.transition), 4, np.arange(7))
    after, fresh = (k.gradient(system, 4, np.arange(7))[1] for k in (reused, Kalman(values)))
    assert_allclose(after.transition, fresh.transition, equal_nan=False)


def shared_level(prior, error):
    """Two readings, with errors of this deviation, of one constant with this prior variance."""
    return StateSpace(
        *(np.arange(3), np.diag([1.0, 0, 0]), np.diag([0, error, error])),
        *(np.array([[1.0, 1, 0], [1, 0, 1]]), np.zeros(3), np.diag([prior, 0, 0]), np.eye(3)[:0]),
    )


def test_the_fast_filter_hands_over_when_it_loses_definiteness():
    # 1e18 + 1 rounds to 1e18, so the covariance form finds the second reading's variance to be 0.
    values = np.random.default_rng(0).normal(size=(10, 2))
    found = Kalman(values).filter(shared_level(1e18, 1.0))
    earlier = np.arange(1, 20)
    running_mean = values.cumsum()[:-1] / earlier
    assert_allclose(found.variance.ravel()[1:], 1 + 1 / earlier, 1e-6)
    assert_allclose(found.error.ravel()[1:], values.ravel()[1:] - running_mean, atol=1e-6)


def test_a_value_that_is_predicted_exactly_is_refused():
    with pytest.raises(InputError, match="predicts a value exactly"):
        Kalman(np.ones((4, 2))).filter(shared_level(1.0, 0.0))


def test_a_state_that_the_data_never_fix_has_no_estimate():
    system = replace(shared_level(0.0, 1.0), diffuse=np.eye(3)[:1])
    means, variances = Kalman(np.full((3, 2), np.nan)).smooth(system, np.eye(3)[:2])
    assert_allclose(means, [[np.nan, 0]] * 3)
    assert_allclose(variances, [[np.inf, 1]] * 3)
