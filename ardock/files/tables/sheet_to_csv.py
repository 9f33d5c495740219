"""A script for workbook.py: a workbook on standard input, and one of its sheets on the output.

The first line written is JSON: [the sheets' names, the one chosen or null]. CSV follows.
"""

import csv
import io
import json
import re
import sys
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_ROWS_OF_A_TABLE = 20


def _named_sheet(names: list[str], wanted: str | int) -> str | None:
    if isinstance(wanted, str):
        alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if alike:
            return alike[0]
    return {str(number): name for number, name in enumerate(names, 1)}.get(str(wanted))


def _first_table(book: CalamineWorkbook) -> str | None:
    """The first visible sheet that looks like data, and not like a cover or a list of contents."""
    counts = {}
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
            rows = book.get_sheet_by_name(sheet.name).to_python(nrows=200)
            if rows:
                counts[sheet.name] = sum(any(map(_is_number, row)) for row in rows)
                if counts[sheet.name] >= _ROWS_OF_A_TABLE:
                    break
    enough = min(_ROWS_OF_A_TABLE, max(counts.values(), default=0) / 2)
    return next((name for name, count in counts.items() if count >= enough), None)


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
    chosen = _first_table(book) if wanted is None else _named_sheet(book.sheet_names, wanted)
    with open(sys.stdout.fileno(), "w", encoding="utf-8", errors="replace", newline="") as output:
        output.write(json.dumps([book.sheet_names, chosen]) + "\n")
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
