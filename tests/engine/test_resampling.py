"""resample, against sine waves whose values are known at any time."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import ardock
from ardock.engine.data.resampling import resample
from tests.dialogue import harness


def waves(times, frequencies):
    return np.sin(2 * np.pi * np.outer(times, frequencies)) + 100 + 0.01 * times[:, None]


@pytest.mark.parametrize("ratio", [2, 5, 2.56])
def test_slow_waves_pass_undelayed_and_fast_ones_do_not_fold(ratio):
    result = resample(waves(np.arange(2000.0), np.array([0.05, 0.3, 0.7, 0.95]) / ratio), ratio)
    times = np.arange(result.rows) * ratio
    expected = waves(times, np.array([0.05, 0.3, 0, 0]) / ratio)
    assert (result.sampling, result.rows) == (ratio, 1999 // ratio + 1)
    np.testing.assert_allclose(result.values[10:-10], expected[10:-10], atol=0.004)


def test_gaps_and_trials_stay_apart():
    first, second = np.full((61, 2), 5.0), np.full((40, 2), -3.0)
    first[np.arange(61) % 6 > 0, 0] = first[20:41, 1] = np.nan
    result = resample([first, second], 6)
    expected = np.vstack([np.full((11, 2), 5.0), np.full((7, 2), -3.0)])
    expected[4:7, 1] = np.nan
    np.testing.assert_allclose(result.values, expected)
    assert result.trial_starts == (0, 11)


@pytest.mark.parametrize(
    ("every", "interval", "second"),
    [
        ("10min", "1 hour", datetime(2021, 2, 1, 1)),
        ("10min", 30, datetime(2021, 2, 1, 0, 30)),
        ("10ms", "25Hz", datetime(2021, 2, 1, 0, 0, 0, 40_000)),
        ("MS", "quarter", datetime(2021, 5, 1)),
        ("B", 5, datetime(2021, 2, 8)),
    ],
)
def test_dates_follow(every, interval, second):
    series = pd.Series(np.arange(100.0), pd.date_range("2021-02-01", periods=100, freq=every))
    result = resample(series, interval)
    assert result.timeline.at(1) == second
    assert result.values[1, 0] == pytest.approx(series[second])


@pytest.mark.parametrize(
    ("interval", "cause"),
    [
        (0.5, "invent values"),
        (60, "at most 49.5"),
        ("soon", "not an interval"),
        ("2min", "number alone"),
    ],
)
def test_refusals(interval, cause):
    with pytest.raises(ardock.InputError, match=cause):
        resample(np.arange(100.0), interval)


@pytest.mark.usefixtures("folder")
def test_the_command_the_option_and_undo():
    harness.write_csv("x.csv", harness.one_way(), "x,y")
    fit = "y|2 fixed|c|n|0|n|"
    models = [
        harness.talk(answers + fit).last("model")
        for answers in (
            "d|x.csv|all|2|resample 2|",
            "d|x.csv resample=2|all|2|",
            "d|x.csv|all|2|resample 2|undo|",
            "d|x.csv|all|2|",
        )
    ]
    assert models[0] == models[1] != models[2] == models[3]
