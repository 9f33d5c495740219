"""Workbooks. A child process opens them, since a damaged one can abort the library that does."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.child import output_of
from ardock.files.plain_text.faults import PlacedError, quoted, quoted_list
from ardock.files.reading.candidates import Candidate, choose, is_aside, shape_text
from ardock.files.reading.line_blocks import cut_into_blocks
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import DataTable
from ardock.files.tables.delimited import read_delimited
from ardock.files.tables.sheet_to_csv import ROWS_OF_A_TABLE, Survey

_DAMAGED = "Open it in a spreadsheet and save it again without a password, or as CSV."


def read_workbook(file: BinaryIO, options: FileOptions) -> DataTable:
    raw = file.read()
    size = _unpacked_size(raw) if raw.startswith(b"PK") else len(raw)
    limits.require_unpacked(size)

    def converted(sheet: str | int | None, every: bool = True) -> bytes | None:
        request = json.dumps({"sheet": sheet, "every": every, "cells": 10**7 + size}, default=int)
        return output_of(Path(__file__).with_name("sheet_to_csv.py"), raw, size, request)

    output, notes = converted(options.sheet), []
    if output is None and options.sheet is None:
        output = converted(None, every=False)
        notes.append("Warning: a later sheet is damaged or too large, and was not looked at.")
    names, chosen, surveys, text = _parts(output)
    if surveys:
        best, note = _by_rule([Survey(*one) for one in surveys], options)
        notes += note
        if best != chosen:
            names, chosen, _, text = _parts(converted(best))
    if chosen is None:
        wanted = "with cells" if options.sheet is None else quoted(str(options.sheet))
        raise InputError(f"It has no sheet {wanted}. Its sheets are {quoted_list(names)}.")
    try:
        table = read_delimited(cut_into_blocks(io.BytesIO(text)), options, in_sheet=True)
    except InputError as error:
        others = (
            f" Its sheets are {quoted_list(names)}; sheet= chooses one." if len(names) > 1 else ""
        )
        if isinstance(error, PlacedError):
            raise PlacedError(f"sheet {quoted(chosen)}, {error.place}", error.problem) from None
        raise PlacedError(f"sheet {quoted(chosen)}", f"{error}{others}") from None
    for column, fault in table.faults.items():
        table.faults[column] = PlacedError(f"sheet {quoted(chosen)}, {fault.place}", fault.problem)
    table.line_word = f"sheet {quoted(chosen)}, {table.line_word}"
    if len(names) > 1 and options.sheet is None and not notes:
        notes = [
            f"Read the sheet {quoted(chosen)} of {quoted_list(names)}; sheet= chooses another."
        ]
    return replace(table, notes=[*notes, *table.notes])


def _parts(output: bytes | None) -> tuple[Any, ...]:
    if output is None:
        raise InputError(
            f"The workbook is damaged, locked, or has cells far outside its table. {_DAMAGED}"
        )
    report, _, text = output.partition(b"\n")
    return (*json.loads(report), text)


def _by_rule(sheets: list[Survey], options: FileOptions) -> tuple[str, list[str]]:
    """Among the sheets that hold measurements, if any do."""
    enough = min(ROWS_OF_A_TABLE, max(one.seen for one in sheets) / 2)
    earlier = next(one for one in sheets if one.seen >= enough)
    candidates = [
        Candidate(
            one.name,
            shape_text(one.rows, one.columns),
            size=one.rows * one.columns,
            aside=is_aside([one.name], max(one.rows, one.columns)),
            timed=one.timed,
        )
        for one in [one for one in sheets if one.columns] or [earlier]
    ]
    if all(one.aside for one in candidates):  # then their sizes alone decide
        candidates = [one._replace(aside=False) for one in candidates]
    return choose("sheet", candidates, earlier.name if earlier.columns else None, options.settle)


def _unpacked_size(raw: bytes) -> int:
    """The size that the archive declares. If it lies, the child runs into its memory limit."""
    try:
        members = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError(f"The workbook is damaged or cut short. {_DAMAGED}") from None
    return sum(member.file_size for member in members)
