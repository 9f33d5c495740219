"""Lines of text to rows of cells, and which separator does that."""

import csv
import re
from collections.abc import Iterator
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from ardock.files.plain_text.faults import PlacedError
from ardock.files.plain_text.numerals import Marks, is_gap
from ardock.files.reading.line_blocks import LINES_IN_A_CELL
from ardock.files.tables.decimals import is_number
from ardock.files.times.dates import is_moment
from ardock.files.times.durations import duration

SPACES = " "
NO_SEPARATOR = "\0"  # one column; decoding lets no such character through

_COMMENT = re.compile(r"\s*(#(?!\d|(N/?A|NV)\b|[A-Z/0]{3,6}[!?])|//|% )", re.IGNORECASE)
_SPACED_CELL = re.compile(r"""["]((?:[^"]|"")*+)"(?!\S)|'([^']{0,200}+)'(?!\S)|(\S+)""")
_COMMA_NUMBER = re.compile(r"[-+]?\d[\d.]*(,\d+)?([Ee][-+]?\d+)?")
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_SAMPLE_LINES = 30


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped; none on a blank line
    comment: bool = False
    text: str = ""  # the line as it stands, without a comment's sign
    raw: str = ""  # of a comment, with its sign


class Kind(Enum):
    GAP = 0
    NUMBER = 1
    MOMENT = 2
    WORD = 3


