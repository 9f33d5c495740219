"""The rows above a table's data: which hold the names and units, and what the others state."""

import re
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted
from ardock.engine.data.units import time_unit
from ardock.files.plain_text.faults import PlacedError, quoted
from ardock.files.reading.headings import is_index_name, is_time_name
from ardock.files.reading.options import FileOptions
from ardock.files.reading.table import Stated
from ardock.files.tables.cells import NO_SEPARATOR, SPACES, Kind, Row, kind_of, split_line
from ardock.files.tables.profile import Profile, first_data_row, profile_of
from ardock.files.times.stated import stated_in

_INDEX_ROWS = ("date", "datetime", "time")
_HEADER_ROWS = 4  # names, groups, units and the like
_MOST_HEADER_ROWS = 12  # statistics offices describe each series at more length
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°‰²³].*|[a-zµμ$]{1,4}\^?\d?/[a-z]{1,4}\^?\d?|(yy|dd|mm|hh)[-/:. ymdhs]*|-+"
    r"|[kmµμnch]?(m|g|v|a|w|wh|pa|hz|n|l|bar|mol)\d?|deg\w*|[cfk]|pp[mbt]|mph|rpm|psi|rad|db"
    r"|percent|pct|usd|eur|gbp|units?|counts?|avg|smp|knots?|kelvin|celsius|fahrenheit|hertz"
    r"|(kilo|milli|centi)?(volt|amp|ampere|watt|pascal|met(er|re)|lit(er|re)|gram|newton|joule)s?"
    r"|dollars?|euros?|ton(ne)?s|(thousand|[mb]illion)s?( .*)?|index .*=.*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_: ]*")


@dataclass(frozen=True)
class Layout:
    first_line: int  # of the data
    profile: Profile
    names: list[str]  # empty strings where there are none
    units: list[str]
    title: str
    stated: Stated
    above: list[Row]

    @property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds."""
        return self.profile.kinds + [Kind.GAP] * (self.width - len(self.profile.kinds))

    @property
    def width(self) -> int:
        return len(self.names)


def find_layout(rows: list[Row], separator: str, options: FileOptions, notes: list[str]) -> Layout:
    """header= and skip= settle what they can, and the rest is told from the rows."""
    line = options.header
    if line is None and options.skip is not None:
        line = _header_line(rows, separator, options)
    below = [row for row in rows if row.line > (line or 0) + (options.skip or 0)]
    if not any(any(row.cells) for row in below) and (line or options.skip):
        raise InputError("No rows are left below header= and skip=. Give smaller numbers.")
    profile = profile_of(below, separator, options.gap_words)
    rows = [profile.revived(row, separator) for row in rows]
    filled = [row for row in rows[len(rows) - len(below) :] if any(row.cells) and not row.comment]
    first_line = _first_line(filled or below, profile, line, notes)
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    if line is None:
        header, others = _header_rows(above, profile, separator, notes)
    else:
        header, others = _given_header(rows, line, profile, separator), []
    names, used = _joined_names(header, others, profile) if header else ([], [])
    if header and above[-1].line > max(used) and _names_the_index(above[-1], profile):
        names = [own or name for name, own in zip_longest(names, above[-1].cells, fillvalue="")]
    units = next((row for row in above if header and row.line == max(used) + 1), Row(0, []))
    if units.cells and profile.tally(units)[0]:
        notes.append(
            f"Line {units.line}, below the names, was skipped: {quoted(' '.join(units.cells))}."
        )
    elif any(row.line == units.line for row in others):
        notes.append(f"Line {units.line}, below the names, was taken for units.")
    else:
        units = Row(0, [])
    skipped = [row for row in above if row.line not in (*used, units.line)]
    if skipped:
        notes.append(
            f"Skipped {counted(len(skipped), 'line')} above the data; header= names the line of "
            "names."
        )
    width = max(len(names), len(profile.kinds))
    units = next((row for row in others if row.line == units.line), units)
    return Layout(
        first_line=first_line,
        profile=profile,
        names=(names + [""] * width)[:width],
        units=(units.cells + [""] * width)[:width],
        title=_title([row for row in skipped if not header or row.line < header.line], separator),
        stated=stated_in(_settings(above)),
        above=above,
    )


def _header_line(rows: list[Row], separator: str, options: FileOptions) -> int:
    """The line of names that skip= counts from, or 0."""
    profile = profile_of(rows, separator, options.gap_words)
    filled = [row for row in rows if any(row.cells) and not row.comment]
    first_line = _first_line(filled or rows, profile, None, [])
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    header, _ = _header_rows(above, profile, separator, [])
    return header.line if header else 0


def _first_line(filled: list[Row], profile: Profile, header: int | None, notes: list[str]) -> int:
    headed = [Row(0, ["name"] * len(profile.kinds))] if header else []
    start = max(first_data_row(headed + filled, profile) - len(headed), 0)
    if start < len(filled) - 1 and _RULE.fullmatch("".join(filled[start].cells)):
        start += 1  # dashes below the names mean "no unit", though they can mean a gap
    if 0 < start < len(filled) - 1 and _numbers_groups(filled[start - 1], filled[start], profile):
        start += 1
    if header is None and _is_numbered_header(filled, start):
        notes.append(
            f"Line {filled[start].line} was taken for column numbers; header=none makes it data."
        )
        start += 1
    return filled[start].line


def _numbers_groups(header: Row, row: Row, profile: Profile) -> bool:
    """Whether the row counts 1, 2, 3 below each merged cell of the header."""
    merged, cells = _merged_columns(header, profile), row.cells
    counts = all(
        k < len(cells) and cells[k - 1].isdecimal() and cells[k] == str(int(cells[k - 1][:9]) + 1)
        for k in merged
    )
    return len(merged) > 1 and counts


def _given_header(rows: list[Row], line: int, profile: Profile, separator: str) -> Row | None:
    row = next((row for row in rows if row.line == line and any(row.cells)), None)
    if line and not row:
        raise PlacedError(f"line {line}", "It holds no names. Give header= the line that does.")
    return row and (_aligned(row, profile, separator) or row)


def _settings(above: list[Row]) -> list[str]:
    """The header's lines, and each cell with the number below it, as keys and values may stand."""
    lines = [
        "\t".join(row.cells) if "\t" in row.text else row.text.replace('"', "") for row in above
    ]
    for upper, lower in pairwise(above):
        if not any(kind_of(cell) is Kind.NUMBER for cell in upper.cells):
            pairs = zip(upper.cells[:100], lower.cells, strict=False)
            lines += [f"{key}={value}" for key, value in pairs if kind_of(value) is Kind.NUMBER]
    return lines


