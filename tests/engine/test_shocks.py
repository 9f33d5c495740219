"""Shocks and their responses against statsmodels, a list of all orders, and known mixings."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from ardock.engine.analysis.autodock import autodock
from ardock.engine.analysis.blocks import blocks
from ardock.engine.analysis.replay import history
from ardock.engine.analysis.responses import impulse_response, noise_response
from ardock.engine.analysis.shock_responses import fevd, irf
from ardock.engine.analysis.shocks import shocks
from ardock.engine.analysis.spectra import spectrum
from ardock.engine.core.errors import InputError
from ardock.engine.data.regressors import Input
from ardock.engine.inference.bootstrap import draw
from ardock.engine.model.masks import cut
from ardock.engine.model.simulation import respond
from ardock.engine.numerics import orderings
from tests.engine.systems import LOOP, fixed, random_system, sample, system, values_of
from tests.engine.test_spectra import transfer

MIXING = np.array([[1.0, 0.5, -0.3], [-0.4, 2.0, 0.6], [0.2, -0.3, 0.7]])


@pytest.fixture(scope="module")
def model():
    return fixed(sample("macro.dat"), 2)


@pytest.fixture(scope="module")
def peer(model):
    return VAR(model.data.values).fit(2)


def every_factor(sigma):
    """[order, i, k]: Cholesky's impacts under each order, one by one."""
    factors = []
    for order in permutations(range(len(sigma))):
        factor, places = np.zeros_like(sigma), np.ix_(order, order)
        factor[places] = np.linalg.cholesky(sigma[places])
        factors.append(factor)
    return np.array(factors)


def assert_summarises(found, each):
    """`each` has the result of every order along its first axis."""
    expected = each.mean(axis=0), each.min(axis=0), each.max(axis=0)
    assert_allclose([found.y, found.least, found.greatest], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "orth_irfs"),
        ({"cumulative": True}, "orth_cum_effects"),
        ({"unit": True}, "irfs"),
        ({"unit": True, "cumulative": True}, "cum_effects"),
    ],
)
def test_responses_are_those_of_statsmodels(model, peer, options, name):
    found = [[irf(model, k, j, 8, **options).y for k in range(4)] for j in range(4)]
    assert_allclose(np.moveaxis(found, -1, 0), getattr(peer.irf(8), name), rtol=1e-8, atol=1e-12)


def test_an_order_is_that_of_statsmodels_on_reordered_data(model):
    order, chosen = [3, 1, 0, 2], shocks(model, "cholesky", ["rate", "inflation"])
    reordered = VAR(model.data.values[:, order]).fit(2)
    shares = fevd(model, 5, shocks=chosen).y[np.ix_(order, order)]
    assert_allclose(shares.mT, reordered.fevd(5).decomp, atol=1e-10)
    assert_allclose(irf(model, 1, 2, 6, shocks=chosen).y, reordered.irf(6).orth_irfs[:, 3, 1])


@pytest.mark.parametrize("paths", [[], [(1, 3), (2, 0)]])
def test_the_average_is_that_of_a_list_of_all_orders(model, peer, paths):
    mask, factors = cut(model, *paths), every_factor(np.asarray(peer.sigma_u))
    options, found = {"shocks": "average", "mask": mask}, shocks(model)
    assert_allclose([found.impact, found.least], [factors.mean(0), factors.min(0)], atol=1e-12)
    power = spectrum(model, 3, **options)
    parts = np.abs(transfer(model.ar * mask, power.power.x / 4)[:, 3] @ factors).mT ** 2
    assert_summarises(power.contribution, parts / parts.sum(axis=1, keepdims=True))
    assert_allclose(power.power.y, spectrum(model, 3, mask=mask).full.y)
    weights = np.stack([respond(model.ar * mask, np.outer(np.eye(7)[0], e)) for e in np.eye(4)], -1)
    effects = weights @ factors[:, None]
    assert_summarises(irf(model, 1, 3, 6, **options), effects[:, :, 3, 1])
    errors = (effects**2).cumsum(axis=1)
    shares = np.moveaxis(errors / errors.sum(axis=-1, keepdims=True), 1, -1)
    assert_summarises(fevd(model, 7, **options), shares)


def test_the_average_history_and_overall_range_are_those_of_all_orders(model):
    each = [shocks(model, "cholesky", order) for order in permutations(range(4))]
    parts = np.mean([history(model, 1, shocks=one).parts for one in each], axis=0)
    assert_allclose(history(model, 1, shocks="average").parts, parts, atol=1e-11)
    overall = np.array([spectrum(model, 1, shocks=one).overall for one in each])
    ends = spectrum(model, 1, shocks="average").overall_range
    assert_allclose(ends, [overall.min(axis=0), overall.max(axis=0)], rtol=1e-6)


def test_without_correlation_the_average_is_akaike_s_contribution():
    model = replace(LOOP, sigma=np.diag([1, 2, 0.5]))
    found, classic = spectrum(model, 1, shocks="average").contribution, spectrum(model, 1)
    assert_allclose([found.y, found.least, found.greatest], [classic.contribution.y] * 3)


def test_sampled_orders_come_close_to_all_of_them(monkeypatch):
    exact = spectrum(random_system(10, 1, seed=3), 0, shocks="average").contribution
    monkeypatch.setattr(orderings, "MOST_EXACT_CHANNELS", 9)
    found = spectrum(random_system(10, 1, seed=3), 0, shocks="average").contribution
    assert 0 < np.abs(found.y - exact.y).max() < 0.005
    assert_allclose(found.y.sum(axis=0), 1)
    assert (exact.least - 1e-12 <= found.least).all()
    assert (found.greatest <= exact.greatest + 1e-12).all()
    assert_allclose([found.least, found.greatest], [exact.least, exact.greatest], atol=0.02)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_long_run_shocks_are_blanchard_and_quah_s(model, peer, order):
    summed, places = peer.long_run_effects(), np.ix_(order, order)
    impact = shocks(model, "longrun", order).impact
    expected = np.linalg.cholesky((summed @ peer.sigma_u @ summed.T)[places])
    assert_allclose((summed @ impact)[places], expected, atol=1e-9)


