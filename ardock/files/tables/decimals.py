"""Numbers as spreadsheets show them: either decimal sign, grouped digits, percent and currency."""

import math
import re
import unicodedata
from collections.abc import Sequence

from ardock.files.plain_text.numerals import LONGEST_NUMBER, fortran_number

_GROUPERS = " '\N{RIGHT SINGLE QUOTATION MARK}"
_SPELLING = {
    sign: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:([{other}{_GROUPERS}])(?:\d{{2,3}}\1)*\d{{3}})|\d*)"
        rf"(?:[{sign}]\d*)?(?:[ED][-+]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for sign, other in (".,", ",.")
}
_PLAIN = {sign: str.maketrans(sign, ".", other + _GROUPERS) for sign, other in (".,", ",.")}
_DECORATION = re.compile("^'|^([-+]?)[$€£¥] ?| ?[%$€£¥]$")
_MINUSES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


def table_number(cell: str, sign: str) -> float | None:
    """The finite number in a stripped cell whose decimal sign is `sign`, else None."""
    if len(cell) > LONGEST_NUMBER:
        return None
    if not cell.isascii():
        if any(unicodedata.category(c) == "No" for c in cell):  # NFKC would make 10² into 102
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUSES)
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's negative
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):  # and a ledger program's
        cell = "-" + cell[:-1]
    if not _SPELLING[sign].fullmatch(cell):
        cell = _DECORATION.sub(r"\1", cell)
        if not _SPELLING[sign].fullmatch(cell):
            return None
    return fortran_number(cell.translate(_PLAIN[sign]))


def is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell)) and "_" not in cell
    except ValueError:
        return table_number(cell, ".") is not None or table_number(cell, ",") is not None


def decimal_sign(cells: Sequence[str]) -> tuple[str | None, str | None]:
    """(the sign that the cells prove, if any; else a cell such as 1,234 that depends on it)."""
    votes = {".": 0, ",": 0}
    doubtful = None
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for cell in marked:
        with_point, with_comma = table_number(cell, "."), table_number(cell, ",")
        if with_point is not None and with_comma is not None:
            doubtful = doubtful or cell
        elif with_point is not None or with_comma is not None:
            votes["," if with_point is None else "."] += 1
            if abs(votes["."] - votes[","]) > 5:
                break
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), None
    return None, doubtful
