"""Forecasts from other data and with plans, and the frequency response from an input."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import ardock
from ardock.engine.analysis.forecast import forecast
from ardock.engine.inference.uncertainty import unbiased_sigma
from tests.engine.systems import LOOP, fixed, sample, values_of

ROWS = np.arange(300)
VALUES = values_of(LOOP, 300) + np.outer(0.02 * ROWS + np.sin(ROWS * 2 * np.pi / 7), [1, 2, 0]) + 40
FRAME = pd.DataFrame(VALUES, pd.date_range("2020", periods=300), ["a", "b", "c"])


@pytest.mark.parametrize(
    "later", [FRAME[250:], FRAME[250:][["c", "a", "b"]], VALUES, VALUES[150:], VALUES[200:]]
)
def test_trends_cycles_and_steps_go_on_by_dates_by_shared_rows_or_straight_after(later):
    model = fixed(FRAME[:200], 2, mean="linear", terms=[ardock.Cycle(7), ardock.Step(50)])
    expected = model.drift(101)[300] + model.ar[0] @ VALUES[-1] + model.ar[1] @ VALUES[-2]
    found = forecast(model, 1, later)
    np.testing.assert_allclose(found.mean[0], expected, 1e-10)
    assert bool(found.caveats) == (len(later) == 100)


def test_the_models_own_rows_give_its_own_forecast_through_transforms_and_inputs():
    data = ardock.differenced(ardock.logged(FRAME), 1, ["a", "c"])
    model = fixed(data, 2, inputs={"c": [2, 3]})
    for given in (FRAME, data, model.data):
        found = forecast(model, 2, given)
        np.testing.assert_allclose(found.mean, forecast(model, 2).mean, 1e-10)
        assert found.times == ("2020-10-27", "2020-10-28")


def test_a_model_without_data_returns_to_the_mean_of_the_given_rows():
    found = forecast(replace(LOOP, sampling=1.0), 200, VALUES)
    np.testing.assert_allclose(found.mean[-1], VALUES.mean(axis=0), 1e-8)


def test_a_plan_gives_the_conditional_normal_law():
    model, steps = fixed(VALUES, 2), 4
    free, found = forecast(model, steps), forecast(model, steps, given={1: [50, np.nan, 55]})
    operator = np.eye(12) - sum(np.kron(np.eye(steps, k=-m - 1), a) for m, a in enumerate(model.ar))
    root = np.linalg.inv(operator)
    covariance, held = root @ np.kron(np.eye(steps), unbiased_sigma(model)) @ root.T, [1, 7]
    weights = np.linalg.solve(covariance[np.ix_(held, held)], covariance[held]).T
    mean = free.mean.ravel() + weights @ ([50, 55] - free.mean.ravel()[held])
    np.testing.assert_allclose(found.mean.ravel(), mean, 1e-10)
    variances = np.diag(covariance - weights @ covariance[held])
    np.testing.assert_allclose(found.se.ravel() ** 2, variances, 1e-9, 1e-10)
    assert "conditioning" in found.caveats[0]


def test_a_plan_is_in_the_original_units_and_one_that_repeats_the_forecast_changes_nothing():
    model = fixed(ardock.differenced(ardock.logged(FRAME)), 2)
    free = forecast(model, 3)
    found = forecast(model, 3, given={"b": free.mean[:, 1]})
    np.testing.assert_allclose(found.mean, free.mean, 1e-10)
    assert (found.se < free.se).all()


def test_a_planned_input_is_as_good_as_rows_that_hold_it():
    future = np.full((3, 3), [np.nan, np.nan, 44.0])
    expected = forecast(fixed(np.vstack([VALUES, future]), 2, inputs={2: [0, 1]}), 3)
    found = forecast(fixed(VALUES, 2, inputs={2: [0, 1]}), 3, given={"x3": 44})
    np.testing.assert_allclose(found.mean, expected.mean, 1e-9)
    assert found.caveats == ()


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"data": FRAME[["a", "b"]]}, "no channel c"),
        ({"data": FRAME[::2]}, "is 2 day, and the model's is 1 day"),
        ({"data": FRAME.set_axis(pd.date_range("2020", periods=300, freq="MS"))}, "1 month"),
        ({"data": ardock.logged(FRAME)}, "transformed otherwise"),
        ({"given": {"a": [1, 2, 3]}}, "has 3 values"),
        ({"given": {"a": "high"}}, "must be a number"),
        ({"given": {"d": 1}}, "no channel 'd'"),
        ({"given": [1, 2]}, "takes a dict"),
    ],
)
def test_data_and_plans_that_do_not_suit_are_refused(options, phrase):
    with pytest.raises(ardock.InputError, match=phrase):
        forecast(fixed(FRAME, 1), 2, **options)


def test_the_gain_from_an_input_is_that_of_scipys_filter():
    model = fixed(sample("macro.dat").select(["inflation", "rate"]), 2, inputs={"rate": [0, 2]})
    found = ardock.frequency_response(model, "rate", 0, draws=ardock.draw(model, 50))
    now, later = model.input_weights[:, 0]
    expected = signal.freqz([now, 0, later], [1, *-model.ar[:, 0, 0]], found.x, fs=4)[1]
    np.testing.assert_allclose(found.y, np.abs(expected), 1e-10)
    assert found.lower[0] < found.y[0] < found.upper[0]
