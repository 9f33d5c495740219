"""Where a table's data start and stop, and what the rows around them are."""

import re
from collections import Counter
from dataclasses import dataclass

from ardock.engine.core.errors import InputError
from ardock.files.core.faults import PlacedError, counted, quoted
from ardock.files.reading.units import time_unit
from ardock.files.tables.rows import NO_SEPARATOR, SPACES, Kind, Row, kind_of, split_line

_VALUES = (Kind.NUMBER, Kind.MOMENT)
_PROFILE_ROWS = 60
_INDEX_ROWS = ("date", "datetime", "time")
_HEADER_ROWS = 4  # names, groups, units and the like
_FOOTER_ROWS = 100
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°‰²³].*|[a-zµμ$]{1,4}\^?\d?/[a-z]{1,4}\^?\d?|(yy|dd|mm|hh)[-/:. ymdhs]*|-+"
    r"|[kmµμnch]?(m|g|v|a|w|wh|pa|hz|n|l|bar|mol)\d?|deg\w*|[cfk]|pp[mbt]|mph|rpm|psi|rad|db"
    r"|percent|pct|usd|eur|gbp|units?|counts?|avg|smp|knots?|kelvin|celsius|fahrenheit|hertz"
    r"|(kilo|milli|centi)?(volt|amp|ampere|watt|pascal|met(er|re)|lit(er|re)|gram|newton|joule)s?"
    r"|dollars?|euros?|ton(ne)?s|(thousand|[mb]illion)s?( .*)?|index .*=.*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_: ]*")
_SUMMARY = re.compile(
    r"(grand )?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|stdev|count", re.I
)


@dataclass(frozen=True)
class Layout:
    first_line: int  # of the data
    kinds: list[Kind]  # what each column mostly holds
    names: list[str]  # empty strings where there are none
    units: list[str]
    title: str

    @property
    def width(self) -> int:
        return len(self.kinds)


@dataclass(frozen=True)
class _Profile:
    """What rows of data look like, learnt from the later rows, which are past any preamble."""

    kinds: list[Kind]
    mark: str | None
    counts_rows: bool = False  # the first column goes up by one a row

    def tally(self, row: Row) -> tuple[int, int]:
        """(values, words) in the columns that should hold values."""
        found = [
            (kind_of(cell, self.mark), usual)
            for cell, usual in zip(row.cells, self.kinds, strict=False)
            if usual is not Kind.WORD
        ]
        words = sum(kind is Kind.WORD and usual is not Kind.GAP for kind, usual in found)
        return sum(kind in _VALUES for kind, _ in found), words

    def is_data(self, row: Row) -> bool:
        values, words = self.tally(row)
        return values > 0 and not words


def find_layout(rows: list[Row], separator: str, mark: str | None, notes: list[str]) -> Layout:
    filled = [row for row in rows if any(row.cells) and not row.comment]
    firsts = [row.cells[0] for row in filled[-4:]]
    numbers = [int(cell) for cell in firsts if cell.isdecimal() and len(cell) < 10]
    counts_rows = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1)[:4])
    profile = _Profile(_column_kinds(filled, mark), mark, counts_rows)
    start = _first_data_row(filled, profile)
    if start < len(filled) - 1 and _RULE.fullmatch("".join(filled[start].cells)):
        start += 1  # dashes below the names mean "no unit", though they can mean a gap
    if _is_numbered_header(filled, start):
        notes.append(f"Line {filled[start].line} was taken for column numbers, not for data.")
        start += 1
    first_line = filled[start].line
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    header, units = _header_rows(above, profile, separator, notes)
    names = header.cells if header else []
    kinds = profile.kinds + [Kind.GAP] * (len(names) - len(profile.kinds))
    skipped = [row for row in above if not header or row.line not in (header.line, units.line)]
    if skipped:
        notes.append(f"Skipped {counted(len(skipped), 'line')} of text above the data.")
    padding = [""] * len(kinds)
    title = _title([row for row in skipped if not header or row.line < header.line], separator)
    return Layout(
        first_line,
        kinds,
        (names + padding)[: len(kinds)],
        (units.cells + padding)[: len(kinds)],
        title,
    )


