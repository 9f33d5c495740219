"""The arrays in a binary file, and which of them make the table that is read."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary.typed import add_column, text_of
from ardock.files.core.faults import listed, quoted
from ardock.files.reading import headings
from ardock.files.reading.channels import position_of
from ardock.files.reading.options import Options
from ardock.files.reading.table import Stated, Table
from ardock.files.times.stated import stated_in

_LABELS = re.compile(r"label|name|^columns$|^chan(nel)?s?$|^header", re.IGNORECASE)
_FEW_CHANNELS = 10
_SMALL = 100_000  # bytes; no more are loaded to look for labels or a rate


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded until its size is known to be within the limits."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], NDArray[Any]]
    group: str = ""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".strip("/")

    @property
    def sides(self) -> tuple[int, ...]:
        """The shape without its dimensions of length 1."""
        return tuple(side for side in self.shape if side != 1)

    @property
    def size(self) -> int:
        return math.prod(self.shape) * len(self.dtype.names or "1")

    @property
    def is_numeric(self) -> bool:
        kinds = [self.dtype[name] for name in self.dtype.names or ()] or [self.dtype]
        return any(kind.base.kind in "fiub" for kind in kinds)


def table_of(variables: list[Variable], options: Options) -> Table:
    """The largest set of signals that belong together, unless variable= or channels= names one."""
    sets = _signal_sets(variables)
    if not sets:
        numeric = [variable for variable in variables if variable.is_numeric and variable.sides]
        if numeric:
            raise InputError(
                f"The array has shape {numeric[0].shape}. Save rows by channels, a file a trial."
            )
        raise InputError("It does not hold real numbers in rows. Save an array of floats.")
    members = _chosen(sets, variables, options)
    rows = _rows(members, variables, options)
    if not any(headings.may_be_time(member.name) for member in members):
        members = [*_time_axes(members[0], variables, rows)[:1], *members]
    size = sum(member.size for member in members)
    limits.require_at_most(
        size, limits.VALUES, "The number of values", "Choose fewer with variable=."
    )
    unpacked = sum(math.prod(member.shape) * member.dtype.itemsize for member in members)
    limits.require_unpacked(unpacked)
    limits.require_at_most(
        size // rows,
        limits.COLUMNS,
        "The number of columns",
        "Give layout=wide if time runs across.",
    )
    arrays = [member.load().reshape(member.sides) for member in members]
    table = Table([], np.arange(1, rows + 1), stated=_stated(members[-1], variables))
    others = [
        name
        for name, signals in sets.items()
        if not any(one is member for one in signals for member in members)
    ]
    if others and not options.variable:
        name = next(name for name, signals in sets.items() if signals[-1] is members[-1])
        table.notes.append(
            f"Warning: read {quoted(name)} and not {listed(others)}; variable= chooses."
        )
    for member, array in zip(members, arrays, strict=True):
        _add_member(table, member, array, variables, options.layout == "wide")
    return table


def _signal_sets(variables: list[Variable]) -> dict[str, list[Variable]]:
    """Each matrix is a set. So are the vectors of one group that have one length and rate."""
    sets: dict[str, list[Variable]] = {}
    vectors: dict[tuple[str, int, float | None], list[Variable]] = {}
    for variable in variables:
        sides, records = variable.sides, variable.dtype.names
        if not variable.size or not sides or len(sides) > (1 if records else 2):
            continue
        if len(sides) == 1 and not records:
            vectors.setdefault((variable.group, sides[0], variable.stated.interval), []).append(
                variable
            )
        elif variable.is_numeric:
            sets[variable.path] = [variable]
    for (group, length, interval), members in vectors.items():
        signals = [one for one in members if one.is_numeric and not headings.may_be_time(one.name)]
        if signals or (not sets and len(vectors) == 1 and any(one.is_numeric for one in members)):
            alone = sum(key[0] == group for key in vectors) == 1 and group
            rate = f"{group}/{1 / interval:.6g}Hz".strip("/") if interval else ""
            name = alone or rate or ",".join(one.path for one in signals or members)
            sets[name if name not in sets else f"{name} of {length} rows"] = members
    return sets


def _chosen(
    sets: dict[str, list[Variable]], variables: list[Variable], options: Options
) -> list[Variable]:
    def named(word: str) -> list[Variable]:
        plain = word.strip().replace(".", "/").strip("/").casefold()
        return [
            v
            for v in variables
            if plain in (v.path.replace(".", "/").casefold(), v.name.replace(".", "/").casefold())
        ]

    def largest(choices: list[list[Variable]]) -> list[Variable]:
        # Where the file gives each signal's rate, the rate that most of them have is the main one.
        return max(
            choices, key=lambda s: (len(s) * bool(s[0].stated.interval), sum(v.size for v in s))
        )

    if not options.variable:
        wanted = {
            id(v)
            for text in options.channels
            for word in (text, *text.split(","))
            for v in named(word)
        }
        holding = [members for members in sets.values() if wanted & set(map(id, members))]
        return _together(holding) if holding else largest([*sets.values()])
    text = options.variable.strip("/ ")
    for word in (text, re.sub(r"(?i)(\.0*)? ?(hz)?$", "", text, count=1) + "Hz"):
        for name, members in sets.items():
            if word.casefold() in (name.casefold(), name.rpartition("/")[2].casefold()):
                return members
    within = [
        s
        for s in sets.values()
        if f"{s[0].group}/".casefold().startswith(f"{text.replace('.', '/')}/".casefold())
    ]
    if within:
        return largest(within)
    found = [named(text)] if named(text) else [*map(named, text.split(","))]
    usable = {id(member): members for members in sets.values() for member in members}
    if all(one and id(one[0]) in usable for one in found):
        first = found[0][0]
        # A signal's name stands for its rate, where the file gives rates.
        return (
            usable[id(first)]
            if len(found) == 1 and first.stated.interval
            else _together([one[:1] for one in found])
        )
    number = position_of([""] * len(sets), text)
    if number is None:
        raise InputError(
            f"It has no signals {quoted(text)} for variable=. Choose from {listed([*sets])}."
        )
    return [*sets.values()][number]


def _together(choices: list[list[Variable]]) -> list[Variable]:
    members = [member for members in choices for member in members]
    if len({(max(member.sides), member.stated.interval) for member in members}) > 1:
        raise InputError(
            f"{listed([members[0].path for members in choices])} differ in length or rate. "
            "Choose signals of one rate."
        )
    return members


def _time_axes(member: Variable, variables: list[Variable], rows: int) -> list[Variable]:
    near = (v for v in variables if member.group.startswith(v.group) and v.sides == (rows,))
    named = [v for v in near if v.dtype.kind == "M" or headings.may_be_time(v.name)]
    return sorted(named, key=lambda variable: -len(variable.group))


def _rows(members: list[Variable], variables: list[Variable], options: Options) -> int:
    """Time runs down a matrix, unless it plainly runs across."""
    first = members[0]
    if len(first.sides) == 1:
        return first.sides[0]
    down, across = first.sides
    if options.layout:
        return across if options.layout == "wide" else down
    timed = [side for side in first.sides if _time_axes(first, variables, side)]
    return timed[0] if timed else across if across > max(down, _FEW_CHANNELS) else down


def _add_member(
    table: Table, member: Variable, array: NDArray[Any], variables: list[Variable], across: bool
) -> None:
    if array.dtype.names:
        for name in array.dtype.names:
            for k, column in enumerate(array[name].reshape(table.rows, -1).T):
                add_column(table, f"{name}[{k}]" if array[name].ndim > 1 else name, column)
        return
    array = _scaled(array, member.attributes)
    if array.ndim == 1:
        add_column(table, member.name, array)
        return
    turn = across or len(array) != table.rows
    if turn and not across:
        table.notes.append(
            "Time runs across the array's columns; layout=table reads it down the rows."
        )
    columns = array if turn else array.T
    for name, column in zip(_labels(member, variables, len(columns)), columns, strict=True):
        add_column(table, name, column)


def _scaled(array: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """By the attributes of the CF conventions, which HDF5 and netCDF files share."""
    keys = ("_FillValue", "missing_value", "scale_factor", "add_offset")
    given = {k: np.ravel(attributes[k]) for k in keys if k in attributes}
    given = {
        k: value for k, value in given.items() if value.dtype.kind in "fiu" and value.size == 1
    }
    if not given or array.dtype.kind not in "fiu":
        return array
    values = array * np.float64(given.get("scale_factor", [1])[0]) + given.get("add_offset", 0)
    for key in given.keys() & keys[:2]:
        values[array == given[key]] = np.nan
    return np.asarray(values)


def _settings(member: Variable, variables: list[Variable]) -> list[tuple[str, NDArray[Any]]]:
    """The member's attributes, and then the file's small variables, the nearest first."""
    small = [
        v
        for v in variables
        if v.size * v.dtype.itemsize <= _SMALL and v.size <= limits.COLUMNS and v is not member
    ]
    small = [
        v for v in small if not v.is_numeric or (not v.sides and member.group.startswith(v.group))
    ]
    small.sort(key=lambda v: (not v.group.startswith(member.group), -len(v.group)))
    own = [(key, np.asarray(value)) for key, value in member.attributes.items()]
    return own + [(v.name, v.load()) for v in small[: limits.CHANNELS]]


def _labels(member: Variable, variables: list[Variable], count: int) -> list[str]:
    for name, value in _settings(member, variables):
        if _LABELS.search(name) and value.dtype.kind in "SUOT":
            words = [text_of(word) for word in value.ravel().tolist()]
            words = re.split("[,;]", words[0]) if len(words) == 1 else words
            if len(words) == count:
                return [word.strip() for word in words]
    return [""] * count


def _stated(member: Variable, variables: list[Variable]) -> Stated:
    if member.stated.interval:
        return member.stated
    scalars = [(name, value) for name, value in _settings(member, variables) if value.size == 1]
    return stated_in(f"{name}={text_of(value.item())}" for name, value in scalars)
