"""Johansen's reduced-rank regression, written as an AR model in levels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.tracing import self_comment
from ardock.engine.core.wording import counted
from ardock.engine.model.ar_model import REDUCED_RANK, ARModel
from ardock.engine.model.parts import LongRun
from ardock.engine.ols.least_squares import model_from
from ardock.engine.ols.regression import Regression

# A relation is solved for the first channel that has this share of the largest weight in it.
_CLEAR_WEIGHT = 0.2


class Canonical(NamedTuple):
    """Squared canonical correlations, largest first, and the levels' weights [pair, level]."""

    eigenvalues: Floats
    weights: Floats


def require_rank(rank: int, channels: int, order: int) -> None:
    if rank >= channels:
        plain = either(prompt="leave out rank", python="leave out rank=")
        ranks = "0" if channels == 1 else f"0 to {channels - 1}"
        raise InputError(
            f"Rank {rank} leaves no unit root among {counted(channels, 'channel')}. "
            f"Give {ranks}, or {plain} for a stationary model."
        )
    if order < 1:
        raise InputError("A model of order 0 has no unit root. Give an order of 1 or more.")


def error_correction_factor(regression: Regression, order: int) -> Floats:
    """The R of the columns [known, changes at lags 1 to order - 1, x[t-1], change at t]."""
    channels = regression.data.channels
    known, lags = np.hsplit(regression.factor[:, : regression.width(order)], [regression.terms])
    changes, levels = lags[:, :-channels] - lags[:, channels:], lags[:, :channels]
    return r_factor(np.hstack([known, changes, levels, regression.targets - levels]))


def canonical(factor: Floats, channels: int) -> Canonical:
    """Of a triangular factor's last `channels` columns, with all the columns before them."""
    basis = np.linalg.qr(factor[:, -channels:])[0]
    directions, correlations, _ = np.linalg.svd(basis[:-channels], full_matrices=False)
    weights = np.linalg.solve(factor[:-channels, :-channels], directions)
    return Canonical(correlations**2, weights.T)


def _normalising_channels(relations: Floats) -> list[int]:
    """For each relation, the channel to get weight 1. It must have a clear part in the relation."""
    left, chosen = np.linalg.qr(relations.T)[0], []
    for _ in relations:
        sizes = np.linalg.norm(left, axis=1)
        chosen.append(int(np.argmax(sizes >= _CLEAR_WEIGHT * sizes.max())))
        direction = left[chosen[-1]] / sizes[chosen[-1]]
        left = left - np.outer(left @ direction, direction)
    return sorted(chosen)


def _standard_errors(columns: Floats) -> Floats:
    """Of the coefficients on these columns, under noise of unit variance."""
    return np.asarray(np.linalg.norm(np.linalg.inv(r_factor(columns)), axis=1))


@self_comment(1)
def reduced_rank(regression: Regression, order: int, rank: int) -> ARModel:
    """Maximise the likelihood with A1 + ... + AM - I of this rank. All known terms are free."""
    channels, known, scale = regression.data.channels, regression.terms, regression.scale
    require_rank(rank, channels, order)
    factor, short = error_correction_factor(regression, order), regression.width(order - 1)
    levels = factor[:, short:-channels]
    relations = canonical(factor[short:, short:], channels).weights[:rank]
    own = _normalising_channels(relations)
    relations = np.linalg.solve(relations[:, own], relations)
    relations[:, own] = np.eye(rank)

    width = short + rank
    upper = r_factor(np.hstack([factor[:, :short], levels @ relations.T, factor[:, -channels:]]))
    weights = np.linalg.solve(upper[:width, :width], upper[:width, width:]).T
    others, on_changes, loadings = np.hsplit(weights, [known, short])
    lags = np.pad(on_changes, ((0, 0), (0, channels))) - np.pad(on_changes, ((0, 0), (channels, 0)))
    lags[:, :channels] += np.eye(channels) + loadings @ relations
    root = upper[width:, width:].T
    model = model_from(regression, np.hstack([others, lags]), root / np.sqrt(regression.rows), None)

    root = root / np.sqrt(regression.rows - width)
    rest, relation_errors = np.delete(np.arange(channels), own), np.zeros(relations.shape)
    relation_errors[:, rest] = np.outer(
        _standard_errors(np.linalg.solve(root, loadings)), _standard_errors(levels[short:, rest])
    )
    loading_errors = np.outer(
        np.linalg.norm(root, axis=1), _standard_errors(levels[short:] @ relations.T)
    )
    units = scale[own, None] / scale
    long_run = LongRun(
        relations * units, loadings / units.T, relation_errors * units, loading_errors / units.T
    )
    assert model.loglik is not None
    return replace(model, method=REDUCED_RANK, long_run=long_run).scored(model.loglik)
