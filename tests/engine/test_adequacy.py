"""Margins, tests and modes against statsmodels and the delta method by differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import het_arch
from statsmodels.tsa.api import VAR

from ardock.engine.analysis.modes import modes
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.inference import diagnostics
from ardock.engine.inference.granger import granger
from ardock.engine.inference.residuals import check, residuals
from ardock.engine.inference.uncertainty import coefficients
from ardock.engine.model.masks import cut
from ardock.engine.model.simulation import respond
from ardock.engine.subset.chosen_lags import subset
from tests.engine import plain
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, fixed, sample, system, values_of

MEANS = pytest.mark.parametrize(("mean", "trend"), [("none", "n"), ("constant", "c"), (1, "ct")])


@pytest.fixture
def no_alarms(monkeypatch):
    """They would take most of the time of a test that checks a hundred fits."""
    monkeypatch.setattr("ardock.engine.inference.residuals.alarms", lambda model: ())


def both_fits(mean="constant", trend="c"):
    values = sample("macro.dat").values
    return fixed(values, 2, mean=mean, sampling=0.25), VAR(values).fit(2, trend=trend)


@MEANS
def test_margins_are_the_standard_errors_of_statsmodels_times_t(mean, trend):
    model, peer = both_fits(mean, trend)
    found, margins = coefficients(model), peer.stderr * stats.t.ppf(0.975, peer.df_resid)
    assert_allclose(np.hstack(found.margin).T, margins[peer.k_trend :], rtol=1e-9)
    if trend == "c":
        assert_allclose(found.intercept, peer.intercept, rtol=1e-9)
        assert_allclose(found.intercept_margin, margins[0], rtol=1e-9)
    else:
        assert found.intercept is None


@MEANS
def test_granger_is_the_wald_test_of_statsmodels(mean, trend):
    model, peer = both_fits(mean, trend)
    found = granger(model)
    for i, j in np.argwhere(~np.eye(4, dtype=bool)).tolist():
        test = peer.test_causality(i, j, kind="wald")
        ours = found.statistic[i, j], found.dof[i, j], found.p_value[i, j]
        assert_allclose(ours, (test.test_statistic, test.df, test.pvalue), rtol=1e-8)


def test_a_path_held_at_zero_has_no_margin_and_no_test():
    values, index = values_of(LOOP, 300), LOOP.ar.any(axis=0)
    model = fixed(values, 2, sar=index)
    assert ((coefficients(model).margin > 0) == index).all()
    assert (np.isnan(granger(model).p_value) == ~index | np.eye(3, dtype=bool)).all()
    assert check(model).dof == 9 * 20 - 2 * index.sum()


def test_a_subset_with_more_lags_than_a_full_model_could_fit_has_margins():
    values = values_of(LOOP, 100)[:, :1]
    model = subset(as_recording(values), [1, 2, 60]).model
    regressors = plain.design([values], 60)[0][:, [0, 1, 2, 60]]
    variances = np.diag(np.linalg.inv(regressors.T @ regressors)) * model.sigma[0, 0] * 100 / 96
    expected = np.sqrt(variances[1:]) * stats.t.ppf(0.975, 96)
    assert_allclose(coefficients(model).margin[[0, 1, 59], 0, 0], expected, rtol=1e-9)


@pytest.mark.parametrize("lags", [None, 7])
def test_li_mcleod_is_the_portmanteau_of_statsmodels_plus_its_correction(lags):
    model, peer = both_fits()
    found, lags = check(model, lags), lags or 20
    test = peer.test_whiteness(lags)
    statistic = test.test_statistic + 16 * lags * (lags + 1) / (2 * peer.nobs)
    assert_allclose([found.statistic, found.dof], [statistic, test.df], rtol=1e-10)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, test.df), rel=1e-8)
    expected = np.einsum("lkk->lk", peer.resid_acorr(lags)[1:])
    assert_allclose(found.autocorrelation, expected, atol=1e-12)


@pytest.mark.parametrize(("order", "lags"), [(19, 20), (20, 25)])
def test_the_usual_lags_give_way_only_to_an_order_that_needs_more(order, lags):
    assert len(check(fixed(values_of(LOOP, 300), order)).autocorrelation) == lags


@pytest.mark.parametrize(
    "record",
    [
        lambda seed: with_gaps(values_of(LOOP, 400, seed), 0.03, seed),
        lambda seed: np.split(values_of(LOOP, 400, seed), 8),
    ],
    ids=["gaps", "trials"],
)
@pytest.mark.usefixtures("no_alarms")
def test_the_test_keeps_its_level_and_its_power(record):
    p_values = [check(fixed(record(seed), 2)).p_value for seed in range(100)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert check(fixed(record(0), 1)).p_value < 0.05


def dense_modes(ar, scales, sampling):
    """[quantity, mode]: period, damping time, and then each channel's amplitude and phase."""
    roots, vectors = np.linalg.eig(plain.transition(ar))
    chosen = [k for k in np.argsort(-np.abs(roots)) if roots[k].imag >= 0]
    roots, shapes = roots[chosen], vectors[: len(scales), chosen] / scales[:, None]
    shapes = shapes / shapes[np.abs(shapes).argmax(axis=0), np.arange(len(roots))]
    period = 2 * np.pi * sampling / np.where(roots.imag, np.angle(roots), 1)
    phase = np.where(roots.imag, np.angle(shapes, deg=True), 0)
    return np.vstack([period, -sampling / np.log(np.abs(roots)), np.abs(shapes), phase])


