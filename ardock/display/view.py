"""What a result looks like, whether it goes to a terminal, a figure or a report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from ardock.engine.core.arrays import Floats
    from ardock.engine.core.results import Result

Tone = Literal["plain", "heading", "hint", "warning", "finding", "verbatim"]
Role = Literal["curve", "reference", "band", "points", "stems", "area"]
Fields = dict[str, Any]
Columns = Sequence[tuple[str, Iterable[Any]]]


@dataclass(frozen=True)
class Note:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and are repeated if the table has to be split."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    gap: int = 2
    grade: str = ""  # of a table of links, for a page to set firm ones apart


@dataclass(frozen=True, eq=False)
class Line:
    """Areas are stacked in their order. Lines without a label stay out of the legend."""

    x: Floats
    y: Floats
    label: str = ""
    role: Role = "curve"


@dataclass(frozen=True, eq=False)
class Graph:
    """Without `limits` the frame holds all lines. `stamp` names the places of a dated axis."""

    title: str
    xlabel: str
    ylabel: str
    lines: Sequence[Line]
    limits: tuple[float, float] | None = None
    log: bool = False
    square: bool = False
    stamp: Callable[[int], str] | None = None
    figtype: str = "timeseries"
    numbers: Sequence[int] = ()  # of the channels or blocks, for a gfile
    subject: str = ""  # the channel's label, for a gfile
    fewest_lines: int = 12  # on a terminal, however much text follows
    interval: tuple[float, str] | None = None  # and its unit, where x counts rows from 1
    caption: str = ""  # on a page


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    meaning: str  # the name of one of `network.PENS`
    weight: float  # from 0 to 1
    label: str = ""


@dataclass(frozen=True)
class Network:
    """A diagram for figures and reports. The terminal shows the tables beside it instead."""

    title: str
    labels: Sequence[str]
    arrows: Sequence[Arrow]  # the clearest first
    legend: str = ""


Part = Note | Table | Graph | Network


@dataclass(frozen=True, eq=False)
class View:
    """`even` holds the graphs on an even grid, where those in `parts` are drawn on another.

    The first `keys` of the columns name the rows, and are the index of a DataFrame.
    """

    title: str
    parts: Sequence[Part]
    record: Mapping[str, Any] | None = None
    columns: Callable[[], Columns] | None = None
    even: Sequence[Graph] | None = None
    keys: int = 1

    @property
    def page_parts(self) -> Sequence[Part]:
        """What a notebook shows. A view may add here what is too costly to make for a table."""
        return self.parts

    @property
    def pictures(self) -> list[Graph | Network]:
        return [part for part in self.parts if isinstance(part, Graph | Network)]


@singledispatch
def view_of(result: object) -> View:
    """The view of a library result. Each module of `views` registers the types that it shows."""
    raise NotImplementedError(f"{type(result).__name__} has no view")


def warning(text: str) -> Note:
    return Note(f"Warning: {text}", "warning")


def caveats(result: Result) -> list[Note]:
    return [warning(text) for text in result.caveats]


def number(value: float | None, digits: int = 4) -> str:
    """A number to so many significant digits; a blank for one that does not exist."""
    if value is None or math.isnan(value):
        return ""
    if 10**digits - 1 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None or not abs(value) < 1e12:
        return number(value)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def duration(seconds: float) -> str:
    for unit, size in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"about {number(round(seconds / size), 2)} {unit}"
    return f"about {max(round(seconds), 1)} s"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else fixed(value, 4)


def with_margin(value: float, margin: float, digits: int = 4) -> str:
    """The value to the place of the margin's second digit."""
    if not (margin > 0 and math.isfinite(value)):
        return number(value, digits)
    if not 1e-5 <= margin < 1e5:
        return f"{number(value, digits)} +-{number(margin, 2)}"
    decimals = max(1 - math.floor(math.log10(margin)), 0)
    return f"{fixed(value, decimals)} +-{fixed(margin, decimals)}"


def matrix(
    title: str, labels: Sequence[str], cell: Callable[[int, int], str], *, narrow: bool = False
) -> Table:
    """A channel-by-channel table. Columns go by number where their labels would crowd it."""
    size = len(labels)
    numbered = narrow or sum(map(len, labels)) + 2 * size > 58
    header = [str(k + 1) if numbered else label for k, label in enumerate(labels)]
    rows = [
        [f"{i + 1:>{len(str(size))}} {label}", *(cell(i, j) for j in range(size))]
        for i, label in enumerate(labels)
    ]
    return Table(title, ["", *header], rows, gap=1 if narrow else 2)
