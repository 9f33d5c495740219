"""The index of a pandas frame that was saved as Parquet or Feather, or turned into Arrow."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather

from ardock.engine.data.recording import as_recording
from ardock.files.data import read_data
from tests.files.making import VALUES, assert_holds, warnings

COUNT = len(VALUES)
DAYS = pd.date_range("2021-01-04", periods=COUNT, name="date")
PERIODS = ["Y", "Y-JUN", "Q", "Q-NOV", "Q-JAN", "M", "2M", "W", "W-WED", "D", "h", "15min", "ms"]


def frame(index):
    return pd.DataFrame(VALUES, index, ["a", "b"])


def each_form(folder, frame):
    frame.to_parquet(folder / "x.parquet")
    feather.write_feather(frame, folder / "x.feather")
    files = [read_data(folder / name) for name in ("x.parquet", "x.feather")]
    return [*files, as_recording(pa.Table.from_pandas(frame))]


@pytest.mark.parametrize("frequency", PERIODS)
def test_periods_start_when_pandas_says(tmp_path, frequency):
    index = pd.period_range("1965-03-09", periods=COUNT, freq=frequency)
    for found in each_form(tmp_path, frame(index)[::-1]):
        assert_holds(found)
        assert [found.timeline.at(row) for row in range(COUNT)] == list(index.start_time)


@pytest.mark.parametrize("name", [None, "id"])
def test_row_numbers_are_no_channel_and_their_jumps_are_told(tmp_path, name):
    kept = np.sort(np.random.default_rng(0).choice(200, COUNT, replace=False))
    *files, table = each_form(tmp_path, frame(pd.Index(kept, name=name)))
    for found in (*files, table):
        assert_holds(found)
    assert all("jump" in warnings(found) for found in files)
    assert read_data(tmp_path / "x.parquet", time=3).rows == np.ptp(kept) + 1


@pytest.mark.parametrize(
    ("index", "interval"),
    [
        (pd.RangeIndex(1950, 1950 + COUNT, name="year"), (1, "year")),
        (pd.Index(np.arange(COUNT) / 4), (0.25, "time unit")),
        (pd.Index(np.arange(COUNT) * 20, name="time (ms)"), (20, "ms")),
        (pd.Index(1_600_000_000 + 60 * np.arange(COUNT)), (1, "min")),
        (DAYS.strftime("%Y-%m-%d"), (1, "day")),
    ],
    ids=["a range", "unnamed", "named", "Unix", "text"],
)
def test_an_index_of_numbers_or_text_is_the_clock(tmp_path, index, interval):
    for found in each_form(tmp_path, frame(index)[::-1]):
        assert_holds(found)
        assert (found.sampling, found.unit) == interval


@pytest.mark.parametrize("sites", [["north", "south"], [1, 2]])
def test_sites_are_trials(tmp_path, sites):
    panel = pd.concat([frame(DAYS), -frame(DAYS)], keys=sites, names=["site"])
    for found in each_form(tmp_path, panel.swaplevel().sort_index()):
        assert_holds(found, np.vstack([VALUES, -VALUES]))
        assert (found.trial_starts, found.unit) == ((0, COUNT), "day")
    assert read_data(tmp_path / "x.parquet", trial="site").trial_starts == (0, COUNT)
    assert read_data(tmp_path / "x.parquet", layout="long").channels == 4
