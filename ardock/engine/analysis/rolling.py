"""How each path's strength moves through time: the same model, refitted in each window."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data import transforms
from ardock.engine.data.recording import Recording
from ardock.engine.fit.keywords import fitted, whole_number
from ardock.engine.inference.estimators import estimator_of
from ardock.engine.inference.granger import granger
from ardock.engine.inference.path_changes import LinkChange, Paths, path_changes, shortest_side
from ardock.engine.model.ar_model import LEAST_SQUARES, REDUCED_RANK, ARModel
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.stretches import Fits, Sums, most_edges

# The default number of windows: read from running sums, or each a fit of its own.
_USUAL_WINDOWS, _USUAL_REFITS = 2_000, 25
# In a stretch of n rows, a root above 1 - _NEAR_ONE / n acts as a unit root.
_NEAR_ONE = 2


@dataclass(frozen=True, eq=False, repr=False)
class Rolling(Plotted):
    """Each path's test and strength in each window, and the changes that chance cannot explain.

    Attributes
    ----------
    labels
        The channels.
    start, window
        The first row of each window, from 0, and the rows in one.
    statistic, p_value
        [window, to, from], as in `granger`. A window that could not be fitted is NaN.
    strength
        [window, to, from]: the share of the target's prediction error that the path removes.
    changes
        Each `LinkChange`, in time order; or None where they could not be tested.
    data
        The recording.
    notes
        What was left out, and why.

    Examples
    --------
    >>> moving = ardock.rolling(model, 80, 40)
    >>> moving.start.tolist(), moving.strength.shape
    ([0, 40, 80, 120], (4, 4, 4))
    """

    labels: tuple[str, ...]
    start: Ints
    window: int
    statistic: Floats
    p_value: Floats
    strength: Floats
    changes: tuple[LinkChange, ...] | None
    data: Recording
    notes: tuple[str, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.notes

    def __repr__(self) -> str:
        told = [
            f"{self.labels[one.source]} -> {self.labels[one.target]} {one.kind}"
            for one in self.changes or ()
        ]
        verdict = "" if self.changes is None else f": {', '.join(told) or 'no clear change'}"
        return f"<Rolling, {len(self.start)} windows of {self.window} rows{verdict}>"


def _lagged(model: ARModel, extra: bool) -> Lagged:
    """With `extra`, one more lag that goes untested, as unit roots need (Toda and Yamamoto)."""
    lags = model.subset or range(1, model.order + 1)
    return Lagged.of(model, [*lags, model.order + 1] if extra else lags)


def _by_sums(lagged: Lagged, order: int, first: Ints, stop: Ints, progress: Progress) -> Floats:
    """[window, (statistic, its dof, the residuals' dof), to, from]."""

    def tests(fits: Fits) -> Floats:
        statistic = Paths.of(fits, lagged.channels, order).wald()
        return np.stack(np.broadcast_arrays(statistic, order, fits.dof[:, None, None]), axis=1)

    first, stop = np.searchsorted(lagged.rows, first), np.searchsorted(lagged.rows, stop)
    found, step = [], most_edges(lagged) // 2
    for done in range(0, len(first), step):
        progress("rolling", done / len(first))
        ends = first[done : done + step], stop[done : done + step]
        found.append(Sums(lagged, np.concatenate(ends)).each(tests, *ends))
    return np.concatenate(found)


def _by_refits(model: ARModel, starts: Ints, window: int, progress: Progress) -> Floats:
    """The same, for a model that is no plain regression."""
    data, estimator = model.recording("rolling"), estimator_of(model)
    model = replace(model, initial=model.order, max_order=model.order)
    found = np.full((len(starts), 3, model.channels, model.channels), np.nan)
    for k, start in enumerate(starts.tolist()):
        progress("rolling", k / len(starts))
        with suppress(InputError, np.linalg.LinAlgError):
            local = estimator.refit(model, transforms.window(data, start, start + window))
            tests = granger(local)
            dof = np.minimum(estimator.dof(local), local.rows or 0)[:, None]
            found[k] = np.broadcast_arrays(tests.statistic, tests.dof, dof)
    return found


def _changes(
    model: ARModel, lagged: Lagged, window: int, progress: Progress
) -> tuple[tuple[LinkChange, ...] | None, list[str]]:
    """(the changes, notes)."""
    untested = "Changes were not tested, so do not trust a rise or fall:"
    if model.components or model.noise:
        season = either(prompt="term cycle", python="a Cycle")
        return None, [
            f"{untested} the test needs a polynomial mean and no observation noise. For a season "
            f"use {season}."
        ]
    if np.abs(model.roots).max() > 1 - _NEAR_ONE / shortest_side(lagged):
        lagged = _lagged(model, extra=True)
    if len(lagged.rows) < (needed := 2 * shortest_side(lagged)):
        return None, [f"{untested} the test needs {needed} complete rows. Try a lower order."]
    return path_changes(model, lagged, window, progress)


def _require_paths(model: ARModel) -> None:
    estimator_of(model).require(model, "rolling")
    if model.channels < 2:
        raise InputError("One channel has no path to follow. Use breaks to see if it changes.")
    if not model.order or not model.index[~np.eye(model.channels, dtype=bool)].any():
        raise InputError(
            "This model has no path between channels to follow. Fit one with every path and an "
            "order of 1 or more."
        )


@self_comment(1)
def rolling(
    model: Any, window: int, step: int | None = None, *, progress: Progress = silent
) -> Rolling:
    """Refit the model in each window, test each path there, and say which paths truly change.

    Curves of overlapping windows wander even where nothing changes. So the `changes` come from a
    test of their own, which compares a path's coefficients in neighbouring stretches of many
    lengths. It reports a change in at most 1 of 20 records that have none.

    Parameters
    ----------
    model
        A finished fit; or data as for `fit`, whose order SBC then chooses.
    window
        The rows in a window, which holds its own first lags.
    step
        The rows from one window to the next. By default 1, or what leaves 2,000 windows; 25 for a
        model that is no plain regression, since each is then a fit of its own.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Rolling

    Examples
    --------
    >>> ardock.rolling(model, 80)
    <Rolling, 123 windows of 80 rows: no clear change>
    """
    from scipy.special import chdtrc

    model = fitted(model)
    _require_paths(model)
    data, channels = model.recording("rolling"), model.channels
    window, step = whole_number(window or 0, "window", 1), whole_number(step, "step", 1)
    lagged = _lagged(model, extra=bool(model.unit_roots))
    lost = max([int(lagged.lags[-1]), *(one.lags[-1] for one in data.inputs)])
    if not (least := lost + lagged.size) <= window <= data.rows:
        fault = "longer than the record" if window > data.rows else "too short for this model"
        remedy = f"Give {least} to {data.rows}" if least <= data.rows else "Use more rows"
        raise InputError(f"A window of {window} rows is {fault}. {remedy}, or fit a lower order.")
    plain = model.method in (LEAST_SQUARES, REDUCED_RANK)
    plain = plain and model.restriction is None and not model.controller
    usual = min(
        _USUAL_WINDOWS if plain else _USUAL_REFITS, limits.RESULT_VALUES // 50 // channels**2
    )
    starts = np.arange(0, data.rows - window + 1, step or (data.rows - window) // usual + 1)
    size = 5 * len(starts) * channels**2
    limits.require_at_most(size, limits.RESULT_VALUES, "The result's size", "Take a longer step.")
    if plain:
        found = _by_sums(lagged, model.order, starts + lost, starts + window, progress)
    else:
        found = _by_refits(model, starts, window, progress)
    statistic, dof, residual_dof = np.where(np.eye(channels), np.nan, found).swapaxes(0, 1)
    failed = int(np.isnan(statistic).all(axis=(1, 2)).sum())
    cause = "gaps leave too few rows there, or a channel does not vary. Try a longer window."
    if failed == len(starts):
        raise InputError(f"No window of {window} rows can be fitted: {cause}")
    changes, notes = _changes(model, lagged, window, progress)
    if failed:
        notes.append(f"{failed:,} of {len(starts):,} windows could not be fitted: {cause}")
    return Rolling(
        labels=model.labels,
        start=starts,
        window=window,
        statistic=statistic,
        p_value=chdtrc(dof, statistic),
        strength=statistic / (statistic + residual_dof),
        changes=changes,
        data=deepcopy(data),
        notes=tuple(notes),
    )
