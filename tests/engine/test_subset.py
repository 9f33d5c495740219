"""Subset lags against Trindade (2003), plain versions of the methods, and statsmodels."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.api import SARIMAX, VARMAX

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.subset.chosen_lags import subset
from ardock.engine.subset.exhaustive import subset_search
from tests.engine import plain
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, sample, values_of

RECURSIONS = ("yw", "burg", "morf", "nutt")
BEST_LAGS = (1, 2, 3, 4, 10, 11)


def on_its_lags(found):
    return found.model.ar[np.array(found.lags) - 1]


def test_example_1_of_the_paper():
    found = subset(sample("lynx10.tsm"), BEST_LAGS)
    expected = [1.15639, -0.50191, 0.19869, -0.21127, 0.37899, -0.42454]
    assert_allclose(on_its_lags(found).ravel(), expected, atol=5e-6)
    ours = found.model.sigma.item(), found.sigma_ml.item(), found.m2loglik, found.aicc
    assert_allclose(ours, [0.0361762022, 0.0369130828, -46.962409, -31.929139], rtol=1e-6)


def test_example_2_of_the_paper_with_the_likelihood_of_statsmodels():
    data = sample("sun2.tsm")
    found = subset(data, [1, 3], "morf")
    expected = [-0.853995, 1.571658, -0.913452, 1.279817, 0.029511, 0.092263, 0.291517, -0.150232]
    assert_allclose(on_its_lags(found).ravel(), expected, atol=5e-7)
    assert_allclose(found.model.sigma, [[145.678543, 220.305063], [220.305063, 580.954041]])
    root = np.linalg.cholesky(found.model.sigma)[np.tril_indices(2)]
    peer = VARMAX(data.values - data.values.mean(axis=0), order=(3, 0), trend="n")
    loglik = peer.loglike(np.r_[np.hstack(found.model.ar).ravel(), root])
    assert found.m2loglik == pytest.approx(-2 * loglik, rel=1e-9)


@pytest.mark.parametrize(
    ("method", "top", "lags", "aicc", "noncausal"),
    [
        # The paper prints 78 and 1392 for yw. By their eigenvalues they are 76 and 1378.
        ("yw", 4, (1, 2, 4), -9.89, 3),
        ("yw", 8, (1, 2, 4, 8), -16.17, 76),
        ("yw", 12, (1, 2, 4, 10, 11), -31.80, 1378),
        ("burg", 4, (1, 2, 4), -10.08, 3),
        ("burg", 8, (1, 2, 4, 8), -16.27, 81),
        ("burg", 12, BEST_LAGS, -31.93, 1489),
    ],
)
def test_table_1_of_the_paper(method, top, lags, aicc, noncausal):
    found = subset_search(sample("lynx10.tsm"), top, method)
    assert (found.best.lags, found.tried, found.noncausal) == (lags, 2**top, noncausal)
    assert found.best.aicc == pytest.approx(aicc, abs=0.005)


@pytest.mark.parametrize(
    ("method", "lags", "weights", "variance", "aicc"),
    [
        ("burg", BEST_LAGS, [1.156, -0.502, 0.199, -0.211, 0.379, -0.425], 0.037, -31.93),
        ("yw", (1, 2, 4, 10, 11), [1.094, -0.357, -0.127, 0.324, -0.362], 0.038, -31.80),
    ],
)
def test_table_2_of_the_paper(method, lags, weights, variance, aicc):
    found = subset(sample("lynx10.tsm"), lags, method)
    assert_allclose(on_its_lags(found).ravel(), weights, atol=5e-4)
    assert found.sigma_ml.item() == pytest.approx(variance, abs=5e-4)
    assert found.aicc == pytest.approx(aicc, abs=0.005)


def test_table_2_by_likelihood_with_the_weights_of_statsmodels():
    """The paper's weights stop short of the maximum, by 0.004 in -2 log L."""
    data, printed = sample("lynx10.tsm"), [1.148, -0.502, 0.199, -0.217, 0.351, -0.401]
    found, centred = subset(data, BEST_LAGS, "ml"), data.values - data.values.mean()
    peer = SARIMAX(centred, order=(BEST_LAGS, 0, 0), concentrate_scale=True)
    best = minimize(lambda weights: -peer.loglike(weights), printed, method="Nelder-Mead", tol=1e-7)
    assert_allclose(on_its_lags(found).ravel(), best.x, atol=5e-5)
    assert found.m2loglik == pytest.approx(2 * best.fun, abs=1e-6)
    assert found.m2loglik < -2 * peer.loglike(printed)
    assert found.sigma_ml.item() == pytest.approx(0.037, abs=5e-4)
    assert found.aicc == pytest.approx(-32.22, abs=0.005)


