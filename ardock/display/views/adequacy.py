"""Whether a model's residuals are what it assumes."""

import numpy as np

from ardock.display import axes
from ardock.display.view import (
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    p_value,
    view_of,
)
from ardock.engine.core.arrays import Floats
from ardock.engine.inference.granger import SIGNIFICANCE
from ardock.engine.inference.residuals import Whiteness

_MOST_PANELS = 6
_TESTS = {
    "normality": ("Normality (Jarque-Bera)", "normal", "not normal"),
    "arch": ("ARCH (Engle)", "even in size", "bursts in {}"),
    "stability": ("Stability (Nyblom)", "coefficients hold", "changes in {}"),
}


def stem_graph(title: str, unit: str, lags: Floats, values: Floats, limit: Floats) -> Graph:
    lines = [Line(lags, values, "", "stems"), Line(lags, limit, "95% limits", "band")]
    reach = axes.rounded(*axes.extent(values, -values, limit, -limit))
    return Graph(title, unit, "", [*lines, Line(lags, -limit, "", "band")], reach)


def _verdicts(found: Whiteness, subject: str) -> Table:
    correlated = "correlated" if found.p_value < SIGNIFICANCE else "white"
    name = f"Li-McLeod, {len(found.limit)} lags"
    rows = [[name, correlated, fixed(found.statistic), str(found.dof), p_value(found.p_value)]]
    for key, (name, passed, failed) in _TESTS.items():
        if test := found.tests.get(key):
            where = found.labels[test.channel or 0]
            verdict = failed.format(where) if found.fails(key) else passed
            rows.append(
                [name, verdict, fixed(test.statistic), str(test.dof), p_value(test.p_value)]
            )
        else:
            rows.append([name, "too few rows to test", "", "", ""])
    return Table("", [f"Residuals of {subject}", "verdict", "statistic", "dof", "p"], rows, 2)


@view_of.register
def whiteness(found: Whiteness, subject: str = "the model") -> View:
    labels, lags = found.labels, np.arange(1.0, len(found.limit) + 1)
    excess = np.nan_to_num(found.autocorrelation / found.limit) ** 2
    shown = np.argsort(-excess.sum(axis=0), kind="stable")[:_MOST_PANELS].tolist()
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
        parts.append(Note(f"These are the least white of {len(labels)}.", "hint"))
    parts += [_verdicts(found, subject), *caveats(found)]
    if found.fails("normality"):
        parts.append(Note("Forecast intervals assume normal errors, so take them as rough."))
    if found.adequate:
        parts.append(Note("The residuals look white: the model is adequate.", "finding"))
    record: Fields = {"kind": "check", "statistic": found.statistic, "dof": found.dof}
    record |= {"p_value": found.p_value, "autocorrelation": found.autocorrelation}
    for key, test in found.tests.items():
        record |= {key: test.statistic, f"{key}_dof": test.dof, f"{key}_p_value": test.p_value}
    columns = [("lag", lags), *zip(labels, found.autocorrelation.T, strict=True)]
    return View("Residual check", parts, record, lambda: columns)
