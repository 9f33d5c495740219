"""A frame's dates give what a file's would."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ardock
from ardock.engine.core.errors import InputError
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
        INDEXES["days"].where(np.arange(60) % 4 != 1),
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


def dated(case="days"):
    return pd.DataFrame(VALUES, INDEXES[case].rename("date"), ["a", "b"])


def assert_is_dated(found, unit="day"):
    assert (found.labels, found.unit, found.trial_starts) == (("a", "b"), unit, (0,))
    np.testing.assert_array_equal(found.values, VALUES)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y", "%Y%m%d"])
def test_dates_as_text_and_newest_first(spelling):
    frame = dated().set_axis(dated().index.strftime(spelling))[::-1]
    flat = frame.reset_index()
    for form in (frame, frame.rename_axis(None), flat, flat.astype({"date": "category"})):
        assert_is_dated(as_recording(form))
    assert_is_dated(as_recording(pl.from_pandas(flat)))


def test_years_as_text_and_newest_first():
    assert_is_dated(as_recording(dated().set_axis([*map(str, range(1950, 2010))])[::-1]), "year")


def test_arrow_tables_arrow_backed_frames_and_lazy_frames():
    flat = dated()[::-1].reset_index().astype({"date": "date32[pyarrow]"})
    table = pa.Table.from_pandas(flat)
    backed, polars = table.to_pandas(types_mapper=pd.ArrowDtype), pl.from_arrow(table)
    forms = [table, table.to_batches()[0], table.to_reader(), backed, backed.set_index("date")]
    for form in [*forms, polars.lazy(), pa.Table.from_pandas(dated()[::-1])]:
        assert_is_dated(as_recording(form))
    assert as_recording([polars.lazy(), table]).trial_starts == (0, 60)
    assert_is_dated(as_recording(pl.LazyFrame(VALUES, ["a", "b"])), "step")


def test_zones_nulls_and_decimals_in_arrow():
    frame = dated("summer time").reset_index().assign(a=[None, Decimal("1.5")] * 30)
    table = pa.Table.from_pandas(frame)
    for form in (frame, table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        found = as_recording(form)
        assert (found.labels, found.rows, found.unit, found.gaps) == (("a", "b"), 60, "hour", 30)


def panel():
    return pd.concat({"north": dated(), "south": -dated()[:50]}, names=["site"])


@pytest.mark.parametrize(
    "frame",
    [
        panel(),
        panel().swaplevel().sort_index(),
        panel().swaplevel().sort_index().rename_axis([None, None]),
        panel().rename({"north": 1, "south": 2}).swaplevel().sort_index(),
        pd.concat([pd.DataFrame(VALUES), -pd.DataFrame(VALUES[:50])], keys=[7, 8]),
    ],
    ids=["site, date", "date, site", "unnamed", "numbered", "no dates"],
)
def test_further_levels_of_an_index_are_trials(frame):
    for found in (as_recording(frame), as_recording(frame, sampling=1)):
        assert found.trial_starts == (0, 60)
        np.testing.assert_array_equal(found.values, np.vstack([VALUES, -VALUES[:50]]))


def test_levels_that_are_parts_of_the_date_or_names_of_channels():
    months = INDEXES["month ends"]
    parts = pd.MultiIndex.from_arrays([months.year, months.month], names=["year", "month"])
    assert_is_dated(as_recording(dated().set_axis(parts)), "month")
    assert_is_dated(as_recording(dated().set_index(dated().index.day_name(), append=True)))
    assert_is_dated(as_recording(dated().stack()))
    assert_is_dated(as_recording(dated().reset_index().melt("date")))


@pytest.mark.parametrize("name", ["station_yyyymmdd_hh", "video", "years"])
def test_a_frame_gives_what_its_file_gives(tmp_path, name):
    hours = pd.date_range("2021-05-03", periods=60, freq="h")
    clocks = {
        "station_yyyymmdd_hh": {"date": hours.strftime("%Y-%m-%d"), "hour": hours.hour},
        "video": {"time (s)": 36_000 + np.arange(60) / 25},
        "years": {"year": np.arange(1950, 2010)},
    }
    frame = pd.DataFrame(clocks[name] | {"a": VALUES[:, 0], "b": VALUES[:, 1]}).drop(9)[::-1]
    frame.to_csv(tmp_path / "x.csv", index=False)
    peer = read_data(tmp_path / "x.csv")
    for found in (as_recording(frame), as_recording(frame.set_index([*clocks[name]]))):
        assert (found.labels, found.unit, found.timeline) == (("a", "b"), peer.unit, peer.timeline)
        np.testing.assert_array_equal(found.values, peer.values)


def test_numbers_that_a_program_may_count_on_stay_channels():
    rows = np.arange(60)
    plain = pd.DataFrame({"t": rows, "trend": rows, "min": VALUES[:, 0], "none": np.nan})
    timed = pd.DataFrame({"time": rows / 10, "a": VALUES[:, 0]})
    assert as_recording(plain).channels == 4
    assert as_recording(plain.assign(hour=rows % 24)).channels == 5
    assert as_recording(dated().assign(month=dated().index.month, time=rows)).channels == 4
    assert as_recording(timed, sampling=0.1).channels == 2
    assert as_recording(timed, labels=["s", "x"]).channels == 2


@pytest.mark.parametrize(
    "index",
    [
        np.arange(2000, 1940, -1),
        [f"r{k}" for k in range(60)],
        pd.interval_range(0, 60),
        [f"{k:06}" for k in range(60)],
        [1, "a"] * 30,
        np.random.default_rng(0).normal(size=60),
    ],
    ids=["row numbers", "names", "intervals", "serial numbers", "mixed", "noise"],
)
def test_an_index_that_is_no_clock_is_passed_over(index):
    found = as_recording(dated().set_axis(index))
    assert_is_dated(found, "step")
    assert not found.caveats


def test_irregular_times_never_run_backwards():
    times = pd.to_datetime(np.cumsum(np.random.default_rng(0).exponential(50, 60)), unit="s")
    assert_is_dated(as_recording(dated().set_axis(times)[::-1]), "step")


def test_a_row_without_a_time_is_a_gap_as_in_a_file():
    found = as_recording(dated().set_axis(INDEXES["days"].where(np.arange(60) != 9)))
    assert (found.rows, found.gaps, "position 9" in found.caveats[0]) == (60, 2, True)


@pytest.mark.parametrize(
    "frame",
    [
        dated().assign(town="Oslo"),
        dated().assign(town=pd.to_timedelta(VALUES[:, 0], unit="s")),
        dated().assign(town=[[1, 2]] * 60),
        pa.table({"a": [1.0, 2.0], "town": ["x", "y"]}),
        pl.LazyFrame({"a": [1.0, 2.0], "town": ["x", "y"]}),
    ],
    ids=["pandas", "durations", "lists", "Arrow", "lazy"],
)
def test_a_column_of_text_is_named(frame):
    with pytest.raises(InputError, match="Column town is not numeric"):
        as_recording(frame)


CLOCKED = pd.DataFrame({"time": 1 + np.arange(60) / 10, "a": VALUES[:, 0], "b": VALUES[:, 1]})
NAMING_THE_CLOCK = {
    "an input": lambda data: ardock.fit(data, 1, inputs=["time"]).ar,
    "a position": lambda data: ardock.fit(data, 1, inputs=[0]).ar,
    "trials": lambda data: ardock.fit([data, data], 1, inputs={"TIME": 0}).ar,
    "paths": lambda data: ardock.fit(data, 1, criterion="fixed", sar=np.eye(3, dtype=bool)).index,
    "explain": lambda data: ardock.explain(data, inputs="time").model.sigma,
    "transfer": lambda data: ardock.transfer(data, "a", (1, 0, 0), [("time", 0)]).loglik,
    "subset": lambda data: ardock.subset(data, [2], method="ml", inputs=["time"]).model.ar,
    "select": lambda data: ardock.select(data, [1]).values,
    "logged": lambda data: ardock.logged(data, "time").values,
    "differenced": lambda data: ardock.differenced(data, 1, 1).values,
    "correlation": lambda data: ardock.correlation(data, "a", "time", 2).r,
    "compare": lambda data: ardock.compare(ardock.fit(data, 1, inputs="time"), data).evidence,
}


@pytest.mark.filterwarnings("ignore::ardock.ArdockWarning")
@pytest.mark.parametrize("case", NAMING_THE_CLOCK)
def test_a_call_that_names_or_counts_the_clock_keeps_it_a_channel(case):
    frame = CLOCKED.assign(time=CLOCKED.time + 1e-3 * VALUES[::-1, 0])
    call, plain = NAMING_THE_CLOCK[case], as_recording(frame.to_numpy(), labels=frame.columns)
    assert as_recording(frame).labels == ("a", "b")
    np.testing.assert_array_equal(call(frame), call(plain))


def test_a_call_that_names_other_columns_leaves_the_clock():
    assert ardock.select(CLOCKED, "b").sampling == pytest.approx(0.1)