@pytest.mark.parametrize("paths", [[], [(1, 0), (3, 2)]])
def test_mode_margins_are_those_of_the_delta_method(paths):
    model, peer = both_fits()
    mask = cut(model, *paths)
    found = modes(model, mask=mask)

    def quantities(vector):
        ar = vector.reshape(2, 4, 4).transpose(0, 2, 1)
        return dense_modes(ar * mask, model.scales, 0.25)

    estimate, covariance = peer.params[1:].ravel(), np.asarray(peer.cov_params())[4:, 4:]
    gradients = [quantities(estimate + h) - quantities(estimate - h) for h in 1e-7 * np.eye(32)]
    variances = np.einsum("aqm,ab,bqm->qm", gradients, covariance, gradients) / 4e-14
    margins = found.period_margin, found.damping_margin, found.amplitude_margin.T
    expected = np.sqrt(variances) * stats.t.ppf(0.975, peer.df_resid)
    assert_allclose(np.vstack([*margins, found.phase_margin.T]), expected, rtol=1e-5, atol=1e-6)
    assert_allclose(np.vstack([found.damping, found.amplitude.T]), quantities(estimate)[1:6])


def test_excitations_are_the_variances_of_the_amplitudes():
    model, _ = both_fits()
    roots, vectors = np.linalg.eig(plain.transition(model.ar))
    inverse, state = np.linalg.inv(vectors), plain.state_covariance(model.ar, model.sigma)
    power = np.diag(inverse @ state @ inverse.conj().T).real
    found = modes(model)
    expected = [power[np.isclose(np.abs(roots), abs(root))].sum() for root in found.root]
    assert_allclose(found.excitation, expected / power.sum(), rtol=1e-8)


def test_an_oscillator_and_two_relaxators():
    ar = np.zeros((2, 3, 3))
    ar[0], ar[1, 0, 0] = np.diag([1.8 * np.cos(2 * np.pi / 10), -0.7, 0.5]), -0.81
    found = modes(system(ar, sampling=3))
    assert_allclose(found.period, [30, 6, np.inf])
    assert_allclose(found.damping, -3 / np.log([0.9, 0.7, 0.5]))
    assert np.isnan(found.damping_margin).all()


@pytest.mark.parametrize("ar", [[[0.5, 0], [0.3, 0.5]], [[1.1, 0], [0.3, 0.5]]])
def test_merged_or_growing_modes_have_no_excitation(ar):
    assert np.isnan(modes(system([ar])).excitation).all()


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: coefficients(LOOP), "needs data"),
        (lambda: check(both_fits()[0], 2), "Give 3 to"),
        (lambda: check(both_fits()[0], 10**9), "over the limit"),
        (lambda: check(both_fits()[0], 7.5), "whole number"),
        (lambda: modes(LOOP, level=95), "confidence level"),
    ],
)
def test_what_cannot_apply_says_why(request_, message):
    with pytest.raises(InputError, match=message):
        request_()


