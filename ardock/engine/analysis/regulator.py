"""The linear-quadratic regulator of an AR plant: its gains, its closed loop and its weights.

The law is u[t] = gains @ (x[t], ..., x[t-M+1]), with no gain on the controls of row t itself.
Everything here is in standardised units, and stacks of plants are taken where that is said.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.numerics.companion import by_lag, companion, lyapunov, side_by_side, state_noise
from ardock.engine.ols.control import control_law

# In the search for a control's weight, against weights of 1 on the other channels.
_LIGHTEST, _HEAVIEST = 1e-6, 1e8
_TOLERANCE = 1e-4  # on the log of a control's variance
_MOST_STEPS, _LONGEST_STEP, _NUDGE = 30, 2.0, 1e-3  # the last two in the log of a weight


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

    def gains(self, weights: Floats) -> Floats:
        """[control, state]: the law of least sum of weights x variances."""
        law = control_law(self.ar, self.controls, 1.0, np.stack([weights, 0 * weights]))
        # z'Pz is the cost of all later rows, and the controls complete this row's state z.
        own = slice(self.size, self.size + self.controls)
        gains = -np.linalg.solve(np.diag(weights[own]) + law.cost[own, own], law.cost[own])
        gains[:, own] = 0
        return np.asarray(gains)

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

    def excess(logs: Floats) -> Floats:
        variances = plant.variances(plant.gains(filled(logs)))[sought]
        # The aim lies just within the limit, so that the tolerance cannot carry it over.
        return np.asarray(np.log(variances / limits[sought] + 1e-300) + _TOLERANCE)

    logs = np.full(len(sought), np.log(unit))
    for _ in range(_MOST_STEPS if len(sought) else 0):
        over = excess(logs)
        moving: Bools = np.where(over < 0, logs > lowest, logs < highest)
        if not (np.abs(over[moving]) > _TOLERANCE).any():
            break
        nudges = _NUDGE * np.eye(len(logs))[moving]
        slopes = np.column_stack([(excess(logs + one) - over)[moving] for one in nudges]) / _NUDGE
        # A variance levels off at either end, and the damping keeps a step's direction there.
        step = np.linalg.solve(slopes - _NUDGE * np.eye(len(slopes)), -over[moving])
        logs[moving] += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        logs = logs.clip(lowest, highest)
    return filled(logs)