def mixed(sources):
    return fixed(respond(LOOP.ar, sources / sources.std(axis=0) @ MIXING.T), 2)


def test_ica_recovers_a_known_mixing_with_a_band_that_holds_it():
    random = np.random.default_rng(0)
    laws = random.laplace(size=3000), random.uniform(-1, 1, 3000), random.normal(size=3000)
    model = mixed(np.column_stack(laws))
    found = shocks(model, "ica")
    assert_allclose(found.impact, MIXING, atol=0.15)
    assert_allclose(found.impact @ found.impact.T, model.sigma * 2998 / 2991)
    assert not found.caveats
    response = irf(model, 1, 0, 2, shocks=found, draws=draw(model, 100))
    assert response.lower[0] < MIXING[0, 1] < response.upper[0] < response.lower[0] + 0.3


def test_ica_refuses_two_gaussian_shocks_and_a_common_volatility():
    random = np.random.default_rng(0)
    sources = random.normal(size=(2000, 3))
    with pytest.raises(InputError, match="2 of the 3 look Gaussian"):
        shocks(mixed(np.column_stack([sources[:, 0] ** 3, sources[:, 1:]])), "ica")
    with pytest.raises(InputError, match="give other shocks"):
        shocks(mixed(sources * np.exp(0.4 * random.normal(size=(2000, 1)))), "ica")


@pytest.mark.parametrize("method", ["average", "longrun", "ica"])
def test_units_change_no_share(method):
    values = mixed(np.random.default_rng(1).laplace(size=(1500, 3))).data.values
    shares = [fevd(fixed(values * units, 2), shocks=method).y for units in (1, [1e-7, 1, 1e8])]
    assert_allclose(*shares, atol=1e-6)


def test_an_input_s_response_is_what_a_pulse_does_to_the_fitted_equation(model):
    driven = fixed(model.data, 2, inputs=[Input("growth"), Input("rate", [1, 3])])
    pulse = np.zeros((9, 2))
    pulse[[1, 3]] = driven.input_weights[1:]
    found = irf(driven, "rate", "unemployment", 8, draws=draw(driven, 60))
    assert_allclose(found.y, respond(driven.ar, pulse)[:, 1], atol=1e-14)
    assert ((found.lower < found.y) & (found.y < found.upper))[1:].all()
    assert_allclose(irf(driven, 1, 1, 1, input=True, cumulative=True).y, found.y[:2].cumsum())


def test_the_warning_goes_by_how_far_the_orders_move_a_share(model):
    factors, found = every_factor(model.sigma), spectrum(model, 0)
    parts = np.abs(transfer(model.ar, found.power.x / 4)[:, 0] @ factors) ** 2
    moved = np.ptp(parts / parts.sum(axis=-1, keepdims=True), axis=0).mean()
    assert found.order_effect == pytest.approx(moved)
    assert f"by {100 * moved:.0f} points" in found.caveats[0]
    assert "best_blocks" not in found.caveats[0]  # which would merge all channels
    slight = blocks(system(LOOP.ar, np.eye(3) + 0.03, rows=100_000))
    assert (slight.d_aic > 100, slight.order_effect < 0.05, slight.caveats) == (True, True, ())


def test_other_blocks_are_offered_where_they_cure_it():
    model = system(LOOP.ar, [[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]], rows=500)
    assert "best_blocks" in spectrum(model, 2).caveats[0]
    assert not spectrum(model, 2, boundaries=[1, 3]).caveats


OTHER = fixed(values_of(LOOP, 100), 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: shocks(LOOP, "colesky"), "no shocks called"),
        (lambda: shocks(LOOP, "average", 0), "takes no order"),
        (lambda: shocks(LOOP, "cholesky", [1, 1]), "comes twice"),
        (lambda: shocks(LOOP, "ica"), "has no data"),
        (lambda: shocks(system([[[1.0]]]), "longrun"), "not stationary"),
        (lambda: irf(LOOP, 0, 1, shocks=shocks(OTHER)), "another model"),
        (lambda: irf(LOOP, 0, 1, draws=draw(OTHER, 20)), "another model"),
        (lambda: autodock(LOOP, draws=draw(OTHER, 20)), "another model"),
        (lambda: impulse_response(LOOP, 0, 1, draws=200), "ardock.draw"),
        (lambda: irf(LOOP, 0, 1, unit=True, shocks="average"), "Leave shocks= out"),
        (lambda: irf(LOOP, 0, 1, input=True), "no inputs"),
        (lambda: irf(LOOP, 0, 1, 2.5), "whole number"),
        (lambda: fevd(LOOP, generalized=True, shocks="average"), "Leave shocks= out"),
        (lambda: spectrum(LOOP, 0, shocks="average", boundaries=[3]), "Leave them out"),
        (lambda: spectrum(LOOP, 0, band=(0, 1), frequencies=[0.5]), "Give one of them"),
        (lambda: spectrum(LOOP, 0, frequencies="low"), "list of numbers"),
        (lambda: blocks(LOOP, ["x2", "x3"]), "must be numbers"),
        (lambda: noise_response(LOOP, 0, seed=-1), "seed"),
        (lambda: cut(LOOP, "x1", "x2"), "as a pair"),
    ],
)
def test_what_cannot_apply_says_why(call, message):
    with pytest.raises(InputError, match=message):
        call()
