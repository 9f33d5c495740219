"""Graphics data (monograph, section 5.4.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.wording import visible

_MISSING = 1e98
_PER_LINE = 4


@dataclass(frozen=True, eq=False)
class Figure:
    """Curves [channel, point] on an even grid. `numbers` are their channels or blocks."""

    figtype: str
    title: str
    unit: str
    x: Floats
    ylabel: str
    limits: tuple[float, float]
    numbers: Sequence[int]
    curves: Floats


def format_gfile(figures: Sequence[Figure]) -> str:
    return "".join(line + "\n" for figure in figures for line in _lines(figure))


def _lines(figure: Figure) -> Iterator[str]:
    x, known = figure.x, np.abs(figure.curves) < _MISSING
    settings = {
        "figtype": figure.figtype,
        "figtitle": figure.title,
        "length": len(x),
        "channel": len(figure.curves),
        "unit": figure.unit,
        "xmin": f"{x[0]:.16E}",
        "xdiff": f"{(x[-1] - x[0]) / max(len(x) - 1, 1):.16E}",
        "ylabel": figure.ylabel,
        "ymin": f"{figure.limits[0]:.16E}",
        "ymax": f"{figure.limits[1]:.16E}",
        "ymissing": f"{0 if known.all() else _MISSING:.16E}",
    }
    yield "gfile"
    yield from (f"{key}={visible(str(value))}" for key, value in settings.items())
    yield from ("end", " ".join(map(str, figure.numbers)), f"({_PER_LINE}d20.10)")
    for point in np.where(known, figure.curves, _MISSING).T.tolist():
        for first in range(0, len(point), _PER_LINE):
            yield "".join(map(_d_field, point[first : first + _PER_LINE]))


def _d_field(value: float) -> str:
    """Fortran's D20.10, whose exponent has room for two digits."""
    if abs(value) < 1e-99:
        return "0.0000000000D+00".rjust(20)
    digits, exponent = f"{abs(value):.9e}".replace(".", "").split("e")
    sign = "-" if value < 0 else ""
    return f"{sign}0.{digits}D{int(exponent) + 1:+03}".rjust(20)
