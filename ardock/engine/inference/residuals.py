"""Whether a model's residuals are white: their correlations, and the Li-McLeod test."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import LEAST_SQUARES, ARModel
from ardock.engine.ols.least_squares import regression_residuals

USUAL_LAGS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Whiteness:
    """`autocorrelation` and its 95% `limit` under whiteness are [lag - 1, channel]."""

    labels: tuple[str, ...]
    statistic: float
    dof: int
    p_value: float
    autocorrelation: Floats
    limit: Floats

    def __repr__(self) -> str:
        return f"<Li-McLeod: {self.statistic:.2f} on {self.dof} dof, p = {self.p_value:.3g}>"


@self_comment(1)
def check(model: ARModel, lags: int | None = None) -> Whiteness:
    """Test that the residuals are uncorrelated up to `lags`: 20, unless the order needs more."""
    data = model.recording("check")
    filtered = model.components or model.noise or (data.gaps and model.method != LEAST_SQUARES)
    if filtered:
        likelihood = Likelihood(model)
        errors = likelihood.innovations(likelihood.start)
    else:
        errors = regression_residuals(model)
    fitted = int(model.free.sum()) + (2 * model.channels if model.controller else 0)
    trials = [errors[trial] for trial in data.trials]
    return whiteness(trials, model.labels, fitted, model.order, lags)


def whiteness(
    trials: list[Floats], labels: tuple[str, ...], fitted: int, order: int, lags: int | None
) -> Whiteness:
    """Li and McLeod's statistic for residuals with gaps, after `fitted` free coefficients.

    Each sum of products is weighted by its number of pairs; without gaps that changes nothing.
    """
    from scipy.special import chdtrc

    channels = len(labels)
    trials = [_trimmed(trial) for trial in trials]
    fewest, most = fitted // channels**2 + 1, max(map(len, trials)) - 2
    if lags is None:
        lags = max(min(USUAL_LAGS if order < USUAL_LAGS else order + 5, most), fewest)
    limits.require_at_most(lags, limits.LAGS, "The number of lags", "Ask for fewer.")
    if fewest > most:
        raise InputError("The residuals are too few for a test. Choose a lower order.")
    if not fewest <= lags <= most:
        raise InputError(f"The test cannot use {lags} lags here. Give {fewest} to {most}.")
    rows, gap = sum(map(len, trials)), np.full((lags, channels), np.nan)
    joined = np.vstack([part for trial in trials for part in (trial, gap)])
    seen = (~np.isnan(joined)).astype(float)
    plain = np.nan_to_num((joined - np.nanmean(joined, axis=0)) / np.nanstd(joined, axis=0))
    white = plain
    if (seen == seen[:, :1]).all():
        white = np.linalg.qr(plain)[0] * np.sqrt(seen[:, 0].sum())
    statistic, dof = channels**2 * lags * (lags + 1) / (2 * rows), -fitted
    autocorrelation, limit = np.full((2, lags, channels), np.nan)
    for lag in range(1, lags + 1):
        pairs = seen[lag:].T @ seen[:-lag]
        squares = (white[lag:].T @ white[:-lag])[pairs > 0] ** 2 / pairs[pairs > 0]
        statistic += squares.sum() * (rows - lag) / rows
        dof += len(squares)
        own = np.where(np.diag(pairs) > 0, np.diag(pairs), np.nan) * rows / (rows - lag)
        autocorrelation[lag - 1] = np.einsum("tk,tk->k", plain[lag:], plain[:-lag]) / own
        limit[lag - 1] = 1.96 / np.sqrt(own)
    if dof < 1:
        raise InputError("The gaps leave too few pairs of residuals for a test. Give more lags.")
    p_value = float(chdtrc(dof, statistic))
    return Whiteness(labels, float(statistic), dof, p_value, autocorrelation, limit)


def _trimmed(errors: Floats) -> Floats:
    rows = np.flatnonzero(~np.isnan(errors).all(axis=1))
    return errors[rows[0] : rows[-1] + 1] if len(rows) else errors[:0]
