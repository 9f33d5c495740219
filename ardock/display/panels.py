"""Several graphs on one screen: each with its title, units and legend, side by side if need be."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from rich.console import Console
from rich.text import Text

from ardock.display import axes
from ardock.display.plot import legend, plot_lines
from ardock.display.text import Capabilities
from ardock.display.tier_frame import tier_lines
from ardock.display.tiers import Tier
from ardock.display.view import Graph

_NARROWEST, _WIDEST = 38, 160
_SQUEEZED_FRAME, _LOWEST_FRAME, _HIGHEST_FRAME = 7, 8, 28
_COMFORTABLE = 15
_NARROWEST_TIERS = 60


def panel_lines(
    graphs: Sequence[Graph], terminal: Capabilities, height: int, console: Console, squeezed: bool
) -> list[Text]:
    """As few columns as let the graphs have a fair height within `height` lines."""
    tiers = [graph for graph in graphs if isinstance(graph, Tier)]
    if len(tiers) == len(graphs) and terminal.width >= _NARROWEST_TIERS:
        title = _words(tiers[0], terminal, terminal.width, console)[0]
        return title + tier_lines(tiers, terminal, height - len(title), squeezed)
    most = max(min(len(graphs), (terminal.width + 2) // (_NARROWEST + 2)), 1)
    fitting = (n for n in range(1, most) if height / math.ceil(len(graphs) / n) >= _COMFORTABLE)
    across = next(fitting, most)
    down = math.ceil(len(graphs) / across)
    across = math.ceil(len(graphs) / down)
    lines = []
    for first in range(0, len(graphs), across):
        row = graphs[first : first + across]
        width = min((terminal.width + 2) // len(row) - 2, _WIDEST)
        words = [_words(graph, terminal, width, console) for graph in row]
        above, below = (max(len(part[side]) for part in words) for side in (0, 1))
        frame = min(height // down - above - below, _HIGHEST_FRAME)
        frame -= frame % 2  # an odd number of rows inside has a middle one
        frame = max(frame, _SQUEEZED_FRAME if squeezed else _LOWEST_FRAME)
        panels = [
            [
                *[Text()] * (above - len(head)),
                *head,
                *plot_lines(graph, terminal, width, frame),
                *foot,
            ]
            for graph, (head, foot) in zip(row, words, strict=True)
        ]
        for cells in zip_longest(*panels, fillvalue=Text()):
            line = Text()
            for cell in cells:
                line.append_text(cell).append(" " * max(width + 2 - cell.cell_len, 1))
            line.rstrip()
            lines.append(line)
    return lines


def _words(
    graph: Graph, terminal: Capabilities, width: int, console: Console
) -> tuple[list[Text], list[Text]]:
    """(the lines above the frame, those below it)."""
    head = [Text(terminal.safe(graph.title[:1].upper() + graph.title[1:]), "bold")]
    if graph.ylabel:
        head.append(Text(f"({terminal.safe(graph.ylabel)})", "dim"))
    foot = [Text(f"x: {terminal.safe(graph.xlabel)}", "dim"), *legend(graph, terminal)]
    if outside := axes.overflow(graph):
        foot.append(Text(f"^v {outside}", "red"))
    return _flowed(head, " ", width, console), _flowed(foot, "  ", width, console)


def _flowed(items: list[Text], gap: str, width: int, console: Console) -> list[Text]:
    lines: list[Text] = []
    for item in items:
        if lines and lines[-1].cell_len + len(gap) + item.cell_len <= width:
            lines[-1] = Text.assemble(lines[-1], gap, item)
        else:
            lines += item.wrap(console, width)
    return lines
