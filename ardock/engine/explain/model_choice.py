"""The model that `explain` leaves, fitted as any other is."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Bools, standardised
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress
from ardock.engine.data.recording import Recording
from ardock.engine.explain.explanation import FILLED, NO_ROOM, WEAK, Link
from ardock.engine.explain.gaps import filled
from ardock.engine.explain.path_tests import Paths
from ardock.engine.explain.treatment import Treated
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.estimation import estimate, seconds_to_maximise, too_costly
from ardock.engine.model.ar_model import FIRST_GUESS, ARModel
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import usable_rows
from ardock.engine.ols.ridge import LIGHTEST
from ardock.engine.screening.findings import fittable

_MOST_SECONDS = 3  # for the exact likelihood of a record with many gaps
_LEAST_USED, _AMPLE_ROWS = 0.5, 20_000  # a share of the rows or a number, for least squares
_CLEAR_LAG = 20.0  # chi-squared
_ROWS_A_COLUMN, _MOST_STATES = 3, 640


def model_order(paths: Paths, links: Sequence[Link], sampling: float) -> int:
    """Long enough for every link and every clear lag, as far as the rows allow."""
    channels = len(paths.freedom)
    lags, sources = np.divmod(paths.columns, channels)
    clear = [
        lag
        for source in range(channels)
        for lag, scores in zip(lags[sources == source], paths.scores[:, source].T, strict=False)
        if (scores**2).max() > _CLEAR_LAG
    ]
    delays = [round(link.delay / sampling) for link in links if link.grade != WEAK]
    rows = paths.freedom.max() + len(paths.columns)
    room = min(rows // _ROWS_A_COLUMN, _MOST_STATES) // channels
    return int(max(paths.order, min(max([1, *clear, *delays]), room)))


def _specs(treated: Treated, given: FitSpec, order: int, allowed: Bools) -> Iterator[FitSpec]:
    """The wanted fit, and then simpler ones.

    Least squares refuses a channel without noise, and more columns than rows. Ridge takes both.
    """
    data = treated.modelled
    for lags, terms in ((order, data.terms), (1, data.terms), (1, given.terms)):
        initial = max(lags, given.initial or 0)
        usable = usable_rows(data, initial, lags if _few_gaps(data, lags) else 0)
        spec = FitSpec(
            max_order=lags,
            criterion="fixed",
            initial=initial,
            polynomial_terms=treated.findings.degree + 1,
            terms=terms if terms is given.terms else fittable(terms, usable),
            inputs=given.inputs,
            maximise=False,
        )
        wide = data.rows < 2 * (lags + 1) * data.channels
        if not wide:
            yield replace(spec, sar=False if allowed.all() else allowed)
        yield replace(spec, ridge=wide or LIGHTEST)


def _few_gaps(data: Recording, order: int) -> bool:
    used = usable_rows(data, order, order).sum()
    return bool(used >= min(_LEAST_USED * np.sum(data.times() >= order), _AMPLE_ROWS))


def _across_gaps(
    data: Recording, spec: FitSpec, executor: Executor | None, progress: Progress
) -> ARModel:
    """By the exact likelihood if there is time, and else with forecasts in the gaps."""
    centre, scale = np.nanmean(data.values, axis=0), np.nanstd(data.values, axis=0)
    whole = replace(data, values=centre + scale * filled(standardised(data.values)))
    model = replace(estimate(whole, spec), data=modelled(data, spec), method=FIRST_GUESS)
    if not (spec.ridge or too_costly(model)) and seconds_to_maximise(model) < _MOST_SECONDS:
        with suppress(InputError):
            return estimate(data, replace(spec, maximise=True), executor, progress)
    return replace(model, loglik=None, npar=None, aic=None, notes=(FILLED,))


def final_model(
    treated: Treated,
    given: FitSpec,
    order: int,
    allowed: Bools,
    executor: Executor | None,
    progress: Progress,
) -> ARModel:
    """By least squares, unless gaps would cost it most rows."""
    data, refusal = treated.modelled, InputError()
    for spec in _specs(treated, given, order, allowed):
        fit = estimate if _few_gaps(data, spec.max_order or 1) else _across_gaps
        try:
            model = fit(treated.data, spec, executor, progress)
        except InputError as reason:
            refusal = reason
            continue
        if spec.ridge and not allowed.all():
            model = replace(model, ar=model.ar * allowed, restriction=allowed)
        lost = spec.terms == given.terms != data.terms
        return replace(model, notes=(*model.notes, NO_ROOM)) if lost else model
    raise refusal
