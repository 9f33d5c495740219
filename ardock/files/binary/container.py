"""From a file's arrays to the one table that is read."""

import re
from collections import Counter

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.binary.time_axes import FileSignals, Signal, tables_of
from ardock.files.binary.typed import add_column
from ardock.files.binary.variables import Surroundings, Variable
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading import headings
from ardock.files.reading.candidates import Candidate, choose, shape_text
from ardock.files.reading.channels import position_of
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable

Tables = dict[str, list[Signal]]
_NAMES_SHOWN = 3


def table_of(
    variables: list[Variable], options: FileOptions, matlab: bool = False, unread: str = ""
) -> DataTable:
    """`unread` says what else the file holds that cannot be read, and the remedy."""
    signals = FileSignals(variables, options, matlab)
    tables = _named_tables(tables_of(signals.whole))
    if unread and not options.variable and all(map(_is_aside, tables.values())):
        raise InputError(unread + f" variable= reads {quoted_list([*tables])}." * bool(tables))
    if not tables:
        raise InputError("It does not hold real numbers in rows. Save an array of floats.")
    members, notes = _chosen(tables, signals, options)
    if options.axes and not any(len(one.source.sides) == 3 for one in members):
        raise InputError("This is no 3-D array, so layout= cannot name three axes. Leave it out.")
    table = _assembled(members, signals.around, options)
    table.notes[:0] = [*notes, *([f"Warning: {unread}"] if unread else [])]
    return table


def _channels(members: list[Signal]) -> list[Signal]:
    return [one for one in members if one.is_channel] or members


def _is_aside(members: list[Signal]) -> bool:
    return all(one.is_aside for one in _channels(members))


def _named_tables(tables: list[list[Signal]]) -> Tables:
    """Each by its one array, or else by its group, its rate or its first arrays."""
    named: Tables = {}
    counts = Counter(group for members in tables for group in {s.source.group for s in members})
    for members in tables:
        sources = [one.source for one in _channels(members)]
        group, interval = sources[0].group, sources[0].stated.interval
        paths = [source.path for source in sources]
        name = ",".join(paths[:_NAMES_SHOWN]) + ",..." * (len(paths) > _NAMES_SHOWN)
        if len(sources) > 1 or members[0].is_vector:
            alone = counts[group] == 1 and all(source.group == group for source in sources)
            rate = f"{group}/{1 / interval:.6g}Hz".strip("/") if interval else ""
            name = (alone and group) or rate or name
        named[name if name not in named else f"{name} #{len(named) + 1}"] = members
    return named


def _chosen(
    tables: Tables, signals: FileSignals, options: FileOptions
) -> tuple[list[Signal], list[str]]:
    def named(word: str) -> list[Signal]:
        plain = word.strip().replace(".", "/").strip("/").casefold()
        return [
            one
            for one in (*signals.whole, *signals.each)
            if plain
            in (text.replace(".", "/").casefold() for text in (one.source.path, one.source.name))
        ]

    if not options.variable:
        words = [word for text in options.channels for word in (text, *text.split(","))]
        wanted = {one for word in words for one in named(word)}
        holding = [one for members in tables.values() if wanted & {*members} for one in members]
        return (_together(holding), []) if holding else _by_rule(tables, signals.around, options)
    text = options.variable.strip("/ ")
    for word in (text, re.sub(r"(?i)(\.0*)? ?(hz)?$", "", text, count=1) + "Hz"):
        for name, members in tables.items():
            if word.casefold() in (name.casefold(), name.rpartition("/")[2].casefold()):
                return members, []
    prefix = f"{text.replace('.', '/')}/".casefold()
    within = [one for one in signals.whole if f"{one.source.group}/".casefold().startswith(prefix)]
    if inner := tables_of(within):
        return _by_rule(_named_tables(inner), signals.around, options)
    found = [named(text)] if named(text) else [*map(named, text.split(","))]
    if all(found):
        first = found[0][0]
        if len(found) == 1 and first.source.stated.interval:  # its name stands for its rate
            return next((members for members in tables.values() if first in members), [first]), []
        return _together([one[0] for one in found]), []
    number = position_of([""] * len(tables), text)
    if number is None:
        raise InputError(
            f"It has no signals {quoted(text)} for variable=. Choose from {quoted_list([*tables])}."
        )
    return [*tables.values()][number], []


def _by_rule(
    tables: Tables, around: Surroundings, options: FileOptions
) -> tuple[list[Signal], list[str]]:
    candidates = []
    for name, members in tables.items():
        first, *_ = channels = _channels(members)
        rows, width = sum(first.lengths), sum(one.width for one in channels)
        candidates.append(
            Candidate(
                options.member + name,
                shape_text(rows, width, len(first.lengths)),
                size=rows * width,
                aside=_is_aside(members),
                timed=bool(first.clock or around.stated(first.source).interval),
                rated=width if first.source.stated.interval else 0,
            )
        )
    earlier = _earlier_choice(tables)
    before = next((options.member + name for name in earlier), None)
    name, notes = choose("variable", candidates, before, options.settle)
    return (earlier | tables)[name.removeprefix(options.member)], notes


