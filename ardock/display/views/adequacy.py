"""How far to trust a model: its coefficients' margins, its residuals and its modes."""

from dataclasses import replace

import numpy as np

from ardock.display import axes
from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    fixed,
    matrix,
    warning,
    with_margin,
)
from ardock.engine.analysis.modes import Modes
from ardock.engine.core.arrays import Floats
from ardock.engine.inference.residuals import Whiteness
from ardock.engine.inference.uncertainty import Coefficients
from ardock.engine.model.ar_model import ARModel

_MOST_PANELS, _MOST_MODES, _MOST_SHAPES = 6, 40, 4


def p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else fixed(value, 4)


def coefficients(model: ARModel, found: Coefficients | None) -> View:
    """Without `found`, the coefficients are shown bare."""
    labels, ar = model.labels, model.ar
    margin = found.margin if found else np.full_like(ar, np.nan)

    def lag_table(m: int) -> Table:
        def cell(i: int, j: int) -> str:
            clear = abs(ar[m, i, j]) > margin[m, i, j] > 0
            return with_margin(ar[m, i, j], margin[m, i, j], 3) + " *"[bool(clear)]

        return replace(matrix(f"Lag {m + 1} (from column to row)", labels, cell), gap=1)

    parts: list[Part] = [lag_table(m) for m in range(model.order) if ar[m].any()]
    record: Fields = {"kind": "coef", "ar": ar, "margin": margin}
    if found and found.intercept is not None and found.intercept_margin is not None:
        cells = map(with_margin, found.intercept, found.intercept_margin)
        parts.append(Table("", ["equation", "constant"], list(zip(labels, cells, strict=True))))
        record |= {"intercept": found.intercept, "intercept_margin": found.intercept_margin}
    if not model.order:
        parts.append(Note("A model of order 0 has no AR coefficients."))
    elif found:
        parts.append(Note("+- is the 95% margin, and * marks a coefficient outside it.", "hint"))

    def columns() -> Columns:
        lag, to, source = np.indices(ar.shape).reshape(3, -1)
        names = [("from", [labels[j] for j in source]), ("to", [labels[i] for i in to])]
        return [("lag", lag + 1), *names, ("coefficient", ar.ravel()), ("margin", margin.ravel())]

    return View("Coefficients", parts, record, columns)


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


def _root_graph(found: Modes) -> Graph:
    turn = np.linspace(0, 2 * np.pi, 121)
    roots = np.append(found.root, found.root.conj())
    reach = max(1.0, float(np.ceil(np.abs(roots).max() * 2) / 2))
    lines = [
        Line(np.cos(turn), np.sin(turn), "", "band"),
        Line(roots.real, roots.imag, "", "points"),
    ]
    return Graph("roots in the unit circle", "real part", "", lines, (-reach, reach), square=True)


def _shapes(model: ARModel, found: Modes) -> Table:
    chosen = np.argsort(-np.nan_to_num(found.excitation), kind="stable")[:_MOST_SHAPES]
    rows = [
        [
            "" if k else str(mode + 1),
            label,
            with_margin(found.amplitude[mode, k], found.amplitude_margin[mode, k], 3),
            with_margin(
                np.round(found.phase[mode, k], 1), np.round(found.phase_margin[mode, k], 1)
            ),
        ]
        for mode in sorted(chosen)
        for k, label in enumerate(model.labels)
    ]
    title = "Shapes of the most excited modes, in standard deviations; save FILE.csv gives all"
    return Table(title, ["mode", "channel", "amplitude", "phase, degrees"], rows, 2)


def modes(model: ARModel, found: Modes, masked: bool) -> View:
    rows = [
        [
            str(k + 1),
            fixed(abs(found.root[k]), 3),
            "none" if np.isinf(period) else with_margin(period, found.period_margin[k]),
            with_margin(found.damping[k], found.damping_margin[k]),
            "" if np.isnan(found.excitation[k]) else f"{found.excitation[k]:.1%}",
        ]
        for k, period in enumerate(found.period[:_MOST_MODES])
    ]
    header = [
        "mode",
        "|root|",
        f"period, {model.unit}",
        f"damping time, {model.unit}",
        "excitation",
    ]
    title = f"Modes{' under the mask' * masked}, the longest-lived first"
    title += f": {len(rows)} of {len(found.root)}" * (len(rows) < len(found.root))
    parts: list[Part] = [_shapes(model, found)] if model.channels > 1 else []
    parts += [_root_graph(found), Table(title, header, rows)]
    if np.isnan(found.damping_margin).all():
        parts.append(Note("There are no margins, since they need a finished fit to data.", "hint"))
    if (np.abs(found.root) >= 1).any():
        parts.append(warning("a mode does not die out, so there are no excitations."))
    names = ("period", "period_margin", "damping", "damping_margin", "excitation")
    shapes = ("amplitude", "amplitude_margin", "phase", "phase_margin")
    record: Fields = {"kind": "modes", **{name: getattr(found, name) for name in names + shapes}}
    columns = [(name, getattr(found, name)) for name in names] + [
        (f"{name} of {label}", getattr(found, name)[:, k])
        for k, label in enumerate(model.labels)
        for name in shapes
    ]
    return View("Modes", parts, record, lambda: columns, even=[])
