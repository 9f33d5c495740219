"""Autodock against scipy's Lyapunov solver and the covariance recursion, on made-up systems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ardock.engine.analysis.autodock import autodock
from ardock.engine.core.errors import InputError
from ardock.engine.numerics import cut_spectra
from tests.engine import plain
from tests.engine.systems import LOOP, random_system, system


@pytest.mark.parametrize("radius", [0.3, 0.9, 0.999, 0.99999])
@pytest.mark.parametrize(("channels", "order"), [(3, 1), (4, 3), (3, 12), (7, 2)])
def test_ratios_are_those_of_a_lyapunov_equation_for_each_path(channels, order, radius):
    model = random_system(channels, order, radius, seed=order)
    assert_allclose(autodock(model).ratio, plain.cut_ratios(model.ar, model.sigma), rtol=1e-7)


def _long_chain():
    ar = np.zeros((9, 6, 6))
    ar[8], ar[7] = np.eye(6, k=-1), 0.5 * np.eye(6, k=-2)
    return ar


@pytest.mark.parametrize(
    "ar",
    [[0.97 * np.eye(5) + 0.1 * np.eye(5, k=-1)], _long_chain(), [[[0.9999, 0], [1e-3, 0.2]]]],
    ids=["repeated roots", "no roots", "faint narrow peak"],
)
def test_spectra_that_a_coarse_grid_would_misjudge(ar):
    model = system(ar)
    expected = [
        plain.variances(plain.without(model.ar, i, 0), model.sigma) for i in range(1, len(ar[0]))
    ]
    ratio = autodock(model).ratio[:, 1:, 0].T
    assert_allclose(ratio, expected / plain.variances(model.ar, model.sigma), rtol=1e-8)


def test_paths_that_integration_leaves_open_get_the_same_ratios(monkeypatch):
    model = random_system(4, 2, 0.999)
    monkeypatch.setattr(cut_spectra, "_HALVINGS", 1)
    assert_allclose(autodock(model).ratio, plain.cut_ratios(model.ar, model.sigma), rtol=1e-8)


def limit_by_recursion(model, steps=600):
    """The ratio after many steps; 0 or infinite if it is still falling or rising then."""
    whole, ratio = plain.built_up(model.ar, model.sigma, steps), np.ones((model.channels,) * 3)
    for i, j in np.argwhere(~np.eye(model.channels, dtype=bool)):
        built = plain.built_up(plain.without(model.ar, i, j), model.sigma, steps) / whole
        late, trend = built[-1], built[-1] / built[steps // 2]
        ratio[:, i, j] = np.select([trend > 1.5, trend < 1 / 1.5], [np.inf, 0], late)
    return ratio


@pytest.mark.parametrize(
    "ar",
    [
        [[0.5, 0, 0], [0.3, 1.1, -0.6], [0, 0.7, 0.2]],
        [[1.1, -0.6, 0], [0.7, 0.2, 0], [0, 0.4, 0.5]],
        [[1.0, -0.5], [0.5, 0.3]],
        [[1.05, 0, 0], [0.4, 0.5, 0], [0, 0, 0.6]],
        [[0.5, 0.3, 0], [0.2, 0.4, 0], [0, 0.6, 1.1]],
        [[1.1, -0.2, 0.1], [0.2, 0.5, 0.3], [0.3, 0.1, 0.2]],
    ],
    ids=[
        "upstream of an unstable cut",
        "downstream of an unstable cut",
        "a cut that leaves a random walk",
        "unstable source",
        "unstable sink",
        "unstable throughout",
    ],
)
def test_instability_counts_only_where_it_reaches(ar):
    model = system([ar])
    assert_allclose(autodock(model).ratio, limit_by_recursion(model), rtol=1e-7)


def test_a_large_unstable_model_compares_rates_of_growth():
    model = random_system(5, 7, 1.01)
    ratio = autodock(model).ratio
    for i, j in np.argwhere(~np.eye(5, dtype=bool)):
        roots = np.linalg.eigvals(plain.transition(plain.without(model.ar, i, j)))
        assert_array_equal(ratio[:, i, j], np.inf if np.abs(roots).max() > 1.01 else 0)


def test_signs_sum_up_the_watched_channels():
    model = random_system(4, 2, 0.9, seed=5)
    ratio = plain.cut_ratios(model.ar, model.sigma)
    for watching in ([0], [1, 3], [0, 1, 2, 3]):
        damps, feeds = ratio[watching].max(axis=0) > 1.1, ratio[watching].min(axis=0) < 0.9
        expected = np.select([damps & feeds, damps, feeds], ["*", "-", "+"], ".")
        assert autodock(model, watching).signs == tuple(map("".join, expected))
    assert {"+", "-", "."} <= set(expected.ravel())


def test_the_strongest_finding_comes_first():
    ratio = plain.cut_ratios(LOOP.ar, LOOP.sigma)
    watched, target, source = np.unravel_index(np.abs(np.log(ratio)).argmax(), ratio.shape)
    expected = (source, target, watched, pytest.approx(ratio[watched, target, source]))
    assert autodock(LOOP).findings()[0] == expected


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="empty"):
        autodock(LOOP, [])
    with pytest.raises(InputError, match="over the limit"):
        autodock(system(np.zeros((1, 500, 500))))
