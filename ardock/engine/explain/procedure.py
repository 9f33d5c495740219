"""`explain`: examine and treat the record, test every path, and fit the model that results."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.data.recording import Channel, Channels, Recording, recording_with
from ardock.engine.data.regressors import Term
from ardock.engine.explain import notes, symptoms
from ardock.engine.explain.examination import Examined, Graded, examined, graded_links
from ardock.engine.explain.explanation import WEAK, Explanation, Link
from ardock.engine.explain.grading import detectable
from ardock.engine.explain.loops import feedback_loops
from ardock.engine.explain.model_choice import final_model, model_order
from ardock.engine.explain.treatment import treat
from ardock.engine.fit.keywords import as_inputs, as_terms
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.assumptions import Constraints, as_assumptions, closure, constraints
from ardock.engine.model.parts import Tests
from ardock.engine.model.spec import FitSpec
from ardock.engine.screening.unit_root import wandering

# The rows times a root's distance from 1. Dickey and Fuller's t is then beyond -20, and is spared.
_PLAINLY_STATIONARY = 1_000


def explain(
    data: Any,
    *,
    terms: Term | Iterable[Term] = (),
    inputs: Any = (),
    outside: Channels = (),
    never: Iterable[tuple[Channel, Channel]] = (),
    ordering: Channels = (),
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Explanation:
    """Say what drives what, after treating what would mislead a plain Granger test.

    Glitches become gaps. Trends, cycles and steps become terms of the model. Every path is then
    tested with robust errors, at each time scale and in several shapes, at a false discovery rate
    of 5%. A link is tentative if something that cannot be treated could have faked one of its size
    and direction. docs/explain.md has the method and its measured error rates.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a Recording, or a list of these as trials. NaN is a
        gap.
    terms, inputs
        As in `fit`. They stay in the model, beside those that are found.
    outside
        Channels that the others do not drive, such as the weather or a test signal.
    never
        Pairs (source, target) between which there is no link.
    ordering
        Channels of which, within a row, each acts only on those after it.
    labels, sampling, unit
        As in `as_recording`.
    executor
        A `concurrent.futures.Executor` to share the likelihood fit of a record with many gaps.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(size=(500, 3))
    >>> values[2:, 1] += 0.5 * values[:-2, 0]
    >>> found = ardock.explain(values + np.linspace(0, 9, 500)[:, None])
    >>> found
    <Explanation of x1, x2 and x3: 1 firm, 0 tentative, 0 weak; notes: trend>
    >>> found.links[0].source_label, found.links[0].target_label, found.links[0].delay
    ('x1', 'x2', 2.0)
    """
    inputs = as_inputs(inputs)
    named = [one.channel for one in inputs]
    recording = recording_with(data, named, labels=labels, sampling=sampling, unit=unit)
    assumed = as_assumptions(recording.labels, outside, never, ordering)
    spec = FitSpec(terms=as_terms(terms), inputs=inputs, assumed=assumed)
    return explained(recording, spec, executor, progress)


def explained(
    data: Recording,
    given: FitSpec,
    executor: Executor | None,
    progress: Progress,
) -> Explanation:
    """Of `given`, only the terms, inputs, assumptions and least initial length count."""
    constraints(given.assumed, data.labels)
    treated = treat(data, given, progress)
    bound, signals = treated.modelled, treated.findings.signals
    known = constraints(given.assumed, bound.labels)
    found = examined(treated, known, progress)
    graded, paths = graded_links(bound, found, known), found.paths
    volatile = symptoms.volatile(found.errors) & ~signals.switched
    found = found._replace(errors=found.errors[:0].copy())  # the fit needs the memory
    progress("fitting the model", 0.8)
    order = model_order(paths, graded.links, bound.sampling)
    model = final_model(treated, given, order, ~known.forbidden, executor, progress)
    model = replace(
        model,
        explained=_carried(model, found, graded),
        precedence=_precedence(known, graded.links) if given.assumed else None,
    )
    near = np.abs(1 - model.roots).min() * bound.rows < _PLAINLY_STATIONARY
    roots = wandering(
        model.recording("explain"), ~signals.switched & near, model.order, model.terms
    )
    return Explanation(
        model=model,
        links=tuple(graded.links),
        notes=(
            *notes.treatment_notes(treated, roots, volatile),
            *notes.contradiction_notes(graded.contradicting),
            *notes.doubt_notes(bound, paths, graded.links, found.suspected, found.change),
            *notes.untested_note(bound, (paths.freedom == 0) & ~signals.scheduled),
            *notes.late_link_note(bound, graded.links, model.order),
        ),
        loops=feedback_loops(model, graded.links, bool(roots)),
        detectable=detectable(paths),
        data=treated.data,
        glitches=treated.glitches,
        glitch_values=treated.glitch_values,
        responses=graded.responses,
        assumptions=given.assumed,
        longest_delay=max(one.size * one.longest for one in found.tests.scales) * bound.sampling,
    )


def _carried(model: ARModel, found: Examined, graded: Graded) -> Tests:
    tests, untested = found.tests, np.isnan(graded.q_value)
    named = np.zeros_like(untested)
    for link in graded.links:
        named[link.target, link.source] |= link.grade != WEAK and not link.same_row
    return Tests(
        ar=model.ar,
        statistic=np.where(untested, np.nan, tests.at("statistic", tests.clearest)),
        dof=np.where(untested, np.nan, tests.at("dof", tests.clearest)),
        p_value=np.where(untested, np.nan, tests.p_value),
        q_value=graded.q_value,
        named=named,
        change=found.change,
        change_order=found.change_order,
    )


def _precedence(known: Constraints, links: Sequence[Link]) -> Bools:
    """With the same-row links that a forbidden reverse has directed, but for circles."""
    precedence = known.precedence.copy()
    for link in links:
        if link.same_row and link.assumed and not precedence[link.source, link.target]:
            precedence[link.target, link.source] = True
            precedence = closure(precedence)
    return precedence