def _joined_names(header: Row, others: list[Row], profile: Profile) -> tuple[list[str], list[int]]:
    """(names, their lines). Further rows are joined in where that tells more columns apart."""
    columns = [k for k, kind in enumerate(profile.kinds) if kind in (Kind.NUMBER, Kind.MOMENT)]

    def joined(rows: list[Row]) -> list[str]:
        names = [""] * max(len(row.cells) for row in rows)
        for row in sorted(rows, reverse=True):
            group = ""
            for k, below in enumerate(names):
                cell = row.cells[k] if k < len(row.cells) else ""
                # A group's name stands only above the first of its columns.
                group = cell or (group if below else "")
                names[k] = f"{group} {below}".strip() if group != below else below
                keyed = not k and (profile.kinds[0] is not Kind.NUMBER or _is_index(names[k]))
                group = group if below and not keyed and not group.endswith(":") else ""
        return names

    def distinct(rows: list[Row]) -> int:
        names = joined(rows)
        return len({names[k] for k in columns if k < len(names)} - {""})

    used = [header]
    for row in sorted(others, key=lambda row: abs(row.line - header.line)):
        worded = not profile.tally(row)[0] and not _holds_units(row)
        # Below merged cells, even units or codes are what tells a group's columns apart.
        parts = row.line == header.line + 1 and _merged_columns(header, profile)
        if (worded or parts) and distinct([*used, row]) > distinct(used):
            used.append(row)
    names = joined(used)
    merged = _merged_columns(Row(0, names), profile)
    for k in merged if len({k - n for n, k in enumerate(merged)}) > 1 else ():
        names[k] = names[k - 1]  # one blank name may be an oversight, but not several groups'
    return names, [row.line for row in used]


def _merged_columns(header: Row, profile: Profile) -> list[int]:
    """The columns of numbers whose blank heading follows the heading of another such column."""
    merged, named = [], False
    for k, (cell, kind) in enumerate(zip(header.cells, profile.kinds, strict=False)):
        named = kind is Kind.NUMBER and (not _is_index(cell) if cell else named)
        merged += [k] if named and not cell else []
    return merged


def _is_index(name: str) -> bool:
    return is_time_name(name) or is_index_name(name)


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
    above: list[Row], profile: Profile, separator: str, notes: list[str]
) -> tuple[Row | None, list[Row]]:
    """(the row of names, the other rows that describe the columns), lined up with those."""
    plain = [row for row in above if not row.comment]
    candidates = _candidates(plain, profile, separator)
    if above and (not candidates or all(map(_is_unit, filter(None, candidates[-1].cells)))):
        # The names may be in a comment, if there is no other header or it holds only units.
        with_comments = _candidates(above, profile, separator)[:2]
        if with_comments and not _holds_units(with_comments[0]):
            del with_comments[1:]
        candidates = max(candidates, with_comments, key=len)
    if not candidates:
        _check_unused(plain[-1:], profile, separator, notes)
        return None, []
    near, far = candidates[:_HEADER_ROWS], candidates[_HEADER_ROWS:]
    if _holds_units(near[0]):
        near.reverse()  # of two rows that tie, the lower one holds units
    header = max(near + far, key=lambda row: _name_score(row, len(profile.kinds)))
    if profile.tally(header)[0] and profile.tally(header)[1]:
        notes.append(
            f"Warning: line {header.line} holds numbers, but was taken for the names; header= "
            "names another."
        )
    return header, [row for row in candidates if row is not header]


