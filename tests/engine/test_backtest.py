"""The backtest, against a loop of statsmodels' forecasts and against one of `forecast`."""

from dataclasses import replace

import numpy as np
import pytest

import ardock
from ardock.engine.analysis.backtest import backtest
from ardock.engine.analysis.forecast import forecast
from ardock.engine.analysis.other_data import Placed
from ardock.engine.analysis.prediction_errors import prediction_errors
from tests.engine.faulty import with_gaps
from tests.engine.plain_backtest import statsmodels_backtest
from tests.engine.systems import LOOP, X_DRIVES_Y, fixed, sample, values_of

VALUES = values_of(LOOP, 120)


def test_the_errors_are_those_of_a_statsmodels_loop():
    found = backtest(fixed(VALUES, 2), 3, criterion="fixed")
    expected = statsmodels_backtest(VALUES, 2, 3, found.cuts)
    for ours, theirs in zip((found.error, found.own_error, found.coverage), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, 1e-9)
    changes = VALUES[61:] - VALUES[59:-2]
    np.testing.assert_allclose(found.last_error[1], np.sqrt((changes**2).mean(axis=0)))


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_after_transforms_the_errors_are_those_of_the_levels(gaps):
    levels = with_gaps(np.exp(0.02 * VALUES.cumsum(axis=0)), gaps, np.random.default_rng(0))
    levels[50:, 0] = np.exp(0.02 * VALUES[:, 0].cumsum())[50:]
    data = ardock.differenced(ardock.logged(levels), 1, [0])
    found, errors = backtest(fixed(data, 1), 2, criterion="fixed"), []
    for cut, stop in zip(found.cuts, [*found.cuts[1:], 118], strict=True):
        model = fixed(ardock.rows(data, 0, cut - 1), 1)
        for origin in range(cut, stop):
            errors.append(levels[origin + 2] - forecast(model, 2, levels[: origin + 1]).mean[1])
    np.testing.assert_allclose(found.error[1], np.sqrt(np.nanmean(np.square(errors), 0)), 1e-8)


def test_the_filters_errors_from_each_row_are_those_of_a_forecast_from_there():
    data = sample("seatbelts-gaps.dat")
    model = fixed(data, 1, periods=12, maximise=False)
    errors, se = prediction_errors(model, data.values, Placed(data).known_columns(model), 3)
    for origin in (40, 150):
        ahead = forecast(model, 3, ardock.rows(data, 0, origin - 1))
        expected = data.values[origin : origin + 3] - ahead.mean
        np.testing.assert_allclose(errors[..., origin], expected, 1e-6, 1e-6)
        np.testing.assert_allclose(se[..., origin], ahead.se, 1e-6)
    assert np.isnan(errors[..., :13]).all()


def test_no_choice_sees_the_scored_rows():
    """A model whose order, paths and step come from other later rows gets the same refits."""
    values = values_of(X_DRIVES_Y, 400)
    other = values.copy()
    other[350:, 0] += 30 * np.sin(np.arange(50)) + 20
    first, second = (
        ardock.fit(one, 6, sar=np.array(index), terms=terms)
        for one, index, terms in (
            (values, [[1, 0], [1, 1]], ()),
            (other, np.eye(2), ardock.Step(350)),
        )
    )
    assert first.order != second.order
    ours = backtest(first, 1)
    theirs = backtest(replace(second, data=replace(second.data, values=values)), 1)
    assert ours.orders == theirs.orders
    np.testing.assert_allclose(ours.error, theirs.error, 1e-12)


def test_only_the_driven_channel_is_helped():
    found = backtest(ardock.fit(values_of(X_DRIVES_Y, 600), 3), 2)
    assert (found.helped, found.harmed, found.caveats) == ([1], [], ())


def test_intervals_that_fail_are_warned_of():
    values = values_of(X_DRIVES_Y, 400)
    values[300:] *= 3
    assert "too narrow for x1, x2" in backtest(fixed(values, 1), 1).caveats[0]


def test_too_many_steps_are_refused():
    with pytest.raises(ardock.InputError, match="at most 53 steps"):
        backtest(fixed(VALUES, 2), 54)
