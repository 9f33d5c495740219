"""Draws and bands against the estimates' known spread, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ardock.engine.analysis.autodock import autodock
from ardock.engine.analysis.responses import impulse_response
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.inference import samplers
from ardock.engine.inference.bootstrap import draw
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.uncertainty import coefficients
from ardock.engine.model.masks import cut
from ardock.engine.subset.fit import subset
from tests.engine import plain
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


def test_draws_undo_the_bias_of_least_squares():
    model = fixed(values_of(system([[[0.7]]]), 100), 1)
    estimate = model.ar.item()
    # Kendall (1954): the bias is -(1 + 3 a) / N. The mean of the draws is good to about 0.002.
    expected = estimate + (1 + 3 * estimate) / 100
    assert draw(model, 4000).ar.mean() == pytest.approx(expected, abs=0.005)


def test_the_seed_decides_the_draws():
    model = fixed(values_of(LOOP, 100), 2)
    assert_array_equal(draw(model, 20, seed=1).ar, draw(model, 20, seed=1).ar)
    assert (draw(model, 20, seed=1).ar != draw(model, 20, seed=2).ar).all()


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
    assert_array_equal(draws.band(lambda ar, sigma, scales: scales, 1, None), [[1], [39]])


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


@pytest.mark.parametrize(("count", "message"), [(5, "20 or more"), (10**9, "over the limit")])
def test_impossible_counts_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        draw(fixed(values_of(LOOP, 50), 1), count)
