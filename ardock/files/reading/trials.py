"""Several trials as one recording: from a column that names them, or from several files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.files.core.faults import listed, naming, visible
from ardock.files.reading.channels import require_size, trial_column


def group_rows(keys: Floats | Ints, notes: list[str]) -> tuple[Ints | None, tuple[int, ...]]:
    """(the order that brings each trial's rows together, if they are not; where trials start)."""
    starts = np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1])
    _, first_run, trial_of_run = np.unique(keys[starts], return_index=True, return_inverse=True)
    if len(first_run) == len(starts):
        return None, tuple(starts.tolist())
    if len(starts) < len(keys) / 2:
        # Joining two stretches of the same name would invent lags across the time between them.
        notes.append("A trial's name comes back later in the file; each stretch is its own trial.")
        return None, tuple(starts.tolist())
    notes.append("The trials' rows alternate in the file, and were sorted into trials.")
    rank = np.repeat(first_run[trial_of_run], np.diff(starts, append=len(keys)))
    order = np.argsort(rank, kind="stable")
    return order, (0, *(np.flatnonzero(np.diff(rank[order])) + 1).tolist())


def split_by_channel(recording: Recording, trial: str | None) -> Recording:
    """Cut the recording where the channel that trial= names changes, and drop that channel."""
    if trial is None:
        return recording
    column = trial_column(recording.labels, trial)
    keys = recording.values[:, column]
    if np.isnan(keys).any():
        row = int(np.isnan(keys).argmax()) + 1
        raise InputError(f"Row {row} names no trial. Fill in the trial column on every row.")
    notes = list(recording.notes)
    order, starts = group_rows(keys, notes)
    values = np.delete(recording.values, column, axis=1)
    require_size(*values.shape)
    return replace(
        recording,
        values=np.ascontiguousarray(values if order is None else values[order]),
        labels=recording.labels[:column] + recording.labels[column + 1 :],
        timeline=recording.timeline if order is None else None,
        trial_starts=starts,
        notes=tuple(notes),
    )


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
            note if len(names) == len(parts) else f"{note} ({listed(names)})"
            for note, names in notes.items()
        ),
    )


def _require_alike(part: Recording, first: Recording, first_name: str) -> None:
    if set(part.labels) != set(first.labels):
        raise InputError(
            f"Its channels are {listed(part.labels)}, but {first_name} has "
            f"{listed(first.labels)}. Give every trial the same columns."
        )
    if part.unit != first.unit or abs(part.sampling - first.sampling) > 0.01 * first.sampling:
        raise InputError(
            f"Its interval is {part.sampling:g} {visible(part.unit)}, but {first_name} has "
            f"{first.sampling:g} {visible(first.unit)}. Give every trial the same interval."
        )
