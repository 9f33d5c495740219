"""One fit to a whole record, and how much more than in theory its stretches differ by chance.

Outliers, bursts of volatility, smooth data and missing lags all make stretches look unlike.
"""

from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import simulate
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.least_squares import choose_order, least_squares
from ardock.engine.ols.regression import factorise

# A residual is weighted down beyond this tail of the normal law. Below this weight it is a glitch.
_OUTLYING, _GROSS_WEIGHT = 0.005, 0.5
# Reweighting ends when no weight's logarithm moves by this much, or after so many passes.
_SETTLED, _MOST_PASSES = 0.05, 12
_BLOCKS = 16
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal variable
_SURROGATES = 3


class Baseline:
    """A robust fit, by iterated reweighting. `lagged` holds Huber's weights of its rows."""

    def __init__(self, lagged: Lagged) -> None:
        weights: Floats = np.ones(len(lagged.rows))
        for _ in range(_MOST_PASSES):
            self._fit(replace(lagged, weights=weights))
            earlier, weights = weights, self._huber_weights(weights)
            if np.abs(np.log(weights / earlier)).max() < _SETTLED:
                break

    def _fit(self, lagged: Lagged) -> None:
        rows, width = len(lagged.rows), lagged.width
        factor = lagged.factor(0, rows)
        self.lagged, self.inverse = lagged, np.linalg.pinv(factor[:width, :width], 1e-13)
        equations = np.vstack([-self.inverse @ factor[:width, width:], np.eye(lagged.channels)])
        self.residuals = np.vstack([block @ equations for _, block in lagged.blocks(0, rows)])
        self.white = np.linalg.qr(self.residuals)[0] * np.sqrt(rows)

    def _huber_weights(self, earlier: Floats) -> Floats:
        from scipy.special import chdtri

        lagged, squares = self.lagged, (self.white**2).sum(axis=1) / earlier**2
        weights = 1 / np.sqrt(np.maximum(squares / chdtri(lagged.channels, _OUTLYING), 1))
        # A glitch is a regressor of high leverage in the next rows, so they get its weight too.
        gross = np.ones(len(lagged.series))
        gross[lagged.rows] = np.where(weights < _GROSS_WEIGHT, weights, 1)
        for lag in lagged.lags:
            weights = np.minimum(weights, gross[lagged.rows - lag])
        return np.asarray(weights)

    def inflation(self, directions: Floats, squares: Floats) -> Floats:
        """[group, error]: how many times more than in theory a group of coefficients varies.

        `directions` [group, regressor, member] are orthonormal among the whitened regressors.
        `squares` [position, error] are squared residuals of mean 1.
        """
        (groups, _, members), lagged = directions.shape, self.lagged
        axes, joint = (
            np.hstack(list(self.inverse @ directions)),
            np.zeros((groups, squares.shape[1])),
        )
        for low, block in lagged.blocks(0, len(squares)):
            leverage = ((block[:, : lagged.width] @ axes) ** 2).reshape(-1, groups, members)
            joint += leverage.mean(axis=2).T @ squares[low : low + len(block)]
        return np.maximum(joint, 1)

    def noise_inflation(self) -> float:
        """The same for the noise's covariance. Heavy tails and bursts raise it; steps do not."""
        squares = (self.white**2).mean(axis=1)
        levels = np.log([block.mean() for block in np.array_split(squares, _BLOCKS)])
        typical = float(np.median(np.diff(levels) ** 2)) / (2 * _MEDIAN_OF_SQUARE)
        variance = max(float(squares.var()), typical * len(squares) / _BLOCKS)
        return max(variance * self.lagged.channels / 2, 1)


def surrogates(model: ARModel, lagged: Lagged) -> list[Lagged]:
    """The same regression on seeded records that are as smooth as this one, and do not change.

    They come from a long autoregression, so they also hold what the model's lags miss.
    """
    data = model.recording("A surrogate")
    order = max(default_order(data), model.order)
    try:
        regression = factorise(data, order, order, model.terms)
        long = least_squares(regression, choose_order(regression, least=model.order).chosen)
        records = [simulate(long, data.rows, seed=seed).values for seed in range(_SURROGATES)]
    except InputError:
        return []
    return [replace(lagged, series=one / one.std(axis=0), weights=None) for one in records]


def raised_bar() -> str:
    resample = either(prompt="resample", python="resampling")
    return (
        "Stretches of such a record look unlike even if nothing changes, so only large changes can "
        f"be seen. Try a higher order, or {resample} if the data are smooth."
    )
