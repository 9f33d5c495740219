"""Forecasts and smoothed components, on the data's dates."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ardock.display.abridge import Detail, Listing
from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    caveats,
    number,
    percent,
    view_of,
)
from ardock.display.views.curves import band_lines
from ardock.display.views.data import along_time, stamps
from ardock.display.views.one_screen import one_screen
from ardock.engine.analysis.decompose import Decomposition
from ardock.engine.analysis.forecast import Forecast
from ardock.engine.core.arrays import Floats
from ardock.engine.inference.significance import normal_quantile

_MOST_ROWS, _MOST_CHANNELS = 24, 4
_PARTS = ("trend", "seasonal", "dynamic", "filled")


def _some(count: int, most: int = _MOST_ROWS) -> list[int]:
    """The first rows of a long table, and its last."""
    return list(range(count)) if count <= most else [*range(most - 1), count - 1]


def _shown(labels: Sequence[str], look: int | None) -> Sequence[int]:
    """The looking channel; or the first few, where nothing is being looked at."""
    return range(min(len(labels), _MOST_CHANNELS)) if look is None else [look]


def _forecast_graph(found: Forecast, look: int) -> Graph:
    data, level = found.data, percent(found.level)
    steps, past, label = len(found.mean), len(found.history), found.labels[look]
    behind = np.arange(max(past - max(4 * steps, 40), 0), past)
    ahead = np.arange(float(past), past + steps)
    lines = [Line(ahead, found.mean[:, look], "forecast", "curve" if steps > 1 else "points")]
    lines.append(Line(behind.astype(float), found.history[behind, look], "data", "reference"))
    lines.append(Line(ahead, found.lower[:, look], f"{level} band", "band"))
    lines.append(Line(ahead, found.upper[:, look], "", "band"))
    return along_time(data, f"forecast of {label}", lines, data.labels.index(label))


def _forecast_table(found: Forecast, look: int, by: str, most: int = _MOST_ROWS) -> Table:
    arrays, steps = _arrays(found), _some(len(found.mean), most)
    rows = [[found.times[h], *(number(a[h, look], 6) for a in arrays.values())] for h in steps]
    return Listing(f"Forecast of {found.labels[look]}{by}", ["time", *arrays], rows)


def _arrays(found: Forecast) -> dict[str, Floats]:
    level = percent(found.level)
    ends = {f"lower {level}": found.lower, f"upper {level}": found.upper}
    return {"forecast": found.mean, "se": found.se, **ends}


@view_of.register(Forecast)
def forecast(
    found: Forecast, look: int | None = None, subject: str = "", brief: bool = False
) -> View:
    by, shown = subject and f" by {subject}", _shown(found.labels, look)
    title, arrays = f"Forecast of {', '.join(found.labels[k] for k in shown)}{by}", _arrays(found)
    notes = caveats(found)
    if found.data.transforms:
        notes.append(Note("In the original units; after a log, the forecast is the median."))
    if brief or len(found.labels) > 1 or len(found.mean) > _MOST_ROWS:
        notes.append(Note("l k shows another channel, and save FILE.csv gives everything.", "hint"))
    parts: list[Part] = []
    for k in shown:
        graph, table = _forecast_graph(found, k), partial(_forecast_table, found, k, by)
        parts += [graph, table()]
    parts = one_screen(graph, table, notes) if brief else [*parts, *notes]
    record: Fields = {
        "kind": "forecast",
        "channels": found.labels,
        "time": found.times,
        "mean": found.mean,
    }
    record |= {"se": found.se, "lower": found.lower, "upper": found.upper, "level": found.level}
    if found.planned is not None:
        record["planned"] = found.planned
    columns = [
        (f"{name} {kind}", array[:, k])
        for k, name in enumerate(found.labels)
        for kind, array in arrays.items()
    ]
    return View(title, parts, record, lambda: [("time", found.times), *columns])


def _component_parts(found: Decomposition, look: int) -> list[Part]:
    data, usual = found.data, normal_quantile(0.95)
    rows, label, values = np.arange(float(data.rows)), data.labels[look], data.values[:, look]
    gaps = np.flatnonzero(np.isnan(values))
    parts: list[Part] = []
    if len(gaps):
        filled, errors = found.filled[:, look], usual * found.filled_se[:, look]
        table = [
            [data.stamp(t), *(number(filled[t] + side * errors[t], 6) for side in (0, -1, 1))]
            for t in gaps[_some(len(gaps))].tolist()
        ]
        title = f"Gaps of {label}, filled"
        if len(table) < len(gaps):
            title += f": {len(table)} of {len(gaps)}"
        parts.append(Detail(title, ["time", "estimate", "lower 95%", "upper 95%"], table))
    for name in _PARTS[:3]:
        part, error = (
            getattr(found, name)[:, look],
            usual * getattr(found, f"{name}_se")[:, look],
        )
        lines = [Line(rows, part)]
        lines += band_lines(rows, part - error, part + error) if error.any() else []
        if name == "trend":
            lines.append(Line(rows, values, "data", "reference"))
            if len(gaps):
                lines.append(Line(rows[gaps], found.filled[gaps, look], "filled", "points"))
        if name != "seasonal" or part.any():
            title = f"trend of {label}" if name == "trend" else f"{name} part of {label}"
            parts.append(along_time(data, title, lines, look))
    return parts


@view_of.register(Decomposition)
def decomposition(found: Decomposition, look: int | None = None) -> View:
    data, shown = found.data, _shown(found.data.labels, look)
    parts = [part for k in shown for part in _component_parts(found, k)]
    label = ", ".join(data.labels[k] for k in shown)
    fields = {key: getattr(found, key) for name in _PARTS for key in (name, f"{name}_se")}

    def columns() -> Columns:
        named = [
            (f"{a} {key}", v[:, k]) for k, a in enumerate(data.labels) for key, v in fields.items()
        ]
        return [("time", stamps(data)), *named]

    return View(f"Components of {label}", parts, {"kind": "decompose", **fields}, columns)
