"""Several trials as one recording: from a column that names them, or from several files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import visible
from ardock.engine.data.recording import Recording
from ardock.files.plain_text.faults import PlacedError, naming, quoted_list
from ardock.files.reading.channels import columns_named, require_size
from ardock.files.reading.table import DataTable


def take_trials(table: DataTable, trial: str, empty: Bools) -> None:
    """Take out the column that trial= names, and bring each trial's rows together."""
    column, *others = columns_named(table.names, [trial], "trial")
    words = table.words.get(column)
    if others or not (words or column in table.numbers or column in table.moments):
        raise InputError("trial= takes one column that names each row's trial. Give it such a one.")
    if words:
        keys, nameless = words.codes, np.array([not level for level in words.levels])[words.codes]
    else:
        values = (
            table.numbers[column] if column in table.numbers else table.moments[column][0].local
        )
        keys, nameless = np.unique(values, return_inverse=True)[1], np.isnan(values)
    if (nameless & ~empty).any() or nameless.all():
        raise PlacedError(
            table.place(int((nameless & ~empty).argmax()), column),
            "The row names no trial. Fill in this column on every row.",
        )
    table.remove(column)
    rows = np.flatnonzero(~nameless)
    keys = keys[rows]
    run = np.cumsum(np.diff(keys, prepend=keys[0]) != 0)
    _, first_row, name = np.unique(keys, return_index=True, return_inverse=True)
    if run[-1] + 1 > len(first_row) and run[-1] + 1 < len(keys) / 2:
        # Joining two stretches of the same name would invent lags across the time between them.
        table.notes.append(
            "A trial's name comes back later in the file; each stretch is its own trial."
        )
    elif run[-1] + 1 > len(first_row):
        table.notes.append("The trials' rows alternate in the file, and were sorted into trials.")
        order = np.argsort(first_row[name], kind="stable")
        rows, run, table.stated = (
            rows[order],
            first_row[name][order],
            table.stated._replace(start=None),
        )
    table.keep_rows(rows)
    table.trials = run


def join_files(parts: list[Recording], files: list[Path]) -> Recording:
    """One file's trials below another's. Channels are matched by label."""
    first = parts[0]
    if len(parts) == 1:
        return first
    require_size(sum(part.rows for part in parts), first.channels)
    blocks: list[Floats] = []
    starts: list[int] = []
    notes: dict[str, list[str]] = {}
    rows = 0
    for part, file in zip(parts, files, strict=True):
        with naming(file):
            _require_alike(part, first, files[0].name)
        blocks.append(part.select(first.labels).values)
        starts += [rows + start for start in part.trial_starts]
        rows += part.rows
        for note in part.notes:
            notes.setdefault(note, []).append(file.name)
    return replace(
        first,
        values=np.vstack(blocks),
        timeline=None,  # one timeline cannot date rows whose clock starts again
        trial_starts=tuple(starts),
        notes=tuple(
            note if len(names) == len(parts) else f"{note} ({quoted_list(names)})"
            for note, names in notes.items()
        ),
    )


def _require_alike(part: Recording, first: Recording, first_name: str) -> None:
    if set(part.labels) != set(first.labels):
        raise InputError(
            f"Its channels are {quoted_list(part.labels)}, but {first_name} has "
            f"{quoted_list(first.labels)}. Give every trial the same columns."
        )
    if part.unit != first.unit or abs(part.sampling - first.sampling) > 0.01 * first.sampling:
        raise InputError(
            f"Its interval is {part.sampling:g} {visible(part.unit)}, but {first_name} has "
            f"{first.sampling:g} {visible(first.unit)}. Give every trial the same interval."
        )