def _column_kinds(filled: list[Row], mark: str | None) -> list[Kind]:
    def has_value(row: Row) -> bool:
        return any(kind_of(cell, mark) in _VALUES for cell in row.cells)

    valued = [row for row in filled if has_value(row)]
    if not valued:
        raise InputError(
            "It has no rows of numbers. Give a table with a row for each time, or a tparam file."
        )
    later = valued[len(valued) // 2 :] if len(valued) > 5 else valued[::-1]
    width = Counter(len(row.cells) for row in later).most_common(1)[0][0]
    sample = [row.cells for row in later if len(row.cells) == width]
    sample = sample[:: 1 + len(sample) // _PROFILE_ROWS]
    kinds = []
    for cells in zip(*sample, strict=True):
        tally = Counter(kind_of(cell, mark) for cell in cells)
        usual = max((*_VALUES, Kind.WORD), key=tally.__getitem__)
        kinds.append(usual if tally[usual] else Kind.GAP)
    return kinds


def _first_data_row(filled: list[Row], profile: _Profile) -> int:
    """A faulty first row must count as data, so that its fault is reported and not skipped."""
    width = len(profile.kinds)
    sound = (k for k, row in enumerate(filled) if len(row.cells) >= width and profile.is_data(row))
    start = next(sound, len(filled) - 1)
    while start:
        row = filled[start - 1]
        values, words = profile.tally(row)
        headed = any(_names_columns(earlier, profile) for earlier in filled[: start - 1][-100:])
        if words:
            wide = len(row.cells) >= width - headed
            if not (wide and values and _is_faulty_data(row, profile, headed)):
                break
        elif not headed and not (
            (values and row.line + 1 == filled[start].line and 2 * len(row.cells) > width)
            or all(kind_of(cell, profile.mark) is Kind.GAP for cell in row.cells)
        ):
            break
        start -= 1
    return start


def _names_columns(row: Row, profile: _Profile) -> bool:
    values, words = profile.tally(row)
    return not values and 2 * words > sum(kind in _VALUES for kind in profile.kinds)


def _is_faulty_data(row: Row, profile: _Profile, headed: bool) -> bool:
    """Numbers among words make a row of data, or names such as date,1,2,3, or a setting."""
    kinds = [kind_of(cell, profile.mark) for cell in row.cells]
    if any(
        found is usual is Kind.MOMENT for found, usual in zip(kinds, profile.kinds, strict=False)
    ):
        return True
    values, words = profile.tally(row)
    if headed:
        return values >= words
    numbers = [cell for cell, kind in zip(row.cells, kinds, strict=True) if kind is Kind.NUMBER]
    whole = all(map(str.isdecimal, numbers))
    return values >= words and not (kinds[0] is Kind.WORD and (whole or values == 1))


def _is_numbered_header(filled: list[Row], start: int) -> bool:
    """Pandas writes 0,1,2 above the columns of a plain array, and people write 1,2,3."""
    if start or len(filled) < 3:
        return False
    cells = filled[0].cells
    numbers = cells[1:] if cells[0] == "" else cells
    first = int(numbers[:1] == ["1"] and len(numbers) > 2)
    if numbers != [str(first + k) for k in range(len(numbers))] or len(cells) < 2:
        return False
    below = [cell for row in filled[1:4] for cell in row.cells if cell]
    return cells[0] == "" or all("." in cell for cell in below)


def _header_rows(
    above: list[Row], profile: _Profile, separator: str, notes: list[str]
) -> tuple[Row | None, Row]:
    """(the row of names, the row of units), each lined up with the columns."""
    plain = [row for row in above if not row.comment]
    candidates = _candidates(plain, profile, separator)
    if above and (not candidates or all(map(_is_unit, filter(None, candidates[-1].cells)))):
        # Comments hold the names if no other row does, and reach upwards only from units.
        with_comments = _candidates(above, profile, separator)[:2]
        if with_comments and not _holds_units(with_comments[0]):
            del with_comments[1:]
        candidates = max(candidates, with_comments, key=len)
    if not candidates:
        _check_unused(plain[-1:], profile, separator, notes)
        return None, Row(0, [])
    lowest = candidates[0]
    if _holds_units(lowest):
        candidates.reverse()  # of two rows that tie, the lower one holds units
    header = max(candidates, key=_name_score)
    if profile.tally(header)[0] and profile.tally(header)[1]:
        notes.append(f"Warning: line {header.line} holds numbers, but was taken for the names.")
    units = next((row for row in candidates if row.line == header.line + 1), Row(0, []))
    if units.cells:
        notes.append(f"Line {units.line}, below the names, was taken for units.")
    return header, units


def _candidates(rows: list[Row], profile: _Profile, separator: str) -> list[Row]:
    """The adjoining rows above the data that have a cell for each column, from the lowest up."""
    found: list[Row] = []
    for row in reversed(rows[-_HEADER_ROWS:]):
        aligned = _aligned(row, profile, separator)
        if found:
            sentence = separator == "," and ", " in row.text and ", " not in found[-1].text
            if aligned is None or row.line + 1 != found[-1].line or sentence:
                break
        if aligned and not (row.comment and separator == NO_SEPARATOR and " " in row.cells[0]):
            found.append(aligned)
        elif not (_RULE.fullmatch("".join(row.cells)) or _names_the_index(row)):
            break
    return found


def _names_the_index(row: Row) -> bool:
    """Pandas puts the name of the dates on a row of its own, below several rows of names."""
    return len(row.cells) > 1 and not any(row.cells[1:]) and row.cells[0].lower() in _INDEX_ROWS


def _recut(row: Row, width: int) -> list[str]:
    """Above spaced columns, names may hold spaces of their own, or be parted by commas."""
    cuts = (
        re.sub(r"\0(?=[(\[])", " ", "\0".join(row.cells)).split("\0"),  # time (s)
        re.split(r"\s{2,}|\t", row.text.strip()),
        [] if " " in row.text.strip() else split_line(row.text, ","),
    )
    return next((cut for cut in cuts if len(cut) == width > 1), row.cells)


def _aligned(row: Row, profile: _Profile, separator: str) -> Row | None:
    kinds, cells = profile.kinds, row.cells
    needed = max((k + 1 for k, kind in enumerate(kinds) if kind is not Kind.GAP), default=1)
    if len(cells) != len(kinds) and separator == SPACES:
        cells = _recut(row, len(kinds))
    if separator == SPACES and len(cells) > len(kinds):
        return None
    if len(cells) == needed - 1 > 0 and (kinds[0] is not Kind.NUMBER or profile.counts_rows):
        cells = ["", *cells]  # R gives its row names no heading
    named = sum(bool(cell) for cell, kind in zip(cells, kinds, strict=False) if kind is Kind.NUMBER)
    lone_title = len(kinds) > 1 and not any(cells[1:]) and kinds[1:].count(Kind.NUMBER) > 0
    if len(cells) < needed or not named or lone_title or _RULE.fullmatch("".join(cells)):
        return None
    return row._replace(cells=cells)


def _check_unused(last: list[Row], profile: _Profile, separator: str, notes: list[str]) -> None:
    """Names that do not match the columns may mean that the columns were cut wrongly."""
    for row in last:
        names, width = sum(map(bool, row.cells)), len(profile.kinds)
        problem = f"has {counted(names, 'name')} for {counted(width, 'column')}"
        if separator == SPACES and names > 1:
            notes.append(f"Line {row.line} {problem}, so it was not used for labels.")
        elif names > 1 and len(row.cells) < width:
            raise PlacedError(
                f"line {row.line}",
                f"It {problem}. Name every column, and put numbers with commas in quotes.",
            )


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:40]) or time_unit(cell))


