"""Fortran formats, worked out once into the columns that each line's numbers occupy.

The fortranformat package is not used: it reads a blank field as zero and does not revert.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, cycle, takewhile

from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted

_MOST_EDITS = 100_000
_DEEPEST = 20
_EDIT = re.compile(
    r"""(?P<scale>[-+]?\d{1,3})P
      | (?P<repeat>\d{1,12})?
        (?: (?P<mark>[(/X:])
          | (?P<kind>ES|EN|[FEDGIA])(?P<width>\d{1,6})(?:\.(?P<decimals>\d{1,3})(?:E\d)?)? )
      | (?P<tab>T[LR]?)(?P<column>\d{1,6})
      | (?P<mode>B[NZ])
      | (?P<close>\))
      | , | S[PS]?""",
    re.VERBOSE | re.ASCII,
)

# An edit is (what, number, decimals): a field, a move, a new line, a scale or a blank mode.
_Edit = tuple[str, int, int]


@dataclass(frozen=True)
class Field:
    start: int
    stop: int
    decimals: int  # implied where the number has no point
    scale: int  # the P factor, which applies where the number has no exponent
    blanks: str  # "BN" or "BZ" if the format says what blanks within a number mean


@dataclass(frozen=True)
class FortranFormat:
    """The fields on each line: `first` once, then `again` for as long as values are wanted."""

    text: str
    first: list[list[Field]]
    again: list[list[Field]]
    closing: int = 0  # slashes after the last field, each of which skips a record

    def skipped_after(self, fields: list[Field]) -> int:
        """The records that are passed over when a row ends with this line of the format."""
        last = (lines[-1 - self.closing] for lines in (self.first, self.again))
        return self.closing if any(fields is line for line in last) else 0

    def lines(self) -> Iterator[list[Field]]:
        return chain(self.first, cycle(self.again))


def parse_format(text: str) -> FortranFormat | None:
    """The format, or None for list-directed input. Anything after its last bracket is a remark."""
    packed = re.sub(r"\s", "", text).upper().strip("'\"")
    if packed == "*" or packed.startswith("(*)"):
        return None
    edits, reversion = _expand(packed, text)
    first, scale, blanks = _lay_out(edits, 0, "")
    again, _, _ = _lay_out(edits[reversion:], scale, blanks)
    if not any(first):
        raise _bad(text, "has no field for a number")
    # A last group that only skips, as in (3F8.2,2(1X)), would never yield another value.
    after = [what for what, _, _ in takewhile(lambda edit: edit[0] not in ("F", "I"), edits[::-1])]
    closing = 0 if ":" in after else after.count("/")  # a colon ends a row that has its values
    return FortranFormat(text.strip(), first, again if any(again) else first, closing)


def _expand(packed: str, text: str) -> tuple[list[_Edit], int]:
    """(the edits with repeats written out, where the last outermost group starts)."""
    if not packed.startswith("("):
        raise _bad(text, "does not start with a bracket")
    edits: list[_Edit] = []
    groups: list[tuple[int, int]] = []  # start and repeat of each open group
    position, reversion = 1, 0
    while found := _EDIT.match(packed, position):
        position = found.end()
        repeat = int(found["repeat"] or 1)
        added: list[_Edit] = []
        if found["close"]:
            if not groups:
                return edits, reversion
            start, repeat = groups.pop()
            added, reversion = edits[start:], start
            del edits[start:]
        elif found["mark"] == "(":
            groups.append((len(edits), repeat))
        elif found["mark"] == "X":
            added, repeat = [("TR", repeat, 0)], 1
        elif found["mark"]:
            added = [(found["mark"], 0, 0)]
        elif found["kind"]:
            if not int(found["width"]):
                raise _bad(text, "has a field of width 0")
            kind = {"A": "TR", "I": "I"}.get(found["kind"], "F")  # text is passed over
            added = [(kind, int(found["width"]), int(found["decimals"] or 0))]
        elif found["tab"]:
            added = [(found["tab"], int(found["column"]), 0)]
        elif found["scale"] or found["mode"]:
            added = [(found["mode"] or "P", int(found["scale"] or 0), 0)]
        if len(edits) + repeat * len(added) > _MOST_EDITS or len(groups) > _DEEPEST:
            raise _bad(text, f"is over the limit of {_MOST_EDITS:,} fields or {_DEEPEST} levels")
        edits += added * repeat
    rest = packed[position:]
    raise _bad(text, f"cannot be read from {quoted(rest)}" if rest else "lacks a closing bracket")


def _lay_out(edits: list[_Edit], scale: int, blanks: str) -> tuple[list[list[Field]], int, str]:
    lines: list[list[Field]] = [[]]
    column = 0
    for what, number, decimals in edits:
        if what in ("F", "I"):
            implied, factor = (decimals, scale) if what == "F" else (0, 0)
            lines[-1].append(Field(column, column + number, implied, factor, blanks))
            column += number
        elif what == "/":
            lines.append([])
            column = 0
        elif what == "P":
            scale = number
        elif what in ("BN", "BZ"):
            blanks = what
        elif what != ":":
            column = max(0, {"T": number - 1, "TR": column + number, "TL": column - number}[what])
    return lines, scale, blanks


def _bad(text: str, problem: str) -> InputError:
    return InputError(
        f"The format {quoted(text)} {problem}. Write one such as (4X,3F10.2), or (*) for free form."
    )
