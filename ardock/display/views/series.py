"""Correlations with gaps, transfer models and subset-lag fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.display.abridge import Detail
from ardock.display.view import (
    Columns,
    Fields,
    Note,
    Part,
    Table,
    View,
    caveats,
    fixed,
    matrix,
    number,
    view_of,
)
from ardock.display.views.adequacy import stem_graph
from ardock.engine.arimax.result import TransferFit
from ardock.engine.core.arrays import Floats
from ardock.engine.data.correlation import Correlation
from ardock.engine.subset.chosen_lags import SubsetFit
from ardock.engine.subset.exhaustive import SubsetSearch

_STATISTICS = ("r", "n", "mean 1", "mean 2", "variance 1", "variance 2")
_TRANSFER_FIELDS = (
    *("ar", "ma", "constant", "weights", "variance", "loglik", "aic", "used", "converged"),
    *("unidentified", "boundary"),
)


def _statistics(found: Correlation) -> Columns:
    return list(zip(_STATISTICS, (found.r, found.n, *found.mean.T, *found.variance.T), strict=True))


def _correlation_table(title: str, found: Correlation) -> Table:
    rows = [
        [str(lag), fixed(r, 3), str(n), *(number(value, 5) for value in rest)]
        for lag, r, n, *rest in zip(found.lag, *dict(_statistics(found)).values(), strict=True)
    ]
    return Detail(title, ["lag", *_STATISTICS], rows)


@view_of.register(Correlation)
def correlation(found: Correlation, positive: Correlation | None = None) -> View:
    first, second = found.labels
    name = f"{first} at t with {second} at t - lag"
    values = "Values above zero" if found.above_zero else "All values"
    parts: list[Part] = [
        _correlation_table(f"{values}: 1 is {first} at t, 2 is {second} at t - lag", found)
    ]
    if positive and np.array_equal(found.n, positive.n):
        parts.append(Note("All values are above zero, so those alone give the same.", "hint"))
    elif positive:
        parts.append(_correlation_table("Values above zero only", positive))
    graph = stem_graph(f"correlation of {name}", "lag", 1.0 * found.lag, found.r, found.limit)
    parts.append(graph)
    sizes = np.nan_to_num(np.abs(found.r) / found.limit) * ((found.lag != 0) | (first != second))
    if sizes.max() > 1:
        best = int(sizes.argmax())
        lag, lead = int(found.lag[best]), ""
        if first != second and lag:
            lead = f": {second} leads {first}" if lag > 0 else f": {first} leads {second}"
        parts.append(Note(f"Clearest at lag {lag}, r = {fixed(found.r[best])}{lead}.", "finding"))
    if np.isnan(found.r).any():
        parts.append(
            Note("A lag with under three pairs, or flat ones, has no correlation.", "hint")
        )
    record: Fields = {"kind": "corr", "channels": found.labels, "lag": found.lag}
    keys, columns = ("r", "n", "mean", "variance"), [("lag", found.lag), *_statistics(found)]
    record |= {key: getattr(found, key) for key in keys}
    if positive:
        record |= {f"positive_{key}": getattr(positive, key) for key in keys}
        columns += [(f"{key}, above zero", cells) for key, cells in _statistics(positive)]
    return View(f"Correlation of {name}", parts, record, lambda: columns)


def correlations(views: Sequence[View]) -> View:
    """Several pairs as one result to save."""

    def columns() -> Columns:
        tables = [(view.title, dict(view.columns())) for view in views if view.columns]
        pairs = [title for title, table in tables for _ in table["lag"]]
        joined = ((key, [a for _, table in tables for a in table[key]]) for key in tables[0][1])
        return [("pair", pairs), *joined]

    return View("Correlations", [part for view in views for part in view.pictures], None, columns)


def _sum(terms: list[tuple[float, str]]) -> str:
    text = " ".join(f"{'-' if a < 0 else '+'} {number(abs(a))} {name}".strip() for a, name in terms)
    return text.removeprefix("+ ")


def _equation(found: TransferFit) -> list[Part]:
    labels, d = found.data.labels, found.orders[1]

    def operator(weights: Floats) -> str:
        terms = [(-a, f"B^{m + 1}" if m else "B") for m, a in enumerate(weights.tolist())]
        return f"({_sum([(1, ''), *terms])}) " if terms else ""

    terms = [] if found.constant is None else [(found.constant, "")]
    for weight, name in zip(found.term_weights.tolist(), found.data.regressor_names, strict=True):
        terms.append((weight, f"({name})"))
    for weight, (k, lag) in zip(found.weights.tolist(), found.inputs, strict=True):
        terms.append((weight, f"{labels[k]}[t{f'-{lag}' if lag else ''}]"))
    differences = f"(1 - B){f'^{d}' if d > 1 else ''} " if d else ""
    return [
        Note(f"{labels[found.output]}[t] = {_sum(terms)}{' + ' if terms else ''}n[t]", "finding"),
        Note(f"{operator(found.ar)}{differences}n[t] = {operator(found.ma)}a[t]", "finding"),
    ]


@view_of.register
def transfer(found: TransferFit) -> View:
    names, label = found.names, found.data.labels[found.output]
    rows = [
        [name, number(estimate, 6), number(se), fixed(estimate / se) if se > 0 else ""]
        for name, estimate, se in zip(names, found.estimates, found.se, strict=True)
    ]
    title = f"Transfer model of {label}, with ARIMA({','.join(map(str, found.orders))}) noise"
    correlations = matrix(
        "Correlations of the estimates",
        names,
        lambda i, j: fixed(found.correlation[i, j]) if j <= i else "",
    )
    parts: list[Part] = [
        Detail(**vars(correlations)),
        Table(title, ["", "estimate", "standard error", "t"], rows),
        *_equation(found),
        Note(
            f"log L = {fixed(found.loglik)}, AIC = {fixed(found.aic)}, {found.used:,} values used"
        ),
        *caveats(found),
    ]
    record: Fields = {"kind": "transfer", "output": label, "names": names[:-1], "se": found.se[:-1]}
    record |= {key: getattr(found, key) for key in _TRANSFER_FIELDS}
    if found.data.terms:
        record["term_weights"] = found.term_weights
    columns: Columns = [
        ("parameter", names),
        ("estimate", found.estimates),
        ("standard error", found.se),
    ]
    return View(title, parts, record, lambda: columns)


def _lags(lags: tuple[int, ...]) -> str:
    return " ".join(map(str, lags)) or "(none)"


@view_of.register
def subset(found: SubsetFit) -> View:
    model, labels = found.model, found.model.labels
    ar = model.ar[[lag - 1 for lag in found.lags]]
    record: Fields = {"kind": "subset", "lags": found.lags, "method": model.method, "ar": ar}
    record["sigma"] = model.sigma
    for key in ("sigma_ml", "m2loglik", "m2loglik_ml", "aicc", "causal"):
        record[key] = getattr(found, key)
    names = [*(f"lag {lag}" for lag in found.lags), "Sigma", "best Sigma"]
    stacked = np.vstack([*ar, model.sigma, found.sigma_ml])
    keys = [(name, label) for name in names for label in labels]
    rows = [[*key, *(number(a, 6) for a in row)] for key, row in zip(keys, stacked, strict=True)]
    title = f"Subset model on lags {_lags(found.lags)} by {model.method}"
    parts: list[Part] = [Table(f"{title} (from column to row)", ["", "", *labels], rows, 2)]
    if found.causal:
        at_best = f"-2 log L = {fixed(found.m2loglik_ml, 4)}, AICc = {fixed(found.aicc, 4)}"
        parts.append(Note(f"Causal. -2 log L = {fixed(found.m2loglik, 4)}", "finding"))
        parts.append(Note(f"At the best Sigma (RSS/n): {at_best}", "finding"))
    if model.data and model.rows != model.data.rows:
        text = (
            f"The likelihood counts {model.rows:,} of {model.data.rows:,} rows, given their lags."
        )
        if model.data.gaps and model.method != "ml":
            text += " The method ml also uses those with gaps."
        parts.append(Note(text))
    columns = [("matrix", [name for name, _ in keys]), ("to", labels * len(names))]
    sources = [(f"from {label}", stacked[:, j]) for j, label in enumerate(labels)]
    return View(title, [*parts, *caveats(found)], record, lambda: [*columns, *sources], keys=2)


def search(found: SubsetSearch) -> View:
    """The ranking, and then the best fit, whose numbers are the ones to save."""
    best = subset(found.best)
    rows = [[_lags(lags), fixed(aicc, 3)] for lags, aicc in found.ranking]
    title = f"The best of {found.tried:,} lag sets, of which {found.noncausal:,} are not causal"
    record = {key: getattr(found, key) for key in ("tried", "noncausal", "exhaustive")}
    record["ranking"] = [{"lags": lags, "aicc": aicc} for lags, aicc in found.ranking]
    doubts = [note for note in caveats(found) if note not in caveats(found.best)]
    parts = [Table(title, ["lags", "AICc"], rows), *doubts, *best.parts]
    return replace(best, parts=parts, record={**(best.record or {}), **record})


@view_of.register
def _ranking(found: SubsetSearch) -> View:
    lags, criteria = zip(*found.ranking, strict=True)
    columns: Columns = [("lags", [_lags(one) for one in lags]), ("AICc", criteria)]
    return replace(search(found), columns=lambda: columns, keys=1)
