"""DALL: maximising the exact likelihood, from several starts where it can have several maxima."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ardock.engine.arrays import Floats
from ardock.engine.comment import self_comment
from ardock.engine.emarts import Layout
from ardock.engine.errors import InputError
from ardock.engine.jobs import Progress, run_jobs, silent
from ardock.engine.likelihood import Likelihood, starts_stationary
from ardock.engine.model import LEAST_SQUARES, LIKELIHOOD, ARModel
from ardock.engine.optimiser import NEGLIGIBLE_GAIN, Summit, bfgs, davidon
from ardock.engine.recording import Recording
from ardock.engine.regression import usable_rows
from ardock.engine.starts import neighbours, other_starts, varied

_ALGORITHMS = {"bfgs": bfgs, "davidon": davidon}
_ROUNDS = 12
# Maxima are compared at this accuracy; only the best one is then climbed to the end.
_ROUGH_GAIN = 1e-4
# A longer record is explored on its first rows only.
_EXPLORED_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Maximisation:
    """The outcome. `profile` is log L at 11 points on the straight line from start to end."""

    model: ARModel
    start_loglik: float
    evaluations: int
    maxima: tuple[float, ...]  # where each start ended
    interrupted: bool
    profile: Floats
    names: tuple[str, ...]
    before: Floats
    after: Floats


def can_improve(model: ARModel) -> bool:
    """Least squares is the maximum already for a complete, unrestricted model."""
    restricted = model.restriction is not None or model.controller is not None
    gaps = model.data is not None and model.data.gaps > 0
    plain = model.method == LEAST_SQUARES and not (restricted or gaps)
    return not (plain or model.converged)


def seconds_to_filter(data: Recording, layout: Layout, initial: int) -> float:
    """A rough price of one gradient, for warning before a long wait."""
    rows = data.rows
    if layout.periods[0] is None and not any(layout.noisy):
        rows -= int(usable_rows(data, initial, layout.lags).sum())
    return rows * (data.channels + 2) * (layout.size + 10) ** 2 * 1e-9


class _Climber:
    """Climbs one likelihood, and remembers the best point that it has ever seen."""

    def __init__(self, likelihood: Likelihood, algorithm: str, progress: Progress) -> None:
        self.likelihood, self.algorithm, self.progress = likelihood, algorithm, progress
        self.best = Summit(likelihood.start, -np.inf, np.inf, 0)
        self.evaluations = 0

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "progress": silent}

    def objective(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood.value_and_gradient(point)
        self.evaluations += 1
        if self.best.value < value < np.inf:
            self.best = Summit(point, value, np.inf, 0)
        self.progress(f"DALL: log L {self.best.value:.4f}, evaluation {self.evaluations}", None)
        return value, gradient

    def value(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(
                    np.nan_to_num(self.likelihood.value(point), nan=-np.inf, neginf=-np.inf)
                )
        except (InputError, np.linalg.LinAlgError):
            return -np.inf

    def climb(self, tolerance: float, start: Floats) -> Summit:
        """Search in rounds, since a metric made far from the maximum stops being useful."""
        summit, evaluations = Summit(start, -np.inf, np.inf, 0), 0
        for _ in range(_ROUNDS):
            try:
                spread = self.likelihood.spread(start)
            except (InputError, np.linalg.LinAlgError):
                break
            before, budget = summit.value, 100 + 5 * len(start)
            summit = _ALGORITHMS[self.algorithm](self.objective, start, spread, tolerance, budget)
            evaluations += summit.evaluations
            if summit.value - before < _ROUGH_GAIN / 10:
                # A whole round from a fresh metric found nothing: no more is left than that.
                summit = replace(summit, left=min(summit.left, summit.value - before))
                break
            start = self._off_the_saddle(summit) if summit.converged else summit.point
            if summit.converged and start is summit.point:
                break
        return replace(summit, evaluations=evaluations)

    def _off_the_saddle(self, summit: Summit) -> Floats:
        """The slope by a deviation vanishes at zero, even where a larger one would fit better."""
        point, value = summit.point, summit.value
        first = self.likelihood.parameters.slices["deviations"].start
        for position, faint in enumerate(self.likelihood.faint, first):
            if abs(point[position]) < faint / 2:
                trial = point.copy()
                trial[position] = faint
                if (reached := self.value(trial)) > value + 1e-6:
                    point, value = trial, reached
        return point

    def snapped(self, summit: Summit) -> Summit:
        """The summit with every deviation that costs nothing set to exactly zero."""
        deviations = self.likelihood.parameters.slices["deviations"]
        for position in range(deviations.start, deviations.stop):
            trial = summit.point.copy()
            trial[position] = 0
            if (reached := self.value(trial)) > summit.value - 1e-7:
                summit = replace(summit, point=trial, value=reached)
        return summit


def _explore(climber: _Climber, executor: Executor | None) -> list[Summit]:
    likelihood, rough = climber.likelihood, partial(climber.climb, _ROUGH_GAIN)
    summits = [rough(varied(likelihood, likelihood.start))]
    summits += run_jobs(rough, other_starts(likelihood), executor)
    # Where the different starts agree there is no sign of another maximum to look for.
    explored = min(summit.value for summit in summits)
    while (best := max(summits, key=lambda summit: summit.value)).value > explored + 0.05:
        explored = best.value
        summits += run_jobs(rough, neighbours(likelihood, best.point), executor)
    return summits


def _shortened(model: ARModel) -> ARModel | None:
    """The model with only its first rows, if the record is long and those hold every channel."""
    data = model.recording("DALL")
    rows = max(_EXPLORED_ROWS, 30 * max(model.components.periods) if model.components else 0)
    if data.rows < 2 * rows or not starts_stationary(model):
        return None
    if (np.isnan(data.values[:rows]).mean(axis=0) > 0.5).any():
        return None
    starts = tuple(start for start in data.trial_starts if start < rows / 2)
    end = min([rows, *(start for start in data.trial_starts if start not in starts)])
    return replace(model, data=replace(data, values=data.values[:end], trial_starts=starts))


@self_comment(1)
def dall(
    model: ARModel,
    algorithm: str = "bfgs",
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Maximisation:
    """Maximise the exact likelihood. After Ctrl-C the result holds the best point so far."""
    if algorithm not in _ALGORITHMS:
        raise InputError(f"There is no algorithm '{algorithm}'. Use bfgs or davidon.")
    likelihood = Likelihood(model)
    climber, start = _Climber(likelihood, algorithm, progress), likelihood.start
    start_loglik, summits, interrupted = likelihood.value(start), [], False
    try:
        short = _shortened(model)
        scout = _Climber(Likelihood(short), algorithm, progress) if short else climber
        summits = _explore(scout, executor)
        point = max(summits, key=lambda summit: summit.value).point
        if short:
            point = likelihood.pack(scout.likelihood.unpack(point))
        final = climber.climb(NEGLIGIBLE_GAIN, max(point, start, key=climber.value))
        final = climber.snapped(final)
    except KeyboardInterrupt:
        final, interrupted = replace(climber.best, evaluations=climber.evaluations), True
    if not final.value >= start_loglik - 1e-6:
        final = replace(final, point=start, value=start_loglik, left=np.inf)
    fitted = likelihood.unpack(final.point)
    fitted = replace(fitted, method=LIKELIHOOD, rows=likelihood.rows, converged=final.converged)
    end = likelihood.pack(fitted)
    steps = [] if interrupted else np.linspace(0, 1, 11).tolist()
    return Maximisation(
        fitted.scored(final.value),
        start_loglik,
        final.evaluations + sum(summit.evaluations for summit in summits),
        tuple(summit.value for summit in summits),
        interrupted,
        np.array([climber.value(start + step * (end - start)) for step in steps]),
        tuple(likelihood.parameters.names()),
        likelihood.parameters.in_natural_terms(model),
        likelihood.parameters.in_natural_terms(fitted),
    )
