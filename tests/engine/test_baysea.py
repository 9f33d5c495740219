"""BAYSEA against a dense solve of its equations, on a simulated series."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import ardock
from ardock.engine.core.errors import InputError
from ardock.engine.mle.abic import Spectral
from ardock.engine.mle.baysea import baysea
from tests.engine.simulated import autoregression, trend_and_season, with_gaps

SERIES = 50 + trend_and_season(60, 4, 0.2, 0.4) + np.random.default_rng(5).normal(size=60)


def dense_baysea(values, period, dd, rigid, abuse=1.0):
    """(ABIC, trend, seasonal)."""
    rows, seen = len(values), ~np.isnan(values)
    eye = np.eye(rows)
    design, penalty = eye[seen], abuse * dd / rigid * np.diff(eye, 2, axis=0)
    if period > 1:
        sums = sum(eye[lag : rows - period + 1 + lag] for lag in range(period))
        seasonal = dd * np.vstack([eye[period:] - eye[:-period], rigid / np.sqrt(period) * sums])
        design, penalty = np.hstack([design, design]), block_diag(penalty, seasonal)
    stacked, right = np.vstack([design, penalty]), np.pad(values[seen], (0, len(penalty)))
    both, (squares,), _, singular = np.linalg.lstsq(stacked, right)
    freedom, nonzero = seen.sum() - period - 1, np.linalg.svdvals(penalty)[: len(both) - period - 1]
    abic = freedom * np.log(squares / freedom) + 2 * (
        np.log(singular).sum() - np.log(nonzero).sum()
    )
    return abic, both[:rows], both[rows:] if period > 1 else np.zeros(rows)


@pytest.mark.parametrize(("period", "share"), list(product([1, 2, 4, 12], [0, 0.15])))
def test_given_weights_agree_with_a_dense_solve(period, share):
    values = with_gaps(SERIES, share)
    found = baysea(values, period, dd=3, rigid=0.5, abuse=30)
    assert found.abic == pytest.approx(dense_baysea(values, period, 3, 0.5)[0], abs=1e-7)
    _, trend, seasonal = dense_baysea(values, period, 3, 0.5, 30)
    assert_allclose([found.trend, found.seasonal], [trend, seasonal], atol=1e-7)
    assert_allclose(found.trend + found.seasonal + found.irregular, values)


@pytest.mark.parametrize(("period", "rigid"), [(4, None), (4, 2.0), (1, None)])
def test_the_search_beats_a_dense_grid(period, rigid):
    found, grid = baysea(SERIES, period, rigid=rigid), np.geomspace(1, 100, 7)
    pairs = [(dd, rigid or dd / u) for dd, u in product(grid, [1] if rigid else grid)]
    assert found.abic <= min(dense_baysea(SERIES, period, *pair)[0] for pair in pairs) + 1e-3
    assert found.abic == pytest.approx(dense_baysea(SERIES, period, found.dd, found.rigid)[0])
    assert rigid in (None, found.rigid)


@pytest.mark.parametrize(
    ("values", "period", "options", "message"),
    [
        (SERIES, 31, {}, "longest possible is 30"),
        (SERIES, 365, {}, r"ardock.Cycle\(365"),
        (np.c_[SERIES, SERIES], 4, {}, "one series"),
        (SERIES, 0, {}, "The period is 0"),
        (np.where(np.arange(60) % 4 == 2, np.nan, SERIES), 4, {}, "position 3"),
        (np.full(60, np.nan), 4, {}, "has 0 values"),
        (SERIES, 4, {"rigid": 1e5}, "too extreme"),
        (SERIES, 4, {"dd": -1.0}, "DD is -1"),
    ],
)
def test_what_cannot_be_solved_is_refused(values, period, options, message):
    with pytest.raises(InputError, match=message):
        baysea(values, period, **options)


@pytest.mark.parametrize("period", [1, 2, 4])
def test_the_stiffest_first_guess_is_a_straight_line(period):
    rows, values = np.arange(60), with_gaps(SERIES, 0.3)
    found = baysea(values, period, dd=1e5, rigid=1, abuse=30)
    design = np.column_stack([rows, np.eye(period)[rows % period]])
    weights = np.linalg.lstsq(design[~np.isnan(values)], values[~np.isnan(values)])[0]
    assert_allclose(found.trend + found.seasonal, design @ weights, atol=0.01)


def test_the_search_keeps_to_weights_that_the_first_guess_can_stiffen():
    # A season that wanders drives RIGID towards 0, where little holds the trend's level.
    for seed in range(10):
        values = np.random.default_rng(seed).normal(size=(10, 4)).cumsum(axis=0).ravel()
        found = baysea(values, 4, abuse=30)
        assert found.abic == pytest.approx(
            dense_baysea(values, 4, found.dd, found.rigid)[0], abs=0.01
        )


@pytest.mark.parametrize(("period", "share"), [(2, 0), (5, 0.1), (12, 0), (12, 0.1)])
def test_the_spectral_form_is_the_dense_abic_but_for_a_constant(period, share):
    values, pairs = with_gaps(SERIES, share), [(1, 1), (3, 0.01), (2, 40), (300, 0.5), (50, 50)]
    weights = [(dd / rigid, dd, dd * rigid / np.sqrt(period)) for dd, rigid in pairs]
    dense = [dense_baysea(values, period, *pair)[0] for pair in pairs]
    assert np.ptp(Spectral(values, period).abic(weights) - dense) < 1e-7


@pytest.mark.parametrize("period", [1, 4, 12])
def test_a_smooth_series_keeps_its_dynamics_in_the_first_guess(period):
    resonant = autoregression(400, 0, np.array([[[1.6]], [[-0.8]]]), np.eye(1))[:, 0]
    values = resonant + trend_and_season(400, period, 0.002, 0.01)
    found = baysea(values, period)
    assert min(found.dd, found.dd / found.rigid) == pytest.approx(1)
    assert "floor of 1" in found.caveats[0]
    guess = ardock.fit(values, 2, criterion="fixed", periods=[period], maximise=False)
    assert_allclose(guess.ar.ravel(), [1.6, -0.8], atol=0.2)


def test_the_lynx_first_guess_has_an_innovation_variance_near_that_of_least_squares():
    lynx = ardock.read_data(ardock.sample("lynx10.tsm"))
    guess = ardock.fit(lynx, 2, criterion="fixed", periods=[1], maximise=False)
    assert_allclose(guess.sigma, ardock.fit(lynx, 2, criterion="fixed").sigma, rtol=0.2)
