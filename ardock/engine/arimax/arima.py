"""A regression with ARIMA errors, as a likelihood on the Kalman filter.

    y = X beta + n,    (1 - sum phi B^k) (1 - B)^d n = (1 - sum theta B^k) a

The parameter vector is (phi, theta, beta, the deviation of a).
"""

from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.kalman.filter import Kalman
from ardock.engine.kalman.start import through_start
from ardock.engine.kalman.state_space import StateSpace, undifferencing
from ardock.engine.numerics.companion import lyapunov

# Keeps the moving average strictly invertible, even where the maximum is on the unit circle.
_LARGEST_PARTIAL = 1 - 1e-6
# Terms that cancel have no information. This floor keeps a search's first steps along them finite.
_LEAST_INFORMATION = 0.05


def from_partials(partials: Floats) -> tuple[Floats, Floats]:
    """(coefficients, their Jacobian) of the polynomial with these partial autocorrelations."""
    weights, jacobian = partials.copy(), np.eye(len(partials))
    for k in range(1, len(partials)):
        jacobian[:k] -= partials[k] * jacobian[:k][::-1]
        jacobian[:k, k] = -weights[:k][::-1]
        weights[:k] -= partials[k] * weights[:k][::-1]
    return weights, jacobian


def to_partials(weights: Floats) -> Floats:
    """The inverse of `from_partials`. It refuses a polynomial with a root on or in the circle."""
    partials = np.array(weights, dtype=float)
    for k in reversed(range(len(partials))):
        if not abs(partials[k]) < _LARGEST_PARTIAL:
            raise InputError(
                "The starting values are not stationary and invertible. Give terms nearer to 0."
            )
        partials[:k] = (partials[:k] + partials[k] * partials[:k][::-1]) / (1 - partials[k] ** 2)
    return partials


