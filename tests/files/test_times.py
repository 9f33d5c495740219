"""Dates and times: spellings, the interval, direction, and skipped or repeated rows."""

import numpy as np
import pandas as pd
import pytest

from tests.files.making import VALUES, assert_holds, noted, read, refusal, rows, timed, warnings

COUNT = len(VALUES)


def dates(spelling="%Y-%m-%d", every="D", start="2021-01-04", **more):
    return list(pd.date_range(start, periods=COUNT, freq=every, **more).strftime(spelling))


def timing(recording):
    return recording.sampling, recording.unit, recording.stamp(0)


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y %m %d", "%Y_%m_%d", "%Y%m%d", "%Y-%j", "%Y%j"],
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%y-%m-%d", "%y%m%d"],
        *["%d%m%Y", "%m%d%Y", "%d %b %Y", "%d-%b-%y", "%d%b%Y", '"%B %d, %Y"', "%Y年%m月%d日"],
        *["%a %b %d %H:%M:%S %Y", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S EST"],
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_days(tmp_path, spelling, direction):
    recording = read(tmp_path, timed(dates(spelling)[::direction]))
    assert_holds(recording, VALUES[::direction])
    assert timing(recording) == (1, "day", "2021-01-04")
    assert noted(recording, "turned round") == (direction == -1)


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m", "%YM%m", "%Y%m", "%Y.%m", "%m.%Y", "%m/%Y", "%b-%y", "%B %Y", "%Y %b"],
        *["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"],
    ],
)
def test_months(tmp_path, spelling):
    recording = read(tmp_path, timed(dates(spelling, "MS", "1998-01-01")))
    assert_holds(recording)
    assert timing(recording) == (1, "month", "1998-01")


