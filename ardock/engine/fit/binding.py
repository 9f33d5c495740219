"""From the data and a specification to the channels that are modelled, with their regressors."""

from dataclasses import replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording, channel_position
from ardock.engine.data.regressors import Cycle, Input, InputSeries, Term
from ardock.engine.data.rows import row_at
from ardock.engine.data.transforms import window
from ardock.engine.model.polynomial import known_columns
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import require_new_columns, require_variation


def _with_row_number(data: Recording, term: Term) -> Term:
    return term if isinstance(term, Cycle) else replace(term, row=row_at(data, term.row))


def _input_series(data: Recording, spec: FitSpec, wanted: Input) -> InputSeries:
    for bound in data.inputs:
        if bound.label == wanted.channel:
            return replace(bound, lags=tuple(wanted.lags))
    channel = data.select(channel_position(data.labels, wanted.channel))
    require_variation(channel)
    values, centre = channel.values[:, 0], 0.0
    if spec.periods is not None:
        centre = values[~np.isnan(values)][0]  # the AR state starts as if it had always been so
    elif spec.polynomial_terms:
        centre = float(np.nanmean(values))
    scale = float(np.sqrt(np.nanmean((values - centre) ** 2)))
    return InputSeries(channel.labels[0], tuple(wanted.lags), values, float(centre), scale)


def modelled(data: Recording, spec: FitSpec) -> Recording:
    """The data without the input channels, and with the specification's terms and inputs.

    Last rows that hold nothing but inputs are the future, and are kept for forecasts alone.
    """
    if not (spec.terms or spec.inputs or data.regressors):
        return data
    inputs = tuple(_input_series(data, spec, wanted) for wanted in spec.inputs)
    labels = [one.label for one in inputs]
    if len(set(labels)) < len(labels):
        raise InputError("A channel is an input twice. Name it once, with all of its lags.")
    others = [label for label in data.labels if label not in labels]
    if not others:
        raise InputError("With every channel an input, nothing is left to model. Use fewer inputs.")
    terms = tuple(_with_row_number(data, term) for term in spec.terms)
    data = data.select(others)
    recorded = np.flatnonzero(~np.isnan(data.values).all(axis=1))
    if inputs and len(recorded) and recorded[-1] > data.trial_starts[-1]:
        data = window(data, 0, int(recorded[-1]) + 1)
    return replace(data, terms=terms, inputs=inputs)


def require_distinct(data: Recording) -> None:
    """Refuse a term or input that only repeats a constant and the others, before any fit."""
    rows = np.flatnonzero(data.inputs_known())
    names = ["a constant", *data.regressor_names]
    limits.require_at_most(len(names), limits.REGRESSORS, "The number of regressors", "Use fewer.")
    if len(rows) < len(names):
        raise InputError(
            f"{len(names) - 1} regressors are too many for {len(rows)} rows. Use fewer."
        )
    require_new_columns(r_factor(known_columns(data, 1)[rows]), names, len(rows))
