"""The grid of a table's times: which reading of its dates makes it, and in what unit."""

from dataclasses import replace

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.grid import Grid, Rows, TimeError, grid_of
from ardock.engine.data.clock.moments import Moments
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.units import SECONDS
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.times import dates
from ardock.files.times.time_columns import FaultyTimes, Times, are_years

_ORDERS = {"dmy": dates.DAY_FIRST, "mdy": dates.MONTH_FIRST, "ymd": dates.YEAR_FIRST}


def best_grid(table: DataTable, times: Times, options: FileOptions, in_file: bool = True) -> Grid:
    """Given sampling=, a file still gets its gaps, but a frame keeps to its rows."""
    stated = "the stated rate" if table.stated.interval else ""
    rows = Rows(
        list(table.numbers.values()),
        table.starts,
        table.place,
        in_file=in_file,
        gapless=bool(options.sampling and not in_file),
        period=times.period,
        unordered=times.unordered,
        calendar=options.calendar,
        vouched_by="sampling=" if options.sampling else stated,
        resample=options.resample,
        unit=times.unit or options.unit or "",
    )
    try:
        if not times.readings:
            return _in_units(grid_of(times.values, rows), table, times, options)
        grid, reading = _most_regular(_grids(times.readings, rows, options.dates))
    except TimeError as error:
        raise FaultyTimes(table.place(error.row, times.column), str(error), times.columns) from None
    if reading.order:
        remedy = "; dates= sets another order" if in_file else ""
        grid.notes.insert(0, f"Dates were read as {reading.order}{remedy}.")
    return grid


def _grids(readings: list[Moments], rows: Rows, order: str | None) -> list[tuple[Grid, Moments]]:
    grids, errors = [], []
    for reading in readings:
        if reading.order in ("", _ORDERS.get(order or "", reading.order)):
            try:
                grids.append((grid_of(reading, rows), reading))
            except TimeError as error:
                errors.append(error)
    if not grids:
        raise (
            errors[0]
            if errors
            else InputError(f"They are no dates in the order {order}. Check dates=.")
        )
    return grids


def _most_regular(grids: list[tuple[Grid, Moments]]) -> tuple[Grid, Moments]:
    """Of day-first and month-first, the one under which the whole column is regular."""

    def faults(grid: Grid) -> tuple[bool, bool]:
        return grid.averaged or len(grid.starts) > min(len(g.starts) for g, _ in grids), grid.mended

    grids = sorted(
        grids, key=lambda pair: (faults(pair[0]), pair[0].skipped, _is_odd_yearly(pair[0]))
    )
    (best, reading), *others = grids
    rivals = [
        other
        for grid, other in others
        if faults(grid) == faults(best)
        and grid.skipped <= 2 * best.skipped
        and other.order != dates.YEAR_FIRST
        and not np.array_equal(other.local, reading.local)
    ]
    customary = [pair for pair in grids if pair[1].customary]
    if rivals and not customary:
        raise TimeError(
            0,
            "The order of day and month cannot be told from these dates. "
            "Give it as dates=dmy, dates=mdy or dates=ymd.",
        )
    return customary[0] if rivals else grids[0]


def _is_odd_yearly(grid: Grid) -> bool:
    """Days written as 20-01-05, 20-01-06 also read as every 20 January."""
    return grid.timeline.months == 12 and grid.timeline.stamp(0)[5:] not in ("01", "12-31")


def _in_units(grid: Grid, table: DataTable, times: Times, options: FileOptions) -> Grid:
    """Times without a unit take one from the header's rate, or from looking like years."""
    step, stated = grid.sampling, table.stated
    grid = replace(grid, unit=times.unit or ("step" if step == 1 else "time unit"))
    if times.unit or (options.unit and not stated.interval):
        return grid
    seconds = (stated.interval or 0) * SECONDS.get(stated.unit, 0)
    for unit, size in SECONDS.items():
        if abs(step * size - seconds) < 0.05 * seconds:
            return replace(grid, unit=unit)
    if stated.interval and step == 1:
        grid.notes.append("The interval is the one that the file states; sampling= sets another.")
        timeline = Timeline(0.0, stated.interval)
        return replace(grid, sampling=stated.interval, unit=stated.unit, timeline=timeline)
    if are_years(times.values) and round(1 / step, 6) in (1, 2, 4, 12):
        grid.notes.append("Its numbers were read as years; unit= names another unit.")
        return replace(grid, unit="year")
    if step != 1 and not options.unit:
        grid.notes.append("The time's unit is not given; unit= names it.")
    return grid
