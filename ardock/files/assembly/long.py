"""Long tables, with a row for each time and name, and tables of years by months."""

import math
import unicodedata
from dataclasses import replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Ints
from ardock.engine.core.errors import InputError
from ardock.engine.data.clock.moments import DAY, Moments
from ardock.files.plain_text.faults import quoted_list
from ardock.files.reading import headings
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Words
from ardock.files.times.dates import calendar_moments, month_number
from ardock.files.times.time_columns import Times, are_years

# In a long table, this share of the rows must differ in time or name. The rest are repeats.
_UNIQUE = 0.95


def months_unfolded(table: DataTable, times: Times) -> tuple[DataTable, Times]:
    """A row for each year and a column for each month are one series."""
    months = {k: month_number(table.names[k]) for k in table.numbers}
    columns = [k for k, month in months.items() if month]
    yearly = not times.readings and are_years(times.values) and not (times.values % 1).any()
    if not yearly or [months[k] for k in columns] not in ([*range(1, 13)], [1, 4, 7, 10]):
        return table, times
    table.notes.append("The columns of each year were read as one series; layout=table keeps them.")
    if others := [table.name(k) for k in table.numbers if k not in columns]:
        table.notes.append(f"Columns beside those were skipped: {quoted_list(others)}.")
    require_numbers(table, columns)
    values = np.column_stack([table.numbers[k] for k in columns]).ravel()
    rows = np.flatnonzero(~np.isnan(values))
    source, position = np.divmod(rows, len(columns))
    month = np.array([months[k] for k in columns])[position]
    moments = calendar_moments(times.values[source].astype(np.int64), month, np.ones_like(month))
    table.keep_rows(source)
    table.numbers = {len(table.names): values[rows]}
    table.names = [*table.names, "value"]
    return table, Times(times.column, [Moments(moments)], unordered=True)


def require_numbers(table: DataTable, columns: list[int]) -> None:
    """A stray word is a fault only in a column that is used."""
    for column, fault in table.faults.items():
        if column in columns:
            raise fault


def find_keys(table: DataTable, times: Times | None, forced: bool) -> dict[int, Words]:
    """The columns that name each row's channel: as few as tell the rows of one time apart."""
    if not (times or forced) or (not forced and _rises(times) and not has_one_value_column(table)):
        return {}
    moment = _moment_codes(table, times)
    count, crowd = int(moment.max()) + 1, int(np.bincount(moment).max())
    candidates = {
        k: w for k, w in table.words.items() if w and 1 < len(np.unique(w.codes)) <= table.rows / 2
    }
    if count > 0.75 * table.rows or not times:  # each name has its own clock, or none
        if forced:
            candidates = candidates or _numeric_keys(table, limits.CHANNELS, any_name=False)
        named = [k for k in candidates if headings.is_key_name(table.names[k])]
        # Sensors are polled in turn within the day. Beside dates, such a column names weekdays.
        daily = times and times.readings and not (times.keys % DAY).any()
        single = has_one_value_column(table) and not daily
        polled = [k for k in named if single and alternates(candidates[k].codes)]
        return {k: candidates[k] for k in ([*named, *candidates] if forced else polled)[:1]}
    calendar = forced or (times is not None and times.is_calendar)
    candidates |= _numeric_keys(table, 2 * crowd, calendar)
    keys: dict[int, Words] = {}
    while count < _UNIQUE * table.rows:
        joint = {k: combined(moment, words.codes) for k, words in candidates.items()}
        best = max(joint, key=lambda k: (joint[k].max(), -len(candidates[k].levels)), default=None)
        if best is None or joint[best].max() + 1 <= count:
            return keys if forced else {}
        keys[best], moment = candidates.pop(best), joint[best]
        count = int(moment.max()) + 1
    # One run after another, each timed from its own start, are trials and not channels.
    runs = all(not alternates(words.codes) for words in keys.values()) and not calendar
    trials = any(headings.is_trial_name(table.names[k]) for k in keys)
    several = len(table.numbers.keys() - keys) > 1 and not has_one_value_column(table)
    return {} if runs and (trials or several or keys.keys() <= table.numbers.keys()) else keys


def _rises(times: Times | None) -> bool:
    return times is not None and bool((times.keys[1:] > times.keys[:-1]).all())


def has_one_value_column(table: DataTable) -> bool:
    return sum(headings.is_value_name(table.names[k]) for k in table.numbers) == 1


def alternates(codes: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(codes)) > len(codes) / 2)


def _moment_codes(table: DataTable, times: Times | None) -> Ints:
    codes = np.unique(times.keys, return_inverse=True)[1] if times else np.zeros(table.rows, int)
    return codes if table.trials is None else combined(table.trials, codes)


def combined(first: Ints, *others: Ints) -> Ints:
    """A code for each combination that occurs, in their order."""
    for second in others:
        pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
        first = np.unique(pairs, return_inverse=True)[1]
    return first


