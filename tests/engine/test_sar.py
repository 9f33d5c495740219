"""The SAR search against plain refits of every candidate, and block structures by enumeration."""

from itertools import chain, combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ardock.engine.analysis.blocks import best_blocks, better_order, blocks
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import as_recording
from ardock.engine.ols import path_selection
from ardock.engine.ols.least_squares import least_squares
from ardock.engine.ols.path_selection import select_paths
from ardock.engine.ols.regression import factorise
from ardock.engine.ols.sweep import Sweep
from tests.engine import plain
from tests.engine.systems import LOOP, eeg, random_system, sample, system, values_of


def refitted_search(values, order, terms):
    """(index, degree, ar, residuals, AIC), by the rule itself on the dense regressors."""
    regressors, targets = plain.design([values], order, terms=terms)
    (rows, channels), earlier, total = targets.shape, [], 0
    index, degree = np.ones((channels, channels), dtype=bool), np.zeros((channels, channels))
    weights = np.zeros((regressors.shape[1], channels))

    def refit(k, sources):
        chosen = np.r_[np.ones(terms, dtype=bool), np.tile(sources, order)]
        columns = np.column_stack([regressors[:, chosen], *earlier])
        found, errors = plain.regress(columns, targets[:, k])
        aic = rows * (np.log(2 * np.pi * (errors @ errors) / rows) + 1) + 2 * (len(found) + 1)
        return aic, chosen, found[: chosen.sum()], errors

    for k, flips in enumerate([np.eye(channels, dtype=bool)] * channels):
        while True:
            aic, chosen, found, errors = refit(k, index[k])
            changes = np.array([refit(k, index[k] ^ flip)[0] - aic for flip in flips])
            if not (changes[index[k]] < 0).any():
                break
            index[k, np.argmin(np.where(index[k], changes, np.inf))] = False
        degree[k], weights[chosen, k] = np.where(index[k], changes, -changes), found
        earlier.append(errors)
        total += aic
    ar = weights[terms:].reshape(order, channels, channels).transpose(0, 2, 1)
    return index, degree, ar, targets - regressors @ weights, total


def rounding_of_aic(values, order, terms, aic):
    """How far rounding can move an equation's AIC, in the search or in the refits.

    Residuals are good to eps * condition. They are regressors of the later equations, where a near
    copy magnifies their error by the condition again. Those errors add up over the rows as a random
    walk. Beside that, AIC is a sum over the rows, and good to rows * eps of itself.
    """
    columns = np.hstack(plain.design([values], order, terms=terms))
    rows, condition = len(columns), np.linalg.cond(columns / np.linalg.norm(columns, axis=0))
    return np.finfo(float).eps * (np.sqrt(rows) * condition**2 + rows * abs(aic))


def _with_a_near_copy():
    values = values_of(random_system(5, 2, density=0.3), 300)
    values[:, 4] = values[:, 1] + 1e-4 * values[:, 4]
    return values


RECORDS = {
    "macro": lambda: sample("macro.dat").values,
    "sparse": lambda: values_of(random_system(7, 2, density=0.25), 300),
    "white": lambda: np.random.default_rng(0).normal(size=(200, 3)),
    "one channel": lambda: values_of(LOOP, 100)[:, :1],
    "nearly collinear": _with_a_near_copy,
}


@pytest.mark.parametrize("few", [0, 100], ids=["sweep", "projections"])
@pytest.mark.parametrize(("order", "terms"), [(0, 1), (2, 0), (3, 2)])
@pytest.mark.parametrize("record", RECORDS)
def test_the_search_is_that_of_plain_refits(record, order, terms, few, monkeypatch):
    monkeypatch.setattr(path_selection, "_FEW_REGRESSORS", few)
    values = RECORDS[record]()
    regression = factorise(as_recording(values), order, order, terms)
    found = select_paths(regression, order)
    index, degree, ar, errors, aic = refitted_search(values, order, terms)
    assert_array_equal(found.index, index)
    rounding = rounding_of_aic(values, order, terms, aic)
    assert_allclose(found.degree, degree, rtol=0, atol=rounding)
    assert_allclose(select_paths(regression, order, index).degree, degree, rtol=0, atol=rounding)
    model = least_squares(regression, order, index)
    assert_allclose(model.ar, ar, rtol=1e-7, atol=1e-9)
    assert_allclose(model.sigma, errors.T @ errors / len(errors), rtol=1e-7)
    totals = model.aic, sum(steps[-1].aic for steps in found.trace)
    assert_allclose(totals, aic, rtol=0, atol=rounding)


def test_the_sweep_gives_the_trace_of_the_projections(monkeypatch):
    """Below the highest order, and with more channels than plain refits can afford."""
    regression = factorise(eeg(24, 3000), 7, 7, 2)
    assert isinstance(path_selection._elimination(regression, 5), Sweep)
    swept = select_paths(regression, 5)
    monkeypatch.setattr(path_selection, "_FEW_REGRESSORS", np.inf)
    projected = select_paths(regression, 5)
    assert_allclose(swept.degree, projected.degree, atol=1e-6)
    assert 0.1 < swept.index.mean() < 0.9
    for ours, theirs in zip(chain(*swept.trace), chain(*projected.trace), strict=True):
        assert_array_equal(ours.sources, theirs.sources)
        assert_allclose([ours.aic, *ours.without], [theirs.aic, *theirs.without], rtol=1e-10)


def dense_d_aic(model, boundaries):
    """From the definition: the likelihood lost, less the parameters saved."""
    kept = np.zeros_like(model.sigma)
    for low, high in pairwise((0, *boundaries)):
        kept[low:high, low:high] = 1
    lost = np.log(np.linalg.det(model.sigma * kept) / np.linalg.det(model.sigma))
    return model.rows * lost - (kept == 0).sum()


@pytest.mark.parametrize("seed", range(6))
def test_the_best_blocks_are_the_best_of_all(seed):
    model = system(np.zeros((1, 6, 6)), random_system(6, 1, seed=seed).sigma, rows=15 + 8 * seed)
    structures = [(*inner, 6) for n in range(6) for inner in combinations(range(1, 6), n)]
    costs = [dense_d_aic(model, boundaries) for boundaries in structures]
    assert_allclose([blocks(model, b).d_aic for b in structures], costs, atol=1e-10)
    assert best_blocks(model).boundaries == structures[np.argmin(costs)]


def test_another_channel_order_is_suggested_only_where_it_helps():
    apart = system(np.zeros((1, 3, 3)), [[1, 0, 0.8], [0, 1, 0], [0.8, 0, 1]], rows=200)
    groups, d_aic = better_order(apart, best_blocks(apart).d_aic)
    assert groups == [(0, 2), (1,)]
    assert d_aic == pytest.approx(-4)  # two covariances saved, at no loss
    beside = system(apart.ar, [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], rows=200)
    assert better_order(beside, best_blocks(beside).d_aic) is None


def test_blocks_need_rising_boundaries_and_d_aic_a_length():
    assert blocks(LOOP).d_aic is None
    with pytest.raises(InputError, match="length"):
        best_blocks(LOOP)
    for boundaries in ([2], [2, 1, 3], [0, 3], []):
        with pytest.raises(InputError, match="end with 3"):
            blocks(LOOP, boundaries)
