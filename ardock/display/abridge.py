"""What gives way when a result is too tall for the window. Findings and warnings never do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from ardock.display.view import Graph, Note, Part, Table
from ardock.engine.core.wording import counted

_FEWEST_ROWS = 3


class Detail(Table):
    """A table that the result can be read without."""


class Listing(Table):
    """A table whose first rows matter most."""


def abridgements(parts: Sequence[Part]) -> Iterator[list[Part]]:
    """Ever shorter forms of a result. Each says what it lacks, hints aside."""
    for shorter, _ in groupby(_shorter(parts)):  # a step that finds nothing to cut repeats a form
        lacking = _lacking(parts, shorter)
        yield [*shorter, *lacking]
        if any(map(_is_hint, shorter)):
            yield [*(part for part in shorter if not _is_hint(part)), *lacking]


def _is_hint(part: Part) -> bool:
    return isinstance(part, Note) and part.tone == "hint"


def _graphs(parts: Sequence[Part]) -> list[int]:
    return [k for k, part in enumerate(parts) if isinstance(part, Graph)]


def _shorter(whole: Sequence[Part]) -> Iterator[list[Part]]:
    """Details go, then all graphs but one, then the last rows of listings, then that graph."""
    yield list(whole)
    parts = [part for part in whole if not isinstance(part, Detail)]
    yield parts
    while len(_graphs(parts)) > 1:
        parts = _less_a_graph(parts)
        yield parts
    longest = max((len(part.rows) for part in parts if isinstance(part, Listing)), default=0)
    for kept in (parts, [part for part in parts if not isinstance(part, Graph)]):
        for rows in range(max(longest, _FEWEST_ROWS), _FEWEST_ROWS - 1, -1):
            yield [replace(a, rows=a.rows[:rows]) if isinstance(a, Listing) else a for a in kept]


def _less_a_graph(parts: list[Part]) -> list[Part]:
    """The first run of graphs loses its last. A run that is gone takes its hint with it."""
    graphs = _graphs(parts)
    last = next(k for k in graphs if k + 1 not in graphs)
    orphan = last == graphs[0] and _is_hint(parts[last + 1])
    return parts[:last] + parts[last + 1 + orphan :]


def _lacking(whole: Sequence[Part], shorter: Sequence[Part]) -> list[Part]:
    def counts(parts: Sequence[Part]) -> tuple[int, int, int]:
        tables = sum(isinstance(part, Detail) for part in parts)
        rows = sum(len(part.rows) for part in parts if isinstance(part, Listing))
        return len(_graphs(parts)), tables, rows

    lost = zip(("graph", "table", "row"), counts(whole), counts(shorter), strict=True)
    named = ", ".join(counted(had - has, name) for name, had, has in lost if had > has)
    text = f"Not shown: {named}. See a taller window, or report FILE.html."
    return [Note(text, "hint")] if named else []
