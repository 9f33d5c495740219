"""A script for workbook.py: a workbook on standard input, and one of its sheets on the output.

The first line written is JSON: [the sheets' names, the one chosen or null, a Survey of each
visible one if none was asked for]. CSV follows.
"""

import csv
import io
import json
import re
import sys
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

ROWS_OF_A_TABLE = 20
_HEAD_ROWS = 200
_DATE = re.compile(r"\d{4}[-/ ]?[MQ]\d|\d{4}-\d\d|\d\d?([./])\d\d?\1\d{4}")


def _named_sheet(names: list[str], wanted: str | int) -> str | None:
    if isinstance(wanted, str):
        alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if alike:
            return alike[0]
    return {str(number): name for number, name in enumerate(names, 1)}.get(str(wanted))


class Survey(NamedTuple):
    """What a sheet holds, as its first rows suggest."""

    name: str
    seen: int  # rows with a number, among those first ones
    rows: int
    columns: int  # of measurements, as opposed to row numbers, years and text
    timed: bool


def _survey(sheet: CalamineSheet) -> Survey:
    head = sheet.to_python(nrows=_HEAD_ROWS)
    rows = [row for row in head if any(map(_is_number, row))]
    measured, timed = 0, False
    for cells in zip(*rows, strict=True):
        words = [str(cell).removesuffix(".0") for cell in cells if _is_number(cell)]
        wholes = [int(word) for word in words if word.isdecimal() and len(word) < 19]
        counts = len(wholes) == len(words) > 3 and all(b - a == 1 for a, b in pairwise(wholes))
        dates = sum(isinstance(c, date | time) or bool(_DATE.match(str(c))) for c in cells)
        dated = 2 * dates > len(rows) or (counts and 1700 < wholes[0] < 2100)
        timed |= dated
        measured += not (dated or counts) and len(words) > len(rows) / 10
    further = sheet.height - len(head) if 2 * len(rows) > len(head) else 0
    return Survey(sheet.name, len(rows), len(rows) + further, measured, timed)


def _surveys(book: CalamineWorkbook, every: bool) -> list[Survey]:
    found: list[Survey] = []
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
            cells = book.get_sheet_by_name(sheet.name)
            found += [_survey(cells)] if cells.height else []
            if not every and found and found[-1].seen >= ROWS_OF_A_TABLE:
                break
    return found


def _is_number(cell: object) -> bool:
    return re.fullmatch(r"[-+.,]*\d[-+\d.,e]*", str(cell)) is not None and not isinstance(
        cell, date
    )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the point in 1.234 does not group thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return " ".join(str(cell).replace("\0", "").split())


def main() -> None:
    request = json.loads(sys.argv[1])
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    wanted = request["sheet"]
    surveys = _surveys(book, request["every"]) if wanted is None else []
    # The largest sheet is usually the one chosen, so sending it now spares a second run.
    if surveys:
        wanted = max(surveys, key=lambda one: one.rows * one.columns).name
    chosen = None if wanted is None else _named_sheet(book.sheet_names, wanted)
    with open(sys.stdout.fileno(), "w", encoding="utf-8", errors="replace", newline="") as output:
        output.write(json.dumps([book.sheet_names, chosen, surveys]) + "\n")
        if chosen is not None:
            sheet = book.get_sheet_by_name(chosen)
            last_row, last_column = sheet.end or (0, 0)
            if (last_row + 1) * (last_column + 1) > request["cells"]:
                raise SystemExit(1)
            rows = sheet.to_python(skip_empty_area=False)
            texts = ([*map(_text, row)] for row in rows)
            csv.writer(output, lineterminator="\n").writerows(t if any(t) else [] for t in texts)


if __name__ == "__main__":
    main()
