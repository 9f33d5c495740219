"""Subset lags without mean correction, with gaps, and beside terms and inputs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.api import SARIMAX, AutoReg

import ardock
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, sample, values_of

ROWS, LAGS, FILTER = 600, [1, 3], [1, -0.6, 0, 0.3]
WEIGHTS = [4, 0, 8, 2]
TERMS = [ardock.Cycle(20), ardock.Step(300)]


def driven():
    """(y and its input u, the columns that drive y): each far stronger than the noise."""
    random, rows = np.random.default_rng(0), np.arange(ROWS)
    u, angles = lfilter([1], [1, -0.8], random.normal(size=ROWS)), 2 * np.pi * rows / 20
    columns = np.c_[np.cos(angles), np.sin(angles), rows >= 300, np.roll(u, 1)]
    return np.c_[lfilter([1], FILTER, columns @ WEIGHTS + random.normal(size=ROWS)), u], columns


def test_the_papers_likelihood_at_rss_over_n():
    # Trindade (2003), example 1.
    found = ardock.subset(sample("lynx10.tsm"), [1, 2, 3, 4, 10, 11])
    assert found.m2loglik_ml == pytest.approx(-46.98574224, abs=1e-5)


@pytest.mark.parametrize("method", ["burg", "ml"])
def test_without_mean_correction_the_likelihood_is_that_of_a_zero_mean(method):
    values = lfilter([1], FILTER, np.random.default_rng(0).normal(size=200)) + 0.7
    found = ardock.subset(values, LAGS, method, mean="none")
    peer = SARIMAX(values, order=(LAGS, 0, 0))
    parameters = np.r_[found.model.ar[[0, 2], 0, 0], found.sigma_ml[0]]
    assert (found.model.terms, found.model.npar) == (0, 3)
    assert found.m2loglik_ml == pytest.approx(-2 * peer.loglike(parameters))
    assert method != "ml" or np.abs(peer.score(parameters)).max() < 0.01
    search = ardock.subset_search(values, 3, method, mean="none")
    assert dict(search.ranking)[(1, 3)] == pytest.approx(found.aicc)


def test_ml_beside_regressors_is_least_squares():
    values, columns = driven()
    model = ardock.subset(values, LAGS, "ml", terms=TERMS, inputs=[(1, 1)]).model
    estimates = np.r_[model.ar[[0, 2], 0, 0], model.known_weights[1:4, 0], model.input_weights[0]]
    assert_allclose(
        estimates, AutoReg(values[:, 0], LAGS, exog=columns).fit().params[1:], atol=1e-4
    )


@pytest.mark.parametrize("method", ["yw", "burg", "morf", "nutt"])
def test_a_recursion_beside_terms_gives_what_it_would_without_their_effect(method):
    noise = lfilter([1], FILTER, np.random.default_rng(0).normal(size=ROWS))
    effect = lfilter([1], FILTER, driven()[1][:, :3] @ WEIGHTS[:3])
    values = (noise + effect)[:, None]
    found = ardock.subset(values, LAGS, method, terms=TERMS)
    model = found.model
    # The coefficients' standard errors are 0.035.
    assert_allclose(model.ar, ardock.subset(noise, LAGS, method).model.ar, atol=0.035)
    with pytest.raises(ardock.InputError, match="Use the method ml"):
        ardock.subset(driven()[0], LAGS, method, inputs=1)
    errors = lfilter([1, *-model.ar.ravel()], 1, values[:, 0])[3:] - model.drift()[3:, 0]
    assert found.m2loglik_ml == pytest.approx(597 * (np.log(2 * np.pi * np.mean(errors**2)) + 1))


def test_the_search_finds_the_lags_beside_regressors_and_gaps():
    values = driven()[0]
    values[:, 0] = with_gaps(values[:, 0], 0.02)
    for method, data, inputs in (("burg", values[:, 0], ()), ("ml", values, [(1, 1)])):
        search = ardock.subset_search(data, 4, method, terms=TERMS, inputs=inputs)
        assert {1, 3} <= set(search.best.lags)
        assert search.ranking[0][1] == pytest.approx(search.best.aicc)


@pytest.mark.parametrize("method", ["yw", "burg", "morf", "nutt"])
def test_gaps_do_not_bias_a_recursion(method):
    values = values_of(LOOP, 8000)
    whole, holed = (ardock.subset(x, [1, 2], method) for x in (values, with_gaps(values, 0.05)))
    assert_allclose(holed.model.ar, whole.model.ar, atol=0.06)
    assert_allclose(holed.sigma_ml, whole.sigma_ml, atol=0.06)


def test_ml_on_all_lags_with_gaps_is_the_ordinary_likelihood_fit():
    values = with_gaps(values_of(LOOP, 200))
    found, model = ardock.subset(values, [1, 2], "ml"), ardock.fit(values, 2, criterion="fixed")
    assert found.m2loglik == pytest.approx(-2 * model.loglik)
