"""The data as the subset recursion and its likelihood see them: sums of lagged products.

Complete data without regressors are the paper's case, and have an exact likelihood. With gaps,
terms or inputs it is conditional, on the rows that have all their lags, as in least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, r_factor
from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Recording
from ardock.engine.model.polynomial import known_columns
from ardock.engine.model.simulation import regressor_response
from ardock.engine.numerics.companion import by_lag, damped, side_by_side, spectral_radius
from ardock.engine.ols.products import lag_products
from ardock.engine.ols.regression import (
    complete_rows,
    require_new_columns,
    require_variation,
    usable_rows,
)

# The regressors' effect comes from a first fit, which is damped to this largest root.
_LARGEST_PILOT_ROOT = 0.99
# Its response is run in for this many time constants, which leaves under 1e-6 of the start.
_RUN_IN = 14
# Channels are collinear at this ratio of singular values. Those with this weight in it are named.
_COLLINEAR, _INVOLVED = 1e-7, 1e-4


def _products(values: Floats, usable: Bools, top: int, basis: Floats | None = None) -> Floats:
    """Sums of products of (basis, x[t], x[t-1], ..., x[t-top]) over the usable rows."""
    known = 0 if basis is None else basis.shape[1]
    found = lag_products(values, usable, top, values[:, :0] if basis is None else basis)
    order = np.r_[:known, np.roll(np.arange(known, len(found)), values.shape[1])]
    return np.asarray(found[np.ix_(order, order)])


@dataclass(frozen=True, eq=False)
class Regressors:
    """The constant, terms and inputs, taken out of x[t] and each of its lags by least squares."""

    rows: int
    weights: Floats  # [known column, lag and channel]
    products: Floats  # of what is left

    @classmethod
    def of(cls, data: Recording, values: Floats, longest: int, terms: int) -> "Regressors":
        usable, basis = usable_rows(data, longest, longest), known_columns(data, terms)
        rows, known = int(usable.sum()), basis.shape[1]
        if rows < (needed := known + (longest + 1) * data.channels + 1):
            remedy = either(prompt="new model? y and DALL", python="ardock.fit")
            raise InputError(
                f"Lag {longest} needs {needed} rows with all their lags and inputs, and there are "
                f"{rows}. Choose shorter lags, or use every value with {remedy}."
            )
        if data.regressors:
            names = ["a constant"] * terms + list(data.regressor_names)
            require_new_columns(r_factor(basis[usable]), names, rows)
        found = _products(values, usable, longest, basis)
        crossed = found[:known, known:]
        weights = np.linalg.solve(found[:known, :known], crossed)
        return cls(rows, weights, found[known:, known:] - crossed.T @ weights)

    def weights_for(self, ar: Floats) -> Floats:
        """[known column, channel]: the least-squares weights, given these AR coefficients."""
        errors = np.hstack([np.eye(ar.shape[-1]), -side_by_side(ar)])
        return self.weights[:, : errors.shape[1]] @ errors.T

    def effect(self, data: Recording, lags: Sequence[int]) -> Floats:
        """[row, channel]: what the terms and inputs make of a least-squares fit on these lags."""
        channels, width = data.channels, len(self.products)
        chosen = np.flatnonzero(np.isin(np.arange(width) // channels, lags))
        sizes = np.sqrt(np.diag(self.products))[chosen, None]
        normal = self.products[np.ix_(chosen, chosen)] / sizes / sizes.T
        rows = np.zeros((channels, width))
        rows[:, chosen] = (
            np.linalg.lstsq(normal, self.products[chosen, :channels] / sizes)[0] / sizes
        ).T
        ar = by_lag(rows[:, channels:])
        weights = self.weights_for(ar)[-len(data.regressor_names) :]
        radius = max(spectral_radius(ar), 0.5)
        ar = damped(ar, min(_LARGEST_PILOT_ROOT / radius, 1))
        # The regressors have always acted, so the response is run in before the first row.
        run_in = int(-_RUN_IN / np.log(min(radius, _LARGEST_PILOT_ROOT)))
        return regressor_response(ar, data, weights, run_in)


@dataclass(frozen=True, eq=False)
class Series:
    """`values` are stationary about zero, as the recursion assumes, and are 0 in the gaps."""

    data: Recording
    terms: int  # 1 with a constant mean, 0 without
    mean: Floats
    values: Floats
    longest: int
    regressors: Regressors | None  # for a conditional likelihood

    @classmethod
    def of(cls, data: Recording, lags: Sequence[int], terms: int) -> "Series":
        require_variation(data)
        longest = max(lags, default=0)
        possible = min(trial.stop - trial.start for trial in data.trials) - 2 * data.channels - 1
        if longest > possible:
            raise InputError(
                f"Lag {longest} does not fit {possible + 2 * data.channels + 1} rows. "
                f"The longest possible is {possible}."
            )
        mean = np.nanmean(data.values, axis=0) * terms
        values, regressors = np.nan_to_num(data.values - mean), None
        if data.gaps or data.regressors:
            regressors = Regressors.of(data, values, longest, terms)
        _refuse_collinear_channels(data, values)
        if regressors and data.regressors:
            rest = data.values - mean - regressors.effect(data, lags)
            values = np.nan_to_num(rest - np.nanmean(rest, axis=0) * terms)
        return cls(data, terms, mean, values, longest, regressors)

    @property
    def rows(self) -> int:
        """The rows that the likelihood counts."""
        return self.regressors.rows if self.regressors else self.data.rows

    def first_rows(self, order: int) -> Floats:
        """[trial, row, channel]: those that enter the likelihood by their stationary law."""
        starts = np.array(() if self.regressors else self.data.trial_starts, dtype=int)
        return np.asarray(self.values[starts[:, None] + np.arange(order)])

    def products(self, top: int) -> Floats:
        """Sums of products of (x[t], ..., x[t-top]), over the rows that have all of these."""
        return _products(self.values, complete_rows(self.data, top, top), top)

    def autocovariances(self, top: int) -> Floats:
        """The biased sample autocovariances, laid out as `products`.

        Each is scaled up by the share of its pairs that gaps have taken.
        """
        zeros, trials = np.zeros((top, self.data.channels)), self.data.trials

        def padded_products(values: Floats) -> Floats:
            values = np.vstack([zeros, *(part for t in trials for part in (values[t], zeros))])
            return _products(values, np.arange(len(values)) >= top, top)

        found = padded_products(self.values) / self.data.rows
        if self.data.gaps:
            pairs = padded_products(1.0 - np.isnan(self.data.values))
            found *= padded_products(np.ones(self.values.shape)) / np.maximum(pairs, 1)
        return found

    def error_products(self, top: int) -> Floats:
        """The sums of products of which the likelihood's squared errors are made."""
        size = (top + 1) * self.data.channels
        return self.regressors.products[:size, :size] if self.regressors else self.products(top)

    def known_weights(self, ar: Floats) -> Floats:
        """[column, channel]: those of the constant, if any, and of the terms and inputs."""
        weights: Floats = np.zeros((self.terms, self.data.channels))
        if self.regressors:
            weights = self.regressors.weights_for(ar)
        weights[: self.terms] += self.mean - ar.sum(axis=0) @ self.mean
        return weights


def _refuse_collinear_channels(data: Recording, values: Floats) -> None:
    complete = values[complete_rows(data, 0, 0)]
    weights = np.linalg.svd(complete / values.std(axis=0), full_matrices=False)
    if weights.S[-1] < _COLLINEAR * weights.S[0]:
        names = np.array(data.labels)[np.abs(weights.Vh[-1]) > _INVOLVED]
        raise InputError(f"Channels {', '.join(names)} are collinear. Leave one of them out.")