def _earlier_choice(tables: Tables) -> Tables:
    """What key files of release 0.1 count on: the largest matrix, or group of vectors."""
    parts: dict[object, tuple[str, list[Signal]]] = {}
    for name, members in tables.items():
        for one in members:
            key = (name, one.source.group) if one.is_vector else one
            parts.setdefault(key, (name, []))[1].append(one)

    def merit(part: tuple[str, list[Signal]]) -> tuple[int, int, bool]:
        first, *_ = members = part[1]
        rated = len(members) * bool(first.source.stated.interval)
        return rated, sum(one.size for one in members), not first.is_vector

    name, members = max(parts.values(), key=merit)
    if len(members[0].lengths) > 1 or _is_aside(members):
        return {}
    if _channels(members) == _channels(tables[name]):
        return {name: tables[name]}
    return {",".join(one.source.path for one in _channels(members)): members}


def _together(members: list[Signal]) -> list[Signal]:
    if len({(one.lengths, one.source.stated, one.source.axis) for one in members}) > 1:
        raise InputError(
            f"{quoted_list([one.source.path for one in members])} differ in length, rate or start. "
            "Choose signals of one rate."
        )
    return members


def _assembled(members: list[Signal], around: Surroundings, options: FileOptions) -> DataTable:
    channels = _channels(members)
    lengths, clock, stated = (
        members[0].lengths,
        members[0].clock,
        around.stated(channels[-1].source),
    )
    own_clock = any(one.source.is_clock for one in members)
    if clock and not own_clock and not (len(lengths) > 1 and stated.interval):
        members = [clock, *members]
    _require_limits(members, options)
    arrays = [one.load() for one in members]
    table = DataTable([], np.arange(1, sum(lengths) + 1), stated=stated)
    table.notes += dict.fromkeys(one.note for one in members if one.note)
    if len(lengths) > 1:
        table.trials = np.repeat(np.arange(len(lengths)), lengths)
        table.stated = stated._replace(start=None)
    names = Counter(one.source.name for one in members)
    for one, array in zip(members, arrays, strict=True):
        source = one.source
        if array.dtype.names:
            for name in array.dtype.names:
                for k, column in enumerate(array[name].reshape(table.rows, -1).T):
                    add_column(table, f"{name}[{k}]" if array[name].ndim > 2 else name, column)
            continue
        name = source.path if names[source.name] > 1 else source.name
        if source.is_clock and source.dtype.kind in "fiu" and not headings.may_be_time(name):
            name = "time"
        for label, column in zip(_labels(one, name, channels, around), array.T, strict=True):
            add_column(table, label, column)
    return table


def _require_limits(members: list[Signal], options: FileOptions) -> None:
    size, width = sum(one.size for one in members), sum(one.width for one in members)
    limits.require_at_most(
        size, limits.VALUES, "The number of values", "Choose fewer with variable=."
    )
    sizes = (one.size * one.source.dtype.itemsize // one.source.item_size for one in members)
    limits.require_unpacked(sum(sizes), size)
    limits.require_at_most(
        width, limits.COLUMNS, "The number of columns", "Give layout=wide if time runs across."
    )
    if not (options.channels or options.time):  # either may leave fewer
        kinds = [
            (name, one.source.dtype[name])
            for one in members
            for name in one.source.dtype.names or ()
        ]
        spared = sum(
            kind.base.kind not in "fiub" or headings.may_be_time(name) for name, kind in kinds
        )
        channels = sum(one.width for one in _channels(members)) - spared
        remedy = "Choose some with variable= or channels=, or give layout=wide if time runs across."
        limits.require_at_most(channels, limits.CHANNELS, "The number of channels", remedy)


def _labels(one: Signal, name: str, channels: list[Signal], around: Surroundings) -> list[str]:
    """Beside another matrix or a vector, a matrix's columns also carry its own name."""
    source = one.source
    if one.is_vector and not (name.isdecimal() and one in channels):
        return [name]
    count = len(channels) if one.is_vector else one.width
    lists = [source.labels] if source.axis else around.label_lists(source)
    labels = next((words for words in lists if len(words) == count), None)
    if one.is_vector:  # one of a cell array's
        return [labels[channels.index(one)] if labels else name]
    if len(channels) == 1 and (labels or not source.axis):
        return list(labels or [""] * count)
    return [f"{name} {label}".strip() for label in labels or range(1, count + 1)]
