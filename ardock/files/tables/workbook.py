"""Workbooks. A child process opens them, since a damaged one can abort the library that does."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.core.child import output_of
from ardock.files.core.faults import PlacedError, listed, quoted
from ardock.files.reading.blocks import cut_into_blocks
from ardock.files.reading.options import Options
from ardock.files.reading.table import Table
from ardock.files.tables.delimited import read_delimited

_DAMAGED = "Open it in a spreadsheet and save it again without a password, or as CSV."


def read_workbook(file: BinaryIO, options: Options) -> Table:
    raw = file.read()
    size = _unpacked_size(raw) if raw.startswith(b"PK") else len(raw)
    limits.require_unpacked(size)
    request = json.dumps({"sheet": options.sheet, "cells": 10**7 + size}, default=int)
    output = output_of(Path(__file__).with_name("sheet_to_csv.py"), raw, size, request)
    if output is None:
        raise InputError(
            f"The workbook is damaged, locked, or has cells far outside its table. {_DAMAGED}"
        )
    report, _, text = output.partition(b"\n")
    names, chosen = json.loads(report)
    if chosen is None:
        wanted = "with cells" if options.sheet is None else quoted(str(options.sheet))
        raise InputError(f"It has no sheet {wanted}. Its sheets are {listed(names)}.")
    try:
        table = read_delimited(cut_into_blocks(io.BytesIO(text)), options, in_sheet=True)
    except InputError as error:
        others = f" Its sheets are {listed(names)}; sheet= chooses one." if len(names) > 1 else ""
        if isinstance(error, PlacedError):
            raise PlacedError(f"sheet {quoted(chosen)}, {error.place}", error.problem) from None
        raise PlacedError(f"sheet {quoted(chosen)}", f"{error}{others}") from None
    for column, fault in table.faults.items():
        table.faults[column] = PlacedError(f"sheet {quoted(chosen)}, {fault.place}", fault.problem)
    table.line_word = f"sheet {quoted(chosen)}, {table.line_word}"
    if len(names) == 1 or options.sheet is not None:
        return table
    note = f"Read the sheet {quoted(chosen)} of {listed(names)}; sheet= chooses another."
    return replace(table, notes=[note, *table.notes])


def _unpacked_size(raw: bytes) -> int:
    """The size that the archive declares. If it lies, the child runs into its memory limit."""
    try:
        members = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError(f"The workbook is damaged or cut short. {_DAMAGED}") from None
    return sum(member.file_size for member in members)
