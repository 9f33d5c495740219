"""The recording itself, and the time axis that all graphs of it share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ardock.display.view import Columns, Graph, Line, Note, Part, Table, View, number, view_of
from ardock.engine.core.wording import counted
from ardock.engine.data.recording import Recording, Transform
from ardock.engine.data.regressors import Cycle, Term

_MOST_PLOTS = 6


def interval(sampling: float, unit: str) -> str:
    return f"{number(sampling, 6)} {unit}"


def dated(data: Recording) -> bool:
    """Whether all rows lie on one time axis."""
    return bool(data.timeline) and len(data.trials) == 1


def summary(name: str, data: Recording) -> View:
    """What was understood of a file."""
    facts = [f"{data.rows:,} rows", counted(data.channels, "channel")]
    if len(data.trials) > 1:
        facts.append(f"{len(data.trials)} trials")
    facts.append(counted(data.gaps, "gap") if data.gaps else "no gaps")
    facts.append(f"interval {interval(data.sampling, data.unit)}")
    if dated(data):
        facts.append(f"from {data.stamp(0)} to {data.stamp(data.rows - 1)}")
    parts: list[Part] = [Note(name + (f": {data.title}" if data.title else ""), "heading")]
    parts.append(Note(", ".join(facts)))
    parts += [
        Note(note, "warning" if note.startswith("Warning") else "plain") for note in data.notes
    ]
    return View("Data", [*parts, channel_table(data)])


def channel_list(labels: Sequence[str]) -> Note:
    return Note("Channels: " + ", ".join(f"{k + 1} {label}" for k, label in enumerate(labels)))


def channel_table(data: Recording) -> Table:
    low, high = np.fmin.reduce(data.values), np.fmax.reduce(data.values)
    gaps = np.isnan(data.values).sum(axis=0)
    rows = [
        [
            f"{k + 1} {label}",
            number(data.values[0, k], 6),
            number(low[k], 6),
            number(high[k], 6),
            str(gaps[k]),
        ]
        for k, label in enumerate(transformed_labels(data))
    ]
    return Table("", ["channel", "first", "least", "greatest", "gaps"], rows)


def transformed_labels(data: Recording) -> list[str]:
    def named(label: str, transform: Transform) -> str:
        steps = ["log"] if transform.log else []
        steps += [f"diff {lag}" for lag in transform.differences]
        return f"{label} ({', '.join(steps)})" if steps else label

    return list(map(named, data.labels, data.transforms)) or list(data.labels)


def term_name(data: Recording, term: Term) -> str:
    if not isinstance(term, Cycle):
        return term.names(data.stamp if data.timeline else lambda row: f"row {row + 1}")[0]
    name = f"cycle of {number(term.period, 6)} rows"
    return name if term.harmonics == 1 else f"{name} with {term.harmonics} harmonics"


def input_name(label: int | str, lags: Sequence[int]) -> str:
    if len(lags) == 1:
        return f"input {label} at lag {lags[0]}"
    run = lags[-1] - lags[0] == len(lags) - 1
    return f"input {label} at lags {f'{lags[0]}-{lags[-1]}' if run else ' '.join(map(str, lags))}"


def stamps(data: Recording) -> Iterator[str]:
    return map(data.stamp, range(data.rows)) if dated(data) else map(str, range(1, data.rows + 1))


def along_time(data: Recording, title: str, lines: Sequence[Line], channel: int) -> Graph:
    """A graph of lines whose x are rows, on the data's dates or times if they have any."""
    timeline = data.timeline if dated(data) else None
    first, step, unit = 1.0, 1.0, "row"
    known = None
    if timeline and isinstance(timeline.start, datetime):
        start, months = timeline.start, timeline.months
        if months * np.ptp(np.concatenate([line.x for line in lines])) < 72:
            return Graph(title, "date", "", lines, stamp=data.stamp, numbers=[channel + 1])
        first, step, unit = start.year + (start.month - 1) / 12, months / 12, "year"
    elif timeline and not isinstance(timeline.start, datetime):
        first, step, unit = timeline.start, timeline.step, data.unit
    elif data.sampling != 1 or data.unit not in ("", "step"):
        known = data.sampling, data.unit
    moved = [replace(line, x=first + step * line.x) for line in lines]
    return Graph(title, unit, "", moved, numbers=[channel + 1], interval=known)


def series(data: Recording, channels: Sequence[int]) -> View:
    rows, labels = np.arange(float(data.rows)), transformed_labels(data)
    graphs = [
        along_time(data, f"series {labels[k]}", [Line(rows, data.values[:, k])], k)
        for k in channels
    ]

    def columns() -> Columns:
        return [("time", stamps(data)), *((labels[k], data.values[:, k]) for k in channels)]

    return View("The series", graphs, columns=columns)


@view_of.register
def recording(data: Recording) -> View:
    about, shown = summary("Recording", data), series(data, range(min(data.channels, _MOST_PLOTS)))
    steps = [Note(f"Steps: {'; '.join(data.steps)}.")] if data.steps else []

    def columns() -> Columns:
        return [("time", stamps(data)), *zip(data.labels, data.values.T, strict=True)]

    return View(about.title, [*about.parts, *steps, *shown.parts], columns=columns)
