"""Smoothed components against dense algebra, for every kind of model, on simulated data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ardock.engine.analysis.decompose import decompose, mean_path
from ardock.engine.core.errors import InputError
from tests.engine import dense
from tests.engine.simulated import KINDS, model_of


def joint(model, values):
    """(the mean that is known, the components of the rest, the values that they explain)."""
    if model.components:
        return 0, dense.components(model, values), values
    path = mean_path(model)[-len(values) :]
    if model.stationary:
        # A lag set makes the reference start from the stationary distribution.
        return (
            path,
            dense.components(replace(model, polynomial=None, subset=()), values),
            values - path,
        )
    unknown = np.full((model.order, model.channels), np.nan)
    parts = dense.components(replace(model, polynomial=None), np.vstack([unknown, values]))
    return path, [part.pick(slice(model.order, None)) for part in parts], values - path


@pytest.mark.parametrize("kind", KINDS)
def test_components_and_gaps_agree_with_a_dense_solve(kind):
    model = model_of(kind)
    found, last = decompose(model), model.data.trials[-1]
    path, parts, values = joint(model, model.data.values[last])
    unit = np.sqrt(np.diag(model.sigma))
    for name, part in zip(("dynamic", "trend", "seasonal", "filled"), parts, strict=True):
        mean, variance = dense.posterior(part, parts[3], values)
        mean = mean + path * (name in ("trend", "filled"))
        assert_allclose(getattr(found, name)[last] / unit, mean / unit, 0, 1e-6, err_msg=name)
        assert_allclose(getattr(found, f"{name}_se")[last] / unit, variance**0.5 / unit, 0, 1e-5)
    seen = ~np.isnan(model.data.values)
    assert_array_equal(found.filled[seen], model.data.values[seen])


@pytest.mark.parametrize("kind", ["plain", "order 0", "quadratic mean", "subset", "non-stationary"])
def test_the_mean_path_obeys_the_models_equation(kind):
    model = model_of(kind)
    path, rows = mean_path(model), np.arange(model.order, model.data.rows)
    lagged = sum(path[rows - lag] @ matrix.T for lag, matrix in enumerate(model.ar, 1))
    assert_allclose(path[rows], model.polynomial.at(rows) + lagged)


def test_a_model_without_data_is_refused():
    with pytest.raises(InputError, match="decompose needs data"):
        decompose(replace(model_of("plain"), data=None))
