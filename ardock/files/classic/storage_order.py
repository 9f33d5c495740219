"""Cutting the body of a tparam file into rows and channels, in either order of storage."""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.files.classic.body import (
    Line,
    Listed,
    cut_notes,
    fixed_rows,
    is_remark,
    read_fixed,
    read_listed,
    whole_rows,
)
from ardock.files.classic.fortran import FortranFormat
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.plain_text.numerals import Marks, fortran_number, is_gap


@dataclass(frozen=True)
class Shape:
    """What the header claims. A length of 0 is to be counted."""

    length: int
    channels: int
    channelwise: bool

    @property
    def size(self) -> int:
        return self.length * self.channels


def read_values(
    lines: list[Line], form: FortranFormat | None, shape: Shape, marks: Marks, notes: list[str]
) -> Floats:
    """[row, channel]. Where length and body disagree, the body is believed if its lines allow."""
    lines = _without_postscript(lines, marks, notes)
    if not any(text.strip() and not is_remark(text) for _, text in lines):
        raise InputError("There are no values below the header. Add them.")
    if form is None:
        listed = read_listed(lines, marks)
        values = (_listed_channels if shape.channelwise else _listed_rows)(listed, shape, notes)
    else:
        read = _fixed_channels if shape.channelwise else _fixed_rows
        try:
            values = read(lines, form, shape, marks, notes)
        except PlacedError:
            if not _typed_freely(lines, form, shape):
                raise
            notes.append(
                f"Warning: the values are not in the columns of {quoted(form.text)}, "
                "and were read in free form."
            )
            return read_values(lines, None, shape, marks, notes)
    if shape.length and shape.length != len(values):
        notes.append(
            f"Warning: the header says length={shape.length}, but the file holds "
            f"{counted(len(values), 'row')}. All of them were read."
        )
    return np.ascontiguousarray(values)


def _without_postscript(lines: list[Line], marks: Marks, notes: list[str]) -> list[Line]:
    """A reader that stops after `length` rows never sees closing words, so files may have them."""
    end = len(lines)
    while end and _is_postscript(lines[end - 1][1], marks):
        end -= 1
    first = next((number for number, text in lines[end:] if text.strip()), None)
    if first is None:
        return lines
    notes.append(f"The text below the values, from line {first}, was skipped.")
    return lines[:end]


def _is_postscript(text: str, marks: Marks) -> bool:
    words = text.lower().split()
    if len(words) > 1:
        return all(word.rstrip(":").isalpha() and not is_gap(word, marks) for word in words[:2])
    return not words or words[0] in ("end", "eof", "stop") or words[0].startswith("....")


def _typed_freely(lines: list[Line], form: FortranFormat, shape: Shape) -> bool:
    """Whether each line is one row of numbers that mean the same with or without the format."""
    fields = form.first[0]
    skips = [field.start for field in fields] != [0, *(field.stop for field in fields[:-1])]
    if skips or shape.channelwise or any(field.scale for field in fields):
        return False
    implied = any(field.decimals for field in fields)
    rows = [text.replace(",", " ").split() for _, text in lines if text.strip()]
    return all(len(row) == shape.channels for row in rows) and all(
        fortran_number(word) is not None and ("." in word or not implied)
        for row in rows
        for word in row
    )


def _listed_rows(listed: Listed, shape: Shape, notes: list[str]) -> Floats:
    counts, channels = listed.counts, shape.channels
    ends = np.cumsum(counts)
    straddling = (ends - counts) // channels != (ends - 1) // channels
    row_a_line = np.count_nonzero(counts == channels) > len(counts) / 2
    if straddling.any():
        # Rows that run on from line to line hide a lost or surplus value, unless the count fits.
        even = not shape.length and (counts[:-1] == counts[0]).all()
        if (row_a_line and channels > 1) or not (even or ends[-1] == shape.size):
            odd = int(np.argmax(counts != channels))
            raise PlacedError(
                f"line {listed.line_numbers[odd]}",
                f"It has {counted(int(counts[odd]), 'value')}, but the header says "
                f"channel={channels} and length={shape.length}. Correct the line or the header.",
            )
        if even:
            notes.append(
                f"Warning: lines hold {counts[0]} values, which were dealt out in turn to "
                f"{counted(channels, 'channel')}. Check channel=."
            )
    return whole_rows(listed.values, channels, max(listed.line_numbers, default=0))


