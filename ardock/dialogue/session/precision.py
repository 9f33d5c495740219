"""How well each number of a result record is determined, and so how far two runs may differ."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.files.written.records import Record

# The kinds of record that later ones rest on. The first two bring a new AR model.
MODELS = ("model", "explain")
FITS = (*MODELS, "transfer", "subset", "shocks")

USUAL_TOLERANCE = 1e-6
# A number this small beside its field's scale is rounding, whatever its digits.
_ROUNDING = 1e-12
# Standard errors and bands rest on a differenced gradient, which costs about a digit.
_ERRORS_FACTOR = 10
# From here on a season hardly moves, and ABIC is level in DD and RIGID at a given ratio.
_STIFF_DD = 50

_MAXIMISED = re.compile(r"(m2)?loglik.*|(unrestricted_)?aic|aicc|abic|sbc|hq")
_GIVEN = re.compile(r"x|time|sampling|actual|.*dof")
# These span orders of magnitude, so that each number is its own scale.
_POSITIVE = {"ratio", "period", "damping", "variance", "y_full"}
_STATISTICS = re.compile(r".*statistic|d_aic|degree|normality|arch|stability")
_COSTS = {"sight", "v_weights", "d_weights"}
_AT_A_FLAT_MAXIMUM = re.compile(r"undetermined|boundary|se|(sight|[vd]_weights)_margin")
_TRANSFER_TERMS = ("ar", "ma", "constant", "term_weights", "weights")  # in the order of `se`
_ERRORS = re.compile(r"(.*?)_?(se|margin|lower|upper|agreement)")


class Search(NamedTuple):
    """How closely a search fixes the place of its optimum, as a share, and its value, in log L."""

    place: float
    value: float


CLOSED_FORM, MAXIMUM, BAYSEA = Search(0, 0), Search(2e-4, 2e-4), Search(1e-2, 0.2)


def search_behind(record: Record, earlier: Sequence[Record], later: Sequence[Record]) -> Search:
    """The search that a record rests on. `earlier` and `later` are the fits around it."""
    kind = record["kind"]
    if kind == "baysea":
        return BAYSEA if record.get("searched", True) else CLOSED_FORM
    if kind in ("orders", "causality"):  # of the coming model, once BAYSEA has taken its trend off
        return BAYSEA if later and "trend_var" in later[0] else CLOSED_FORM
    if kind in ("corr", "unitroot"):
        return CLOSED_FORM
    if kind in FITS and kind != "shocks":
        return _own_search(record)
    first = max((k for k, fit in enumerate(earlier) if fit["kind"] in MODELS), default=0)
    # Only check and forecast can be of a transfer model.
    others = ("subset",) if kind in ("check", "forecast") else ("subset", "transfer")
    subjects = (fit for fit in earlier[first:] if fit["kind"] not in others)
    return max(map(_own_search, subjects), default=CLOSED_FORM)


def _own_search(fit: Record) -> Search:
    if "converged" in fit or fit.get("method") in ("ml", "ica"):
        return MAXIMUM
    return BAYSEA if "trend_var" in fit else CLOSED_FORM


def _numbers(value: Any) -> Floats:
    """NaN stands for null, and for a whole field that is no array of numbers."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _largest(values: Floats, axis: int | None = None) -> Floats:
    return np.asarray(np.fmax.reduce(np.abs(values), axis, initial=0.0))


def _transfer_errors(record: Record, name: str) -> Floats:
    """The part of `se` that belongs to this field."""
    errors = np.nan_to_num(_numbers(record["se"]))
    counts = [np.isfinite(_numbers(record.get(term))).sum() for term in _TRANSFER_TERMS]
    part = dict(zip(_TRANSFER_TERMS, np.split(errors, np.cumsum(counts)), strict=False))
    return np.asarray(part[name].sum() if name == "constant" else part.get(name, errors))


class Precision:
    """The differences allowed beyond the relative `tolerance`, in the records of one model."""

    def __init__(self, tolerance: float, search: Search, model: Record) -> None:
        # Near an optimum the value moves with the square of the step.
        ratio = tolerance / USUAL_TOLERANCE
        self.place, self.value = search.place * math.sqrt(ratio), search.value * ratio
        self.tolerance, self.rounding = tolerance, min(_ROUNDING, tolerance)
        self.deviations = np.sqrt(np.diag(_numbers(model.get("sigma", [[0]]))))

    def allowed(self, record: Record, name: str) -> Floats:
        """For each number of a field. It is infinite where the data do not determine the number."""
        values = _numbers(record.get(name))
        return np.broadcast_to(self._allowed(record, name, values), values.shape)

    def _allowed(self, record: Record, name: str, values: Floats) -> Any:
        size = np.nan_to_num(np.abs(values))
        flat = record.get("undetermined") or record.get("boundary")
        if flat and self.place and _AT_A_FLAT_MAXIMUM.fullmatch(name):
            return np.inf
        if _GIVEN.fullmatch(name):
            return self.rounding * _largest(values)
        if _MAXIMISED.fullmatch(name):
            return self.rounding * _largest(values) + self.value
        if name in ("dd", "rigid"):
            fixed_season = self.place and record["dd"] > _STIFF_DD
            return np.inf if fixed_season else 5 * self.place * size
        if name.endswith(("p_value", "q_value")):
            # A p-value's logarithm has the relative precision of its statistic.
            logarithm = -np.log(np.clip(size, 1e-300, 1 / math.e))
            return self.rounding * _largest(values) + self.place * size * logarithm
        if self.place and name.removesuffix("_margin") in _COSTS:
            return self._cost(record, name, size)
        scale = self._scale(record, name, values)
        rounding = self.rounding * np.maximum(scale, _largest(values))
        if not (error := _ERRORS.fullmatch(name)):
            return rounding + self.place * scale
        if error[2] in ("se", "margin"):  # the root of a variance that is zero but for rounding
            rounding = np.maximum(rounding, math.sqrt(self.rounding) * scale)
        return rounding + _ERRORS_FACTOR * self.place * scale

    def _cost(self, record: Record, name: str, size: Floats) -> Floats:
        """A controller's sight and weights lie on a ridge, so they go by their margins."""
        if name not in _COSTS:
            return 0.1 * size
        margins = _numbers(record.get(f"{name}_margin", _largest(size)))
        return np.asarray(np.where(np.isnan(margins), np.inf, 50 * self.place * margins))

    def _scale(self, record: Record, name: str, values: Floats) -> Any:
        """What an error is measured against, so that a channel in small units is checked too."""
        kind, size, deviations = record["kind"], np.nan_to_num(np.abs(values)), self.deviations
        by_channel = values.shape[-1:] == deviations.shape
        if name in _POSITIVE or (kind, name) == ("spectrum", "y"):
            return size
        if _STATISTICS.fullmatch(name):
            return np.maximum(size, 1)
        if name.startswith("phase"):
            return np.maximum(size, np.pi)
        if kind == "transfer" and name in (*_TRANSFER_TERMS, "se"):
            return np.maximum(size, _transfer_errors(record, name))
        if kind in ("model", "subset", "coef") and by_channel and deviations.all():
            if name in ("ar", "margin"):
                return np.maximum(size, np.outer(deviations, 1 / deviations))
            if name.startswith("sigma"):
                return np.outer(deviations, deviations)
            if name.endswith("_var"):  # judged by their roots, since zero is common
                return np.sqrt(size) * deviations + size + self.place * deviations**2
        if kind in ("decompose", "forecast") and by_channel and values.ndim == 2:
            spread = size if name.endswith("se") else values - values[:1]
            return np.maximum(_largest(spread, 0), deviations)
        return _largest(values)
