"""Several graphs on one screen: each with its title, units and legend, side by side if need be."""

import math
from collections.abc import Sequence
from itertools import chain, zip_longest

from rich.console import Console
from rich.text import Text

from ardock.display import axes
from ardock.display.plot import FRAME_ROWS, boxed, legend, plot_lines, y_ticks
from ardock.display.text import Capabilities
from ardock.display.tiers import Tier
from ardock.display.view import Graph

_NARROWEST, _WIDEST = 38, 160
_LOWEST_FRAME, _HIGHEST_FRAME = 8, 28
_COMFORTABLE = 15
_NARROWEST_TIERS, _LOWEST_TIER, _HIGHEST_TIER = 60, 3, 16


def panel_lines(
    graphs: Sequence[Graph], terminal: Capabilities, height: int, console: Console
) -> list[Text]:
    """As few columns as let the graphs have a fair height within `height` lines."""
    tiers = [graph for graph in graphs if isinstance(graph, Tier)]
    if len(tiers) == len(graphs) and terminal.width >= _NARROWEST_TIERS:
        return _tier_lines(tiers, terminal, height, console)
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
        frame = min(max(height // down - above - below, _LOWEST_FRAME), _HIGHEST_FRAME)
        frame -= frame % 2  # an odd number of rows inside has a middle one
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


def _key(tier: Tier, terminal: Capabilities, room: int) -> list[Text]:
    """What stands beside a tier. Areas are listed as they are stacked, the first at the bottom."""
    entries, figures = legend(tier, terminal), tier.figures
    if figures:
        widest = max(map(len, figures))
        names = max(min(max(entry.cell_len for entry in entries), room - widest - 1), 6)
        for entry, figure in zip(entries, figures, strict=True):
            if entry.cell_len > names:
                entry.truncate(names - 1)
                entry.append("~")
            entry.truncate(names, pad=True)
            entry.append(f" {figure}")
    if any(line.role == "area" for line in tier.lines):
        entries.reverse()
    return [*entries, *(Text(terminal.safe(remark)) for remark in tier.remarks)]


def _tier_lines(
    tiers: Sequence[Tier], terminal: Capabilities, height: int, console: Console
) -> list[Text]:
    """One frame, divided by a rule that bears the next tier's title."""
    room = min(terminal.width * 2 // 5, 44)
    keys = [_key(tier, terminal, room) for tier in tiers]
    unit = Text(terminal.safe(tiers[-1].xlabel), "dim")
    headings = [Text(terminal.safe(tier.heading), "dim") for tier in tiers]
    beside = min(max(text.cell_len for text in (unit, *headings, *chain(*keys))), room)
    width = min(terminal.width - beside - 1, _WIDEST)
    outside = [Text(f"^v {text}", "red") for text in filter(None, map(axes.overflow, tiers))]
    lines = _words(tiers[0], terminal, terminal.width, console)[0]
    spare = height - len(lines) - len(outside) - len(tiers) - 1
    heights: list[int] = []
    for position in reversed(range(len(tiers))):
        share = tiers[position].weight / sum(tier.weight for tier in tiers[: position + 1])
        least = max(_LOWEST_TIER + (0 if terminal.unicode else 2), len(keys[position]))
        heights.insert(0, max(min(round(spare * share), _HIGHEST_TIER), least))
        spare -= heights[0]
    margins = [max(map(len, y_ticks(*pair)[1])) for pair in zip(tiers, heights, strict=True)]
    left, inner = max(margins), width - max(margins) - 2

    def add(row: Text, side: Text) -> None:
        row.truncate(width, pad=True)
        side.truncate(beside)
        lines.append(row + Text(" ") + side)
        lines[-1].rstrip()

    for position, (tier, rows) in enumerate(zip(tiers, heights, strict=True)):
        indent = Text(" " * (left - margins[position]))
        frame = plot_lines(tier, terminal, width - len(indent), rows + FRAME_ROWS)
        if position:
            title = Text(f" {terminal.safe(tier.title)} ", "bold")
            title.truncate(inner - 1)
            rule = "─" * (inner - 1 - title.cell_len) + "┤"
            ends = Text(" " * left + boxed("├─", terminal)), Text(boxed(rule, terminal))
            add(ends[0] + title + ends[1], headings[position])
        for row, side in zip_longest(frame[1:-2], keys[position], fillvalue=Text()):
            add(indent + row, side)
    add(indent + frame[-2], Text())
    add(indent + frame[-1], unit)
    return lines + _flowed(outside, "  ", terminal.width, console)