def _candidates(rows: list[Row], profile: Profile, separator: str) -> list[Row]:
    """The adjoining rows above the data that have a cell for each column, from the lowest up."""
    found: list[Row] = []
    below = 0  # the line of the row last looked at
    for row in reversed(rows[-_MOST_HEADER_ROWS:]):
        units = len(found) == 1 and all(map(_is_unit, filter(None, found[0].cells)))
        adjoins, below = row.line + 1 == below or (units and row.line + 2 == below), row.line
        if _is_left_blank(row, profile) and (adjoins or not found):
            continue
        if (
            found and separator != SPACES and "" in row.cells[:-1]
        ):  # groups, with the last left open
            row = row._replace(cells=row.cells + [""] * (len(found[-1].cells) - len(row.cells)))
        aligned = _aligned(row, profile, separator)
        if found:
            sentence = separator == "," and ", " in row.text and ", " not in found[-1].text
            if aligned is None or not adjoins or (sentence and not (units and len(row.cells) > 2)):
                break
            kinds = [kind_of(cell) for cell in aligned.cells]
            if kinds.count(Kind.NUMBER) > kinds.count(Kind.WORD) and not (
                _holds_units(found[-1]) or profile.tally(found[-1])[0]
            ):
                break  # settings, which belong to the row above them
        if aligned and not (row.comment and separator == NO_SEPARATOR and " " in row.cells[0]):
            found.append(aligned)
        elif not (_RULE.fullmatch("".join(row.cells)) or _names_the_index(row, profile)):
            break
    return found


def _is_left_blank(row: Row, profile: Profile) -> bool:
    """Such as Unit,, above a column of dates: a line of the header that nobody filled in."""
    dated = profile.kinds[0] is Kind.MOMENT
    return dated and len(row.cells) == len(profile.kinds) > 1 and not any(row.cells[1:])


def _names_the_index(row: Row, profile: Profile) -> bool:
    """Pandas puts the name of the dates on a row of its own, below several rows of names."""
    named = [cell for cell in row.cells if cell.lower() in _INDEX_ROWS]
    values = [
        cell
        for cell, kind in zip(row.cells, profile.kinds, strict=False)
        if cell and kind is Kind.NUMBER
    ]
    return len(row.cells) > 1 and len(named) == 1 and set(values) <= set(named) and "" in row.cells


def _recut(row: Row, width: int) -> list[str]:
    """Above spaced columns, names may hold spaces of their own, or be parted by commas."""
    cuts = (
        re.sub(r"\0(?=[(\[])", " ", "\0".join(row.cells)).split("\0"),  # time (s)
        re.split(r"\s{2,}|\t", row.text.strip()),
        [] if " " in row.text.strip() else split_line(row.text, ","),
    )
    return next((cut for cut in cuts if len(cut) == width > 1), row.cells)


def _aligned(row: Row, profile: Profile, separator: str) -> Row | None:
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


def _check_unused(last: list[Row], profile: Profile, separator: str, notes: list[str]) -> None:
    """Names that do not match the columns may mean that the columns were cut wrongly."""
    for row in last:
        names, width = sum(map(bool, row.cells)), len(profile.kinds)
        problem = f"has {counted(names, 'name')} for {counted(width, 'column')}"
        if separator == SPACES and names > 1:
            notes.append(f"Line {row.line} {problem}, so it was not used for labels.")
        elif names > 1 and len(row.cells) < width:
            raise PlacedError(
                f"line {row.line}",
                f"It {problem}. Name every column and put numbers with commas in quotes, or give "
                "header=.",
            )


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:40]) or time_unit(cell))


def _holds_units(row: Row) -> bool:
    """Single letters are more often names, unless all of them are units."""
    cells = [cell for cell in row.cells if cell]
    return all(map(_is_unit, cells)) or any(_is_unit(cell) and len(cell) > 1 for cell in cells)


def _name_score(row: Row, width: int) -> float:
    cells = {cell for cell in row.cells[:width] if cell and not cell.endswith(":")}
    names = {cell for cell in cells if kind_of(cell) is Kind.WORD}
    timed = any(re.match("date|time", name, re.IGNORECASE) for name in names)
    return len(names) - _holds_units(row) * sum(map(_is_unit, names)) / 2 + timed


def _title(preamble: list[Row], separator: str) -> str:
    for row in preamble:
        cells = [cell for cell in row.cells if cell]
        if not cells[0].startswith("```") and re.search(r"[^\W\d_]", "".join(cells)):
            return (" " if separator == SPACES else ", ").join(cells)[:200]
    return ""