class Arima:
    """The chains are the differenced noise w, the shocks a if q > 0, and n itself if d > 0."""

    def __init__(self, orders: tuple[int, int, int], trials: list[tuple[Floats, Floats]]) -> None:
        self.p, self.d, self.q = orders
        self.trials = [(output, inputs, Kalman(output[:, None])) for output, inputs in trials]
        lengths = np.array([length for length in (max(self.p, 1), self.q, self.d) if length])
        heads, size = np.cumsum(lengths) - lengths, int(lengths.sum())
        self.stationary = size - self.d
        self.columns = np.r_[: self.p, max(self.p, 1) : self.stationary]
        self.signs = np.repeat([1.0, -1.0], [self.p, self.q])
        # The rows that phi and theta enter: w, and n, which is w plus its own past.
        self.driven = [0, len(heads) - 1] if self.d else [0]
        transition = np.zeros((len(heads), size))
        transition[-1, self.stationary :] = undifferencing([1] * self.d)
        states = np.eye(size)
        self._latest: tuple[bytes, tuple[float, Floats]] | None = None
        self.blank = StateSpace(
            heads=heads,
            transition=transition,
            noise_root=np.ones((len(heads), 1)),
            observation=states[[heads[self.driven[-1]]]],
            mean=np.zeros(size),
            covariance=np.zeros((size, size)),
            diffuse=states[self.stationary :],
        )

    def system(self, natural: Floats) -> StateSpace:
        transition = self.blank.transition.copy()
        for row in self.driven:
            transition[row, self.columns] = natural[: len(self.signs)] * self.signs
        noise_root = self.blank.noise_root * natural[-1]
        system = replace(self.blank, transition=transition, noise_root=noise_root)
        return system.started_stationary(
            self.stationary, "The noise is not stationary. Add a difference: raise d."
        )

    def _noises(self, natural: Floats) -> list[tuple[Floats, Kalman]]:
        for output, inputs, kalman in self.trials:
            kalman.values[:, 0] = output - inputs @ natural[len(self.signs) : -1]
        return [(inputs, kalman) for _, inputs, kalman in self.trials]

    def noise(self, beta: Floats) -> Floats:
        return np.concatenate([output - inputs @ beta for output, inputs, _ in self.trials])

    def whitened(self, natural: Floats) -> Floats:
        """[value, noise and each input]: their one-step errors, in units of their deviation."""
        system, parts = self.system(natural), []
        for inputs, kalman in self._noises(natural):
            noise, columns = kalman.values[:, 0].copy(), []
            for column in (noise, *(inputs.T + 0 * noise)):
                kalman.values[:, 0] = column
                filtered = kalman.filter(system)
                columns.append(filtered.error[:, 0] / np.sqrt(filtered.variance[:, 0]))
            parts.append(np.array(columns).T[~np.isnan(columns[0])])
        return np.vstack(parts)

    def innovations(self, natural: Floats) -> tuple[Floats, Floats]:
        """Each row's one-step error, and its variance."""
        system = self.system(natural)
        runs = [kalman.filter(system) for _, kalman in self._noises(natural)]
        return np.vstack([r.error for r in runs])[:, 0], np.vstack([r.variance for r in runs])[:, 0]

    def objective(self, natural: Floats) -> tuple[float, Floats]:
        """log L and its gradient. The latest is kept: a Hessian starts where a search ends."""
        if not self._latest or self._latest[0] != natural.tobytes():
            self._latest = natural.tobytes(), self._objective(natural)
        return self._latest[1]

    def _objective(self, natural: Floats) -> tuple[float, Floats]:
        system, size, count = self.system(natural), self.stationary, len(self.signs)
        total, gradient, by_start = 0.0, np.zeros_like(natural), np.zeros((size, size))
        for inputs, kalman in self._noises(natural):
            filtered, found = kalman.gradient(system, len(system.heads), self.columns)
            total += filtered.loglik(kalman.counted)[0]
            gradient[:count] += found.transition[self.driven].sum(axis=0)
            gradient[count:-1] -= found.values[:, 0] @ inputs
            gradient[-1] += found.noise_root.sum()
            by_start += found.covariance[:size, :size]
        start = system.covariance[:size, :size]
        by_dynamics, _ = through_start(system.dense_transition(size), start, by_start)
        gradient[:count] += by_dynamics[0, self.columns]
        gradient[:count] *= self.signs
        gradient[-1] += 2 * (by_start * start).sum() / natural[-1]
        return total, gradient

    def natural(self, free: Floats) -> tuple[Floats, Floats]:
        """(parameters, Jacobian) for a vector that is stationary and invertible wherever it is."""
        natural, jacobian = free.copy(), np.eye(len(free))
        ar, ma = slice(self.p), slice(self.p, self.p + self.q)
        natural[ar], by_partials = from_partials(np.tanh(free[ar]))
        jacobian[ar, ar] = by_partials * (1 - np.tanh(free[ar]) ** 2)
        natural[ma], by_partials = from_partials(_LARGEST_PARTIAL * np.sin(free[ma]))
        jacobian[ma, ma] = by_partials * _LARGEST_PARTIAL * np.cos(free[ma])
        natural[-1] = jacobian[-1, -1] = np.exp(free[-1])
        return natural, jacobian

    def free_terms(self, terms: Floats) -> Floats:
        """(phi, theta) as they stand in the free vector."""
        ar, ma = to_partials(terms[: self.p]), to_partials(terms[self.p :])
        return np.concatenate([np.arctanh(ar), np.arcsin(ma / _LARGEST_PARTIAL)])

    def metric(self, free: Floats) -> Floats:
        """Near the root of the covariance of the free phi and theta, for one complete row.

        Their information is the covariance of the lags of a / phi(B) and -a / theta(B).
        """
        (natural, jacobian), count = self.natural(free), len(self.signs)
        transition, shock = np.eye(count, k=-1), np.zeros(count)
        for first, last in ((0, self.p), (self.p, count)):
            if first < last:
                transition[first], shock[first] = 0, self.signs[first]
                transition[first, first:last] = natural[first:last]
        information = np.nan_to_num(lyapunov(transition, np.outer(shock, shock)))
        eigenvalues, axes = np.linalg.eigh(
            jacobian[:count, :count].T @ information @ jacobian[:count, :count]
        )
        return np.asarray(axes / np.sqrt(np.maximum(eigenvalues, _LEAST_INFORMATION)))

    def free_objective(self, free: Floats) -> tuple[float, Floats]:
        natural, jacobian = self.natural(free)
        value, gradient = self.objective(natural)
        return value, gradient @ jacobian