def _numeric_keys(table: DataTable, most: int, any_name: bool) -> dict[int, Words]:
    """Columns such as a station's number."""
    found = {}
    for column, values in table.numbers.items() if len(table.numbers) > 1 else ():
        if (any_name or headings.is_key_name(table.names[column])) and not (values % 1).any():
            levels, codes = np.unique(values, return_inverse=True)
            if 1 < len(levels) <= most:
                found[column] = Words(
                    codes, [f"{table.names[column]} {v:.0f}".strip() for v in levels]
                )
    return found


def pivoted(
    table: DataTable, times: Times | None, keys: dict[int, Words], options: FileOptions
) -> tuple[DataTable, Times | None]:
    """The table with a row for each time, and a column for each name and column of values."""
    if times:
        keys = {
            k: _respelt(words, _moment_codes(table, times), table.notes)
            for k, words in keys.items()
        }
    name = combined(np.zeros(table.rows, np.int64), *(words.codes for words in keys.values()))
    firsts = np.sort(np.unique(name, return_index=True)[1])
    name = np.argsort(name[firsts])[name]  # numbered as they first appear
    table.remove(*keys)
    columns = _value_columns(table, name, firsts, options)
    table.notes.append(
        f"The table is long: {quoted_list([*map(table.name, keys)])} names the channels. "
        "layout=table reads it as it stands, and trial= as trials."
    )
    if times:
        times = times.select(_nearest_rows(times, name))
    moment = _moment_codes(table, times)
    slot = combined(moment, _occurrences(combined(moment, name)))
    rows = np.unique(slot, return_index=True)[1]
    limits.require_at_most(
        len(rows) * len(firsts) * len(columns),
        min(limits.VALUES, 10**6 + 100 * table.rows * len(columns)),
        "The number of values, gaps included,",
        "Give layout=table if the table is not long.",
    )
    names, numbers = list(table.names), {}
    for column in columns:
        spread = np.full((len(firsts), len(rows)), math.nan)
        spread[name, slot] = table.numbers[column]
        for k, row in enumerate(firsts):
            parts = [words.levels[words.codes[row]] for words in keys.values()]
            numbers[len(names)] = spread[k]
            names.append(" ".join(parts + [table.name(column)] * (len(columns) > 1)))
    table.numbers = {}
    table.keep_rows(rows)
    table.names, table.numbers = names, numbers
    return table, times and replace(times.select(rows), unordered=True)


def _respelt(words: Words, moment: Ints, notes: list[str]) -> Words:
    """Rain, RAIN and rain. are one name, unless two of them have a value at the same time."""
    counts = np.bincount(words.codes, minlength=len(words.levels))
    usual: dict[str, int] = {}
    joined = np.arange(len(words.levels))
    for code in np.argsort(-counts, kind="stable").tolist():
        plain = unicodedata.normalize("NFKC", words.levels[code]).casefold().rstrip(".")
        joined[code] = usual.setdefault(plain, code)
    others = [level for code, level in enumerate(words.levels) if joined[code] != code]
    if (
        not others
        or combined(moment, joined[words.codes]).max() < combined(moment, words.codes).max()
    ):
        return words
    notes.append(f"{quoted_list(others)} was taken for another spelling of a name.")
    return Words(joined[words.codes], words.levels)


def _value_columns(table: DataTable, name: Ints, firsts: Ints, options: FileOptions) -> list[int]:
    """Those that channels= names; else the one called value; else all that vary within a name."""
    columns = list(table.numbers)
    wanted = {word.strip().casefold() for text in options.channels for word in text.split(",")}
    chosen = (
        [k for k in columns if table.names[k].casefold() in wanted]
        or [k for k in columns if headings.is_value_name(table.names[k])]
        or [k for k, x in table.numbers.items() if not np.array_equal(x, x[firsts][name], True)]
    )
    if not chosen:
        raise InputError("No column holds values beside the names. Give layout=table.")
    require_numbers(table, chosen)
    if others := [table.name(k) for k in columns if k not in chosen]:
        table.notes.append(f"Columns beside the values were skipped: {quoted_list(others)}.")
    return chosen


def _occurrences(codes: Ints) -> Ints:
    """For each row, how many rows above it have the same code."""
    order = np.argsort(codes, kind="stable")
    found = np.empty_like(order)
    found[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return found


def _nearest_rows(times: Times, name: Ints) -> Ints:
    """Sensors that are polled in turn share the times of the one with most rows, where near."""
    keys, rows = times.keys, np.arange(len(name))
    leading = rows[name == np.bincount(name).argmax()]
    leading = leading[np.unique(keys[leading], return_index=True)[1]]
    ticks = keys[leading]
    if len(ticks) < 3 or len(np.unique(keys)) < 1.5 * len(ticks):
        return rows
    # A round of polling starts with the leading sensor or just before it.
    step = np.median(np.diff(ticks))
    nearest = np.clip(np.searchsorted(ticks, keys + 0.1 * step, "right") - 1, 0, len(ticks) - 1)
    return np.where(np.abs(keys - ticks[nearest]) < step, leading[nearest], rows)
