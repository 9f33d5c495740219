"""A model at a glance: its kind, its scores and its innovations."""

from dataclasses import asdict
from typing import Any

import numpy as np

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
    with_margin,
)
from ardock.display.views.data import input_name, term_name
from ardock.display.views.fit import flags
from ardock.display.views.long_run import long_run
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import FIRST_GUESS, FROM_FILE, REDUCED_RANK, RIDGE, ARModel

_POLYNOMIALS = {0: "no mean", 1: "constant mean", 2: "linear mean"}


def mean_name(model: ARModel) -> str:
    name = ""
    if model.components:
        name = f"trend and season with periods {' '.join(map(str, model.components.periods))}"
    elif model.polynomial:
        terms = model.polynomial.terms
        name = _POLYNOMIALS.get(terms, f"polynomial mean of degree {terms - 1}")
    return name


def regressor_words(data: Recording) -> list[str]:
    words = [term_name(data, term) for term in data.terms]
    return words + [input_name(one.label, one.lags) for one in data.inputs]


def headline(model: ARModel) -> list[Part]:
    kind = "TAR" if model.controller else "MAR" if model.restriction is None else "SAR"
    name = f"{kind} model of order {model.order}"
    if model.subset is not None:
        name = f"Subset model on lags {' '.join(map(str, model.subset)) or '(none)'}"
    facts = [name, mean_name(model), "observation noise" if model.noise else ""]
    facts += regressor_words(model.data) if model.data else []
    how = {FIRST_GUESS: "a first guess", FROM_FILE: "from an AR file"}
    how[RIDGE] = f"by ridge with weight {number(model.ridge, 3)}"
    how[REDUCED_RANK] = f"of rank {model.rank} by Johansen's method" if model.long_run else "masked"
    facts.append(how.get(model.method, f"by {model.method}"))
    scores = {"log L": fixed(model.loglik), "npar": number(model.npar, 9), "AIC": fixed(model.aic)}
    shown = ", ".join(f"{key} = {value}" for key, value in scores.items() if value)
    if model.method == RIDGE:
        worth = f"{model.coefficient_count:,} free ones"
        shown = f"Its {model.ar.size:,} shrunken coefficients are worth {worth}. It has no AIC."
    return [Note(", ".join(filter(None, facts)), "heading"), Note(shown)]


def controller(model: ARModel, unrestricted_aic: float | None) -> list[Part]:
    if not model.controller:
        return []
    found, plant = model.controller, model.channels - model.controller.size

    def cells(values: Any, margins: Any) -> list[str]:
        pairs = np.broadcast(values, np.nan if margins is None else margins)
        return [with_margin(value, margin) for value, margin in pairs]

    roles = ["plant"] * plant + ["control"] * found.size
    values = ["1", *cells(found.v_weights, found.v_weights_margin)]
    changes = cells(found.d_weights, found.d_weights_margin)
    rows = list(zip(model.labels, roles, values, changes, strict=True))
    title = f"Cost weights, with sight {cells(found.sight, found.sight_margin)[0]}"
    parts: list[Part] = [Table(title, ["channel", "role", "on values", "on changes"], rows, 2)]
    if unrestricted_aic is not None and model.aic is not None:
        better = "the controller" if model.aic <= unrestricted_aic else "the unrestricted model"
        parts.append(
            Note(
                f"AIC {fixed(model.aic)} with the controller, {fixed(unrestricted_aic)} "
                f"unrestricted: {better} is ahead.",
                "finding",
            )
        )
    return parts


def _variances(model: ARModel) -> dict[str, Any]:
    found = {}
    if model.components:
        found["trend_var"] = model.components.trend_var
        found["seasonal_var"] = model.components.seasonal_var
    if model.noise:
        found["noise_var"] = model.noise.variance
    return found


def _record(model: ARModel, unrestricted_aic: float | None) -> dict[str, Any]:
    record: Fields = {"kind": "model", "channels": model.labels}
    for name in ("order", "ar", "sigma", "loglik", "npar", "aic", "stationary", "method", "rows"):
        record[name] = getattr(model, name)
    record |= {"index": model.index.astype(int), "sampling": model.sampling, "unit": model.unit}
    if model.controller:
        for name in ("sight", "v_weights", "d_weights"):
            record[name] = getattr(model.controller, name)
            record[f"{name}_margin"] = getattr(model.controller, f"{name}_margin")
        record["unrestricted_aic"] = unrestricted_aic
    if model.converged is not None:
        record["converged"] = model.converged
        record |= {"undetermined": model.undetermined, "boundary": model.boundary}
    if model.ridge:
        record |= {"ridge": model.ridge, "effective_coefficients": model.effective_coefficients}
    if model.long_run:
        record |= {"rank": model.rank, **asdict(model.long_run)}
    if model.trend is not None:
        record["trend"] = model.trend
    if model.data and model.data.regressors:
        record["regressors"] = model.data.regressor_names
    if model.data and model.data.inputs:
        record["input_weights"] = model.input_weights
    return record | _variances(model)


def _trend(model: ARModel) -> list[Part]:
    if model.terms < 2 or (trend := model.trend) is None:
        return []
    header = ["channel", "1", "t", *(f"t^{power}" for power in range(2, model.terms))]
    rows = [[label, *(number(b, 6) for b in trend[:, k])] for k, label in enumerate(model.labels)]
    return [Table("The trend's coefficients, with t = 1 in the first row", header, rows)]


@view_of.register(ARModel)
def overview(model: ARModel, unrestricted_aic: float | None = None) -> View:
    labels, sigma, parts = model.labels, model.sigma, headline(model)
    if model.restriction is not None:
        parts.append(flags("SAR index matrix", labels, model.index))
    if variances := _variances(model):
        rows = [[a, *(number(v[k]) for v in variances.values())] for k, a in enumerate(labels)]
        header = ["channel", *(name.replace("_var", " variance") for name in variances)]
        parts.append(Table("", header, rows))
    parts += [*_trend(model), *controller(model, unrestricted_aic), *long_run(model)]
    deviations = np.sqrt(np.diag(sigma))

    def cell(i: int, j: int) -> str:
        return number(sigma[i, j]) if j <= i else fixed(sigma[i, j] / deviations[i] / deviations[j])

    title = "Innovations: covariances on and below the diagonal, correlations above it"
    parts.append(matrix(title, labels, cell))
    parts += caveats(model)

    def columns() -> Columns:
        names = ["Sigma", *(f"lag {m + 1}" for m in range(model.order))]
        stacked = np.vstack([sigma, *model.ar])
        keys = [("matrix", np.repeat(names, len(labels)).tolist()), ("to", labels * len(names))]
        return [*keys, *((f"from {label}", stacked[:, j]) for j, label in enumerate(labels))]

    return View("Model", parts, _record(model, unrestricted_aic), columns, keys=2)
