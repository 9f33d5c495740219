"""Tiers on a terminal: one frame on one x axis, with each tier's key beside it."""

from collections.abc import Sequence
from itertools import chain, zip_longest

from rich.text import Text

from ardock.display import axes
from ardock.display.plot import FRAME_ROWS, boxed, legend, plot_lines, y_ticks
from ardock.display.text import Capabilities
from ardock.display.tiers import Tier

_WIDEST, _WIDEST_KEY, _HIGHEST = 160, 44, 16
# Braille has four levels in a row, and ASCII one.
_LOWEST, _LOWEST_IN_ASCII = 3, 5


def _cut(text: Text, width: int) -> Text:
    if text.cell_len > width:
        text.truncate(width - 1)
        text.append("~")
    return text


def _key(tier: Tier, terminal: Capabilities, room: int) -> list[Text]:
    """Areas are listed as they are stacked, the first at the bottom."""
    entries = legend(tier, terminal)
    if tier.figures:
        left = room - max(map(len, tier.figures)) - 1
        names = max(min(max(entry.cell_len for entry in entries), left), 6)
        for entry, figure in zip(entries, tier.figures, strict=True):
            _cut(entry, names).truncate(names, pad=True)
            entry.append(f" {figure}")
    if any(line.role == "area" for line in tier.lines):
        entries.reverse()
    return [*entries, *(Text(terminal.safe(remark)) for remark in tier.remarks)]


def _heights(tiers: Sequence[Tier], least: Sequence[int], spare: int) -> list[int]:
    heights = list(least)
    for _ in range(min(spare, _HIGHEST * len(tiers)) - sum(least)):
        heights[min(range(len(tiers)), key=lambda k: heights[k] / tiers[k].weight)] += 1
    return heights


def _rule(title: str, inner: int, terminal: Capabilities) -> Text:
    text = _cut(Text(f" {terminal.safe(title)} ", "bold"), inner - 1)
    rest = "─" * (inner - 1 - text.cell_len)
    return Text.assemble(boxed("├─", terminal), text, boxed(f"{rest}┤", terminal))


def tier_lines(
    tiers: Sequence[Tier], terminal: Capabilities, height: int, squeezed: bool
) -> list[Text]:
    """A rule bears each further title. Where only the rules would not fit, the keys do instead."""
    room = min(terminal.width * 2 // 5, _WIDEST_KEY)
    keys = [_key(tier, terminal, room) for tier in tiers]
    outside = [Text(f"^v {text}", "red") for text in filter(None, map(axes.overflow, tiers))]
    spare = height - len(outside) - 2
    lowest = _LOWEST if terminal.unicode or squeezed else _LOWEST_IN_ASCII
    ruled = len(tiers) < 3 or not 0 <= spare - lowest * len(tiers) < len(tiers) - 1
    for key, tier in zip(keys[1:], tiers[1:], strict=True) if not ruled else ():
        key.insert(0, Text(terminal.safe(tier.title), "bold"))
    least = [max(lowest, len(key)) for key in keys]
    heights = _heights(tiers, least, spare - (len(tiers) - 1 if ruled else 0))
    unit = Text(terminal.safe(tiers[-1].xlabel), "dim")
    headings = [Text(terminal.safe(tier.heading), "dim") for tier in tiers]
    beside = min(max(text.cell_len for text in (unit, *headings, *chain(*keys))), room)
    width = min(terminal.width - beside - 1, _WIDEST)
    margins = [max(map(len, y_ticks(*pair)[1])) for pair in zip(tiers, heights, strict=True)]
    rows: list[tuple[Text, Text]] = []
    for k, tier in enumerate(tiers):
        indent = max(margins) - margins[k]
        frame = plot_lines(tier, terminal, width - indent, heights[k] + FRAME_ROWS)
        frame = [Text(" " * indent) + row for row in frame]
        if k and ruled:
            rule = _rule(tier.title, width - max(margins) - 2, terminal)
            rows.append((Text(" " * max(margins)) + rule, headings[k]))
        rows += zip_longest(frame[1:-2], keys[k], fillvalue=Text())
    lines = []
    for row, side in (*rows, (frame[-2], Text()), (frame[-1], unit)):
        row.truncate(width, pad=True)
        lines.append(Text.assemble(row, " ", _cut(side, beside)))
        lines[-1].rstrip()
    return lines + [_cut(text, terminal.width) for text in outside]
