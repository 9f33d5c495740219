"""The model that `explain` leaves, fitted as any other is."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle
from ardock.engine.explain.results import NO_ROOM, WEAK, Link
from ardock.engine.explain.testing import Tested
from ardock.engine.fit.stages import estimate, seconds_to_maximise
from ardock.engine.model.ar_model import FIRST_GUESS, ARModel
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import usable_rows
from ardock.engine.screening.findings import fittable

_MOST_SECONDS = 10  # for the exact likelihood of a record with many gaps
_LEAST_USED = 0.8
_CLEAR_LAG = 20.0  # chi-squared


def model_order(tested: Tested, links: Sequence[Link]) -> int:
    """Long enough for every link and every clear lag, as far as the rows allow."""
    design = tested.design
    clear = tested.lags.columns[tested.pooled.single.max(axis=0) > _CLEAR_LAG]
    delays = [round(link.delay / design.data.sampling) for link in links if link.grade != WEAK]
    wanted = max([int(clear.max(initial=0)) // design.channels + 1, *delays])
    room = (len(design.rows) - design.known_width) // (3 * design.channels)
    return max(tested.lags.order, min(wanted, room))


def _specs(treated: Recording, wanted: FitSpec) -> Iterator[FitSpec]:
    """The wanted fit, and then simpler ones: it has fewer rows than the tests if there are gaps."""
    plain = [Cycle(term.period) if isinstance(term, Cycle) else term for term in treated.terms]
    for order, terms in ((wanted.order or 1, treated.terms), (1, treated.terms), (1, plain)):
        initial = max(order, wanted.initial or 0)
        yield FitSpec(
            *(order, "fixed", initial),
            polynomial_terms=wanted.polynomial_terms,
            terms=fittable(terms, usable_rows(treated, initial, order)),
            inputs=wanted.inputs,
            maximise=False,
        )
    yield FitSpec(1, "fixed", terms=wanted.terms, inputs=wanted.inputs, maximise=False)


def final_model(
    data: Recording,
    treated: Recording,
    wanted: FitSpec,
    executor: Executor | None,
    progress: Progress,
) -> ARModel:
    """By least squares, or by the exact likelihood if gaps cost many rows and there is time.

    `treated` are the modelled channels of `data`, with all the terms that were tested.
    """
    *first, last = _specs(treated, wanted)
    for spec in first:
        try:
            model = estimate(data, spec, executor, progress)
        except InputError:
            continue
        many_gaps = treated.gaps and (model.rows or 0) < _LEAST_USED * treated.rows
        if (many_gaps or model.method == FIRST_GUESS) and seconds_to_maximise(
            model
        ) < _MOST_SECONDS:
            return estimate(data, replace(spec, maximise=True), executor, progress)
        return model
    model = estimate(data, last, executor, progress)
    if last.terms == treated.terms and wanted.polynomial_terms == 1:
        return model
    return replace(model, notes=(*model.notes, NO_ROOM))
