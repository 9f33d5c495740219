"""control, compare, backtest and forecast on each kind of model that explain leaves."""

import numpy as np
import pytest

import ardock
from ardock.engine.analysis.refits import refit
from ardock.engine.data.transforms import window
from ardock.engine.inference.estimators import estimator_of

pytestmark = pytest.mark.filterwarnings("ignore::ardock.ArdockWarning")


def chain(rows, channels, gaps=0.0):
    """Each channel drives the next."""
    random = np.random.default_rng(0)
    values = random.normal(size=(rows, channels))
    for row in range(1, rows):
        values[row, 1:] += 0.8 * values[row - 1, :-1]
    return np.where(random.random(values.shape) < gaps, np.nan, values)


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("least squares", chain(300, 3)),
        ("ridge", chain(40, 16)),
        ("first guess", chain(400, 3, 0.3)),
    ],
)
def test_each_command_takes_it(monkeypatch, method, values):
    monkeypatch.setattr("ardock.engine.explain.model_choice._MOST_SECONDS", 0)
    model = ardock.explain(values, outside=[0]).model
    assert (model.method, model.index[0, 1:].any()) == (method, False)
    law = ardock.control(model, [0], weights=np.ones(model.channels))
    assert law.model.stationary
    assert ardock.compare(model, values, first=len(values) * 3 // 4).refitted
    assert np.isfinite(ardock.backtest(model, 2).error).all()
    assert np.isfinite(ardock.forecast(model, 2, data=values).mean).all()


def test_a_ridge_refit_keeps_the_paths_that_were_ruled_out():
    model = ardock.explain(chain(40, 16), outside=[0]).model
    earlier = window(model.data, 0, 30)
    for again in (refit(model, earlier, "aic"), estimator_of(model).refit(model, earlier)):
        assert not again.ar[:, 0, 1:].any()
    assert again.ar[:, 1:].all()
