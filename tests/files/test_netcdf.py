"""netCDF files, written and read back by the reference library, netCDF4."""

from contextlib import contextmanager
from datetime import datetime

import h5py
import netCDF4
import numpy as np
import pytest

from ardock.files.data import read_data
from tests.files.making import VALUES, assert_holds, noted, refusal, seconds

KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"]
STEPS = np.arange(40)


@contextmanager
def dataset(path, kind="NETCDF4", times=STEPS, units="hours since 2020-01-01", **more):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("time", None)
        add(file, "time", times.astype("f4" if times.dtype == "f4" else "f8"), units=units, **more)
        add(file, "a", VALUES[:, 0])
        yield file


def add(file, name, stored, dims=("time",), fill=None, **attributes):
    variable = file.createVariable(name, stored.dtype, dims, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[: len(stored)] = stored


@pytest.mark.parametrize("kind", KINDS)
def test_packing_and_marks(tmp_path, kind):
    counts = (STEPS * 37 % 41).astype("i2")
    with dataset(tmp_path / "x", kind) as file:
        file.scale_factor = 100.0  # the root's, which is no variable's
        add(
            file,
            "unsigned",
            (counts * 6).astype("i1"),
            _Unsigned="true",
            scale_factor=1.5,
            fill=-16,
        )
        add(file, "unwritten", counts[:30], scale_factor=0.5, add_offset=3.0)
        add(file, "unwritten floats", counts[:35].astype("f4"))
        add(file, "range", counts, valid_range=np.array([3, 30], "i2"), scale_factor=0.25)
        add(file, "least", counts.astype("f8"), valid_min=5.0)
        add(file, "marks", counts, missing_value=np.array([4, 8], "i2"), fill=12)
    with netCDF4.Dataset(tmp_path / "x") as file:
        names = [*file.variables][1:]
        expected = np.column_stack([file[name][:].astype(float).filled(np.nan) for name in names])
    assert np.isnan(expected[:, 1:]).any(axis=0).all()
    assert_holds(read_data(tmp_path / "x"), expected, names)


@pytest.mark.parametrize(
    ("times", "units", "calendar", "interval"),
    [
        (STEPS + 56_000, "days since 1850-01-01", "noleap", 86_400),
        (STEPS + 56_000, "days since 1850-01-01", "360_day", 86_400),
        (STEPS * 6 + 17_067_072, "hours since 1-1-1 00:00:0.0", "standard", 21_600),
        ((STEPS + 12_000_000).astype("f4"), "minutes since 2000-01-01", "gregorian", 60),
        (STEPS / 4 + 1.6e9, "seconds since 1970-01-01T00:00:00Z", "standard", 0.25),
        (STEPS * 30, "days since 1990-01-01", "360_day", 2_629_800),
        (STEPS + 5, "months since 1960-01-01", "360_day", 2_629_800),
    ],
)
def test_calendars(tmp_path, times, units, calendar, interval):
    with dataset(tmp_path / "x", times=times, units=units, calendar=calendar):
        pass
    recording, first = read_data(tmp_path / "x"), netCDF4.num2date(times[0], units, calendar)
    assert_holds(recording, VALUES[:, :1], "a")
    assert recording.timeline.at(0) == datetime.fromisoformat(first.isoformat())
    assert seconds(recording) == interval


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_stations_and_grids_beside_bounds_and_flags(tmp_path, kind):
    with dataset(tmp_path / "x", kind, bounds="edges") as file:
        for name, size in {"station": 2, "letters": 4, "level": 1, "lat": 2, "two": 2}.items():
            file.createDimension(name, size)
        add(file, "name", np.array([[*"Oslo"], [*"Rome"]], "S1"), ("station", "letters"))
        add(file, "lat", np.array([60.1, 61], "f4"), ("lat",))
        add(file, "edges", np.c_[STEPS - 0.5, STEPS + 0.5], ("time", "two"))
        add(file, "rain", VALUES, ("time", "station"))
        add(file, "wind", -VALUES[:, None], ("time", "level", "lat"))
        add(file, "qc", (STEPS % 2).astype("i1"), flag_values=np.array([0, 1], "i1"))
    recording = read_data(tmp_path / "x")
    labels = ("a", "rain Oslo", "rain Rome", "wind lat=60.1", "wind lat=61.0")
    assert_holds(recording, np.c_[VALUES[:, 0], VALUES, -VALUES], labels)
    assert noted(recording, "Flags were skipped: 'qc'")
    assert_holds(read_data(tmp_path / "x", variable="rain"), labels=("Oslo", "Rome"))


def test_a_group_s_scale_is_not_its_arrays_in_plain_hdf5(tmp_path):
    with h5py.File(tmp_path / "x", "w") as file:
        file["x"], file.attrs["scale_factor"] = VALUES, 100
    assert_holds(read_data(tmp_path / "x"), labels=("x1", "x2"))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_cut_short(tmp_path, kind):
    with dataset(tmp_path / "x", kind):
        pass
    assert "damaged" in refusal(tmp_path, (tmp_path / "x").read_bytes()[:-40])
