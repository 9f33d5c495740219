"""The result type that the graphs of a model share."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.analysis.doubts import Doubted
from ardock.engine.core.arrays import Floats
from ardock.engine.core.results import Plotted

# The fields that have the shape of `y`, where they exist.
COMPANIONS = ("unmasked", "lower", "upper", "least", "greatest")


class Peak(NamedTuple):
    """Where a curve is highest, and its value there. For a stack each is an array."""

    x: float | Floats
    y: float | Floats


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Doubted, Plotted):
    """A curve along time or frequency, or a stack of curves. `peak` gives its highest point.

    Attributes
    ----------
    name
        What it shows.
    x, y
        `y` has `x` as its last axis.
    unmasked
        Under a mask, the same without it.
    lower, upper, level
        With draws, the ends of the band, and its confidence level.
    least, greatest
        With shocks averaged over orders, the extremes that any order gives.
    fine
        Along frequency: the same with further points at its peaks, which an even grid can miss.
    kind, x_unit, y_unit
        The kind of its result record, and the axes' units.
    labels, channel
        The model's channels, and the position of the one that is shown.
    rows
        For a stack, the name of each curve.
    shocks
        The method that told the shocks apart, if any were used.
    doubts
        The caveats.

    Examples
    --------
    >>> gain = ardock.frequency_response(model, "inflation", "rate")
    >>> gain.to_frame().shape, gain.peak.x
    ((81, 1), 0.0)
    """

    name: str
    x: Floats
    y: Floats
    unmasked: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    level: float = 0.95
    least: Floats | None = None
    greatest: Floats | None = None
    fine: "Curve | None" = None
    kind: str = "curve"
    x_unit: str = ""
    y_unit: str = ""
    labels: tuple[str, ...] = ()
    channel: int = 0
    rows: tuple[str, ...] = ()
    shocks: str = ""
    doubts: tuple[str, ...] = ()

    @property
    def peak(self) -> Peak:
        """The highest point, also where it lies between the points of `x`."""
        finest = self.fine or self
        top = np.fmax.reduce(finest.y, axis=-1)
        place = np.where(np.isnan(top), np.nan, finest.x[(finest.y == top[..., None]).argmax(-1)])
        return Peak(place, top) if place.ndim else Peak(float(place), float(top))

    def __repr__(self) -> str:
        facts = [f"{len(self.x)} points from {self.x[0]:g} to {self.x[-1]:g}"]
        if self.unmasked is not None:
            facts.append("masked")
        if self.lower is not None:
            facts.append("with band")
        return f"<Curve: {self.name}, {', '.join(facts)}>"

    def part(self, name: str, rows: int | slice) -> "Curve":
        """Some of the curves of a stack."""
        taken: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(Curve)}
        taken |= {key: taken[key][rows] for key in ("y", *COMPANIONS) if taken[key] is not None}
        if isinstance(rows, slice):
            taken["rows"] = self.rows[rows]
        taken |= {"name": name, "fine": self.fine and self.fine.part(name, rows)}
        return Curve(**taken)
