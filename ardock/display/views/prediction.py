"""Forecasts and smoothed components, on the data's dates."""

import numpy as np

from ardock.display.view import Columns, Fields, Line, Note, Part, Table, View, number
from ardock.display.views.curves import band_lines
from ardock.display.views.data import along_time, stamps
from ardock.engine.analysis.decompose import Decomposition
from ardock.engine.analysis.forecast import NORMAL_95, Forecast
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import ARModel

_MOST_ROWS = 24
_PARTS = ("trend", "seasonal", "dynamic", "filled")


def _some(count: int) -> list[int]:
    """The first rows of a long table, and its last."""
    return list(range(count)) if count <= _MOST_ROWS else [*range(_MOST_ROWS - 1), count - 1]


def forecast(data: Recording, found: Forecast, look: int, subject: str, asked: int) -> View:
    steps, past, label = len(found.mean), len(found.history), found.labels[look]
    behind = np.arange(max(past - max(4 * steps, 40), 0), past)
    ahead = np.arange(float(past), past + steps)
    lines = [Line(ahead, found.mean[:, look], "forecast", "curve" if steps > 1 else "points")]
    lines.append(Line(behind.astype(float), found.history[behind, look], "data", "reference"))
    lines += band_lines(ahead, found.lower[:, look], found.upper[:, look])
    arrays = {
        "forecast": found.mean,
        "se": found.se,
        "lower 95%": found.lower,
        "upper 95%": found.upper,
    }
    rows = [
        [found.times[h], *(number(a[h, look], 6) for a in arrays.values())] for h in _some(steps)
    ]
    title = f"Forecast of {label} by {subject}"
    graph = along_time(data, f"forecast of {label}", lines, data.labels.index(label))
    parts: list[Part] = [graph, Table(title, ["time", *arrays], rows)]
    if steps < asked:
        parts.append(Note(f"The inputs reach only {steps} of the {asked} steps.", "warning"))
    if data.transforms:
        parts.append(
            Note("In the original units; after a log, the forecast is the median.", "hint")
        )
    if len(found.labels) > 1 or len(rows) < steps:
        parts.append(Note("l k shows another channel, and save FILE.csv gives everything.", "hint"))
    record: Fields = {
        "kind": "forecast",
        "channels": found.labels,
        "time": found.times,
        "mean": found.mean,
    }
    record |= {"se": found.se, "lower": found.lower, "upper": found.upper}
    columns = [
        (f"{name} {kind}", array[:, k])
        for k, name in enumerate(found.labels)
        for kind, array in arrays.items()
    ]
    return View(title, parts, record, lambda: [("time", found.times), *columns])


def decomposition(model: ARModel, found: Decomposition, look: int) -> View:
    data = model.recording("decompose")
    rows, label, values = np.arange(float(data.rows)), data.labels[look], data.values[:, look]
    gaps = np.flatnonzero(np.isnan(values))
    parts: list[Part] = []
    if len(gaps):
        filled, errors = found.filled[:, look], NORMAL_95 * found.filled_se[:, look]
        table = [
            [data.stamp(t), *(number(filled[t] + side * errors[t], 6) for side in (0, -1, 1))]
            for t in gaps[_some(len(gaps))].tolist()
        ]
        title = f"Gaps of {label}, filled" + f": {len(table)} of {len(gaps)}" * (
            len(table) < len(gaps)
        )
        parts.append(Table(title, ["time", "estimate", "lower 95%", "upper 95%"], table))
    for name in _PARTS[:3]:
        part, error = (
            getattr(found, name)[:, look],
            NORMAL_95 * getattr(found, f"{name}_se")[:, look],
        )
        lines = [Line(rows, part)]
        lines += band_lines(rows, part - error, part + error) if error.any() else []
        if name == "trend":
            lines.append(Line(rows, values, "data", "reference"))
            if len(gaps):
                lines.append(Line(rows[gaps], found.filled[gaps, look], "filled", "points"))
        if name != "seasonal" or part.any():
            title = f"{name}{' part' * (name != 'trend')} of {label}"
            parts.append(along_time(data, title, lines, look))
    fields = {key: getattr(found, key) for name in _PARTS for key in (name, f"{name}_se")}

    def columns() -> Columns:
        named = [
            (f"{a} {key}", v[:, k]) for k, a in enumerate(data.labels) for key, v in fields.items()
        ]
        return [("time", stamps(data)), *named]

    return View(f"Components of {label}", parts, {"kind": "decompose", **fields}, columns)
