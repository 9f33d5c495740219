"""Splitting a record into stretches that each follow one AR model about one level."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, spread_out, standardised
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.glitches import blanked, true_glitches
from ardock.engine.data.recording import Recording, default_labels
from ardock.engine.data.regressors import Cycle, Step, cycle_frequencies
from ardock.engine.fit.keywords import fitted
from ardock.engine.inference.baseline import Baseline, raised_bar
from ardock.engine.inference.segmentation import MARGIN, SHORTEST, Criterion, all_edges
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import known_columns
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.least_squares import least_squares
from ardock.engine.ols.regression import factorise
from ardock.engine.screening.findings import examine, fitted_weights, without_waves
from ardock.engine.screening.signals import find_signals

_QUICK_ROWS, _SEGMENTS, _QUICK_CELLS = 2_000, 20, 12
_SAME_BREAK = 3  # rows


@dataclass(frozen=True, eq=False, repr=False)
class Breaks(Plotted):
    """The stretches of a record that each follow one model.

    Attributes
    ----------
    starts, stops
        Each stretch's first row from 0, and the row after its last. One stretch means no break.
    gain, penalty
        For each break, the deviance that it saves; and what a break must save to be made.
    dynamics
        For each break, whether the coefficients clearly differ. If not, the noise has changed.
    order, shortest
        The order of each stretch's model, and the fewest rows that a stretch may have.
    data
        The recording.
    notes
        Reasons for doubt.
    level
        For each break, whether the level steps there. If nothing else changes, its gain is NaN.

    Examples
    --------
    >>> found = ardock.breaks(model)
    >>> last = ardock.rows(data, int(found.starts[-1]), int(found.stops[-1]) - 1)
    >>> last.stamp(last.rows - 1)
    '2009-07'
    """

    starts: Ints
    stops: Ints
    gain: Floats
    penalty: float
    dynamics: Bools
    order: int
    shortest: int
    data: Recording
    notes: tuple[str, ...] = ()
    level: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.notes

    def __repr__(self) -> str:
        rows = ", ".join(self.data.stamp(row) for row in self.starts[1:].tolist())
        return f"<Breaks at {rows}>" if rows else "<Breaks: none>"


def _steadied(data: Recording, polynomial_terms: int) -> Recording:
    """The measured channels less their terms, which are the same in every stretch."""
    series, times = standardised(data.values), data.times()
    measured = ~find_signals(series, ()).switched
    series = series[:, measured] if measured.any() else series
    frequencies = np.array(cycle_frequencies(data.terms))
    others = tuple(term for term in data.terms if not isinstance(term, Cycle))
    known = known_columns(replace(data, terms=others), polynomial_terms)
    series = without_waves(series, times, frequencies, known)
    rows = spread_out(np.arange(data.rows), _QUICK_ROWS * _SEGMENTS)
    series -= known @ fitted_weights(known[rows], series[rows])
    return Recording(series, default_labels(series.shape[1]), trial_starts=data.trial_starts)


def _refitted(data: Recording, order: int) -> ARModel:
    return least_squares(factorise(data, order, order, 1), order)


def _criterion(model: ARModel, *cells: int) -> Criterion:
    lagged = Lagged.of(model, model.subset or range(1, max(model.order, 1) + 1))
    if len(lagged.rows) < (needed := 2 * max(SHORTEST, 2 * lagged.size)):
        smaller = len(lagged.rows) >= 2 * SHORTEST
        remedy = "Choose fewer channels or a lower order" if smaller else "Use a longer record"
        raise InputError(
            f"Two stretches of this model need {needed} complete rows, and there are "
            f"{len(lagged.rows)}. {remedy}."
        )
    return Criterion(Baseline(lagged), np.abs(model.roots), *cells)


def clearest_change(data: Recording, polynomial_terms: int, order: int) -> int | None:
    """The row at which the dynamics change most, if they do: `breaks` on a coarse grid.

    A long record is judged by segments spread over it.
    """
    steady = _steadied(data, polynomial_terms)
    rows: Ints = np.arange(data.rows)
    if data.rows > _QUICK_ROWS:
        length = _QUICK_ROWS // _SEGMENTS
        firsts = np.linspace(0, data.rows - length, _SEGMENTS).astype(int)
        rows = (firsts[:, None] + np.arange(length)).ravel()
        starts = np.flatnonzero((np.arange(len(rows)) % length == 0) | (data.times()[rows] == 0))
        steady = Recording(steady.values[rows], steady.labels, trial_starts=tuple(starts.tolist()))
    model = _refitted(steady, order)
    criterion = _criterion(model, _QUICK_CELLS)
    if not criterion.sees_a_change(model):
        return None
    edges = criterion.split(0, len(criterion.lagged.rows))
    of_coefficients = criterion.gains(edges)[1]
    if not (of_coefficients > criterion.penalty).any():
        return None
    best = int(np.nanargmax(of_coefficients))
    return int(rows[criterion.lagged.rows[criterion.cut(edges[best], edges[best + 2])]])


def _searched(model: ARModel, progress: Progress, seen: int | None = None) -> Breaks:
    """`seen` is a change that the coarse search has found already."""
    criterion, data = _criterion(model), model.recording("breaks")
    usual, rows = criterion.penalty, criterion.lagged.rows
    edges = all_edges(criterion, progress) if criterion.sees_a_change(model) else [0, len(rows)]
    if seen and len(edges) == 2:
        edges.insert(1, int(np.searchsorted(rows, seen)))
    gain, of_coefficients = criterion.gains(edges)
    cuts = rows[edges[1:-1]]
    return Breaks(
        starts=np.append(0, cuts),
        stops=np.append(cuts, data.rows),
        gain=gain,
        penalty=criterion.penalty,
        dynamics=of_coefficients > criterion.clear,
        order=int(criterion.lagged.lags[-1]),
        shortest=criterion.shortest,
        data=data,
        notes=(raised_bar(),) if criterion.penalty > MARGIN * usual else (),
        level=np.zeros(len(cuts), dtype=bool),
    )


def _with_steps(found: Breaks, steps: Sequence[int]) -> Breaks:
    """Each step in level is a break too, unless one stands there. Such a break has no gain."""
    cuts = found.starts[1:]
    new = [row for row in steps if not (np.abs(cuts - row) <= _SAME_BREAK).any()]
    cuts, count = np.append(cuts, new).astype(int), len(new)
    order = np.argsort(cuts)
    return replace(
        found,
        starts=np.append(0, cuts[order]),
        stops=np.append(cuts[order], found.data.rows),
        gain=np.append(found.gain, np.full(count, np.nan))[order],
        dynamics=np.append(found.dynamics, np.zeros(count, dtype=bool))[order],
        level=np.array(
            [(np.abs(np.array(steps) - cut) <= _SAME_BREAK).any() for cut in cuts[order]]
        ),
    )


@self_comment(1)
def breaks(model: Any, *, progress: Progress = silent) -> Breaks:
    """Split the record into locally stationary stretches, after Kitagawa and Akaike (1978).

    Each stretch has its own coefficients and noise, by least squares with the model's lags, mean,
    terms and inputs. The split minimises their summed deviance plus a penalty for each break. AIC's
    penalty would split most unchanged records; this one splits fewer than 1 in 20. The steps in
    level that `explain` would find are breaks too, however near to an end.

    Parameters
    ----------
    model
        A fit to data; or data as for `fit`, whose order SBC then chooses.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Breaks

    Examples
    --------
    >>> ardock.breaks(model)
    <Breaks at 1968-04, 1986-01>
    """
    model = fitted(model)
    data = model.recording("breaks")
    if model.components:
        remedy = either(prompt="mean l and term cycle", python='mean="linear" and a Cycle')
        raise InputError(
            "A stochastic trend or season moves by design, so breaks cannot judge it. Fit a model "
            f"with {remedy}."
        )
    if tests := model.tests:
        steady = _refitted(_steadied(data, model.terms), tests.change_order)
        found = _searched(steady, progress, tests.change)
        return _with_steps(replace(found, data=deepcopy(data)), data.step_rows)
    found, clean = _searched(model, progress), blanked(data, true_glitches(data))
    findings = examine(clean, max(model.terms - 1, 0)).found
    steps = [int(one.terms[0].row) for one in findings if one.cause == "step"]  # type: ignore[union-attr]
    if len(_with_steps(found, steps).starts) > len(found.starts):
        # Lags blur a step, so the search misses or misdates it. It is run again beside the steps.
        stepped = replace(data, terms=(*data.terms, *map(Step, steps)))
        found = _searched(replace(model, data=stepped), progress)
    return _with_steps(replace(found, data=deepcopy(data)), steps)