@pytest.mark.parametrize("channels", [1, 3])
def test_yule_walker_solves_its_equations_within_each_trial(channels):
    trials, lags = [values_of(LOOP, rows, rows)[:, :channels] for rows in (70, 90)], (1, 2, 5, 7)
    centred = [trial - np.vstack(trials).mean(axis=0) for trial in trials]
    padded = [np.pad(trial, ((7, 7), (0, 0))) for trial in centred]
    regressors, targets = plain.design(padded, 7, terms=0)
    chosen = np.repeat(np.isin(np.arange(1, 8), lags), channels)
    weights, errors = plain.regress(regressors[:, chosen], targets)
    found = subset(as_recording(trials), lags, "yw")
    assert_allclose(np.hstack(on_its_lags(found)), weights.T, atol=1e-11)
    assert_allclose(found.model.sigma, errors.T @ errors / 160, rtol=1e-10)
    deviance = sum(plain.exact_deviance(t, found.model.ar, found.model.sigma) for t in centred)
    assert found.m2loglik == pytest.approx(deviance, rel=1e-10)


def test_burg_minimises_the_forward_and_backward_squares():
    values = values_of(LOOP, 80)
    centred = values - values.mean(axis=0)
    covariance, ahead, behind = centred.T @ centred, centred[2:], centred[:-2]

    def errors(reflection):
        counter = covariance @ reflection.T @ np.linalg.inv(covariance)
        return np.r_[ahead - behind @ reflection.T, behind - ahead @ counter.T].ravel()

    base = errors(np.zeros((3, 3)))
    derivatives = np.array([errors(unit.reshape(3, 3)) - base for unit in np.eye(9)])
    expected = plain.regress(derivatives.T, -base)[0].reshape(3, 3)
    assert_allclose(subset(as_recording(values), [2]).model.ar[1], expected, atol=1e-11)


def test_sigma_ml_maximises_the_exact_likelihood():
    data = sample("sun2.tsm")
    found, centred = subset(data, [1, 3]), data.values - data.values.mean(axis=0)

    def deviance(entries):
        root = np.array([[entries[0], 0], entries[1:]])
        return plain.exact_deviance(centred, found.model.ar, root @ root.T)

    best = minimize(deviance, [10, 15, 15], method="Nelder-Mead", tol=1e-7)
    assert found.aicc == pytest.approx(best.fun + 2 * 9 * 100 / 90, abs=1e-7)
    assert_allclose(np.linalg.cholesky(found.sigma_ml)[np.tril_indices(2)], best.x, rtol=1e-5)


def test_the_search_is_that_of_a_plain_memoised_burg():
    data = sample("lynx10.tsm")
    found, scores = subset_search(data, 8), plain.burg_search(data.values[:, 0], 8)
    ranked = sorted((aicc, lags) for lags, aicc in scores.items() if not np.isnan(aicc))
    assert found.ranking == tuple((lags, pytest.approx(aicc)) for aicc, lags in ranked[:10])


