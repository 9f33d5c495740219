"""Maximising an E-MARTS likelihood from one start, to the nearest maximum."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.numerics.optimiser import NEGLIGIBLE_GAIN, OptimiserResult, bfgs, davidon

ALGORITHMS = {"bfgs": bfgs, "davidon": davidon}
# A search has joined a known maximum once it is this near in log L, and in squared standard errors.
_JOINED_GAP, _JOINED_DISTANCE = 0.25, 2.0
# In log L: the gain that earns another round, the gain that moves a variance off zero, and the
# loss that is accepted to put one on it.
_ROUND_GAIN, _GAIN_TO_LEAVE_ZERO, _LOSS_FOR_A_ZERO = 1e-5, 1e-6, 1e-7


class Tolerances(NamedTuple):
    """How closely a maximum is sought."""

    gain: float  # the gain in log L that may remain
    barrier: float  # the weight of the barrier against unit roots
    rounds: int


ROUGH = Tolerances(gain=1e-3, barrier=3e-3, rounds=1)
CLOSE = Tolerances(gain=1e-5, barrier=4e-4, rounds=3)
FINAL = Tolerances(gain=NEGLIGIBLE_GAIN, barrier=5e-5, rounds=12)


def start_at(point: Floats) -> OptimiserResult:
    return OptimiserResult(point, -np.inf, np.inf, 0)


class _JoinedError(Exception):
    """Ends a search that is about to find a known maximum again."""


class Optimiser:
    """Maximises one likelihood, and remembers the best point that it has ever seen.

    A search that comes close to the maximum `known` stops there.
    """

    def __init__(self, likelihood: Likelihood, algorithm: str, progress: Progress) -> None:
        self.likelihood, self.algorithm, self.progress = likelihood, algorithm, progress
        self.best, self.evaluations = start_at(likelihood.start), 0
        self.known: OptimiserResult | None = None
        self._values: dict[bytes, float] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "progress": silent, "_values": {}}

    def note(self, found: OptimiserResult) -> None:
        if self.best.value < found.value < np.inf:
            self.best = found
        self.progress(f"DALL: log L {self.best.value:.4f}, evaluation {self.evaluations}", None)

    def objective(self, barrier: float, point: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        value, gradient = self.likelihood.value_and_gradient(point, barrier)
        self.note(OptimiserResult(point, value, np.inf, 1))
        if self._has_joined(point, value):
            raise _JoinedError
        return value, gradient

    def _has_joined(self, point: Floats, value: float) -> bool:
        known, deviations = self.known, self.likelihood.parameters.slices["deviations"]
        if not known or known.metric_root is None or not 0 < known.value - value < _JOINED_GAP:
            return False
        point = point.copy()
        point[deviations] = np.copysign(point[deviations], known.point[deviations])
        offset = np.linalg.solve(known.metric_root, point - known.point)
        return bool(offset @ offset < _JOINED_DISTANCE)

    def value(self, point: Floats) -> float:
        """log L without the barrier; -inf where there is none."""
        if (key := point.tobytes()) not in self._values:
            try:
                with np.errstate(all="ignore"):
                    value = self.likelihood.value(point)
            except (InputError, np.linalg.LinAlgError):
                value = -np.inf
            self._values[key] = value if np.isfinite(value) else -np.inf
        return self._values[key]

    def maximise(self, tolerances: Tolerances, start: OptimiserResult) -> OptimiserResult:
        before = self.evaluations
        try:
            found = self._in_rounds(tolerances, start)
        except _JoinedError:
            assert self.known
            found = self.known
        return replace(found, value=self.value(found.point), evaluations=self.evaluations - before)

    def _in_rounds(self, tolerances: Tolerances, start: OptimiserResult) -> OptimiserResult:
        """Each round has a fresh metric, since one made far from the maximum stops being useful."""
        search, objective = ALGORITHMS[self.algorithm], partial(self.objective, tolerances.barrier)
        best, point, root = start_at(start.point), start.point, start.metric_root
        for _ in range(tolerances.rounds):
            try:
                with np.errstate(all="ignore"):
                    root = self.likelihood.metric_root(point) if root is None else root
            except (InputError, np.linalg.LinAlgError):
                break
            found = search(objective, point, root, tolerances.gain, 100 + 5 * len(point))
            if found.value == -np.inf:
                break
            gain, best = found.value - best.value, found
            if gain < _ROUND_GAIN:
                # A whole round from a fresh metric found nothing: no more remains than that.
                return replace(best, remaining=min(best.remaining, gain))
            inherited = root is start.metric_root
            point, root = self._away_from_zero_variance(best.point), None
            if best.converged and point is best.point and not inherited:
                break
        return best

    def _away_from_zero_variance(self, point: Floats) -> Floats:
        """The gradient by a deviation vanishes at zero, even where a larger one fits better."""
        first, value = self.likelihood.parameters.slices["deviations"].start, self.value(point)
        for position, resolution in enumerate(self.likelihood.resolution, first):
            if abs(point[position]) < resolution / 2:
                trial = point.copy()
                trial[position] = resolution
                if (reached := self.value(trial)) > value + _GAIN_TO_LEAVE_ZERO:
                    point, value = trial, reached
        return point

    def with_exact_zeros(self, found: OptimiserResult) -> OptimiserResult:
        """The maximum with every deviation that gains nothing set to exactly zero."""
        deviations = self.likelihood.parameters.slices["deviations"]
        for position in range(deviations.start, deviations.stop):
            trial = found.point.copy()
            trial[position] = 0
            if (reached := self.value(trial)) > found.value - _LOSS_FOR_A_ZERO:
                found = replace(found, point=trial, value=reached)
        return found
