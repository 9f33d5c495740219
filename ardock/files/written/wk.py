"""NAME.WK: a whole model as JSON, tied by a checksum to the data that it was fitted to."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording, readings_of
from ardock.engine.data.regressors import Cycle, Input, Pulse, Step, Term
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.requirements import require_room
from ardock.engine.mle.initial_values import polynomial_terms, require_periods
from ardock.engine.model.ar_model import (
    FIRST_GUESS,
    LEAST_SQUARES,
    LIKELIHOOD,
    REDUCED_RANK,
    RIDGE,
    ARModel,
)
from ardock.engine.model.parts import Components, Controller, LongRun, Noise
from ardock.engine.model.polynomial import Polynomial
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.optimal_control import require_controller
from ardock.files.plain_text.decoding import read_text
from ardock.files.plain_text.faults import naming
from ardock.files.written.output import Output
from ardock.files.written.records import plain

FORMAT, VERSION = "ardock E-MARTS model", 2
_TERMS: dict[str, type[Term]] = {"cycle": Cycle, "step": Step, "pulse": Pulse}
_PARTS = ("polynomial", "components", "noise", "controller")
_RIDGE = ("ridge", "effective_coefficients")
_INPUT = ("label", "lags", "centre", "scale")
_PLAIN = ("ar", "sigma", "restriction", "method", "initial", "max_order", "rows", "loglik")


def checksum(data: Recording) -> str:
    digest = hashlib.sha256(json.dumps([data.values.shape, data.trial_starts]).encode())
    for array in (data.values, *(one.values[: data.rows] for one in data.inputs)):
        # Adding zero turns -0.0 into 0.0, and NaN has many bit patterns.
        values = np.where(np.isnan(array), np.inf, array + 0.0).astype("<f8", copy=False)
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def format_wk(model: ARModel, unrestricted_aic: float | None = None) -> str:
    """`unrestricted_aic` is what a controller's AIC is compared with."""
    data = model.recording("An E-MARTS file")
    content = {
        "format": FORMAT,
        "version": VERSION,
        "checksum": checksum(data),
        "channels": model.labels,
        **{name: getattr(model, name) for name in (*_PLAIN, "converged")},
        **{name: getattr(model, name) and asdict(getattr(model, name)) for name in _PARTS},
        "terms": [{"kind": type(term).__name__.lower(), **asdict(term)} for term in data.terms],
        "inputs": [{name: getattr(one, name) for name in _INPUT} for one in data.inputs],
        "regressor_weights": model.regressor_weights,
        **{name: getattr(model, name) for name in _RIDGE},
        "long_run": model.long_run and asdict(model.long_run),
        "unrestricted_aic": unrestricted_aic,
    }
    lines = (f" {json.dumps(key)}: {json.dumps(plain(value))}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_wk(model: ARModel, path: str | Path) -> None:
    """Write a whole model as an E-MARTS file, from which the dialogue or `read_wk` can resume.

    Parameters
    ----------
    model
        A result of `fit` or `explain`.
    path
        A file that is there already is kept as a backup.

    Returns
    -------
    None

    Examples
    --------
    >>> ardock.write_wk(model, "macro.WK")
    """
    if model.subset is not None or model.loglik is None:
        raise InputError("An E-MARTS file holds no subset or masked model. Use write_ar.")
    Output(Path(path).parent).write(Path(path), format_wk(model))


def read_wk(path: str | Path, data: Any) -> ARModel:
    """Read a model from an E-MARTS file, with the terms and inputs that it was fitted with.

    Parameters
    ----------
    path
        A NAME.WK file of any version.
    data
        The data that it was fitted to, which a checksum confirms. They may hold further channels.

    Returns
    -------
    ARModel

    Examples
    --------
    >>> ardock.write_wk(model, "macro.WK")
    >>> ardock.read_wk("macro.WK", data).aic == model.aic
    True
    """
    readings = readings_of(data)
    # Converted first, so that an error in the data does not name the WK file.
    first = next(readings)
    return parse_wk(Path(path), chain([first], readings))[0]


def _with_regressors(content: dict[str, Any], data: Recording) -> Recording:
    """Version 1 has neither terms nor inputs."""
    terms = tuple(
        _TERMS[term["kind"]](**{key: value for key, value in term.items() if key != "kind"})
        for term in content.get("terms", ())
    )
    stored = content.get("inputs", ())
    inputs = tuple(Input(str(one["label"]), one["lags"]) for one in stored)
    data = modelled(data, FitSpec(terms=terms, inputs=inputs))
    units = [_array([one["centre"], 1 / one["scale"], one["scale"]], 3) for one in stored]
    pairs = zip(data.inputs, units, strict=True)
    bound = tuple(replace(one, centre=centre, scale=scale) for one, (centre, _, scale) in pairs)
    return replace(data, inputs=bound) if bound else data


def _labels(content: dict[str, Any]) -> list[str]:
    return [*content["channels"], *(one["label"] for one in content.get("inputs", ()))]


def _selections(content: dict[str, Any], data: Recording) -> Iterator[Recording]:
    """The data as they are, whatever their labels; then the file's own channels and inputs."""
    yield data
    if set(_labels(content)) <= set(data.labels):
        yield data.select(_labels(content))


def _fitted_data(content: dict[str, Any], offered: Iterable[Recording]) -> Recording:
    """The first selection that the checksum confirms."""
    tried = []
    for data in offered:
        for chosen in _selections(content, data):
            with suppress(InputError):  # an input or a row that these data lack
                if content["checksum"] == checksum(_with_regressors(content, chosen)):
                    return chosen
        tried.append(data)
    data, own = tried[-1], _labels(content)
    lacking, notes = not set(own) <= set(data.labels), "".join(data.notes)
    remedy = "Use the same file, channels, order and transforms, or fit a new model."
    if lacking and data.steps:
        remedy = "Go back, select all of these channels, and then repeat its transforms."
    elif lacking and "time= names" in notes:
        remedy += " If it took the clock for a channel, open the data with time=none."
    if "missing=none" in notes:
        remedy += " If it took marks for values, open the data with missing=none."
    raise InputError(f"The data differ from those it was fitted to ({', '.join(own)}). {remedy}")


def parse_wk(path: Path, offered: Iterable[Recording]) -> tuple[ARModel, float | None, Recording]:
    """(the model, the unrestricted AIC, its channels and inputs among the data offered)."""
    text = read_text(path)
    with naming(path):
        try:
            content = json.loads(text)
            if content["format"] != FORMAT:
                raise ValueError
            if content["version"] > VERSION:
                raise InputError("A later ardock wrote this file. Upgrade ardock to open it.")
            data, rival = _fitted_data(content, offered), content["unrestricted_aic"]
            model = _model(content, _with_regressors(content, data))
            return model, None if rival is None else float(rival), data
        except InputError:
            raise
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
        ):
            raise InputError(
                "This is no E-MARTS file, or it is damaged. Try its .bak, or fit a new model."
            ) from None