@lru_cache(maxsize=4096)
def _short_kind(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    return Kind.MOMENT if is_moment(cell) else Kind.WORD


def kind_of(cell: str, marks: Marks = ()) -> Kind:
    return Kind.GAP if is_gap(cell, marks) else _short_kind(cell[:500])


def split_rows(lines: list[str], separator: str, first_line: int) -> Iterator[Row]:
    position = 0
    while position < len(lines):
        number, line = first_line + position, lines[position]
        position += 1
        if not line.strip():
            yield Row(number, [])
        elif _COMMENT.match(line):
            text = line.strip().lstrip("#/% ")
            yield Row(number, split_line(text, separator), True, text, line)
        elif (
            separator != SPACES
            and '"' in line
            and (more := _lines_to_close(lines, position, separator))
        ):
            if more < 0:
                raise PlacedError(f"line {number}", "A quote is not closed. Close or remove it.")
            whole = " ".join(lines[position - 1 : position + more])
            yield Row(number, split_line(whole, separator))
            position += more
        else:
            yield Row(number, split_line(line, separator), False, line)


def _lines_to_close(lines: list[str], position: int, separator: str) -> int:
    """How many lines from `position` belong to a quoted cell left open above; -1 if it stays so."""
    line = lines[position - 1]
    if line.count('"') % 2 == 0:
        return 0
    opening = line.replace('""', "").rpartition('"')[0].rstrip(" ")
    if opening and not opening.endswith(separator):  # an inch mark
        return 0
    for more, following in enumerate(lines[position : position + LINES_IN_A_CELL], 1):
        after = following.replace('""', "").rpartition('"')[2]
        if following.count('"') % 2:
            return more if not after.strip() or after.lstrip(" ")[0] == separator else -1
    return -1


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if " # " in line:
            line = line.partition(" # ")[0]
        if '"' not in line and "'" not in line:
            return line.split()
        found = _SPACED_CELL.findall(line)
        return [
            (double.replace('""', '"') + single + bare).strip() for double, single, bare in found
        ]
    cells = line.split(separator)
    if '"' in line and len(line) <= csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = list(map(str.strip, cells))
    if " # " in cells[-1] and is_number(value := cells[-1].partition(" # ")[0].strip()):
        cells[-1] = value
    if "'" in line:
        cells = [
            c[1:-1].strip() if c.count("'") == 2 and c[0] == c[-1] == "'" else c for c in cells
        ]
    return cells


def cells_by_position(row: Row, full: Row) -> list[str] | None:
    """The cells of right-aligned columns, where blanks stand for gaps; else None."""
    ends = [cell.end() for cell in re.finditer(r"\S+", full.text)]
    cells = {cell.end(): cell[0] for cell in re.finditer(r"\S+", row.text)}
    aligned = len(ends) == len(full.cells) and cells.keys() <= set(ends) and "\t" not in row.text
    return [cells.get(end, "") for end in ends] if aligned and len(row.text) >= ends[-1] else None


def find_separator(lines: list[str], marks: Marks, notes: list[str]) -> str:
    """The separator that leaves the most digits within cells that are numbers or dates."""
    declared = re.match(r'"?sep=([^\w"])', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = ""
        return declared[1]
    if any(line.count('"') % 2 for line in lines):
        lines = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), "\n".join(lines)).split(
            "\n"
        )
    filled = [line[:4000] for line in lines if line.strip() and not _COMMENT.match(line)]
    numeric = [line for line in filled if re.search(r"\d", line)]
    numeric = numeric or [line[:4000] for line in lines if re.search(r"\d", line)]
    sample = numeric[len(numeric) // 2 :][:_SAMPLE_LINES]
    present = [
        sign
        for sign in "\t;|,"
        if 2 * sum(len(split_line(line, sign)) > 1 for line in sample) >= max(len(sample), 1)
    ]
    if set(present) <= {","} and _is_one_column_with_commas(filled, marks, notes):
        return NO_SEPARATOR
    digits = {sign: _digits_understood(sample, sign, marks) for sign in [*present, SPACES]}
    if not present:
        spaced = sum(len(re.split(r"[ \t]+", line.strip())) > 1 for line in sample)
        return SPACES if 2 * spaced >= len(sample) else NO_SEPARATOR
    best = max(present, key=digits.__getitem__)
    if (best == "\t" and _is_aligned_by_tabs(sample)) or (
        best == "," and all(map(_is_spaced_numbers, sample))
    ):
        return SPACES
    words = (c for line in sample for c in line.split() if kind_of(c, marks) is Kind.WORD)
    widths = {sign: len({len(split_line(line, sign)) for line in sample}) for sign in digits}
    better = digits[SPACES] > digits[best] and widths[SPACES] <= widths[best]
    if better and not any(best in word for word in words):
        return SPACES
    return best


def _is_aligned_by_tabs(sample: list[str]) -> bool:
    """Typists line columns up with as many tabs as it takes."""
    tabs = {line.rstrip().count("\t") for line in sample}, {line.count("\t") for line in sample}
    return min(map(len, tabs)) > 1 and len({len(line.split()) for line in sample}) == 1


def _is_spaced_numbers(line: str) -> bool:
    """Cut at its commas, 1,5 200,5 would also give numbers, one of them with grouped digits."""
    cells = line.split()
    return len(cells) > 1 and all(_COMMA_NUMBER.fullmatch(c) and "." not in c for c in cells)


def _digits_understood(sample: list[str], separator: str, marks: Marks) -> int:
    cells = (cell for line in sample for cell in split_line(line, separator))
    understood = "".join(
        cell for cell in cells if kind_of(cell, marks) is not Kind.WORD or duration(cell)
    )
    return sum(map(understood.count, "0123456789"))


def _is_one_column_with_commas(filled: list[str], marks: Marks, notes: list[str]) -> bool:
    """Lines such as 12,5 are two columns, unless the header or the digits say otherwise."""
    lines = [line.strip() for line in filled if not is_gap(line.strip(), marks)]
    start = next((k for k, line in enumerate(lines) if _COMMA_NUMBER.fullmatch(line)), len(lines))
    body = lines[start:]
    if not all(map(_COMMA_NUMBER.fullmatch, body)) or not any("," in line for line in body):
        return False
    if start and "," in lines[start - 1]:
        return False
    if any(re.search(r",0\d", line) for line in body):
        return True
    if any("." in line for line in body):
        return False
    single = bool(start) or sum("," not in line for line in body) > 1
    reading = "one number with a decimal comma" if single else "two columns"
    example = next(line for line in body if "," in line)[:40]
    notes.append(
        f"Warning: a line such as {example} was read as {reading}. "
        "If that is wrong, use decimal points and give each column a name."
    )
    return single
