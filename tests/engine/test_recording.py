"""Recordings, their times, transforms and correlations, against pandas and scipy."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ardock.engine.core.errors import InputError
from ardock.engine.data.correlation import correlation
from ardock.engine.data.recording import as_recording
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.transforms import differenced, logged
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, sample, values_of


def test_frames_lists_and_masked_arrays_become_recordings():
    frame = pd.DataFrame({"rate": pd.array([1, None, 3], dtype="Int64"), "Price": [4.0, 5, 6]})
    data = as_recording([frame, frame[:2]])
    assert (data.labels, data.trial_starts, data.gaps) == (("rate", "Price"), (0, 3), 2)
    assert_array_equal(data.select(["price", 0]).values[:2], [[4, 1], [5, np.nan]])
    assert as_recording([[1, 2], [3, 4], [5, 6]]).values.shape == (3, 2)
    assert as_recording([[[1, 2], [3, 4]], [[5, 6]]]).trial_starts == (0, 2)
    assert_array_equal(as_recording(np.ma.masked_equal([1, -9], -9)).values, [[1], [np.nan]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[1, 2], [3]], "not a table of numbers"),
        (["a", "b"], "not a table of numbers"),
        ([1j, 2], "complex"),
        ([], "shape"),
        ([1, np.inf], r"\[1, 0\] is infinite"),
        (np.zeros((3, 5000)), "down the rows"),
        ([np.ones((4, 2)), np.ones((4, 3))], "different channels"),
        (pd.DataFrame({"town": ["a", "b"]}), "town is not numeric"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "same name"),
    ],
)
def test_what_is_no_recording_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_recording(data)


@pytest.mark.parametrize(
    ("channels", "message"), [(["x11"], "mean x1"), ([3], "0 to 2"), ([0, "x1"], "twice")]
)
def test_a_bad_selection_is_refused(channels, message):
    with pytest.raises(InputError, match=message):
        as_recording(np.eye(3)).select(channels)


@pytest.mark.parametrize(
    ("timeline", "frequency"),
    [
        (Timeline(datetime(2019, 11, 30), months=1), "ME"),
        (Timeline(datetime(2019, 10, 1), months=3), "QS"),
        (Timeline(datetime(2020, 1, 2), weekdays=True), "B"),
        (Timeline(datetime(2020, 2, 28), step=7200), "2h"),
    ],
)
def test_times_advance_as_in_pandas(timeline, frequency):
    expected = pd.date_range(timeline.start, periods=30, freq=frequency)
    assert [timeline.at(row) for row in range(30)] == list(expected)


def test_transforms_work_within_each_trial_and_are_remembered():
    trials = [np.exp(values_of(LOOP, rows, rows)) for rows in (30, 20)]
    data = differenced(logged(as_recording(trials), ["x1"]), 4, [0, 1])
    for trial, rows in zip(trials, data.trials, strict=True):
        frame = pd.DataFrame(trial)
        expected = np.c_[np.log(frame[0]).diff(4), frame[1].diff(4), frame[2]]
        assert_allclose(data.values[rows], expected[4:])
    assert [(t.log, t.differences) for t in data.transforms] == [(1, (4,)), (0, (4,)), (0, ())]
    assert_array_equal(data.transforms[0].original, trials[1][:, 0])


def test_a_difference_keeps_the_dates_of_its_rows():
    data = sample("airquality.csv")
    assert differenced(data, 7).stamp(0) == data.stamp(7)


def test_impossible_transforms_are_refused():
    data = as_recording([3.0, 2, 0, 1, 5])
    with pytest.raises(InputError, match="x1 is 0 in row 3"):
        logged(data)
    with pytest.raises(InputError, match="log must come first"):
        logged(differenced(data))
    with pytest.raises(InputError, match="Use 1 to 3"):
        differenced(data, 4)


@pytest.mark.parametrize("above_zero", [False, True])
@pytest.mark.parametrize(("first", "second"), [(0, 1), (2, 2)])
def test_correlations_are_those_of_the_observed_pairs(first, second, above_zero):
    trials = [with_gaps(values_of(LOOP, rows, rows), 0.3, rows) for rows in (90, 50)]
    found = correlation(as_recording(trials), first, second, 5, above_zero=above_zero)
    assert found.lag.tolist() == list(range(-5 * (first != second), 6))
    frames = [pd.DataFrame(t).where(t > (0 if above_zero else -np.inf)) for t in trials]
    for row, lag in enumerate(found.lag):
        shifted = [pd.DataFrame({0: f[first], 1: f[second].shift(lag)}) for f in frames]
        pairs = pd.concat(shifted).dropna()
        assert (found.n[row], found.r[row]) == (len(pairs), pytest.approx(pairs.corr()[0][1]))
        assert_allclose([found.mean[row], found.variance[row]], [pairs.mean(), pairs.var(ddof=0)])
    shape = found.n / 2 - 1  # r of independent pairs has a beta law
    assert_allclose(found.limit, stats.beta.ppf(0.975, shape, shape, loc=-1, scale=2))


def test_a_lag_with_fewer_than_three_pairs_has_no_correlation():
    found = correlation(as_recording([1, 2, np.nan, 4, 3, np.nan, 9, 5]), 0, 0, 7)
    assert found.n.tolist() == [6, 3, 2, 4, 2, 1, 2, 1]
    assert_array_equal(np.isnan(found.r), found.n < 3)
    assert_array_equal(np.isnan(found.limit), found.n < 3)
