"""The search of `explain`: the plain one, and two further views of the record that show more."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Step, Term
from ardock.engine.screening.evidence import overlap_of
from ardock.engine.screening.findings import (
    FEWEST_ROWS,
    LONGEST_VIEW,
    SPARSE_VIEW,
    Finding,
    Findings,
    examine,
)
from ardock.engine.screening.gate import glance
from ardock.engine.screening.panel import Mean, Panel

_AMPLE = 20_000  # values; among so many, whatever matters shows plainly
_TIED = 1.25  # an overlap
_ROWS_A_CHANNEL = 10


def examine_fully(data: Recording) -> Findings:
    ample = data.rows > LONGEST_VIEW / 2 and data.values.size > _AMPLE
    if ample and data.rows <= LONGEST_VIEW and not glance(data, slice(None), 0).terms:
        return Findings((), np.zeros(data.channels, dtype=bool))
    first = examine(data)
    if data.rows > LONGEST_VIEW:
        return _with_far_rows(data, first)
    if ample or not (steps := tuple(_steps_in_contrasts(data, first))):
        return first
    rest = examine(_with_terms(data, *(term for step in steps for term in step.terms)))
    return rest._replace(found=(*rest.found, *steps))


def _with_terms(data: Recording, *terms: Term) -> Recording:
    return replace(data, terms=(*data.terms, *terms))


def _with_far_rows(data: Recording, first: Findings) -> Findings:
    """In a long record, faint slow terms show only between rows far apart."""
    view = slice(0, None, data.rows // SPARSE_VIEW)
    far = examine(_with_terms(data, *first.terms), view, first.degree)
    slow = [
        one
        for one in far.found
        if one.cause in ("trend", "step")
        or any(isinstance(term, Cycle) and term.period > data.span / 50 for term in one.terms)
    ]
    if not slow:
        return first
    outdated = {"unit root", *(["trend"] if far.degree else [])}
    kept = [one for one in first.found if one.cause not in outdated]
    roots = [one for one in far.found if one.cause == "unit root"]
    return first._replace(found=(*kept, *slow, *roots))


def _steps_in_contrasts(data: Recording, first: Findings) -> Iterator[Finding]:
    """Shared noise can hide a step that is plain in what a channel does not share with the rest."""
    if data.rows < max(2 * FEWEST_ROWS, _ROWS_A_CHANNEL * data.channels):
        return
    treated = _with_terms(data, *first.terms)
    panel = Panel(treated, degree=first.degree)
    if len(panel.fitted) < FEWEST_ROWS:
        return
    errors = panel.fit(Mean()).errors
    if overlap_of(errors) < _TIED:
        return
    series = np.where(np.isnan(data.values), np.nan, panel.series.T)
    contrasts = series @ np.linalg.pinv(errors @ errors.T, 1e-10, hermitian=True)
    for finding in examine(replace(treated, values=contrasts)).found:
        if finding.cause == "step" and isinstance(step := finding.terms[0], Step):
            fit = panel.fit(Mean(steps=(step.row,)))
            sizes = np.abs(fit.static[:, -1]) / fit.sigma
            yield finding._replace(channels=tuple(np.flatnonzero(sizes > sizes.max() / 2).tolist()))
