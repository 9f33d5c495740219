"""The TAR model: the last channels explained as the optimal controller of the others."""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.model.ar_model import ARModel, Controller
from ardock.engine.numerics.companion import companion, lyapunov, rescaled, side_by_side
from ardock.engine.ols.least_squares import model_from
from ardock.engine.ols.regression import Regression

_DOUBLINGS = 40
_VANISHED, _EXPLODED = 1e-10, 1e200  # sums of squares


@dataclass(frozen=True, eq=False)
class ControlLaw:
    """The stationary law w[t+1] = rows @ z[t], for z[t] = (x[t], ..., x[t-M+1]).

    With z[t+1] = F z[t] + G w[t+1], the cost to go from z is z'Pz, where
    P = plant cost + sight * (control cost + closed' P closed) and closed = F + G rows.
    """

    rows: Floats
    plant: Floats
    closed: Floats
    cost: Floats
    sight: float
    weights: Floats  # (2, K): on values, on changes

    def pull_back(self, by_rows: Floats) -> tuple[Floats, float, Floats]:
        """From a derivative by `rows` to those by (plant rows, sight, weights).

        The law is optimal, so P does not change with it to first order, and one Lyapunov equation
        carries the derivative through the Riccati equation.
        """
        size, channels = len(self.plant), self.weights.shape[1]
        plant, controls = slice(size), slice(size, channels)
        values = np.vstack([self.plant, self.rows])
        both = np.stack([values, values - np.eye(*values.shape)])
        hessian = self.cost[controls, controls] + np.diag(self.weights.sum(axis=0)[controls])
        adjoint = -np.linalg.solve(hessian, by_rows)
        source = np.zeros_like(self.cost)
        source[controls] = adjoint @ self.closed.T
        summed = lyapunov(np.sqrt(self.sight) * self.closed, (source + source.T) / 2)
        future = self.cost @ self.closed
        by_plant = self.cost[plant, controls] @ adjoint + 2 * self.sight * future[plant] @ summed
        by_plant += 2 * (self.weights[:, plant, None] * both[:, plant]).sum(axis=0) @ summed
        by_weights = ((both @ summed) * both).sum(axis=-1)
        by_sight = (self.weights * by_weights)[:, controls].sum()
        by_sight += ((self.closed.T @ future) * summed).sum()
        by_weights[:, controls] *= self.sight
        by_weights[:, controls] += (adjoint * both[:, controls]).sum(axis=-1)
        return by_plant, float(by_sight), by_weights


def _riccati(A: Floats, B: Floats, Q: Floats, R: Floats, S: Floats) -> Floats:
    """The stabilising P = Q + A'PA - (A'PB + S) inv(R + B'PB) (A'PB + S)', by doubling.

    This is the structure-preserving doubling algorithm, in its usual letters A, G and H. Each pass
    doubles the horizon. The final cost is I and not 0, so that R may be singular, and so that a
    mode which costs nothing is stabilised too.
    """
    size, identity = len(A), np.eye(len(A))
    # With P = I + X, the equation is X = H + Ak' X inv(I + G X) Ak.
    inverse, cross = np.linalg.inv(R + B.T @ B), B.T @ A + S.T
    H = Q + A.T @ A - cross.T @ inverse @ cross - identity
    Ak, G = A - B @ inverse @ cross, B @ inverse @ B.T
    for _ in range(_DOUBLINGS):
        # W = inv(I + G H) is applied to Ak and G in one solve.
        WA, WG = np.hsplit(np.linalg.solve(identity + G @ H, np.hstack([Ak, G])), [size])
        H = H + Ak.T @ H @ WA
        G = G + Ak @ WG @ Ak.T
        Ak = Ak @ WA
        # H tends to X as Ak vanishes. Ak explodes if the plant cannot be stabilised.
        if not _VANISHED < np.vdot(Ak, Ak) < _EXPLODED:
            break
    return np.asarray(identity + (H + H.T) / 2)


