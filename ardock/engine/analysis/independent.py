"""Shocks that are independent and not Gaussian, by scikit-learn's FastICA."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either

_FEWEST_ROWS_A_SHOCK = 10
# FastICA has local optima, so it starts several times, on a long record's thinned rows.
_STARTS, _MOST_SEARCHED_ROWS = 5, 20_000
# The resamples that bands take, and those that judge whether the shocks can be told apart.
_RESAMPLES, _FIRST_RESAMPLES, _MOST_RESAMPLED_ROWS = 200, 40, 5_000
# FastICA's tolerance is on 1 - cos of its last step.
_ROUGH, _EXACT = 1e-6, 1e-13
# FastICA seeks the least Gaussian directions, so the usual 5% would be passed by chance.
_JARQUE_BERA_AT_0_001 = 13.8
# The correlation that 9 resamples in 10 must reach with each shock: a turn of 26 degrees.
_SAME_SHOCK = 0.9
# E log cosh of a standard normal variable.
_GAUSSIAN_CONTRAST = 0.3745672075


@dataclass(frozen=True, eq=False)
class Independent:
    """`rotation` turns white residuals into shocks, and `sources` [row, shock] are those shocks."""

    rotation: Floats
    sources: Floats
    seed: int

    def resampled(self, count: int = _RESAMPLES) -> Floats:
        """[resample, shock, shock]: the mixing of the sources that a bootstrap estimates."""
        rows, channels = self.sources.shape
        generator, size = np.random.default_rng([self.seed, 1]), min(rows, _MOST_RESAMPLED_ROWS)
        identity, found = np.eye(channels), []
        for _ in range(count):
            white, root = _symmetrically_whitened(self.sources[generator.integers(rows, size=size)])
            mixing = root @ _fast_ica(white, identity, _ROUGH)
            found.append(mixing @ _matching(mixing))
        # A shorter resample errs more than the record does, by the root of their lengths' ratio.
        return np.asarray(identity + (np.array(found) - identity) * np.sqrt(size / rows))

    def sizes_tied(self) -> bool:
        """Whether large shocks come together, by a rank correlation at 1% for all pairs."""
        from scipy.special import ndtri

        rows, channels = self.sources.shape
        pairs = np.array(list(combinations(range(channels), 2))).T
        if not pairs.size:
            return False
        ranks = np.abs(self.sources).argsort(axis=0).argsort(axis=0)
        correlations = np.asarray(np.corrcoef(ranks.T))[*pairs]
        return bool(correlations.max() * np.sqrt(rows) > -ndtri(0.01 / len(correlations)))


def _symmetrically_whitened(values: Floats) -> tuple[Floats, Floats]:
    """(white values, the symmetric root of their covariance), which favours no column."""
    centred = values - values.mean(axis=0)
    left, sizes, right = np.linalg.svd(centred, full_matrices=False)
    return left @ right * np.sqrt(len(values)), right.T * sizes @ right / np.sqrt(len(values))


def _fast_ica(white: Floats, start: Floats, tolerance: float) -> Floats:
    """The rotation R for which the columns of white @ R are independent."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    # A search that does not settle shows in the resamples, which are what is judged.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        search: Any = FastICA(whiten=False, w_init=start, tol=tolerance).fit(white)
    return np.asarray(search.components_.T)


def _matching(impact: Floats) -> Floats:
    """The signed permutation that gives each channel the shock which moves it most, upward."""
    from scipy.optimize import linear_sum_assignment

    channels, shocks = linear_sum_assignment(impact**2, maximize=True)
    return np.asarray(np.eye(len(impact))[:, shocks] * np.copysign(1, impact[channels, shocks]))


def _contrast(sources: Floats) -> float:
    log_cosh = np.logaddexp(sources, -sources) - np.log(2)
    return float(((log_cosh.mean(axis=0) - _GAUSSIAN_CONTRAST) ** 2).sum())


def _gaussian_count(sources: Floats) -> int:
    skewness, excess_kurtosis = (sources**3).mean(axis=0), (sources**4).mean(axis=0) - 3
    return int(
        (len(sources) * (skewness**2 / 6 + excess_kurtosis**2 / 24) < _JARQUE_BERA_AT_0_001).sum()
    )


def _refusal(reason: str) -> InputError:
    remedy = either(prompt="Type shocks average", python='Use "average"')
    return InputError(f"ICA cannot tell these shocks apart: {reason}. {remedy} instead.")


def independent_shocks(errors: Floats, root: Floats, seed: int) -> Independent:
    """Rotate errors [row, channel], whitened by the root of their correlation, to independence."""
    rows, channels = errors.shape
    if rows < _FEWEST_ROWS_A_SHOCK * channels:
        raise _refusal(f"{rows} complete rows are too few for {channels} of them")
    white, generator = _symmetrically_whitened(errors)[0], np.random.default_rng(seed)
    starts = [np.eye(channels), *generator.standard_normal((_STARTS - 1, channels, channels))]
    some = _symmetrically_whitened(white[:: rows // _MOST_SEARCHED_ROWS + 1])[0]
    tried = (_fast_ica(some, start, _ROUGH) for start in starts)
    rotation = max(tried, key=lambda rotation: round(_contrast(some @ rotation), 9))
    if (gaussian := _gaussian_count(white @ rotation)) > 1:
        raise _refusal(f"{gaussian} of the {channels} look Gaussian, and only one may")
    rotation = _fast_ica(white, rotation.T, _EXACT)
    rotation = rotation @ _matching(root @ rotation)
    sources = white @ rotation
    found = Independent(rotation, sources, seed)
    mixings = found.resampled(_FIRST_RESAMPLES)
    kept = np.einsum("nkk->nk", mixings) / np.linalg.norm(mixings, axis=1)
    if np.quantile(kept, 0.1, axis=0).min() < _SAME_SHOCK:
        raise _refusal("resamples of the rows give other shocks")
    return found
