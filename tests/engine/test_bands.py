"""Draws and bands against the estimates' known spread, on simulated data."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

from ardock.engine.analysis.autodock import autodock
from ardock.engine.analysis.responses import impulse_response
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.data.regressors import Step
from ardock.engine.inference import bootstrap, samplers
from ardock.engine.inference.bootstrap import draw
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.normal_law import RegressionNormalLaw
from ardock.engine.inference.uncertainty import coefficients
from ardock.engine.model.masks import cut
from ardock.engine.numerics.frequency import operator, transfer_rows
from ardock.engine.subset.chosen_lags import subset
from tests.engine import plain
from tests.engine.heavy_tails import heavy_tailed
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, fixed, random_system, system, values_of

FITS = {
    "plain": lambda x: fixed(x, 2),
    "trials with gaps": lambda x: fixed(np.split(with_gaps(x, 0.02), 3), 2, mean="linear"),
    "SAR": lambda x: fixed(x, 2, sar=LOOP.ar.any(axis=0)),
    "subset": lambda x: subset(as_recording(x), [1, 2, 4], "nutt").model,
    "likelihood": lambda x: fixed(with_gaps(x, 0.02), 2, maximise=True),
}


@pytest.mark.parametrize("kind", FITS)
def test_draws_spread_as_the_margins_say_and_keep_the_zeros(kind):
    model = FITS[kind](values_of(LOOP, 600) + 10)
    draws, errors = draw(model, 300), coefficients(model).margin / 1.96
    assert_array_equal(draws.ar.any(axis=0), model.free)
    # A deviation from 300 draws has a standard error of 4%.
    assert_allclose(draws.ar.std(axis=0), errors, rtol=0.2)
    assert (np.abs(draws.ar.mean(axis=0) - model.ar) <= errors / 2).all()
    assert_allclose(draws.scales[7] ** 2, plain.variances(draws.ar[7], draws.sigma[7]), rtol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "trials with gaps"])
def test_fitting_the_draws_together_or_one_by_one_gives_the_same(kind, monkeypatch):
    model = FITS[kind](values_of(LOOP, 300) + 10)
    together = draw(model, 20)
    monkeypatch.setattr(samplers, "WELL_CONDITIONED", 0)
    alone = draw(model, 20)
    assert_allclose(together.ar, alone.ar, atol=1e-10)
    assert_allclose(together.sigma, alone.sigma, atol=1e-10)


@pytest.mark.parametrize("method", bootstrap.METHODS)
def test_draws_undo_the_bias_of_least_squares(method):
    model = fixed(values_of(system([[[0.7]]]), 100), 1)
    estimate = model.ar.item()
    # Kendall (1954): the bias is -(1 + 3 a) / N. The mean of the draws is good to about 0.002.
    expected = estimate + (1 + 3 * estimate) / 100
    assert draw(model, 4000, method=method).ar.mean() == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("method", bootstrap.METHODS)
def test_the_seed_decides_the_draws(method):
    model = fixed(values_of(LOOP, 100), 2)
    first, other = (draw(model, 300, method=method, seed=seed) for seed in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(draw(model, 300, method=method, seed=1, executor=pool).ar, first.ar)
    assert (first.ar != other.ar).all()


# Innovations so tied that fitting the equations in turn shrinks some of their errors.
TIED = system(LOOP.ar, [[1, 0.9, 0.7], [0.9, 1, 0.8], [0.7, 0.8, 1]])
LEAST_SQUARES_FITS = {name: fitting for name, fitting in FITS.items() if name != "likelihood"} | {
    "an input": lambda x: fixed(np.c_[x, x[::-1, 0]], 2, inputs={3: [0, 1]}),
    "order 0": lambda x: fixed(np.random.default_rng(0).permutation(x), 0, terms=Step(700)),
}


@pytest.mark.parametrize("kind", LEAST_SQUARES_FITS)
def test_the_normal_law_is_the_bootstraps_on_a_long_record(kind):
    model = LEAST_SQUARES_FITS[kind](heavy_tailed(TIED, 1500) * [1, 1e3, 1e-2] + 10)
    normal, refitted = draw(model, 1000, method="normal"), draw(model, 250, method="bootstrap")
    assert_array_equal(normal.ar.any(axis=0), model.free)
    for name in ("ar", "sigma", "scales", "regressor_weights"):
        ours, theirs = getattr(normal, name), getattr(refitted, name)
        # The ratio of the deviations has a standard error of 5%, and the means differ by 0.07.
        assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.2, err_msg=name)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 0.3 * ours.std(axis=0)).all()


def test_the_normal_law_has_the_covariance_of_statsmodels():
    values = values_of(TIED, 2000)
    draws = draw(fixed(values, 2), 5000, method="normal")
    found = np.cov(draws.ar.mT.reshape(len(draws), -1).T)
    expected = np.asarray(VAR(values).fit(2).cov_params())[3:, 3:]
    errors = np.sqrt(np.diag(expected))
    # A correlation from 5,000 draws has a standard error of 0.02 at most.
    assert np.abs((found - expected) / np.outer(errors, errors)).max() < 0.08


@pytest.mark.parametrize(("mean", "terms"), [("none", 0), ("constant", 1), ("linear", 2)])
def test_the_normal_law_takes_off_popes_bias(mean, terms):
    """Pope (1990), with whole companion matrices, and with the regressors' own products."""
    values = values_of(LOOP, 5000) * [1, 100, 0.1]
    model, (regressors, _) = fixed(values, 2, mean=mean), plain.design([values], 2, terms=terms)
    turned, identity = plain.transition(model.ar).T, np.eye(6)
    total = terms * np.linalg.inv(identity - turned)
    total += turned @ np.linalg.inv(identity - turned @ turned)
    total += sum(z * np.linalg.inv(identity - z * turned) for z in np.linalg.eigvals(turned)).real
    expected = model.sigma @ total[:3] @ np.linalg.inv(regressors.T @ regressors)[terms:, terms:]
    found = RegressionNormalLaw.of(model, np.ones(3)).correction(None)
    units = np.outer([1, 100, 0.1], [1, 0.01, 10] * 2)
    assert_allclose(np.hstack(found) / units, expected / units, atol=0.002 * 10 / 5000)


