"""Keeping a graph, a table and their notes within a window of 80 by 24."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from textwrap import wrap

from ardock.display.view import Graph, Note, Part, Table

_WIDTH, _FREE_LINES = 80, 19  # the others hold the command, the menu, the prompt and the status
_GRAPH_LINES, _FEWEST_ROWS = 10, 2


def one_screen(
    graph: Graph | None, table: Callable[[int], Table], notes: Sequence[Note], *above: Note
) -> list[Part]:
    """`table` gives so many rows. Where they are scarce the hints go, and at last the graph."""

    def room(graphs: int, kept: Sequence[Note]) -> int:
        text = sum(len(wrap(note.text, _WIDTH)) for note in (*above, *kept))
        return _FREE_LINES - graphs * _GRAPH_LINES - text - 1 - bool(table(1).title)

    needed = [note for note in notes if note.tone != "hint"]
    for kept in (notes, needed) if graph else ():
        if graph and room(1, kept) >= _FEWEST_ROWS + (kept is notes):
            return [*above, replace(graph, fewest_lines=_GRAPH_LINES), table(room(1, kept)), *kept]
    return [*above, table(max(room(0, notes), _FEWEST_ROWS)), *notes]
