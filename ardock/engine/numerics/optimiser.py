"""Quasi-Newton maximisation with exact gradients.

scipy's line searches cannot step back from a point where the likelihood does not exist, such as a
non-stationary model, and likelihood searches meet those all the time.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment

# From a point to (value, gradient). It raises InputError where there is no value.
Objective = Callable[[Floats], tuple[float, Floats]]

NEGLIGIBLE_GAIN = 1e-9
# Where rounding stops a search, this little of log likelihood to gain still counts as the maximum.
_ROUNDING_GAIN = 1e-4
# Wolfe's conditions, with the usual constants c1 and c2 of quasi-Newton methods.
_SUFFICIENT_GAIN, _FLATTER_SLOPE = 1e-4, 0.9
# The longest first step of a line search, in standard errors of the first metric.
_LONGEST_STEP = 30
_MOST_TRIAL_STEPS = 30
# A change of the value by less than this share of it is rounding.
_LAST_BITS = 4e-16
# One step of Davidon's algorithm scales the variance along a direction by no less and no more.
_LEAST_STRETCH, _MOST_STRETCH = 0.25, 4.0


@dataclass(frozen=True, eq=False)
class OptimiserResult:
    """Where a search ended. `remaining` is the gain that its quadratic model still promises."""

    point: Floats
    value: float
    remaining: float
    evaluations: int
    metric_root: Floats | None = None  # of the inverse Hessian that it learnt

    @property
    def converged(self) -> bool:
        return self.remaining < _ROUNDING_GAIN


class _ScaledObjective:
    """The objective of u, where point = start + root @ u; -inf where it has no value."""

    def __init__(self, objective: Objective, start: Floats, root: Floats) -> None:
        self.objective, self.start, self.root, self.evaluations = objective, start, root, 0

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        try:
            with np.errstate(all="ignore"):
                value, gradient = self.objective(self.start + self.root @ position)
            if np.isfinite(value) and np.isfinite(gradient).all():
                return value, gradient @ self.root
        except (InputError, np.linalg.LinAlgError):
            pass
        return -np.inf, np.zeros_like(position)

    def result(
        self, position: Floats, value: float, remaining: float, metric: Floats
    ) -> OptimiserResult:
        remaining, learnt = remaining if np.isfinite(value) else np.inf, None
        with suppress(np.linalg.LinAlgError):
            learnt = self.root @ np.linalg.cholesky(metric)
        return OptimiserResult(
            self.start + self.root @ position, value, remaining, self.evaluations, learnt
        )


@self_comment(2)
def bfgs(
    objective: Objective, start: Floats, root: Floats, tolerance: float, budget: int
) -> OptimiserResult:
    """Maximise by BFGS with a Wolfe line search, from the metric root @ root.T."""
    scaled, size = _ScaledObjective(objective, start, root), len(start)
    position, metric, fresh = np.zeros(size), np.eye(size), True
    value, gradient = scaled(position)
    while True:
        direction = metric @ gradient
        remaining = float(gradient @ direction) / 2
        # The learnt metric can understate what remains, so the first one must roughly agree.
        stationary = remaining < tolerance and gradient @ gradient < 1e3 * tolerance
        if stationary or scaled.evaluations > budget:
            return scaled.result(position, value, remaining if stationary else np.inf, metric)
        found = _line_search(scaled, position, value, gradient, direction)
        if found is None:
            if fresh or remaining < _ROUNDING_GAIN / 100:
                return scaled.result(position, value, remaining, metric)
            metric, fresh = np.eye(size), True
            continue
        step, value, following = found
        change, position, gradient, fresh = gradient - following, position + step, following, False
        _update_inverse_hessian(metric, step, change)


def _update_inverse_hessian(H: Floats, s: Floats, y: Floats) -> None:
    """BFGS's update in place, for the step s and the gradient's fall y along it."""
    sy = float(s @ y)
    # H stays positive definite only if s'y is positive, beyond rounding.
    if sy > 1e-12 * np.linalg.norm(s) * np.linalg.norm(y):
        Hy = H @ y
        half = np.outer(s, s * (1 + y @ Hy / sy) / 2 - Hy) / sy
        H += half + half.T


def _line_search(
    scaled: _ScaledObjective, position: Floats, value: float, gradient: Floats, direction: Floats
) -> tuple[Floats, float, Floats] | None:
    """(step, value, gradient) that meets Wolfe's conditions; None if nothing gains."""
    derivative, low, high, best = float(gradient @ direction), 0.0, np.inf, None
    length = min(1.0, _LONGEST_STEP / float(np.linalg.norm(direction)))
    for _ in range(_MOST_TRIAL_STEPS):
        if length * derivative < _LAST_BITS * abs(value):
            break
        reached, following = scaled(position + length * direction)
        if reached > value + _SUFFICIENT_GAIN * length * derivative:
            best, low = (length * direction, reached, following), length
            if following @ direction < _FLATTER_SLOPE * derivative:
                break
        else:
            high = length
        if low:
            length = min(3 * low, (low + high) / 2)
        else:
            parabola = derivative * length / (2 * (value + derivative * length - reached))
            length *= min(max(parabola, 0.2 if np.isinf(reached) else 0.02), 0.5)
    return best


@self_comment(2)
def davidon(
    objective: Objective, start: Floats, root: Floats, tolerance: float, budget: int
) -> OptimiserResult:
    """Davidon's variance algorithm: full steps, and a rank-one change of the variance at each."""
    scaled, size = _ScaledObjective(objective, start, root), len(start)
    position, variance, failures = np.zeros(size), np.eye(size), 0
    value, gradient = scaled(position)
    verified = -np.inf
    while scaled.evaluations < 3 * budget and np.isfinite(value):
        if gradient @ variance @ gradient / 2 < tolerance or failures > 20 + size:
            # A collapsed variance also promises nothing, so a fresh one has to confirm the end.
            if value - verified < _ROUNDING_GAIN / 100:
                remaining = float(gradient @ variance @ gradient) / 2
                return scaled.result(position, value, remaining, variance)
            variance, failures, verified = np.eye(size), 0, value
        trial = position + variance @ gradient
        reached, following = scaled(trial)
        direction = variance @ following
        rho = float(following @ direction)
        stretch = _LEAST_STRETCH
        if rho > 0:
            gamma = -float(gradient @ direction) / rho
            stretch = min(
                max(abs(gamma) / max(abs(gamma + 1), 1e-300), _LEAST_STRETCH), _MOST_STRETCH
            )
        if rho <= 0 or (reached <= value and stretch >= 1):
            direction, stretch = variance @ gradient, _LEAST_STRETCH
            rho = max(float(gradient @ direction), 1e-300)
        variance += (stretch - 1) * np.outer(direction, direction) / rho
        failures += 1
        if reached > value:
            position, value, gradient, failures = trial, reached, following, 0
    return scaled.result(position, value, np.inf, variance)


def curvature(objective: Objective, point: Floats, root: Floats) -> Floats:
    """Minus the Hessian along the columns of `root`, by differences of the exact gradient."""
    scaled, rows = _ScaledObjective(objective, point, root), []
    for direction in np.eye(root.shape[1]):
        for step in (1e-3, 1e-5, 1e-7):
            (above, up), (below, down) = scaled(step * direction), scaled(-step * direction)
            if np.isfinite(above + below):
                break
        rows.append((down - up) / (2 * step))
    return np.asarray((np.array(rows) + np.array(rows).T) / 2)