@pytest.mark.parametrize(
    ("rows", "channels", "source"),
    [(10_001, 20, "normal law"), (10_000, 21, "bootstrap"), (12_000, 16, "bootstrap")],
)
def test_the_size_of_the_record_chooses_the_method(rows, channels, source):
    model = fixed(np.random.default_rng(0).normal(size=(rows, channels)), 1)
    assert draw(model, 20).source.endswith(source)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({}, "wild", "Use bootstrap or normal"),
        ({"maximise": True, "noise": True}, "bootstrap", "only by drawing the parameters"),
        ({"rank": 1}, "normal", "only by residual bootstrap"),
    ],
)
def test_a_method_that_does_not_suit_the_fit_is_refused(options, method, message):
    with pytest.raises(InputError, match=message):
        draw(fixed(values_of(LOOP, 80)[:, :2], 1, **options), method=method)


def test_the_normal_law_warns_of_random_walks_and_its_remedy_works():
    model = fixed(np.random.default_rng(0).normal(size=(2000, 10)).cumsum(axis=0), 1)
    assert model.stationary
    assert 'pass method="bootstrap"' in draw(model, 200, method="normal").caveats[0]
    assert not draw(model, 200, method="bootstrap").caveats


def test_the_unit_roots_of_a_reduced_rank_are_not_counted_as_faults():
    values = values_of(LOOP, 200) + values_of(LOOP, 200, seed=1)[:, :1].cumsum(axis=0)
    draws = draw(fixed(values, 2, rank=2), 20)
    assert (len(draws), draws.not_stationary) == (20, 0)


@pytest.mark.parametrize("radius", [0.5, 0.999, 1.2])
def test_the_transfer_function_of_many_wide_draws_is_the_inverse(radius):
    ar = np.array([random_system(30, 1, radius, seed).ar for seed in range(2)])
    cycles = np.array([0, 0.013, 0.25, 0.5])
    expected = np.linalg.inv(operator(ar, cycles))[..., [7, 2], :]
    assert_allclose(transfer_rows(ar, cycles, [7, 2]), expected, atol=1e-9)


def test_a_band_holds_the_quantiles_of_the_masked_draws():
    model = fixed(values_of(LOOP, 200), 2)
    draws, mask = draw(model, 50), cut(model, (2, 1))
    curve = impulse_response(model, 0, 2, steps=10, mask=mask, draws=draws)
    each = [
        impulse_response(system(ar, sigma), 0, 2, steps=10, mask=mask).y
        for ar, sigma in zip(draws.ar, draws.sigma, strict=True)
    ]
    expected = np.quantile(each, [0.025, 0.975], axis=0, method="weibull")
    assert_allclose([curve.lower, curve.upper], expected, atol=1e-12)


def test_a_draw_without_a_value_does_not_erase_the_band():
    values = np.r_[1:40, np.nan].reshape(40, 1)
    draws = Draws(np.zeros((40, 1, 1, 1)), np.ones((40, 1, 1)), values, "made up", 40, 0, 0)
    assert_array_equal(draws.band_of(lambda part: values[part], 1), [[1], [39]])


def test_agreement_is_the_share_of_draws_with_the_same_sign():
    model = fixed(values_of(random_system(3, 2, seed=3), 150), 2)
    draws = draw(model, 30)
    found = autodock(model, [1], draws=draws)
    each = map(plain.cut_ratios, [model.ar, *draws.ar], [model.sigma, *draws.sigma])
    signs = np.digitize([ratio[1] for ratio in each], [0.9, 1.1])
    assert_allclose(found.agreement, (signs[1:] == signs[0]).mean(axis=0))
    assert found.agreement.min() < 1


def test_draws_that_are_not_stationary_are_counted_and_left_out():
    model = fixed(values_of(system([[[0.998]]]), 40, seed=2), 1, mean="none")
    draws = draw(model, 200)
    assert model.stationary
    assert len(draws) == 200 - draws.not_stationary < 200
    assert np.abs(draws.ar).max() < 1


@pytest.mark.parametrize(
    ("count", "message"), [(5, "20 or more"), (10**9, "over the limit"), (50.5, "whole number")]
)
def test_impossible_counts_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        draw(fixed(values_of(LOOP, 50), 1), count)