def _holds_units(row: Row) -> bool:
    """Single letters are more often names, unless all of them are units."""
    cells = [cell for cell in row.cells if cell]
    return all(map(_is_unit, cells)) or any(_is_unit(cell) and len(cell) > 1 for cell in cells)


def _name_score(row: Row) -> float:
    cells = {cell for cell in row.cells if cell and not cell.endswith(":")}
    names = {cell for cell in cells if kind_of(cell, None) is Kind.WORD}
    timed = any(re.match("date|time", name, re.IGNORECASE) for name in names)
    return len(names) - _holds_units(row) * sum(map(_is_unit, names)) / 2 + timed


def _title(preamble: list[Row], separator: str) -> str:
    for row in preamble:
        cells = [cell for cell in row.cells if cell]
        if not cells[0].startswith("```") and re.search(r"[^\W\d_]", "".join(cells)):
            return (" " if separator == SPACES else ", ").join(cells)[:200]
    return ""


def without_footer(
    rows: list[Row], layout: Layout, mark: str | None, notes: list[str]
) -> list[Row]:
    """The rows without the blank ones, totals and remarks that follow the data."""
    profile = _Profile(layout.kinds, mark)
    end = len(rows)
    skipped: list[Row] = []
    while end and len(skipped) < _FOOTER_ROWS:
        row = rows[end - 1]
        if any(row.cells) and not row.comment:
            set_apart = end > 1 and not any(rows[end - 2].cells)
            if not _is_footer(row, profile, set_apart):
                break
            skipped.append(row)
        end -= 1
    if skipped:
        text = " ".join(filter(None, skipped[-1].cells))
        notes.append(
            f"Skipped {counted(len(skipped), 'line')} below the data, "
            f"from line {skipped[-1].line}: {quoted(text)}."
        )
    return rows[:end]


def _is_footer(row: Row, profile: _Profile, set_apart: bool) -> bool:
    first = next(cell for cell in row.cells if cell)
    if kind_of(first, profile.mark) is not Kind.WORD:
        return False
    if _SUMMARY.fullmatch(first.rstrip(":")):
        return True
    values, words = profile.tally(row)
    if len(profile.kinds) == 1:  # a lone word there is more likely a faulty value
        return set_apart or len(first.split()) > 2 or first == "```"
    if values:
        return bool(words) and (set_apart or first.endswith(":"))
    return bool(words) or not any(row.cells[1:])
