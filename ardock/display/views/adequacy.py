"""Whether a model's residuals are what it assumes."""

import numpy as np

from ardock.display import axes
from ardock.display.view import (
    Fields,
    Graph,
    Line,
    Note,
    Part,
    View,
    fixed,
    p_value,
    warning,
)
from ardock.engine.core.arrays import Floats
from ardock.engine.inference.residuals import Whiteness

_MOST_PANELS = 6


def stem_graph(title: str, unit: str, lags: Floats, values: Floats, limit: Floats) -> Graph:
    lines = [Line(lags, values, "", "stems"), Line(lags, limit, "95% limits", "band")]
    reach = axes.rounded(*axes.extent(values, -values, limit, -limit))
    return Graph(title, unit, "", [*lines, Line(lags, -limit, "", "band")], reach)


def whiteness(found: Whiteness, subject: str) -> View:
    labels, lags = found.labels, np.arange(1.0, len(found.limit) + 1)
    excess = np.nan_to_num(found.autocorrelation / found.limit) ** 2
    shown = sorted(np.argsort(-excess.sum(axis=0), kind="stable")[:_MOST_PANELS].tolist())
    parts: list[Part] = [
        stem_graph(
            f"residual correlation: {labels[k]}",
            "lag",
            lags,
            found.autocorrelation[:, k],
            found.limit[:, k],
        )
        for k in shown
    ]
    if len(shown) < len(labels):
        parts.append(Note(f"These are the {len(shown)} least white of {len(labels)}.", "hint"))
    parts.append(
        Note(
            f"Li-McLeod test of {subject}, {len(lags)} lags: {fixed(found.statistic)} on "
            f"{found.dof} dof, p {'= ' * (found.p_value >= 1e-4)}{p_value(found.p_value)}."
        )
    )
    if found.p_value < 0.05:
        parts.append(warning("the residuals are correlated. Try a higher order or another mean."))
    else:
        parts.append(Note("The residuals look white: the model is adequate.", "finding"))
    record: Fields = {"kind": "check", "statistic": found.statistic, "dof": found.dof}
    record |= {"p_value": found.p_value, "autocorrelation": found.autocorrelation}
    columns = [("lag", lags), *zip(labels, found.autocorrelation.T, strict=True)]
    return View("Residual check", parts, record, lambda: columns)