@pytest.mark.parametrize("spelling", ["{}Q{}", "{} q{}", "{}-Q{}", "Q{1} {0}", "{}:{}", "{}.{}"])
def test_quarters(tmp_path, spelling):
    quarters = [spelling.format(1990 + k // 4, k % 4 + 1) for k in range(1, COUNT + 1)]
    recording = read(tmp_path, timed(quarters))
    assert_holds(recording)
    assert timing(recording) == (0.25, "year", "1990-04")


def counting(start, step, spelling="{:.12g}"):
    return [spelling.format(start + k * step) for k in range(COUNT)]


YEARS = range(1990, 1990 + COUNT)
TIME_COLUMNS = {
    "weeks": ("date", dates(every="7D"), (1, "week", "2021-01-04")),
    "ISO weeks": ("date", dates("%G-W%V", "7D"), (1, "week", "2021-01-04")),
    "weekdays": ("date", dates(every="B"), (1, "day", "2021-01-04")),
    "month ends": ("date", dates(every="ME"), (1, "month", "2021-01-31")),
    "last working days": ("date", dates(every="BME"), (1, "month", "2021-01-29")),
    "year ends": ("date", dates("%d/%m/%y", "YE", "1980-01-01"), (1, "year", "1980-12-31")),
    "fiscal years": ("year", [f"{y}/{(y + 1) % 100:02}" for y in YEARS], (1, "year", "1990-01")),
    "two years": ("year", [f"{y}-{y + 1}" for y in YEARS], (1, "year", "1990-01")),
    "years": ("Year", YEARS, (1, "year", "1990")),
    "years as index": ("", YEARS, (1, "year", "1990")),
    "decimal years": ("time", counting(1990, 1 / 12, "{:.3f}"), (1 / 12, "year", "1990")),
    "rounded years": ("year", counting(1990, 1 / 12, "{:.2f}"), (1 / 12, "year", "1990")),
    "seconds": ("Time (s)", counting(0, 0.05), (0.05, "sec", "0")),
    "milliseconds": ("t_ms", counting(10, 4), (4, "ms", "10")),
    "longer name": ("Relative time", counting(0, 0.5), (0.5, "time unit", "0")),
    "Unix": ("timestamp", counting(1609718400, 60), (1, "min", "2021-01-04 00:00:00")),
    "serial": ("date", counting(44200, 1), (1, "day", "2021-01-04")),
    "serial months": (
        "month",
        (pd.to_datetime(dates(every="MS")) - pd.Timestamp("1899-12-30")).days,
        (1, "month", "2021-02"),
    ),
    "coded, any name": ("yyyymm", dates("%Y%m", "MS"), (1, "month", "2021-02")),
    "past midnight": ("time", dates("%H:%M", "h"), (1, "hour", "0")),
    "am and pm": ("date", dates("%d %b %Y %I:%M %p", "h"), (1, "hour", "2021-01-04 00:00:00")),
    "year, month": ("year,month", dates("%Y,%m", "MS"), (1, "month", "2021-02")),
    "year, month name": ("Year,Month", dates("%Y,%b", "MS"), (1, "month", "2021-02")),
    "year, month, day": ("year,month,day", dates("%Y,%m,%d"), (1, "day", "2021-01-04")),
    "year, day": ("year,doy", dates("%Y,%j", start="2020-12-20"), (1, "day", "2020-12-20")),
    "year, week": ("year,week", dates("%G,%V", "7D", "2020-12-07"), (1, "week", "2020-12-07")),
    "date, year": ("date,year", dates("%F,%Y", "MS"), (1, "month", "2021-02")),
    "one day, seconds": ("day,t [s]", counting(0, 2, "2021-01-04,{}"), (2, "sec", "0")),
    **{
        f"date, {clock}": (
            "date,time",
            dates(f"%F,{clock}", "90min"),
            (90, "min", "2021-01-04 00:00:00"),
        )
        for clock in ("%H:%M", "%H%M", "%H.%M.%S")
    },
}


@pytest.mark.parametrize("case", TIME_COLUMNS)
def test_time_columns(tmp_path, case):
    heading, times, expected = TIME_COLUMNS[case]
    recording = read(tmp_path, timed(times, heading))
    assert_holds(recording)
    assert (timing(recording), warnings(recording)) == (expected, "")


@pytest.mark.parametrize("zone", ["%z", " %Z"])
def test_the_end_of_summer_time(tmp_path, zone):
    times = dates(f"%F %H:%M{zone}", "h", "2021-10-30 12:00", tz="Europe/Berlin")
    recording = read(tmp_path, timed(times))
    assert_holds(recording)
    assert timing(recording) == (1, "hour", "2021-10-30 12:00:00")


@pytest.mark.parametrize("name", ["T", "time", "min", "day"])
def test_a_measurement_with_a_name_of_time_stays_a_channel(tmp_path, name):
    assert_holds(read(tmp_path, f"{name},b\n" + rows()), labels=(name, "b"))


@pytest.mark.parametrize("name", ["y", "T", "min"])
def test_a_steady_rise_stays_a_channel(tmp_path, name):
    rising = VALUES.cumsum(axis=0) + 20 * np.arange(COUNT)[:, None]
    assert_holds(read(tmp_path, f"{name},b\n" + rows(values=rising)), rising, (name, "b"))


@pytest.mark.parametrize("case", ["weeks", "weekdays", "month ends", "years", "seconds"])
def test_skipped_and_repeated_rows(tmp_path, case):
    heading, times, _ = TIME_COLUMNS[case]
    lines = timed(times, heading).splitlines(keepends=True)
    recording = read(tmp_path, "".join(lines[:7] + lines[9:]))
    expected = VALUES.copy()
    expected[6:8] = np.nan
    assert_holds(recording, expected)
    assert noted(recording, "2 skipped")
    recording = read(tmp_path, "".join(lines[:7] + lines[6:20] + lines[19:]))
    assert_holds(recording)
    assert noted(recording, "Dropped 2 rows that came twice, the first at line 8")


@pytest.mark.parametrize("cell", ["1970-01-01", "2021-02-30", "soon", ""])
def test_a_row_with_a_faulty_date_becomes_a_gap(tmp_path, cell):
    recording = read(tmp_path, timed([*dates()[:9], cell, *dates()[10:]]))
    assert_holds(recording, np.where(np.arange(COUNT)[:, None] == 9, np.nan, VALUES))
    assert "line 11" in warnings(recording)


def test_many_faulty_dates_are_refused_unless_the_interval_is_given(tmp_path):
    text = timed([*dates()[:9], *["soon"] * 5, *dates()[14:]])
    assert "line 11, column 1 ('date'): This is empty, or not a date" in refusal(tmp_path, text)
    recording = read(tmp_path, text, sampling=2, unit="day")
    assert_holds(recording)
    assert timing(recording) == (2, "day", "1")
    assert "the times were not used" in warnings(recording)


@pytest.mark.parametrize(("spelling", "count"), [("%d/%m/%Y", 12), ("%y-%m-%d", 25)])
def test_dates_that_read_two_ways_are_refused(tmp_path, spelling, count):
    text = timed(dates(spelling, start="2020-01-01")[:count])
    assert "order of day and month cannot be told" in refusal(tmp_path, text)
    order = spelling.lower()[1::3]
    assert timing(read(tmp_path, text, dates=order)) == (1, "day", "2020-01-01")


def test_dates_in_an_unknown_spelling_are_warned_of(tmp_path):
    recording = read(tmp_path, timed(dates("%d-%b")))
    assert_holds(recording)
    assert "'date' holds no dates" in warnings(recording)


def test_a_unit_converts_the_interval_of_dates(tmp_path):
    assert timing(read(tmp_path, timed(dates()), unit="hour"))[:2] == (24, "hour")


def test_pandas_columns_of_two_levels(tmp_path):
    text = timed(dates(), "Price").replace("\n", "\nTicker,ABC,ABC\nDate,,\n", 1)
    assert_holds(read(tmp_path, text))
