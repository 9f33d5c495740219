"""Records in a Fortran format, with a description file as CORRCAL and KALMAN take them."""

import re
from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.files.classic.body import fixed_rows, is_remark, numbered_lines, read_listed, whole_rows
from ardock.files.classic.fortran import FortranFormat, parse_format
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.reading.channels import require_size, unique_labels
from ardock.files.reading.marks import blank_marks
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, declared_table


@dataclass(frozen=True)
class Description:
    title: str
    names: list[str]
    form: FortranFormat | None


def looks_like_description(text: str) -> bool:
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    return len(lines) > 3 and lines[1] == str(len(lines) - 3) and lines[-1].startswith("(")


def parse_description(text: str) -> Description:
    lines = [(number, line.strip()) for number, line in numbered_lines(text) if line.strip()]
    lines = [line for line in lines[:-1] if not re.match("#( |$)", line[1])] + lines[-1:]
    if lines and lines[0][1] == str(len(lines) - 2):  # the heading is blank
        lines.insert(0, (1, ""))
    if len(lines) < 4:
        raise InputError(
            "This is too short for a description. "
            "Give a heading, the number of series, their names and a format, a line each."
        )
    (_, title), (number, count_text), *rest = lines
    found = re.match(r"\d{1,9}(?![^\s,])", count_text, re.ASCII)
    if not found or not 1 <= int(found[0]) <= limits.CHANNELS:
        raise PlacedError(
            f"line {number}",
            f"{quoted(count_text)} is not a number of series from 1 to {limits.CHANNELS:,}. "
            "Correct it, or check that description= names the description file.",
        )
    count = int(found[0])
    if len(rest) <= count or not rest[count][1].startswith(("(", "*", "'(")):
        raise PlacedError(
            f"line {number}",
            f"{counted(count, 'name')} and then a format must follow, a line each. "
            "Correct the number or the names.",
        )
    try:
        form = parse_format("".join(line for _, line in rest[count:]))
    except InputError as error:
        raise PlacedError(f"line {rest[count][0]}", str(error)) from None
    return Description(title, [name for _, name in rest[:count]], form)


def read_records(text: str, description: Description, options: FileOptions) -> DataTable:
    channels, form = len(description.names), description.form
    lines = numbered_lines(text)
    lines = lines[next((k for k, (_, line) in enumerate(lines) if line.strip()), len(lines)) :]
    if all(is_remark(line) for _, line in lines):
        raise InputError("It holds no records. Give one for each time.")
    notes: list[str] = []
    if form:
        fixed, notes = fixed_rows(lines, form, channels, options.gap_words)
        flat = fixed.values
    else:
        listed = read_listed(lines, options.gap_words)
        flat, ends = listed.values, np.cumsum(listed.counts)
        straddling = (ends - listed.counts) // channels != (ends - 1) // channels
        if straddling.any():
            odd = int(np.argmax(listed.counts != channels))
            raise PlacedError(
                f"line {listed.line_numbers[odd]}",
                f"It has {counted(int(listed.counts[odd]), 'value')} for {channels} series. "
                "Correct the line or the description.",
            )
    values = whole_rows(flat, channels, lines[-1][0])
    require_size(*values.shape)
    if np.isnan(values).all():
        raise InputError("Every field is blank. Make the description's format match the columns.")
    labels = unique_labels(description.names, channels, notes)
    table = declared_table(values, labels, notes, description.title)
    blank_marks(table.numbers, dict(enumerate(labels)), options, notes, np.less_equal)
    if (values == -1).any() and not ((values < 0) & (values != -1)).any():
        notes.append("Warning: -1 is the only negative value. If it marks a gap, give missing=-1.")
    if options.sampling is None:
        notes.append(f"Records carry no times, so the interval is 1 {options.unit or 'step'}.")
    return table
