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
        shown[:, nearest[point]] = shares[:, point]
    return shown


def area_rows(
    areas: list[Line], styles: list[tuple[str, str]], columns: int, rows: int, fine: bool
) -> list[Text]:
    """From the top down, with the first area at the bottom. `styles` are (marker, colour)."""
    tops = _by_column(areas, columns).cumsum(axis=0) * rows
    # The empty frame is one more area, above all others.
    edges, styles = (
        np.vstack([np.zeros(columns), tops, np.full(columns, rows)]),
        [*styles, (" ", "")],
    )
    lines = []
    for row in reversed(range(rows)):
        line, levels = Text(), (edges - row).clip(0, 1)
        for column, parts in enumerate(np.diff(levels, axis=0).T):
            main, second = np.argsort(-parts, stable=True)[:2]
            lower, upper = sorted((main, second))
            eighths = round(8 * levels[upper, column])
            if fine and parts[second] > 0 and 0 < eighths < 8:
                background = styles[upper][1] or "default"
                line.append(_EIGHTHS[eighths], f"{styles[lower][1]} on {background}")
            else:
                line.append(*styles[main])
        lines.append(line)
    return lines