def test_white_noise_has_no_modes():
    found = modes(fixed(values_of(LOOP, 50), 0))
    assert (found.period.shape, found.amplitude.shape) == ((0,), (0, 3))


def test_a_mode_s_margin_goes_with_student_s_quantile():
    model, peer = both_fits()
    ratio = modes(model, level=0.8).damping_margin / modes(model).damping_margin
    assert_allclose(ratio, np.divide(*stats.t.ppf([0.9, 0.975], peer.df_resid)))


@pytest.mark.filterwarnings("ignore:acorr_lm")
@pytest.mark.parametrize("block", [400_000, 300])
def test_residuals_normality_and_arch_are_those_of_statsmodels(block, monkeypatch):
    monkeypatch.setattr(diagnostics, "_BLOCK_VALUES", block)
    model, peer = both_fits()
    found, normality = check(model), peer.test_normality()
    assert_allclose(residuals(model).values[2:], peer.resid, atol=1e-10)
    assert found.statistic == pytest.approx(peer.test_whiteness(20).test_statistic + 16 * 420 / 400)
    expected = normality.test_statistic, normality.df, normality.pvalue
    assert_allclose(found.tests["normality"][:3], expected, rtol=1e-7)
    statistic, chance = max(tuple(het_arch(errors, 5))[:2] for errors in peer.resid.T)
    assert_allclose(found.tests["arch"][:3], (statistic, 5, 4 * chance), rtol=1e-7)


def test_stability_is_hansen_s_statistic_of_the_scores():
    model, peer = both_fits()
    statistics = []
    for errors in peer.resid.T:
        scores = peer.endog_lagged * errors[:, None]
        running = scores.cumsum(axis=0)
        statistics.append(np.trace(np.linalg.solve(scores.T @ scores, running.T @ running)) / 200)
    found = check(model).tests["stability"]
    assert (found.dof, found.channel) == (9, np.argmax(statistics))
    assert found.statistic == pytest.approx(max(statistics), rel=1e-8)


@pytest.mark.parametrize("dof", [1, 5, 20])
def test_nyblom_s_p_value_is_that_of_its_limit_law(dof):
    # The integral of a squared Brownian bridge is the sum of chi-squares over (pi j)^2.
    weights = (np.pi * np.arange(1, 41)) ** -2
    law = np.random.default_rng(0).chisquare(dof, (40_000, 40)) @ weights
    points = np.quantile(law + dof * (1 / 6 - weights.sum()), [0.95, 0.99])
    assert_allclose([diagnostics.nyblom_p_value(x, dof) for x in points], [0.05, 0.01], rtol=0.12)


@pytest.mark.usefixtures("no_alarms")
def test_each_further_test_finds_its_own_fault_and_keeps_its_level():
    clean = [check(fixed(values_of(LOOP, 400, seed), 2)) for seed in range(100)]
    for name in ("normality", "arch", "stability"):
        assert sum(found.fails(name) for found in clean) <= 10, name
    noise = np.random.default_rng(0).normal(size=(1000, 3))
    skewed = check(fixed(respond(LOOP.ar, np.exp(0.4 * noise)), 2))
    assert (skewed.fails("normality"), skewed.fails("stability")) == (True, False)
    noise[:, 2] *= np.tile(np.repeat([1, 3], 25), 20)
    bursts = check(fixed(respond(LOOP.ar, noise), 2))
    assert (bursts.fails("arch"), bursts.tests["arch"].channel) == (True, 2)
    later = values_of(system(LOOP.ar * cut(LOOP, (0, 1)), LOOP.sigma), 300, 1)
    changed = check(fixed(np.vstack([values_of(LOOP, 300), later]), 2))
    assert (changed.fails("stability"), changed.tests["stability"].channel) == (True, 1)
    assert not changed.adequate


def test_white_residuals_are_not_adequate_while_an_alarm_rings():
    found = check(fixed(np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=0), 1))
    assert (found.p_value > 0.05, found.fails("stability"), found.adequate) == (True, False, False)
    assert found.caveats == found.alarms != ()
