"""Stacked shares as rows of characters. In colour, a boundary is placed to an eighth of a row."""

import numpy as np
from rich.text import Text

from ardock.display.view import Line
from ardock.engine.core.arrays import Floats

_EIGHTHS = " ▁▂▃▄▅▆▇█"
# A share that departs this far from its column's middle is a peak, and is what the column shows.
_NARROW_PEAK = 0.15


def _by_column(areas: list[Line], columns: int) -> Floats:
    """[area, column]."""
    x, shares = areas[0].x, np.nan_to_num([area.y for area in areas])
    middles = np.linspace(x[0], x[-1], columns)
    shown = np.array([np.interp(middles, x, share) for share in shares])
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, x)
    departures = np.abs(shares - shown[:, nearest]).max(axis=0)
    for point in np.argsort(departures)[np.sort(departures) > _NARROW_PEAK]:
        if len(x) > columns:
            shown[:, nearest[point]] = shares[:, point]
    return shown


def area_rows(
    areas: list[Line], styles: list[tuple[str, str]], columns: int, rows: int, fine: bool
) -> list[Text]:
    """From the top down, with the first area at the bottom. `styles` are (marker, colour)."""
    tops = _by_column(areas, columns).cumsum(axis=0)
    heights = (np.arange(8 * rows) + 0.5) / (8 * rows)
    # [row, column, eighth]: which area is there. One past the last is the empty frame.
    owners = (tops[:, :, None] < heights).sum(axis=0).reshape(columns, rows, 8).swapaxes(0, 1)
    styles, lines = [*styles, (" ", "default")], []
    for row in owners[::-1].tolist():
        line = Text()
        for cell in row:
            main, *others = sorted(set(cell), key=lambda owner: (-cell.count(owner), owner))
            if fine and others:
                lower, upper = sorted((main, others[0]))
                filled = sum(owner <= (lower + upper) / 2 for owner in cell)
                line.append(_EIGHTHS[filled], f"{styles[lower][1]} on {styles[upper][1]}")
            else:
                line.append(*styles[main])
        lines.append(line)
    return lines
