"""The linear-quadratic regulator of an AR plant: its gains, its closed loop and its weights.

The law is u[t] = gains @ (x[t], ..., x[t-M+1]), with no gain on the controls of row t itself.
Everything here is in standardised units, and stacks of plants are taken where that is said.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.numerics.companion import by_lag, companion, lyapunov, side_by_side, state_noise
from ardock.engine.ols.optimal_control import control_law

# In the search for a control's weight, against weights of 1 on the other channels.
_LIGHTEST, _HEAVIEST = 1e-6, 1e8
_TOLERANCE = 1e-4  # on the log of a control's variance
_MOST_STEPS, _LONGEST_STEP, _DAMPING = 40, 2.0, 1e-4  # a step is in the log of a weight


@dataclass(frozen=True, eq=False)
class Plant:
    """The equations of one model or of a stack. The last `controls` channels can be set."""

    ar: Floats
    sigma: Floats
    controls: int

    @cached_property
    def size(self) -> int:
        """The number of channels that cannot be set."""
        return int(self.ar.shape[-1]) - self.controls

    @property
    def _set(self) -> slice:
        return slice(self.size, self.size + self.controls)

    def _law(self, weights: Floats) -> tuple[Floats, Floats]:
        """(gains, H), where a control that is off by u costs u'Hu."""
        law, own = (
            control_law(self.ar, self.controls, 1.0, np.stack([weights, 0 * weights])),
            self._set,
        )
        # z'Pz is the cost of all later rows, and the controls complete this row's state z.
        hessian = np.diag(weights[own]) + law.cost[own, own]
        gains = -np.linalg.solve(hessian, law.cost[own])
        gains[:, own] = 0
        return gains, hessian

    def gains(self, weights: Floats) -> Floats:
        """[control, state]: the law of least sum of weights x variances."""
        return self._law(weights)[0]

    def effort(self, weights: Floats) -> tuple[Floats, Floats]:
        """(the controls' variances under that law, their derivatives by the controls' weights).

        With T the closed loop, Z its covariance and W_i = e_i e_i' + T'W_i T, the derivative of
        variance i by weight j is -2 tr(W_i Z W_j inv(H)) on the controls' rows and columns.
        """
        gains, hessian = self._law(weights)
        ar, sigma = self.closed(gains)
        transition, own = companion(ar), self._set
        state = lyapunov(transition, state_noise(sigma, len(transition)))
        units = np.eye(len(transition))[own]
        rows = lyapunov(transition.T, units[:, :, None] * units[:, None])[:, own]
        slopes = -2 * np.einsum("ics,jcs->ij", rows @ state, np.linalg.solve(hessian, rows))
        return np.diag(state)[own], slopes

    def closed(self, gains: Floats) -> tuple[Floats, Floats]:
        """(ar, sigma) under the law. Sigma is singular, since the controls have no noise."""
        size, channels = self.size, self.ar.shape[-1]
        same_row = np.vstack([np.eye(size), gains[:, :size]])
        rows = same_row @ side_by_side(self.ar)[..., :size, :]
        rows[..., size:, :-channels] += gains[:, channels:]
        return by_lag(rows), same_row @ self.sigma[..., :size, :size] @ same_row.T

    def variances(self, gains: Floats) -> Floats:
        """[..., channel] under the law; NaN where the loop is unstable."""
        ar, sigma = self.closed(gains)
        transition = companion(ar)
        state = lyapunov(transition, state_noise(sigma, transition.shape[-1]))
        return np.maximum(np.diagonal(state, axis1=-2, axis2=-1)[..., : sigma.shape[-1]], 0)


def weights_within(plant: Plant, weights: Floats, limits: Floats) -> Floats:
    """The weights, with each control's NaN replaced by the least that keeps it within its limit.

    They are the Lagrange multipliers of the limits on the variances, found by Newton's method in
    logs. A control that stays within its limit at no cost keeps the lightest weight.
    """
    sought = np.flatnonzero(np.isnan(weights))
    unit = float(np.nanmax(weights))
    lowest, highest = np.log(unit * np.array([_LIGHTEST, _HEAVIEST]))

    def filled(logs: Floats) -> Floats:
        found = weights.copy()
        found[sought] = np.exp(logs)
        return found

    logs, chosen = np.full(len(sought), np.log(unit)), sought - plant.size
    for _ in range(_MOST_STEPS if len(sought) else 0):
        variances, slopes = plant.effort(filled(logs))
        variances = np.maximum(variances[chosen], 1e-300)
        # The aim lies just within the limit, so that the tolerance cannot carry it over.
        over = np.log(variances / limits[sought]) + _TOLERANCE
        moving: Bools = np.where(over < 0, logs > lowest, logs < highest)
        if not (np.abs(over[moving]) > _TOLERANCE).any():
            break
        slopes = slopes[np.ix_(chosen, chosen)] * np.exp(logs) / variances[:, None]
        # A variance levels off at either end, and the damping keeps a step's direction there.
        damped = (slopes - _DAMPING * np.eye(len(logs)))[np.ix_(moving, moving)]
        logs[moving] -= np.linalg.solve(damped, over[moving]).clip(-_LONGEST_STEP, _LONGEST_STEP)
        logs = logs.clip(lowest, highest)
    return filled(logs)