def _listed_channels(listed: Listed, shape: Shape, notes: list[str]) -> Floats:
    total, counts, channels = len(listed.values), listed.counts, shape.channels
    if total % channels or not total:
        raise _uncuttable(total, shape)
    if shape.length and total != shape.size and channels > 1:
        # Short lines at the ends of equal stretches show where each channel stops.
        if len(counts) % channels:
            raise _uncuttable(total, shape)
        stretches = counts.reshape(channels, -1)
        marked = stretches.shape[1] == 1 or stretches[0, -1] < stretches[0, 0]
        if not marked or (stretches != stretches[0]).any():
            raise _uncuttable(total, shape)
    return listed.values.reshape(channels, -1).T


def _fixed_rows(
    lines: list[Line], form: FortranFormat, shape: Shape, marks: Marks, notes: list[str]
) -> Floats:
    """Each row starts a line, unless the fields that this leaves over hold values."""
    filled = [line for line in lines if line[1].strip() and not is_remark(line[1])]
    fixed, row_notes = fixed_rows(lines, form, shape.channels, marks)
    if (
        shape.length
        and len(fixed.values) != shape.size
        and (len(filled) < len(lines) or form.closing)
    ):
        compact = fixed_rows(filled, replace(form, closing=0), shape.channels, marks)
        if len(compact[0].values) == shape.size:
            fixed, row_notes = compact
    if not fixed.unread or len(fixed.values) == shape.size:
        notes += row_notes
        if fixed.unread:
            notes.append(f"Warning: line {fixed.unread} has more fields than channel= asks for.")
        return whole_rows(fixed.values, shape.channels, lines[-1][0])
    stream = read_fixed(filled, form, None, marks)
    values = _trimmed(stream.values, shape.size)
    if len(values) != shape.size:
        notes.append(
            "Warning: lines hold more than a row, and their values were dealt out in turn to "
            f"{counted(shape.channels, 'channel')}. Check channel=."
        )
    notes += cut_notes(stream, form)
    return whole_rows(values, shape.channels, lines[-1][0])


def _fixed_channels(
    lines: list[Line], form: FortranFormat, shape: Shape, marks: Marks, notes: list[str]
) -> Floats:
    """Each channel starts a line, or else they all run on as one stream."""
    channels = shape.channels
    filled = [line for line in lines if line[1].strip() and not is_remark(line[1])]
    for chosen in (lines, filled) if shape.length else ():
        fixed = read_fixed([ln for ln in chosen if not is_remark(ln[1])], form, shape.length, marks)
        if len(fixed.values) == shape.size and not fixed.unread:
            notes += cut_notes(fixed, form)
            return fixed.values.reshape(channels, -1).T
    if len(filled) % channels == 0:
        each = len(filled) // channels
        parts = [
            read_fixed(filled[start : start + each], form, None, marks).values
            for start in range(0, len(filled), each)
        ]
        lengths = {len(_trimmed(part, 0)) for part in parts}
        marked = each == 1 or channels == 1 or max(lengths) < len(parts[0])
        if len(lengths) == 1 and marked:
            return np.array(parts)[:, : max(lengths)].T
    stream = read_fixed(filled, form, None, marks)
    values = _trimmed(stream.values, shape.size)
    if len(values) % channels or (shape.length and len(values) != shape.size):
        raise _uncuttable(len(values), shape)
    notes += cut_notes(stream, form)
    return values.reshape(channels, -1).T


def _trimmed(values: Floats, size: int) -> Floats:
    """Without the blank fields that fill the last line, except those that `size` counts."""
    present = np.flatnonzero(~np.isnan(values))
    end = int(present[-1]) + 1 if len(present) else 0
    return values[: size if end <= size <= len(values) else end]


def _uncuttable(total: int, shape: Shape) -> InputError:
    return InputError(
        f"Its {total:,} values do not make {counted(shape.channels, 'channel')} of "
        f"{f'length {shape.length}' if shape.length else 'equal length'}, so it is unclear where "
        "each starts. Correct the values, or length= and channel=."
    )
