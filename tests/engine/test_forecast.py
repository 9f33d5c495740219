"""Forecasts against dense algebra, statsmodels and plain recursions, on simulated data."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import SARIMAX, VAR

from ardock.engine.analysis.forecast import forecast
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.transforms import differenced, logged
from ardock.engine.inference.uncertainty import unbiased_sigma
from tests.engine import dense
from tests.engine.simulated import KINDS, first_fit, model_of, record

STEPS = 9


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_agrees_with_a_dense_solve(kind):
    model = model_of(kind)
    values = model.data.values[model.data.trials[-1]]
    values = np.pad(values, ((0, STEPS), (0, 0)), constant_values=np.nan)
    whole = dense.components(replace(model, sigma=unbiased_sigma(model)), values)[3]
    mean, variance = dense.posterior(whole, whole, dense.evidence(model, values))
    found = forecast(model, STEPS)
    assert_allclose([found.mean, found.se], [mean[-STEPS:], variance[-STEPS:] ** 0.5], 1e-7)


def test_least_squares_agrees_with_statsmodels():
    found, peer = (
        forecast(first_fit(record(), mean="linear"), STEPS),
        VAR(record()).fit(2, trend="ct"),
    )
    expected = peer.forecast_interval(record()[-2:], STEPS)
    assert_allclose([found.mean, found.lower, found.upper], expected, 1e-8)


@pytest.mark.parametrize("gaps", [[], [30, 55, 58]])
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("lags", [(), (1,), (4,), (1, 4), (1, 1)])
def test_transforms_are_undone_as_by_sarimax(lags, log, gaps):
    values = record()[:, 0]
    values[gaps] = np.nan
    data = logged(as_recording(values)) if log else as_recording(values)
    for lag in lags:
        data = differenced(data, lag)
    model = first_fit(data)
    peer = SARIMAX(
        np.log(values) if log else values,
        order=(2, lags.count(1), 0),
        seasonal_order=(0, lags.count(4), 0, 4),
        trend="c",
        use_exact_diffuse=True,
    )
    parameters = np.r_[model.polynomial.coefficients[0], model.ar.ravel(), unbiased_sigma(model)[0]]
    ahead = peer.filter(parameters, cov_type="none").get_forecast(STEPS)
    expected = np.column_stack([ahead.predicted_mean, ahead.conf_int()])
    found = forecast(model, STEPS)
    assert_allclose(
        np.hstack([found.mean, found.lower, found.upper]),
        np.exp(expected) if log else expected,
        1e-7,
    )
    assert_allclose(found.history[:, 0], values[sum(lags) :])


@pytest.mark.parametrize("options", [{}, {"periods": [4, 1, 0]}, {"noise": True}])
def test_each_channel_undoes_its_own_transform_in_the_last_trial(options):
    values = record()
    data = differenced(logged(as_recording([record(40, 1), values]), [1]), 1, [0, 1])
    model = first_fit(data, **options)
    found = forecast(model, STEPS)
    changes = forecast(replace(model, data=replace(data, transforms=())), STEPS).mean
    assert_allclose(found.mean[:, 0], values[-1, 0] + changes[:, 0].cumsum())
    assert_allclose(found.mean[:, 1], values[-1, 1] * np.exp(changes[:, 1].cumsum()))
    assert_allclose(found.mean[:, 2], changes[:, 2])
    assert found.times[0] == "+1"


def test_forecasts_carry_the_datas_dates():
    data = replace(as_recording(record()), timeline=Timeline(datetime(2000, 1, 1), months=1))
    assert forecast(first_fit(differenced(data, 4)), 2).times == ("2005-01", "2005-02")


def test_an_explosive_forecast_that_overflows_is_refused():
    with pytest.raises(InputError, match="not stationary"):
        forecast(model_of("non-stationary"), 50_000)


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="forecast needs data"):
        forecast(replace(model_of("plain"), data=None), 1)
    with pytest.raises(InputError, match="steps"):
        forecast(model_of("plain"), 0)