def _array(value: Any, *shape: int, least: float = -np.inf) -> Floats:
    array = np.array(value, dtype=float).reshape(shape)
    if not (np.isfinite(array) & (array >= least)).all():
        raise ValueError
    return array


def _of_the_method(content: dict[str, Any], size: int) -> dict[str, Any]:
    """The fields that only a ridge fit has, or only one of reduced rank."""
    if content["method"] == RIDGE:
        weight, effective = _array([content[name] for name in _RIDGE], 2, least=0).tolist()
        return dict(zip(_RIDGE, (weight, effective), strict=True))
    if content["method"] == REDUCED_RANK:
        stored, rank = content["long_run"], len(content["long_run"]["relations"])
        found = LongRun(
            _array(stored["relations"], rank, size),
            _array(stored["loadings"], size, rank),
            _array(stored["relation_errors"], rank, size, least=0),
            _array(stored["loading_errors"], size, rank, least=0),
        )
        if not ((found.relations == 1) & (found.relation_errors == 0)).any(axis=1).all():
            raise ValueError
        return {"long_run": found}
    if content["method"] not in (LEAST_SQUARES, FIRST_GUESS, LIKELIHOOD):
        raise ValueError
    return {}


def _model(content: dict[str, Any], data: Recording) -> ARModel:
    size, order = data.channels, len(content["ar"])
    initial, max_order = int(content["initial"]), int(content["max_order"])
    polynomial, components, noise, controller = (content[name] for name in _PARTS)
    if not (order <= max_order <= initial and bool(polynomial) != bool(components)):
        raise ValueError
    special = _of_the_method(content, size)
    rank = len(special["long_run"].relations) if "long_run" in special else None
    spec = FitSpec(polynomial_terms=0, ridge=special.get("ridge", False), rank=rank)
    require_room(data, spec, initial, max_order)
    sigma, index = _array(content["sigma"], size, size), content["restriction"]
    np.linalg.cholesky(sigma)
    if polynomial:
        terms = len(polynomial["coefficients"])
        polynomial_terms(max(terms - 1, 0))
        span = max(int(polynomial["span"]), 1)
        polynomial = Polynomial(_array(polynomial["coefficients"], terms, size), span)
    if components:
        periods = tuple(map(int, components["periods"]))
        require_periods(data, periods, order)
        components = Components(
            periods,
            trend_var=_array(components["trend_var"], size, least=0),
            seasonal_var=_array(components["seasonal_var"], size, least=0),
        )
    if noise:
        noise = Noise(_array(noise["chosen"], size) > 0, _array(noise["variance"], size, least=0))
    if controller:
        controller = Controller(
            size=int(controller["size"]),
            sight=float(controller["sight"]),
            v_weights=_array(controller["v_weights"], size - 1),
            d_weights=_array(controller["d_weights"], size),
        )
        require_controller(controller, size, order)
    known = len(data.regressor_names)
    return ARModel(
        _array(content["ar"], order, size, size),
        sigma,
        labels=data.labels,
        sampling=data.sampling,
        unit=data.unit,
        title=data.title,
        restriction=None if index is None else _array(index, size, size) > 0,
        polynomial=polynomial or None,
        components=components or None,
        noise=noise or None,
        controller=controller or None,
        method=content["method"],
        data=data,
        initial=initial,
        max_order=max_order,
        rows=int(content["rows"]),
        converged=None if content["converged"] is None else bool(content["converged"]),
        regressor_weights=_array(content["regressor_weights"], known, size) if known else None,
        **special,
    ).scored(float(content["loglik"]))