@self_comment(4)
def control_law(ar: Floats, controls: int, sight: float, weights: Floats) -> ControlLaw:
    """Solve the discounted Riccati equation for the plant in the first rows of `ar`."""
    size, transition = ar.shape[-1] - controls, companion(ar)
    transition[size : size + controls] = 0
    action = np.eye(len(transition))[:, size : size + controls]
    plant, unit = transition[:size], float(weights.max())
    weights = weights / unit
    change = plant - np.eye(*plant.shape)
    plant_cost = plant.T * weights[0, :size] @ plant + change.T * weights[1, :size] @ change
    effort, inertia = np.diag(weights.sum(axis=0)[size:]), action * weights[1, size:]
    state_cost, discount = plant_cost + sight * inertia @ action.T, np.sqrt(sight)

    def best_rows(cost: Floats) -> Floats:
        BtP = action.T @ cost
        return np.linalg.solve(effort + BtP @ action, inertia.T - BtP @ transition)

    try:
        with np.errstate(all="ignore"):
            cost = _riccati(discount * transition, action, state_cost, effort, -discount * inertia)
            # One Newton step restores the last digits, and is NaN if the law is unstable.
            rows = best_rows(cost)
            moves = np.vstack([rows, rows - action.T])
            spent = plant_cost + sight * moves.T * weights[:, size:].ravel() @ moves
            cost = lyapunov(discount * (transition + action @ rows).T, spent)
            rows = best_rows(cost)
        if not np.isfinite(rows).all():
            raise np.linalg.LinAlgError
    except np.linalg.LinAlgError as error:
        raise InputError(
            "No control law keeps this plant's cost finite: the controls cannot stabilise it. "
            "Choose other controls, a shorter sight, or weights above zero."
        ) from error
    return ControlLaw(rows, plant, transition + action @ rows, cost * unit, sight, weights * unit)


def weights_of(controller: Controller) -> Floats:
    return np.array([np.append(1.0, controller.v_weights), controller.d_weights])


def controller_of(size: int, sight: float, weights: Floats) -> Controller:
    """The controller with these weights, divided by the first."""
    return Controller(size, sight, weights[0, 1:] / weights[0, 0], weights[1] / weights[0, 0])


def require_controller(controller: Controller, channels: int, order: int) -> None:
    require_controls(controller.size, channels, order)
    require_sight(controller.sight)
    require_weights(controller.v_weights, channels - 1, "v-weights")
    require_weights(controller.d_weights, channels, "d-weights")


def require_controls(size: int, channels: int, order: int) -> None:
    if not 0 < size < channels:
        raise InputError(f"A controller must leave a plant. Give 0 to {channels - 1} controls.")
    if not order:
        raise InputError("A model of order 0 has nothing to control. Use no controller.")


def require_sight(sight: float) -> None:
    if not 0 < sight <= 1:
        raise InputError(f"The sight is {sight:g}. Give a number above 0 and at most 1.")


def require_weights(weights: Floats, count: int, name: str) -> None:
    if len(weights) != count or not all(0 <= weight < 1e100 for weight in weights):
        raise InputError(f"Give {count} {name}, each 0 or more.")


@self_comment(1)
def controlled(regression: Regression, model: ARModel, controller: Controller) -> ARModel:
    """Keep the plant's least-squares rows, and put the optimal law in place of the controls'."""
    require_controller(controller, model.channels, model.order)
    size, terms, scale = model.channels - controller.size, regression.terms, regression.scale
    ar, _ = rescaled(model.ar, model.sigma, scale)
    law = control_law(ar, controller.size, controller.sight, weights_of(controller) * scale**2)
    lags = np.vstack([side_by_side(ar)[:size], law.rows])
    residual = regression.targets - regression.factor[:, terms : terms + lags.shape[1]] @ lags.T
    polynomial = np.linalg.solve(regression.factor[:terms, :terms], residual[:terms])
    root = np.zeros_like(model.sigma)
    for block in (slice(size), slice(size, None)):
        root[block, block] = np.transpose(np.linalg.qr(residual[terms:, block], mode="r"))
    index = model.index.copy()
    index[size:] = True
    fitted = model_from(
        regression,
        np.hstack([polynomial.T, lags]),
        root / np.sqrt(regression.rows),
        None if index.all() else index,
    )
    assert fitted.loglik is not None
    # The margins of an earlier fit's cost do not hold for this one.
    cost = controller_of(controller.size, controller.sight, weights_of(controller))
    return replace(fitted, controller=cost).scored(fitted.loglik)
