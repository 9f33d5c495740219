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


class _Scaled:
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
    scaled, size = _Scaled(objective, start, root), len(start)
    position, metric, fresh = np.zeros(size), np.eye(size), True
    value, gradient = scaled(position)
    while True:
        direction = metric @ gradient
        remaining = float(gradient @ direction) / 2
        # The learnt metric can understate what remains, so the first one must agree.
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
        curved = float(step @ change)
        if curved > 1e-12 * np.linalg.norm(step) * np.linalg.norm(change):
            pulled = metric @ change
            half = np.outer(step, step * (1 + change @ pulled / curved) / 2 - pulled) / curved
            metric += half + half.T


def _line_search(
    scaled: _Scaled, position: Floats, value: float, gradient: Floats, direction: Floats
) -> tuple[Floats, float, Floats] | None:
    """(step, value, gradient) that meets Wolfe's conditions; None if nothing gains."""
    derivative, low, high, best = float(gradient @ direction), 0.0, np.inf, None
    length = min(1.0, 30 / float(np.linalg.norm(direction)))
    for _ in range(30):
        if length * derivative < 4e-16 * abs(value):
            break
        reached, following = scaled(position + length * direction)
        if reached > value + 1e-4 * length * derivative:
            best, low = (length * direction, reached, following), length
            if following @ direction < 0.9 * derivative:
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
    scaled, size = _Scaled(objective, start, root), len(start)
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
        pulled = variance @ following
        rho = float(following @ pulled)
        stretch = 0.25
        if rho > 0:
            gamma = -float(gradient @ pulled) / rho
            stretch = min(max(abs(gamma) / max(abs(gamma + 1), 1e-300), 0.25), 4.0)
        if rho <= 0 or (reached <= value and stretch >= 1):
            pulled, stretch = variance @ gradient, 0.25
            rho = max(float(gradient @ pulled), 1e-300)
        variance += (stretch - 1) * np.outer(pulled, pulled) / rho
        failures += 1
        if reached > value:
            position, value, gradient, failures = trial, reached, following, 0
    return scaled.result(position, value, np.inf, variance)


def curvature(objective: Objective, point: Floats, root: Floats) -> Floats:
    """Minus the Hessian along the columns of `root`, by differences of the exact gradient."""
    scaled, rows = _Scaled(objective, point, root), []
    for direction in np.eye(root.shape[1]):
        for step in (1e-3, 1e-5, 1e-7):
            (above, up), (below, down) = scaled(step * direction), scaled(-step * direction)
            if np.isfinite(above + below):
                break
        rows.append((down - up) / (2 * step))
    return np.asarray((np.array(rows) + np.array(rows).T) / 2)
