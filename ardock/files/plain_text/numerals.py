"""What counts as a number, and what as a gap, in any file."""

import math
import re

Marks = tuple[str, ...]  # the user's own words for a gap, case-folded

GAP_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "+nan", "-nan", "null", "none", "\\n"}
    | {"missing", ".", "..", "...", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "#nv", "nil"}
    | {":", "#n/a n/a", "nat", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind"}
)
_FORTRAN = re.compile(
    r"([-+]?(?:\d+(\.)?\d*|(\.)\d+))(?:[EDQ]([-+]?\d{1,4})|([-+]\d{1,4}))?", re.ASCII | re.I
)
LONGEST_NUMBER = 400  # characters; the largest double has 309 digits


def fortran_number(text: str, decimals: int = 0, scale: int = 0) -> float | None:
    """The finite number in `text`, else None. `decimals` and `scale` are as in a format."""
    if len(text) > LONGEST_NUMBER:
        return None
    found = _FORTRAN.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if not found:
        return None
    digits, point, leading_point, lettered, bare = found.groups()
    if bare and not (point or leading_point):  # 1990-01 is far more often a date than 199.0
        return None
    exponent = int(lettered or bare or -scale) - (0 if point or leading_point else decimals)
    value = float(f"{digits}e{exponent}")
    return value if math.isfinite(value) else None


def is_gap(text: str, marks: Marks = ()) -> bool:
    """Whether stripped text is a usual word for a gap, or the user's own."""
    folded = text.casefold()
    return folded in GAP_WORDS or folded in marks
