"""`explain`: examine and treat the record, test every path, and fit the model that results."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Ints
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.data.glitches import blanked, glitches
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.data.regressors import Cycle, Term
from ardock.engine.explain import notes
from ardock.engine.explain.fitting import final_model, model_order
from ardock.engine.explain.links import detectable, graded_links
from ardock.engine.explain.loops import feedback_loops
from ardock.engine.explain.results import Explanation
from ardock.engine.explain.testing import run_tests
from ardock.engine.fit.api import as_inputs, as_terms
from ardock.engine.fit.binding import modelled
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.regression import require_variation
from ardock.engine.screening.cycles import covers
from ardock.engine.screening.thorough import examine_fully


def explain(
    data: Any,
    *,
    terms: Term | Iterable[Term] = (),
    inputs: Any = (),
    labels: Sequence[str] | None = None,
    sampling: float | None = None,
    unit: str | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Explanation:
    """Say what drives what, after treating what would mislead a plain Granger test.

    Glitches become gaps. Trends, cycles and steps become terms of the model. Every path is then
    tested with robust errors (HC3), with a further lag near a unit root (Toda and Yamamoto 1995),
    at a false discovery rate of 5%. A link is tentative if something that cannot be treated could
    have faked it. docs/explain.md has the method and its measured error rates.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a Recording, or a list of these as trials. NaN is a
        gap.
    terms, inputs
        As in `fit`. They stay in the model, beside those that are found.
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
    recording = as_recording(data, labels=labels, sampling=sampling, unit=unit)
    spec = FitSpec(terms=as_terms(terms), inputs=as_inputs(inputs))
    return explained(recording, spec, executor, progress)


def explained(
    data: Recording, given: FitSpec, executor: Executor | None, progress: Progress
) -> Explanation:
    """Of `given`, only the terms, the inputs and the least initial length count."""
    bound = modelled(data, given)
    require_variation(bound)
    progress("looking for glitches", None)
    places = np.argwhere(glitches(bound.values))
    values = bound.values[*places.T]
    if len(places):
        data = _despiked(data, bound, places)
        bound = modelled(data, given)
    progress("looking for trends, cycles and steps", None)
    findings = examine_fully(bound)
    bound = replace(bound, terms=_joined(bound, findings.terms))
    tested = run_tests(bound, findings.degree, findings.persistent, progress)
    links, tied = graded_links(tested)
    found = (
        *notes.treatment_notes(bound, places, findings.found),
        *notes.symptom_notes(tested, links, tied),
    )
    spec = replace(given, polynomial_terms=findings.degree + 1, order=model_order(tested, links))
    least = detectable(tested)
    del tested  # its arrays are as large as the data
    model = final_model(data, bound, spec, executor, progress)
    loops = feedback_loops(model, links, any(note.cause == "unit root" for note in found))
    return Explanation(model, tuple(links), found, loops, least, data, places, values)


def _despiked(data: Recording, bound: Recording, places: Ints) -> Recording:
    bad = np.zeros(data.values.shape, dtype=bool)
    columns = np.array([data.labels.index(label) for label in bound.labels])
    bad[places[:, 0], columns[places[:, 1]]] = True
    return blanked(data, bad, ", ".join(bound.labels) if bound.inputs else "all")


def _joined(data: Recording, found: Sequence[Term]) -> tuple[Term, ...]:
    """The given terms and the found ones. A found cycle replaces a given one that it covers."""
    cycles = [term for term in found if isinstance(term, Cycle)]
    kept = [
        term
        for term in data.terms
        if not (isinstance(term, Cycle) and any(covers(one, term, data.span) for one in cycles))
    ]
    return tuple(dict.fromkeys([*kept, *found]))
