"""NAME.WK: a whole model as JSON, tied by a checksum to the data that it was fitted to."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.mle.initial_values import polynomial_terms, require_periods
from ardock.engine.model.ar_model import (
    FIRST_GUESS,
    LEAST_SQUARES,
    LIKELIHOOD,
    ARModel,
    Components,
    Controller,
    Noise,
    Polynomial,
)
from ardock.engine.ols.control import require_controller
from ardock.engine.ols.regression import require_rows
from ardock.files.core.faults import naming
from ardock.files.core.text import read_text
from ardock.files.written.records import plain

FORMAT, VERSION = "ardock E-MARTS model", 1
_PARTS = ("polynomial", "components", "noise", "controller")
_PLAIN = ("ar", "sigma", "restriction", "method", "initial", "max_order", "rows", "loglik")


def checksum(data: Recording) -> str:
    # Adding zero turns -0.0 into 0.0, and NaN has many bit patterns.
    values = np.where(np.isnan(data.values), np.inf, data.values + 0.0).astype("<f8", copy=False)
    digest = hashlib.sha256(json.dumps([values.shape, data.trial_starts]).encode())
    digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def format_wk(model: ARModel, unrestricted_aic: float | None = None) -> str:
    """`unrestricted_aic` is what a controller's AIC is compared with."""
    content = {
        "format": FORMAT,
        "version": VERSION,
        "checksum": checksum(model.recording("An E-MARTS file")),
        "channels": model.labels,
        **{name: getattr(model, name) for name in (*_PLAIN, "converged")},
        **{name: getattr(model, name) and asdict(getattr(model, name)) for name in _PARTS},
        "unrestricted_aic": unrestricted_aic,
    }
    lines = (f" {json.dumps(key)}: {json.dumps(plain(value))}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_wk(path: Path, data: Recording) -> tuple[ARModel, float | None]:
    """(the model on these data, the unrestricted AIC)."""
    text = read_text(path)
    with naming(path):
        try:
            content = json.loads(text)
            if content["format"] != FORMAT:
                raise ValueError
            if content["version"] > VERSION:
                raise InputError("A later ardock wrote this file. Upgrade ardock to open it.")
            if content["checksum"] != checksum(data):
                raise InputError(
                    f"The data differ from those it was fitted to ({', '.join(content['channels'])}"
                    "). Use the same file, channels, order and transforms, or fit a new model."
                )
            rival = content["unrestricted_aic"]
            return _model(content, data), None if rival is None else float(rival)
        except InputError:
            raise
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
            raise InputError(
                "This is no E-MARTS file, or it is damaged. Try its .bak, or fit a new model."
            ) from None


def _array(value: Any, *shape: int, least: float = -np.inf) -> Floats:
    array = np.array(value, dtype=float).reshape(shape)
    if not (np.isfinite(array) & (array >= least)).all():
        raise ValueError
    return array


def _model(content: dict[str, Any], data: Recording) -> ARModel:
    size, order = data.channels, len(content["ar"])
    initial, max_order = int(content["initial"]), int(content["max_order"])
    polynomial, components, noise, controller = (content[name] for name in _PARTS)
    known = content["method"] in (LEAST_SQUARES, FIRST_GUESS, LIKELIHOOD)
    if not (known and order <= max_order <= initial and bool(polynomial) != bool(components)):
        raise ValueError
    require_rows(data, initial, max_order, 0)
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
        variances = (_array(components[k], size, least=0) for k in ("trend_var", "seasonal_var"))
        components = Components(periods, *variances)
    if noise:
        noise = Noise(_array(noise["chosen"], size) > 0, _array(noise["variance"], size, least=0))
    if controller:
        weights = _array(controller["v_weights"], size - 1), _array(controller["d_weights"], size)
        controller = Controller(int(controller["size"]), float(controller["sight"]), *weights)
        require_controller(controller, size, order)
    return ARModel(
        _array(content["ar"], order, size, size),
        sigma,
        *(data.labels, data.sampling, data.unit, data.title),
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
    ).scored(float(content["loglik"]))
