"""A frame's dates give what a file's would."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from ardock.engine.data.recording import as_recording
from ardock.files.data import read_data

VALUES = np.random.default_rng(0).normal(size=(60, 2)).round(3)
INDEXES = {
    "days": pd.date_range("2021-01-04", periods=60),
    "trading days": pd.bdate_range("2021-01-04", periods=60),
    "month ends": pd.date_range("2001-01-31", periods=60, freq="ME"),
    "summer time": pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin"),
    "local midnights": pd.date_range("2021-10-01", periods=60, tz="America/Chicago"),
    "quarters": pd.period_range("1990Q2", periods=60, freq="Q"),
    "durations": pd.timedelta_range(0, periods=60, freq="20ms"),
    "date objects": pd.Index(pd.date_range("2021-01-04", periods=60).date),
}


@pytest.mark.parametrize("case", INDEXES)
def test_an_index_or_a_column_of_dates(tmp_path, case):
    whole = pd.DataFrame(VALUES, INDEXES[case], ["a", "b"])
    frame = whole.drop(whole.index[[7, 8]])[::-1]
    frame.to_csv(tmp_path / "x.csv")
    peer = read_data(tmp_path / "x.csv")
    forms = [frame, frame.reset_index(), frame["a"]]
    forms += [pl.from_pandas(frame.reset_index())] if case != "quarters" else []
    for found in map(as_recording, forms):
        np.testing.assert_array_equal(found.values[:, 0], frame["a"].reindex(whole.index))
        assert (found.sampling, found.unit, found.timeline) == (
            peer.sampling,
            peer.unit,
            peer.timeline,
        )
        assert not found.caveats


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(np.cumsum(np.random.default_rng(0).exponential(50, 60)), unit="s"),
        INDEXES["days"][:20].repeat(3),
        INDEXES["days"].where(np.arange(60) != 9),
    ],
    ids=["irregular", "repeated", "missing"],
)
def test_times_that_make_no_grid_leave_the_rows_as_they_are(index):
    found = as_recording(pd.DataFrame(VALUES, index))
    assert np.array_equal(found.values, VALUES)
    assert (found.unit, "as they stand" in found.caveats[0]) == ("step", True)


def test_trials_and_units():
    days, months = (pd.DataFrame(VALUES, INDEXES[case]) for case in ("days", "month ends"))
    assert as_recording(days, unit="hour").sampling == 24
    assert (as_recording([days, days]).unit, as_recording([days, days]).timeline) == ("day", None)
    assert "different intervals" in as_recording([days, months]).caveats[0]
