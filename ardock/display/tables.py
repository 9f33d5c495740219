"""Tables on a terminal. One that is too wide is split by columns, so no number is ever cut."""

from textwrap import wrap

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from ardock.display.text import Capabilities
from ardock.display.view import Table

_WIDEST_LABEL = 36
_TERM_SHARE = 0.45  # of the width, in a glossary


def table_lines(table: Table, capabilities: Capabilities) -> list[Text]:
    """rich's own Table shrinks cells to fit, and takes seconds for a matrix of 64 channels."""
    rows = [[capabilities.safe(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if table.labels == len(widths) == 2:
        return _glossary(rows, table.gap, capabilities.width)
    labels = list(range(table.labels))
    if sum(widths) + table.gap * (len(widths) - 1) > capabilities.width:
        for k in labels:
            widths[k] = min(
                widths[k], _WIDEST_LABEL, max(capabilities.width // (2 * table.labels), 8)
            )
    room = capabilities.width - sum(widths[k] + table.gap for k in labels) + table.gap
    groups: list[list[int]] = [[]]
    for k in range(table.labels, len(widths)):
        if groups[-1] and sum(widths[j] + table.gap for j in (*groups[-1], k)) > room:
            groups.append([])
        groups[-1].append(k)
    lines = []
    for group in groups:
        for position, row in enumerate(rows):
            cells = [_label(row[k], widths[k]) for k in labels]
            cells += [" " * (widths[k] - cell_len(row[k])) + row[k] for k in group]
            line = (" " * table.gap).join(cells).rstrip()
            if line:
                lines.append(Text(line, "" if position else "cyan"))
    return lines


def _glossary(rows: list[list[str]], gap: int, width: int) -> list[Text]:
    """Terms and their meanings. A meaning wraps, and goes below a term that is long."""
    needs = (cell_len(term) + gap for term, _ in rows)
    indent = max((need for need in needs if need <= _TERM_SHARE * width), default=2)
    lines: list[str] = []
    for term, meaning in filter(any, rows):
        below = [" " * indent + line for line in wrap(meaning, width - indent)]
        if cell_len(term) + gap > indent or not below:
            lines += [*wrap(term, width, subsequent_indent="  "), *below]
        else:
            lines += [set_cell_size(term, indent) + below[0][indent:], *below[1:]]
    return [Text(line.rstrip()) for line in lines]


def _label(text: str, width: int) -> str:
    if cell_len(text) > width:
        return set_cell_size(text, width - 1) + "~"
    return set_cell_size(text, width)
