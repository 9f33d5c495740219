"""Which numbers are a clock, and in what unit. All data are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tests.files.making import noted, read, seconds

COUNT = 240
ROWS = np.arange(COUNT)
RANDOM = np.random.default_rng(0)
VALUES = RANDOM.normal(10, 3, (COUNT, 2)).round(2)


def table(times, name="time", above="", **columns):
    frame = pd.DataFrame(VALUES[: len(times)], columns=["a", "b"])
    frame.insert(0, name, times)
    frame = pd.concat([pd.DataFrame(columns, frame.index), frame], axis=1)
    return above + frame.to_csv(index=False, header=bool(name))


@pytest.mark.parametrize(
    ("name", "start", "step", "interval"),
    [
        ("time (s)", 36_000, 1 / 30, 1 / 30),
        ("time (s)", 36_000, 1 / 24, 1 / 24),  # also the hours of a spreadsheet's dates
        ("seconds", 730_000, 0.125, 0.125),  # MATLAB's dates
        ("t [ms]", 2_450_000, 0.25, 0.00025),  # Julian dates
        ("time_min", 40_000, 1 / 6, 10),
        ("Time (h)", 20_000, 1 / 12, 300),
    ],
)
def test_a_stated_unit_wins_over_serial_dates(tmp_path, name, start, step, interval):
    found = read(tmp_path, table((start + step * ROWS).round(6), name))
    assert (found.rows, seconds(found)) == (COUNT, pytest.approx(interval, rel=1e-5))
    assert found.timeline.start == start


def test_a_stated_unit_wins_over_digits_that_spell_dates(tmp_path):
    found = read(tmp_path, table(20_240_101 + ROWS[:25], "time (ms)"))
    assert seconds(found) == 0.001


def test_the_unit_may_be_stated_elsewhere(tmp_path):
    text = table((36_000 + ROWS / 24).round(6))
    assert seconds(read(tmp_path, text)) == 3600
    for found in (
        read(tmp_path, text.replace("\n", "\ns,V,V\n", 1)),
        read(tmp_path, "# Sample rate: 24 Hz\n" + text),
        read(tmp_path, text, unit="sec"),
    ):
        assert seconds(found) == pytest.approx(1 / 24)


def test_video_frames_without_a_unit_are_no_dates(tmp_path):
    found = read(tmp_path, table((36_000 + ROWS / 30).round(6)))
    assert (found.sampling, found.unit) == (pytest.approx(1 / 30), "time unit")


SPRINGS = [(year, month) for year in range(1990, 2000) for month in range(1, 5)]


@pytest.mark.parametrize("spelling", ["{}-{:02}", "{}M{}", "{1:02}/{0}", "{}{:02}", "{}.{:02}"])
def test_january_to_april_are_months(tmp_path, spelling):
    found = read(tmp_path, table([spelling.format(*one) for one in SPRINGS], "date"))
    assert (found.unit, found.rows, found.stamp(12)) == ("month", 9 * 12 + 4, "1991-01")
    np.testing.assert_array_equal(found.values[12], VALUES[4])


@pytest.mark.parametrize(
    ("name", "spelling"), [("quarter", "{}-{:02}"), ("quarter", "{}{:02}"), ("date", "{}:{:02}")]
)
def test_quarters_by_name_or_by_colon(tmp_path, name, spelling):
    found = read(tmp_path, table([spelling.format(*one) for one in SPRINGS], name))
    assert (found.sampling, found.rows, found.stamp(3)) == (0.25, 40, "1990-10")


JITTERED = {
    "stamps": 500 + ROWS + RANDOM.uniform(-0.15, 0.15, COUNT),
    "loose stamps": ROWS + RANDOM.uniform(-0.28, 0.28, COUNT),
    "a loop that sleeps": np.cumsum(RANDOM.uniform(0.96, 1.04, COUNT)),
    "a hole": ROWS + 7 * (ROWS > 99) + RANDOM.normal(0, 0.03, COUNT),
}


@pytest.mark.parametrize("name", ["", "x", "Var1"])
@pytest.mark.parametrize("case", JITTERED)
def test_an_unnamed_clock_with_jitter(tmp_path, case, name):
    found = read(tmp_path, table(JITTERED[case].round(3), name))
    assert found.sampling == pytest.approx(1, abs=0.01)
    assert found.gaps == 14 * (case == "a hole")
    np.testing.assert_array_equal(found.values[~np.isnan(found.values[:, 0])], VALUES)


def test_an_unnamed_clock_beside_a_count_of_rows(tmp_path):
    found = read(tmp_path, table(JITTERED["stamps"].round(3), "", count=ROWS))
    np.testing.assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize("name", ["", "population"])
def test_a_channel_that_grows_steadily_is_no_clock(tmp_path, name):
    growth = 1 + lfilter([0.01], [1, -0.9], np.random.default_rng(1).normal(size=COUNT))
    assert read(tmp_path, table((900 + np.cumsum(growth)).round(3), name)).channels == 3


@pytest.mark.parametrize("name", ["time", "UTC", "HHMMSS", ""])
@pytest.mark.parametrize(
    ("start", "interval"), [("09:58:30", 1), ("23:50:00", 10), ("10:00:00", 60), ("12:35:19", 0.5)]
)
def test_hours_minutes_and_seconds_as_one_number(tmp_path, name, start, interval):
    times = pd.date_range(f"2024-03-01 {start}", periods=COUNT, freq=pd.Timedelta(seconds=interval))
    found = read(tmp_path, table(times.strftime("%H%M%S.%f").astype(float), name))
    np.testing.assert_array_equal(found.values, VALUES)
    assert seconds(found) == interval


@pytest.mark.parametrize("day", ["%Y-%m-%d", "%Y%m%d"])
def test_such_a_number_beside_one_date(tmp_path, day):
    times = pd.date_range("2024-03-01 10:15", periods=COUNT, freq="s")
    found = read(tmp_path, table(times.strftime("%H%M%S"), "utc", date=times.strftime(day)))
    assert (found.channels, found.stamp(COUNT - 1)) == (2, "2024-03-01 10:18:59")


def test_hours_and_minutes_as_one_number(tmp_path):
    times = pd.date_range("2024-03-01 08:00", periods=COUNT, freq="5min")
    found = read(tmp_path, table(times.strftime("%H%M")))
    assert (found.rows, seconds(found), noted(found, "times of day")) == (COUNT, 300, True)


def test_such_numbers_with_milliseconds_or_at_uneven_times(tmp_path):
    times = pd.date_range("2024-03-01 08:00", periods=COUNT, freq="500ms")
    assert seconds(read(tmp_path, table(times.strftime("%H%M%S%f").str[:9]))) == 0.5
    times = times[0] + pd.to_timedelta(np.random.default_rng(3).integers(1, 9, COUNT).cumsum(), "s")
    found = read(tmp_path, table(times.strftime("%H%M%S")))
    span = (times[-1] - times[0]).total_seconds()
    assert (found.rows - 1) * seconds(found) == pytest.approx(span, abs=seconds(found))


def test_a_count_in_hundreds_is_no_time_of_day(tmp_path):
    assert read(tmp_path, table(100 * ROWS[:50])).sampling == 100


def test_the_row_numbers_of_a_thinly_filtered_frame_are_no_channel(tmp_path):
    kept = np.sort(np.random.default_rng(2).choice(900, COUNT, replace=False))
    found = read(tmp_path, pd.DataFrame(VALUES, kept, ["a", "b"]).to_csv())
    assert (found.labels, noted(found, "row numbers jump")) == (("a", "b"), True)