@pytest.mark.parametrize("method", RECURSIONS)
def test_a_search_of_several_channels_ranks_the_single_fits(method):
    data = sample("sun2.tsm")
    sets = [lags for count in range(6) for lags in combinations(range(1, 6), count)]
    fits = [subset(data, lags, method) for lags in sets]
    ranked = sorted((fit.aicc, fit.lags) for fit in fits if fit.causal)
    found = subset_search(data, 5, method)
    assert found.ranking == tuple((lags, pytest.approx(aicc)) for aicc, lags in ranked[:10])
    assert found.noncausal == len(sets) - len(ranked)


@pytest.mark.parametrize("method", ["burg", "ml"])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_series_without_correlation_needs_no_lag(channels, method):
    spikes, values = np.random.default_rng(1).normal(size=(50, channels)), np.zeros((200, channels))
    values[2::4] = spikes - spikes.mean(axis=0)
    found = subset_search(as_recording(values), 2, method)
    assert (found.best.lags, found.exhaustive) == ((), method != "ml")
    assert_allclose(found.best.sigma_ml, np.cov(values.T, ddof=0).reshape(channels, -1))


@pytest.mark.parametrize("method", ["yw", "nutt"])
def test_methods_that_are_free_of_units(method):
    values, units = values_of(LOOP, 200), np.array([1e6, 1, 1e-3])
    found, scaled = (subset(as_recording(x), [1, 2, 4], method) for x in (values, values * units))
    assert_allclose(scaled.model.ar * units / units[:, None], found.model.ar, atol=1e-10)
    assert scaled.aicc == pytest.approx(found.aicc + 400 * np.log(1e3), rel=1e-11)


@pytest.mark.parametrize("method", ["burg", "morf"])
@pytest.mark.parametrize("ladder", [[1, 0, 0], [0, 0, 1], [0, 1, -1]])
def test_methods_that_depend_on_units_settle_as_the_units_part(method, ladder):
    values, found = values_of(LOOP, 200), []
    for units in (1e6 ** np.array(ladder), 1e9 ** np.array(ladder)):
        ar = subset(as_recording(values * units), [1, 2, 4], method).model.ar
        found.append(ar * units / units[:, None])
    assert_allclose(*found, atol=1e-5)


def test_a_fit_that_is_not_causal_says_so():
    data = sample("lynx10.tsm")
    lags = next(k for k, aicc in plain.burg_search(data.values[:, 0], 4).items() if np.isnan(aicc))
    found = subset(data, lags)
    assert not found.causal
    assert np.isnan([found.aicc, found.m2loglik]).all()
    assert subset(data, lags, "ml").causal


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda x: subset(with_gaps(x, 0.5), [1, 9]), "rows with all their lags"),
        (lambda x: subset(x, [1], mean="linear"), "constant or none"),
        (lambda x: subset(x, [1.5]), "different whole numbers"),
        (lambda x: subset(as_recording(x), [1, 1]), "different whole numbers"),
        (lambda x: subset(as_recording(x), [0]), "from 1 up"),
        (lambda x: subset(as_recording(x), [99]), "longest possible is 93"),
        (lambda x: subset(as_recording(x), [10**9]), "over the limit"),
        (lambda x: subset(as_recording(x), [1], "ols"), "no method"),
        (lambda x: subset(as_recording(np.c_[x, 2 * x[:, 1]]), [1]), "x2, x4 are collinear"),
        (lambda x: subset_search(as_recording(x[:, 0]), 40), "from 1 to 22"),
    ],
)
def test_impossible_requests_are_refused(request_, message):
    with pytest.raises(InputError, match=message):
        request_(values_of(LOOP, 100))


@pytest.mark.parametrize("fit", [lambda x: subset(x, [1, 2]), lambda x: subset_search(x, 2).best])
def test_a_step_that_the_model_ignores_is_among_the_caveats(fit):
    values = np.random.default_rng(0).standard_normal((300, 2))
    assert fit(values).caveats == ()
    values[150:] += 6
    assert any("ignores a step at row 151" in text for text in fit(values).model.caveats)
