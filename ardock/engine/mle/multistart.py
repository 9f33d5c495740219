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
from ardock.engine.mle.components import StateLayout
from ardock.engine.mle.identification import assessed
from ardock.engine.mle.likelihood import Likelihood, starts_stationary
from ardock.engine.mle.local_search import (
    ALGORITHMS,
    CLOSE,
    FINAL,
    ROUGH,
    Optimiser,
    Tolerances,
    start_at,
)
from ardock.engine.mle.starts import neighbours, other_starts, random_starts, varied
from ardock.engine.model.ar_model import LEAST_SQUARES, LIKELIHOOD, NOT_FOR_DALL, ARModel
from ardock.engine.numerics.optimiser import OptimiserResult
from ardock.engine.ols.regression import usable_rows

# Starts that end this close in log L are taken to have found the same maximum.
SAME_MAXIMUM = 0.05
# Random starts come in batches, until so many reach the best maximum, or so many batches in a row
# find no better one.
_RANDOM_STARTS, _CONFIRMATIONS, _PATIENCE = 9, 5, 4
# A rough maximum is refined if it is within this much log L of the best, up to so many of them.
_CONTENDING_GAP, _MOST_FINALISTS = 1, 4
# The work allowed for random starts, by `seconds_to_filter` and not by the clock, so that the
# result is the same on any machine.
_SECONDS = 6.0
# Searches around each new best maximum may go on for longer.
_MOST_SECONDS = 10 * _SECONDS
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
    return not (plain or model.converged or model.method in NOT_FOR_DALL)


def seconds_to_filter(data: Recording, layout: StateLayout, initial: int) -> float:
    """The rough cost of one gradient, from the model's size and not from the clock."""
    rows = data.rows
    if layout.periods[0] is None and not any(layout.noisy):
        rows -= int(usable_rows(data, initial, layout.lags).sum())
    return rows * (data.channels + 2) * (layout.size + 10) ** 2 * 1e-9


def _best(maxima: list[OptimiserResult]) -> OptimiserResult:
    return max(maxima, key=lambda maximum: maximum.value)


def _maximise_all(
    optimiser: Optimiser,
    tolerances: Tolerances,
    starts: list[OptimiserResult],
    executor: Executor | None,
) -> list[OptimiserResult]:
    if executor is None or len(starts) < 2:
        return [optimiser.maximise(tolerances, start) for start in starts]
    # A likelihood reuses its memory, so no two threads may share one.
    maxima = run_jobs(partial(_maximise_alone, deepcopy(optimiser), tolerances), starts, executor)
    for maximum in maxima:
        optimiser.evaluations += maximum.evaluations
        optimiser.note(maximum)
    return maxima


def _maximise_alone(
    optimiser: Optimiser, tolerances: Tolerances, start: OptimiserResult
) -> OptimiserResult:
    return deepcopy(optimiser).maximise(tolerances, start)


def _explore(optimiser: Optimiser, executor: Executor | None) -> list[OptimiserResult]:
    """Search from several starts; if they end apart, from more, until the best is confirmed."""
    likelihood, model = optimiser.likelihood, optimiser.likelihood.model
    maxima: list[OptimiserResult] = []

    def search_from(points: list[Floats]) -> list[float]:
        found = _maximise_all(optimiser, ROUGH, [start_at(point) for point in points], executor)
        maxima.extend(found)
        return [maximum.value for maximum in found]

    search_from([varied(likelihood, likelihood.start)])
    may_be_flat = model.controller or model.noise
    optimiser.known = None if may_be_flat else maxima[0]
    search_from(other_starts(likelihood))
    optimiser.known = None
    agreed = min(maximum.value for maximum in maxima) > _best(maxima).value - SAME_MAXIMUM
    if agreed and not may_be_flat:
        return maxima
    seconds_each = seconds_to_filter(model.recording("DALL"), likelihood.layout, model.initial)
    # Beside the filter, an evaluation has a fixed overhead and a Lyapunov equation.
    seconds_each += (5e-4 if model.controller else 3e-4) + 1e-8 * likelihood.layout.dynamic**3
    random, explored, idle = np.random.default_rng(0), -np.inf, 0
    drawn: list[float] = []
    while (spent := seconds_each * sum(maximum.evaluations for maximum in maxima)) < _MOST_SECONDS:
        best = _best(maxima)
        if best.value > explored + SAME_MAXIMUM:
            explored, idle = best.value, 0
            search_from(neighbours(likelihood, best.point))
            continue
        confirmed = sum(value > best.value - SAME_MAXIMUM for value in drawn) >= _CONFIRMATIONS
        if confirmed or idle == _PATIENCE or spent > _SECONDS:
            break
        drawn += search_from(random_starts(likelihood, best.point, _RANDOM_STARTS, random))
        idle += 1
    return maxima


def _finalists(maxima: list[OptimiserResult]) -> list[OptimiserResult]:
    """The few different maxima that a closer search could still put first."""
    best, *others = sorted(maxima, key=lambda maximum: -maximum.value)
    chosen = [best]
    for maximum in others:
        distinct = maximum.value < chosen[-1].value - SAME_MAXIMUM / 5
        if distinct and maximum.value > best.value - _CONTENDING_GAP:
            chosen.append(maximum)
    return chosen[:_MOST_FINALISTS]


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
    if model.method in NOT_FOR_DALL:
        raise InputError(NOT_FOR_DALL[model.method])
    likelihood, short = Likelihood(model), _shortened(model)
    optimiser, start = Optimiser(likelihood, algorithm, progress), likelihood.start
    pilot = Optimiser(Likelihood(short), algorithm, progress) if short else optimiser
    start_loglik, maxima, interrupted = likelihood.value(start), [], False
    try:
        maxima = _explore(pilot, executor)
        final = _best(_maximise_all(pilot, CLOSE, _finalists(maxima), executor))
        if short:
            final = start_at(likelihood.pack(pilot.likelihood.unpack(final.point)))
        if optimiser.value(final.point) < start_loglik:
            final = start_at(start)
        final = optimiser.with_exact_zeros(optimiser.maximise(FINAL, final))
    except KeyboardInterrupt:
        reached = [optimiser.best.point, likelihood.pack(pilot.likelihood.unpack(pilot.best.point))]
        point = max(reached, key=optimiser.value) if short else reached[0]
        final, interrupted = OptimiserResult(point, optimiser.value(point), np.inf, 0), True
    if final.value < start_loglik:
        # The barrier can cost a little where the start was the maximum already.
        remaining = final.remaining if final.value > start_loglik - SAME_MAXIMUM else np.inf
        final = OptimiserResult(start, start_loglik, remaining, 0)
    fitted = likelihood.unpack(final.point)
    fitted = replace(fitted, method=LIKELIHOOD, rows=likelihood.rows, converged=final.converged)
    fitted = replace(fitted.scored(final.value), notes=(), undetermined=(), boundary=())
    end = likelihood.pack(fitted)
    steps = [] if interrupted else np.linspace(0, 1, 11).tolist()
    return Maximisation(
        model=assessed(fitted) if fitted.converged else fitted,
        start_loglik=start_loglik,
        evaluations=optimiser.evaluations + (pilot.evaluations if short else 0),
        maxima=tuple(maximum.value for maximum in maxima),
        interrupted=interrupted,
        profile=np.array([optimiser.value(start + step * (end - start)) for step in steps]),
        names=tuple(likelihood.parameters.names()),
        before=likelihood.parameters.in_natural_terms(model),
        after=likelihood.parameters.in_natural_terms(fitted),
    )
