"""DALL: maximising the exact likelihood, from several starts where it can have several maxima."""

from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.mle.components import Layout
from ardock.engine.mle.likelihood import Likelihood, starts_stationary
from ardock.engine.mle.local_search import (
    ALGORITHMS,
    CLOSE,
    FINAL,
    ROUGH,
    Optimiser,
    Tolerances,
    unclimbed,
)
from ardock.engine.mle.starts import neighbours, other_starts, random_starts, varied
from ardock.engine.model.ar_model import LEAST_SQUARES, LIKELIHOOD, ARModel
from ardock.engine.numerics.optimiser import OptimiserResult
from ardock.engine.ols.regression import usable_rows

# Starts that end this close in log L are taken to have found the same maximum.
_SAME = 0.05
_RANDOM_STARTS, _CONFIRMATIONS, _PATIENCE = 9, 5, 4
# The work allowed for random starts, by `seconds_to_filter` and not by the clock, so that the
# result is the same on any machine.
_SECONDS = 6.0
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


def _best(summits: list[OptimiserResult]) -> OptimiserResult:
    return max(summits, key=lambda summit: summit.value)


def _climb_all(
    climber: Optimiser, care: Tolerances, starts: list[OptimiserResult], executor: Executor | None
) -> list[OptimiserResult]:
    if executor is None or len(starts) < 2:
        return [climber.climb(care, start) for start in starts]
    # A likelihood reuses its memory, so no two threads may share one.
    summits = run_jobs(partial(_climb_alone, deepcopy(climber), care), starts, executor)
    for summit in summits:
        climber.evaluations += summit.evaluations
        climber.note(summit)
    return summits


def _climb_alone(climber: Optimiser, care: Tolerances, start: OptimiserResult) -> OptimiserResult:
    return deepcopy(climber).climb(care, start)


def _explore(climber: Optimiser, executor: Executor | None) -> list[OptimiserResult]:
    """Climb from unlike starts; if they end apart, from more, until the best is confirmed."""
    likelihood, model = climber.likelihood, climber.likelihood.model
    summits: list[OptimiserResult] = []

    def climb(points: list[Floats]) -> list[float]:
        found = _climb_all(climber, ROUGH, [unclimbed(point) for point in points], executor)
        summits.extend(found)
        return [summit.value for summit in found]

    climb([varied(likelihood, likelihood.start)])
    climb(other_starts(likelihood))
    agreed = min(summit.value for summit in summits) > _best(summits).value - _SAME
    if agreed and not (model.controller or model.noise):
        return summits
    price = seconds_to_filter(model.recording("DALL"), likelihood.layout, model.initial)
    price += (5e-4 if model.controller else 3e-4) + 1e-8 * likelihood.layout.dynamic**3
    random, explored, idle = np.random.default_rng(0), -np.inf, 0
    drawn: list[float] = []
    while (spent := price * sum(summit.evaluations for summit in summits)) < 10 * _SECONDS:
        best = _best(summits)
        if best.value > explored + _SAME:
            explored, idle = best.value, 0
            climb(neighbours(likelihood, best.point))
            continue
        confirmed = sum(value > best.value - _SAME for value in drawn) >= _CONFIRMATIONS
        if confirmed or idle == _PATIENCE or spent > _SECONDS:
            break
        drawn += climb(random_starts(likelihood, best.point, _RANDOM_STARTS, random))
        idle += 1
    return summits


def _finalists(summits: list[OptimiserResult]) -> list[OptimiserResult]:
    """The few different maxima that a closer search could still put first."""
    chosen: list[OptimiserResult] = []
    for summit in sorted(summits, key=lambda summit: -summit.value):
        if not chosen or chosen[0].value - 1 < summit.value < chosen[-1].value - _SAME / 5:
            chosen.append(summit)
    return chosen[:4]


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
    if algorithm not in ALGORITHMS:
        raise InputError(f"There is no algorithm '{algorithm}'. Use bfgs or davidon.")
    likelihood, short = Likelihood(model), _shortened(model)
    climber, start = Optimiser(likelihood, algorithm, progress), likelihood.start
    scout = Optimiser(Likelihood(short), algorithm, progress) if short else climber
    start_loglik, summits, interrupted = likelihood.value(start), [], False
    try:
        summits = _explore(scout, executor)
        final = _best(_climb_all(scout, CLOSE, _finalists(summits), executor))
        if short:
            final = unclimbed(likelihood.pack(scout.likelihood.unpack(final.point)))
        if climber.value(final.point) < start_loglik:
            final = unclimbed(start)
        final = climber.snapped(climber.climb(FINAL, final))
    except KeyboardInterrupt:
        reached = [climber.best.point, likelihood.pack(scout.likelihood.unpack(scout.best.point))]
        point = max(reached, key=climber.value) if short else reached[0]
        final, interrupted = OptimiserResult(point, climber.value(point), np.inf, 0), True
    if final.value < start_loglik:
        # The barrier can cost a little where the start was the maximum already.
        left = final.left if final.value > start_loglik - _SAME else np.inf
        final = OptimiserResult(start, start_loglik, left, 0)
    fitted = likelihood.unpack(final.point)
    fitted = replace(fitted, method=LIKELIHOOD, rows=likelihood.rows, converged=final.converged)
    end = likelihood.pack(fitted)
    steps = [] if interrupted else np.linspace(0, 1, 11).tolist()
    return Maximisation(
        fitted.scored(final.value),
        start_loglik,
        climber.evaluations + (scout.evaluations if short else 0),
        tuple(summit.value for summit in summits),
        interrupted,
        np.array([climber.value(start + step * (end - start)) for step in steps]),
        tuple(likelihood.parameters.names()),
        likelihood.parameters.in_natural_terms(model),
        likelihood.parameters.in_natural_terms(fitted),
    )
