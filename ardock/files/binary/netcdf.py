"""netCDF files, by xarray, and the CF conventions, which other HDF5 files may follow too."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core import limits
from ardock.engine.data.objects import TRIAL_AXIS, crossed_labels
from ardock.engine.data.units import SECONDS, time_unit
from ardock.files.binary.container import table_of
from ardock.files.binary.typed import text_of
from ardock.files.binary.variables import Variable
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading import headings
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

_SINCE = re.compile(r"(?i)(\w+) since (.+)")
_SCALES = ("scale_factor", "add_offset")
_PACKING = (*_SCALES, "_FillValue", "missing_value", "_Unsigned")
_RANGES = ("valid_range", "valid_min", "valid_max")
# What the netCDF library leaves where nothing was written; from netcdf.h. Bytes have no such mark.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILLS |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_FLOAT_FILL = 9.969209968386869e36
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_MONTH_DAYS = 28  # times at least so far apart stand for months


class NotNetcdf(ValueError):
    """A netCDF-4 file that xarray cannot open, though h5py may."""


def read_netcdf(file: BinaryIO, options: FileOptions) -> DataTable:
    import xarray

    # Not decode_cf=False, which open_groups ignores.
    decoders = ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords")
    raw = dict.fromkeys([*decoders, "concat_characters", "cache", "create_default_indexes"], False)
    file.seek(0)
    classic = file.read(3) == b"CDF"
    file.seek(0)
    if classic:
        groups = {"": xarray.open_dataset(file, engine="scipy", **raw)}
    else:
        try:
            groups = xarray.open_groups(file, engine="h5netcdf", phony_dims="access", **raw)
        except (ValueError, KeyError, IndexError) as error:
            raise NotNetcdf(error) from None
    notes: list[str] = []
    flags: list[str] = []
    variables: list[Variable] = []
    for path, group in groups.items():
        variables += _variables(path.strip("/"), group, groups.get("/", group), notes, flags)
    kept = [v for v in variables if v.path not in flags or options.variable or options.channels]
    table = table_of(kept, options)
    if len(kept) < len(variables):
        notes.append(f"Flags were skipped: {quoted_list(flags)}.")
    table.notes += dict.fromkeys(notes)
    return table


def _variables(
    path: str, group: Any, root: Any, notes: list[str], flags: list[str]
) -> Iterator[Variable]:
    """Each with its time down the rows. A dimension such as "trial" parts trials."""
    own = dict(group.variables)
    known = dict(root.variables) | own
    bounds = {text_of(v.attrs.get(key)) for v in own.values() for key in ("bounds", "climatology")}
    clocks: dict[str, str] = {}
    for name, array in sorted(known.items(), key=lambda pair: pair[0] not in pair[1].dims):
        if array.ndim == 1 and (
            _since(array.attrs) or (headings.may_be_time(name) and name in array.dims)
        ):
            clocks.setdefault(array.dims[0], name)
    for name, array in own.items():
        dims = _dimensions(array)
        time = max(dims, key=lambda d: (d in clocks, headings.may_be_time(d), dims[d]), default="")
        spare_clock = _since(array.attrs) and clocks.get(time) != name
        if name in bounds or spare_clock or (name in array.dims and name not in clocks.values()):
            continue
        if {"flag_values", "flag_masks", "flag_meanings", "flag_method"} & array.attrs.keys():
            flags.append(f"{path}/{name}".strip("/"))
        trial = [dim for dim in dims if dim != time and TRIAL_AXIS.fullmatch(dim)][:1]
        across = [dim for dim in dims if dim not in (time, *trial)]
        order, width = [*trial, *filter(None, [time])], math.prod(dims[dim] for dim in across)
        shape = (*(dims[dim] for dim in order), *[width] * bool(across or trial))
        places = ((dim, _places(dim, dims[dim], known)) for dim in across)
        variable = Variable(
            name=name,
            shape=shape,
            dtype=np.dtype(object) if array.dtype.kind in "SU" else array.dtype,
            load=partial(_values, array, [*order, *across], shape),
            group=path,
            attributes=root.attrs | group.attrs | array.attrs,
            axis=time and f"{path if clocks.get(time, name) in own else ''}/{time}",
            labels=tuple(crossed_labels(places)) if across and width <= limits.COLUMNS else (),
        )
        yield decoded(variable, array.attrs, notes)


def _dimensions(array: Any) -> dict[str, int]:
    """Those longer than 1. In the classic format, the last one of a text counts its letters."""
    dims = array.dims[:-1] if array.dtype == "S1" else array.dims
    return {dim: array.sizes[dim] for dim in dims if array.sizes[dim] != 1}


def _values(array: Any, dims: list[str], shape: tuple[int, ...]) -> NDArray[Any]:
    values = array.compute().transpose(*dims, ...).values
    if array.dtype == "S1" and array.ndim:
        values = np.ascontiguousarray(values).view(f"S{array.shape[-1]}")
    return np.reshape(values, shape)


def _places(dim: str, size: int, known: Mapping[str, Any]) -> Any:
    """The names along a dimension, or else its coordinates, or else numbers from 1."""
    along = {name: v for name, v in known.items() if [*_dimensions(v)] == [dim]}
    texts = [name for name, v in along.items() if v.dtype.kind in "SUO"]
    for name in sorted(texts, key=lambda name: name != dim) + [dim] * (dim in along):
        places = _values(along[name], [dim], (size,))
        if len({*places}) == size:
            return places
    return range(1, size + 1)


def _since(attributes: Mapping[str, Any]) -> re.Match[str] | None:
    found = _SINCE.fullmatch(text_of(attributes.get("units")))
    return found if found and time_unit(found[1]) else None


def decoded(variable: Variable, own: Mapping[str, Any], notes: list[str] | None = None) -> Variable:
    """With its packing, marks and dates applied. `notes` is given for a netCDF file."""
    since, netcdf = _since(own), notes is not None
    conventional = netcdf or since or own.keys() & {*_PACKING, *_RANGES}
    if variable.dtype.kind not in "fiu" or not conventional:
        return variable

    def load() -> NDArray[Any]:
        values = _unpacked(variable.load(), own, netcdf)
        if not since:
            return values
        calendar = text_of(own.get("calendar")).lower() or "standard"
        return _dates(values, time_unit(since[1]) or "", since[2], calendar, notes)

    return replace(variable, dtype=np.dtype("M8[us]" if since else float), load=load)


def _unpacked(stored: NDArray[Any], own: Mapping[str, Any], netcdf: bool) -> NDArray[Any]:
    """xarray does all but the valid range and the default fill value, which hold before scaling."""
    import xarray

    numbers = {k: np.ravel(own[k]) for k in (*_PACKING, *_RANGES) if k in own}
    numbers = {k: value for k, value in numbers.items() if value.dtype.kind in "fiu" and value.size}
    packing: dict[str, Any] = {
        k: numbers[k] for k in ("_FillValue", "missing_value") if k in numbers
    }
    if stored.dtype.kind == "f":  # a mark such as -999.9 may be stated in another precision
        packing = {key: marks.astype(stored.dtype) for key, marks in packing.items()}
    packing |= {key: np.float64(numbers[key][0]) for key in _SCALES if key in numbers}
    counts = stored
    if text_of(own.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        counts = stored.astype(f"u{stored.itemsize}")
        for key in numbers.keys() - _SCALES:
            numbers[key] = numbers[key].astype(np.int64).astype(counts.dtype)
            packing |= {key: numbers[key]} if key in packing else {}
    dims = [f"dim{k}" for k in range(stored.ndim)]
    flat = xarray.Dataset({"x": (dims, counts, packing)})
    values = np.array(xarray.decode_cf(flat, decode_times=False)["x"].values, float)
    low, *_, high = [*numbers.get("valid_range", ()), -np.inf, np.inf][:2]
    low, high = numbers.get("valid_min", [low])[0], numbers.get("valid_max", [high])[0]
    # Many writers state the range of packed whole numbers in their unpacked units.
    in_units = stored.dtype.kind != "f" and any(
        numbers[key].dtype.kind == "f" for key in _RANGES if key in numbers
    )
    judged = values if in_units else counts
    values[(judged < low) | (judged > high)] = np.nan
    fill = _FLOAT_FILL if stored.dtype.kind == "f" else _DEFAULT_FILLS.get(stored.dtype.str[1:])
    if netcdf and fill and "_FillValue" not in own:
        values[stored == stored.dtype.type(fill)] = np.nan
    return values


def _dates(
    counts: NDArray[Any], unit: str, origin: str, calendar: str, notes: list[str] | None
) -> NDArray[Any]:
    """cftime dates the first time, and the others follow from it in double precision."""
    import cftime

    known, dates = np.isfinite(counts), np.full(counts.shape, "NaT", "M8[us]")
    if not known.any():
        return dates
    counts, calendar = counts[known], "360_day" if calendar == "360" else calendar
    convert = partial(cftime.num2date, units=f"days since {origin}", calendar=calendar)
    if unit not in SECONDS:
        months = np.floor(counts * {"year": 12, "quarter": 3, "month": 1}[unit] + 1e-3)
        dates[known] = _month(convert(0)) + months.astype(np.int64)
        return dates
    days = counts * SECONDS[unit] / 86_400
    if len(days) > 1 and np.abs(np.diff(days)).min() >= _MONTH_DAYS and _are_months(convert(days)):
        dates[known] = [*map(_month, convert(days))]
        return dates
    whole = math.floor(days[0])
    first = convert(whole)
    if calendar in _REAL_CALENDARS:
        first = first.change_calendar("proleptic_gregorian")
    elif notes is not None:
        notes.append(
            f"The calendar is {quoted(calendar)}. Its rows are dated on from the first by the "
            "ordinary calendar, so later dates can be some days early."
        )
    start = datetime(max(first.year, 1), first.month, 1) + timedelta(
        first.day - 1, 3600 * first.hour + 60 * first.minute + first.second, first.microsecond
    )
    ticks = (counts - whole * 86_400 / SECONDS[unit]) * (SECONDS[unit] * 1e6)
    dates[known] = np.datetime64(start, "us") + np.rint(ticks).astype("m8[us]")
    return dates


def _month(date: Any) -> np.datetime64:
    return np.datetime64(f"{max(date.year, 1):04}-{date.month:02}")


def _are_months(dates: Any) -> bool:
    """Monthly means are stamped at the start, the middle or the end of their months."""
    days = [date.day for date in dates]
    return max(days) - min(days) <= 3 and len({*map(_month, dates)}) == len(dates)
