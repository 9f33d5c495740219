"""Climbing an E-MARTS likelihood from one start to the nearest maximum."""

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


class Tolerances(NamedTuple):
    """How closely a maximum is sought."""

    tolerance: float  # the gain in log L that may be left
    barrier: float  # the weight of the barrier against unit roots
    rounds: int


ROUGH = Tolerances(1e-3, 3e-3, 1)
CLOSE = Tolerances(1e-5, 4e-4, 3)
FINAL = Tolerances(NEGLIGIBLE_GAIN, 5e-5, 12)


def unclimbed(point: Floats) -> OptimiserResult:
    return OptimiserResult(point, -np.inf, np.inf, 0)


class Optimiser:
    """Climbs one likelihood, and remembers the best point that it has ever seen."""

    def __init__(self, likelihood: Likelihood, algorithm: str, progress: Progress) -> None:
        self.likelihood, self.algorithm, self.progress = likelihood, algorithm, progress
        self.best, self.evaluations = unclimbed(likelihood.start), 0

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "progress": silent}

    def note(self, summit: OptimiserResult) -> None:
        if self.best.value < summit.value < np.inf:
            self.best = summit
        self.progress(f"DALL: log L {self.best.value:.4f}, evaluation {self.evaluations}", None)

    def objective(self, barrier: float, point: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        value, gradient = self.likelihood.value_and_gradient(point, barrier)
        self.note(OptimiserResult(point, value, np.inf, 1))
        return value, gradient

    def value(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = self.likelihood.value(point)
        except (InputError, np.linalg.LinAlgError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    def climb(self, care: Tolerances, start: OptimiserResult) -> OptimiserResult:
        """Search in rounds, since a metric made far from the maximum stops being useful."""
        search, objective = ALGORITHMS[self.algorithm], partial(self.objective, care.barrier)
        summit, point, spread, evaluations = unclimbed(start.point), start.point, start.spread, 0
        for _ in range(care.rounds):
            try:
                with np.errstate(all="ignore"):
                    spread = self.likelihood.spread(point) if spread is None else spread
            except (InputError, np.linalg.LinAlgError):
                break
            found = search(objective, point, spread, care.tolerance, 100 + 5 * len(point))
            evaluations += found.evaluations
            if found.value == -np.inf:
                break
            before, summit = summit.value, found
            if summit.value < before + 1e-5:
                # A whole round from a fresh metric found nothing: no more is left than that.
                summit = replace(summit, left=min(summit.left, summit.value - before))
                break
            inherited = spread is start.spread
            point, spread = self._off_the_saddle(summit.point), None
            if summit.converged and point is summit.point and not inherited:
                break
        return replace(summit, value=self.value(summit.point), evaluations=evaluations)

    def _off_the_saddle(self, point: Floats) -> Floats:
        """The slope by a deviation vanishes at zero, even where a larger one would fit better."""
        first, value = self.likelihood.parameters.slices["deviations"].start, self.value(point)
        for position, faint in enumerate(self.likelihood.faint, first):
            if abs(point[position]) < faint / 2:
                trial = point.copy()
                trial[position] = faint
                if (reached := self.value(trial)) > value + 1e-6:
                    point, value = trial, reached
        return point

    def snapped(self, summit: OptimiserResult) -> OptimiserResult:
        """The summit with every deviation that costs nothing set to exactly zero."""
        deviations = self.likelihood.parameters.slices["deviations"]
        for position in range(deviations.start, deviations.stop):
            trial = summit.point.copy()
            trial[position] = 0
            if (reached := self.value(trial)) > summit.value - 1e-7:
                summit = replace(summit, point=trial, value=reached)
        return summit
