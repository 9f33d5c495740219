"""The data file of the monograph's section 5.4.1."""

import re
from datetime import datetime
from functools import partial

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.files.classic.body import Line, read_fixed, read_listed
from ardock.files.classic.fortran import FortranFormat
from ardock.files.classic.header import Header, parse_header
from ardock.files.classic.storage_order import Shape, read_values
from ardock.files.plain_text.faults import PlacedError
from ardock.files.reading.channels import require_size, unique_labels
from ardock.files.reading.marks import blank_marks
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable, Stated, declared_table


def read_tparam(text: str, options: FileOptions) -> DataTable:
    header = parse_header(text)
    if header.is_model:
        raise InputError("This is an AR model file, not data. Open it as a model.")
    notes = header.notes
    channels = header.count("channel", 1, limits.CHANNELS)
    order = re.sub(r"[\s_-]", "", header.word("format").lower())
    if order not in ("", "timeorder", "channelwise"):
        raise header.bad("format", "Give timeorder or channelwise.")
    shape = Shape(header.length(), channels, channelwise=order == "channelwise")
    labels = unique_labels(header.take_labels(channels, header.flag("label")), channels, notes)
    form, factors = _take_format_and_factors(header, channels)
    values = read_values(header.rest, form, shape, options.gap_words, notes)
    require_size(*values.shape)
    table = declared_table(values, labels, notes, header.text("title"))
    if not any(mark.number is not None and mark.channel is None for mark in options.marks):
        stated = header.number("missing")
        if stated:  # there, 0 says that nothing is missing
            values[_covered(values, stated, notes)] = np.nan
    blank_marks(
        table.numbers, dict(enumerate(labels)), options, notes, partial(_covered, notes=notes)
    )
    if factors is not None:
        with np.errstate(over="ignore"):
            values *= factors
        if np.isinf(values).any():
            raise InputError("Calibration makes some values infinite. Use smaller factors.")
    sampling = options.sampling or header.sampling()
    unit = options.unit or header.word("unit") or "step"
    if sampling is None:
        notes.append(f"The header gives no sampling=, so the interval is 1 {unit}.")
    table.stated = Stated(sampling or 1.0, unit, _start(header))
    return table


def _take_format_and_factors(
    header: Header, channels: int
) -> tuple[FortranFormat | None, Floats | None]:
    """The factors may stand above the format line, or below it in free form or in that format."""
    if not header.flag("calibration"):
        return header.take_format(), None
    if not header.at_format():
        factors = _take_factors(header, channels, None)
        return header.take_format(), factors
    form = header.take_format()
    return form, _take_factors(header, channels, form)


def _take_factors(header: Header, channels: int, form: FortranFormat | None) -> Floats:
    number = header.peek("its calibration factors")[0]
    free, free_lines = _factors(header.rest, channels, None)
    fixed, fixed_lines = _factors(header.rest, channels, form) if form else (None, 0)
    if form and free is not None and fixed is not None and not np.array_equal(free, fixed):
        ends = {field.stop for line in form.first for field in line}
        if len(header.rest[0][1].rstrip()) not in ends:
            fixed = None
        taken = ", ".join(f"{factor:g}" for factor in (free if fixed is None else fixed)[:6])
        header.notes.append(
            f"Warning: the calibration factors on line {number} were read as {taken}. "
            "Write them with decimal points to leave no doubt."
        )
    factors, lines = (free, free_lines) if fixed is None else (fixed, fixed_lines)
    if factors is None:
        raise PlacedError(
            f"line {number}",
            f"calibration=yes needs {counted(channels, 'factor')} here, none of them 0. "
            "Give one for each channel, or write calibration=no.",
        )
    del header.rest[:lines]
    return factors


def _factors(
    lines: list[Line], channels: int, form: FortranFormat | None
) -> tuple[Floats | None, int]:
    """(one factor a channel, the lines that they fill), if the first lines can be read so."""
    values: Floats = np.empty(0)
    used = 0
    try:
        while len(values) < channels and used < min(len(lines), channels + 2):
            used += 1
            if form:
                values = read_fixed(lines[:used], form, channels).values
            else:
                values = np.append(values, read_listed(lines[used - 1 : used]).values)
    except InputError:
        return None, 0
    usable = len(values) == channels and (np.abs(values) > 0).all()
    return (values, used) if usable else (None, 0)


def _covered(values: Floats, mark: float, notes: list[str]) -> Bools:
    """A positive mark covers all above it, as in the monograph, which has no negative ones."""
    beyond = int(np.count_nonzero(values > mark if mark > 0 else values < mark)) if mark else 0
    if beyond and mark > 0:
        notes.append(f"{counted(beyond, 'value')} above the missing mark {mark:g} became gaps too.")
    elif beyond:
        notes.append(f"Warning: {counted(beyond, 'value')} below the mark {mark:g} stayed as data.")
    return values >= mark if mark > 0 else values == mark


def _start(header: Header) -> datetime | None:
    date = re.sub("[-/]", "", header.word("date"))
    time = header.word("time")
    time = (f"{time}:00" if time.count(":") == 1 else time).replace(":", "").zfill(6)
    if not date.strip("0"):
        return None
    try:
        if len(date) == 8 and len(time) == 6:
            year, month, day = int(date[:4]), int(date[4:6]) or 1, int(date[6:]) or 1
            return datetime(year, month, day, int(time[:2]), int(time[2:4]), int(time[4:]))
    except ValueError:
        pass
    header.notes.append("Warning: date= and time= are not yyyymmdd and hhmmss, and were skipped.")
    return None
