"""Times that carry their unit in every cell, as in "0.25 sec"."""

import re

import numpy as np

from ardock.engine.data.units import SECONDS, time_unit
from ardock.files.reading import headings
from ardock.files.times.time_columns import TimeSearch

_DURATION = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?([^\W\d]+)")


def duration(cell: str) -> tuple[float, str] | None:
    """(the number, its unit)."""
    found = _DURATION.fullmatch(cell[:64].strip())
    unit = found and time_unit(found[2])
    return (float(found[1].replace(",", ".")), unit) if found and unit else None


def decode_durations(search: TimeSearch) -> None:
    """Such a column joins those of numbers if it tells the time, and else stays text."""
    table = search.table
    for column, words in list(table.words.items()) if not table.moments else ():
        meant = (
            column in search.chosen if search.chosen else headings.may_be_time(table.names[column])
        )
        if not (meant and words and table.numbers and duration(words.levels[0])):
            continue
        read = [duration(level) or (np.nan, "") for level in words.levels]
        units = {unit for _, unit in read if unit}
        if len(units) > 1 and units <= SECONDS.keys():
            read, units = [(size * SECONDS.get(unit, 1), "sec") for size, unit in read], {"sec"}
        table.numbers[column] = np.array([size for size, _ in read])[words.codes]
        if len(units) == 1 and (search.chosen or search.is_time(column)):
            del table.words[column]
            table.units[column] = units.pop()
            if table.clocks is not None:
                table.clocks.add(column)
            return
        del table.numbers[column]
