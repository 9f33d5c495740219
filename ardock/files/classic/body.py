"""The numbers below a header, in fixed-width fields or list-directed."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.wording import counted
from ardock.files.classic.fortran import Field, FortranFormat
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.plain_text.numerals import LONGEST_NUMBER, Marks, fortran_number, is_gap

Line = tuple[int, str]  # its number in the file, and its text

_REPEATED = re.compile(r"(\d{1,12})\*(.*)", re.ASCII)
# Blanks and repeat counts may stand for at most this many values for each character of a file.
_SPARSEST = 20


def numbered_lines(text: str) -> list[Line]:
    return list(enumerate(text.rstrip().split("\n"), 1))


def is_remark(text: str) -> bool:
    return text.lstrip().startswith(("#", "!")) and not is_gap(text.split()[0])


def _room(lines: list[Line]) -> int:
    """The most values that these lines can fairly stand for, through blanks or repeat counts."""
    return min(limits.VALUES, 1_000_000 + _SPARSEST * sum(len(text) for _, text in lines))


def _too_many(number: int, room: int) -> PlacedError:
    return PlacedError(
        f"line {number}",
        f"The values pass {room:,}, the limit for a file of this size. "
        "Check the format and any repeat counts.",
    )


@dataclass(frozen=True)
class Listed:
    """List-directed values, and how many of them each line gave."""

    values: Floats
    counts: Ints
    line_numbers: list[int]


def read_listed(lines: list[Line], marks: Marks = ()) -> Listed:
    values = array("d")
    counts, line_numbers = [], []
    room = _room(lines)
    for number, text in lines:
        before = len(values)
        try:
            plain = list(map(float, text.split()))
        except ValueError:
            plain = [math.nan]
        if math.isfinite(sum(plain)) and "_" not in text:
            values.extend(plain)
        elif not is_remark(text):
            for repeat, value in _listed_items(number, text, marks):
                if len(values) + repeat > room:
                    raise _too_many(number, room)
                values.extend(array("d", [value]) * repeat)
        if len(values) > before:
            counts.append(len(values) - before)
            line_numbers.append(number)
    return Listed(np.array(values), np.array(counts, dtype=int), line_numbers)


def _listed_items(number: int, text: str, marks: Marks) -> Iterator[tuple[int, float]]:
    """(repeat, value) for each item. Nothing between two commas is a gap; a slash ends the line."""
    text = re.split(r"(?<!\S)[/!]|/$", text, maxsplit=1)[0].strip()
    if re.search(r"\d,\d", text) and re.search(r"\d[\s;]+-?\d", text) and "." not in text:
        raise PlacedError(
            f"line {number}", "Its commas may be decimal commas or separators. Use decimal points."
        )
    parts = re.split("[,;]", text.removesuffix(",").removesuffix(";")) if text else []
    items = (item for part in parts for item in part.split() or [""])
    for column, item in enumerate(items, 1):
        repeated = _REPEATED.fullmatch(item)
        repeat, word = (int(repeated[1]), repeated[2]) if repeated else (1, item)
        value = math.nan if is_gap(word, marks) else fortran_number(word)
        if value is None:
            raise PlacedError(
                f"line {number}, column {column}",
                f"{quoted(item)} is not a finite number. "
                "Correct it, or give it as missing= if it marks a gap.",
            )
        yield repeat, value


@dataclass(frozen=True)
class Fixed:
    """Values from fixed-width fields, with the line numbers at which the format fitted badly."""

    values: Floats
    unread: int | None  # the first line with a value in a field that a run did not need
    cut: int | None  # the first line whose last number runs on past its field


def read_fixed(lines: list[Line], form: FortranFormat, run: int | None, marks: Marks = ()) -> Fixed:
    """Read runs of `run` values, each from a new line and the start of the format; or one run."""
    values = array("d")
    unread = cut = None
    room = _room(lines)
    layouts, wanted = form.lines(), run
    skipping = 0
    for number, text in lines:
        if skipping:
            skipping -= 1
            continue
        if wanted == 0:
            layouts, wanted = form.lines(), run
        fields = next(layouts)
        if wanted is not None:
            if wanted < len(fields):
                if text[fields[wanted].start : fields[-1].stop].strip():
                    unread = unread or number
                fields = fields[:wanted]
            wanted -= len(fields)
            skipping = 0 if wanted else form.skipped_after(fields)
        if len(values) + len(fields) > room:
            raise _too_many(number, room)
        values.extend([_field_value(number, text, field, form, marks) for field in fields])
        if fields and not cut:
            edge = text[max(fields[-1].stop - 1, 0) : fields[-1].stop + 1]
            cut = number if re.fullmatch(r"[-\d.][\d.]", edge) else None
    return Fixed(np.array(values), unread, cut)


def _field_value(number: int, text: str, field: Field, form: FortranFormat, marks: Marks) -> float:
    piece = text[field.start : field.stop]
    word = piece.strip(" ")
    if field.blanks and word and len(piece) <= LONGEST_NUMBER:
        word = piece.lstrip(" ").replace(" ", "0" if field.blanks == "BZ" else "")
    value = fortran_number(word, field.decimals, field.scale)
    if value is not None:
        return value
    if is_gap(piece.strip(" "), marks):
        return math.nan
    # Old compilers wrote a blank for the exponent's plus. Any other inner blank is taken for two
    # numbers that have slipped out of their columns, though Fortran would join them.
    word = re.sub(r"(?<=[EeDd]) (?=\d)", "+", word)
    value = fortran_number(word, field.decimals, field.scale)
    if value is None:
        raise PlacedError(
            f"line {number}, columns {field.start + 1}-{field.stop}",
            f"{quoted(piece)} is not a finite number. Correct it, "
            f"or make the format {quoted(form.text)} match the columns.",
        )
    return value


def fixed_rows(
    lines: list[Line], form: FortranFormat, channels: int, marks: Marks
) -> tuple[Fixed, list[str]]:
    """One run for each row, and notes. A blank line is a row of gaps unless it is only spacing."""
    filled = [line for line in lines if line[1].strip() and not is_remark(line[1])]
    lead = form.first[0][0].start if form.first[0] else 0
    stamped = all(text[:lead].strip() for _, text in filled)  # every true record has a prefix
    double_spaced = len(filled) > 2 and 2 * len(filled) - 1 == len(lines) and filled == lines[::2]
    several_lines = len(form.first) > 1 or len(form.first[0]) < channels
    notes = []
    if form.closing:
        lines = [line for line in lines if not is_remark(line[1])]
        notes.append(f"The format's last / skips {counted(form.closing, 'record')} after each row.")
    elif double_spaced or (stamped and not several_lines):
        lines = filled
    else:
        lines = [line for line in lines if not is_remark(line[1])]
        blank = next((number for number, text in lines if not text.strip()), None)
        if blank and not several_lines:
            notes.append(f"Blank lines were read as rows of gaps, the first at line {blank}.")
    fixed = read_fixed(lines, form, channels, marks)
    return fixed, notes + cut_notes(fixed, form)


def cut_notes(fixed: Fixed, form: FortranFormat) -> list[str]:
    if not fixed.cut:
        return []
    return [
        f"Warning: on line {fixed.cut} digits run on past the last field of "
        f"{quoted(form.text)}. Check that the format matches the columns."
    ]


def whole_rows(values: Floats, channels: int, last_line: int) -> Floats:
    if len(values) % channels:
        raise PlacedError(
            f"line {last_line}",
            f"The last row has {len(values) % channels} of its {channels} values. "
            "Complete or remove it, or correct the number of channels.",
        )
    return values.reshape(-1, channels)
