"""A record compared with a model of normal running."""

from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from ardock.engine.analysis.comparison.diagnosis import (
    SAME_MOMENT,
    Change,
    Race,
    failure,
    onset,
    origins,
    stuck_since,
)
from ardock.engine.analysis.comparison.scan import Evidence, block_edges, scan
from ardock.engine.analysis.comparison.yardstick import Normal, Scores, Stretch, stretch_of
from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.other_data import Placed, labels_needed, placed, with_mean_of
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, recording_with
from ardock.engine.data.rows import row_at
from ardock.engine.data.transforms import window
from ardock.engine.inference.estimators import estimator_of
from ardock.engine.model.ar_model import CLOSED_LOOP, ARModel, back_to_the_fit
from ardock.engine.model.simulation import simulate

_FEWEST_ERRORS = 4
_RESTLESS = 1.5  # the deviation, over the normal one, of a channel that is said to pass a fault on
_MEAN_SHARE, _FEWEST_MEAN_ROWS = 4, 40  # for a model without a mean: the record's first quarter
_LARGEST_ERROR = 1e100
_OFTEN = 0.9  # a tenth of the rows have so much leverage that it doubles their errors' variance
_OUTSIDE = (
    "These rows stray far outside the fitted ones, where a fault cannot be told from the model's "
    "own error. Fit it to a longer record of normal running."
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Doubted, Plotted):
    """Whether a record follows a model, from which row it does not, and where that began.

    Attributes
    ----------
    labels
        The channels.
    start
        The row of the data at which they leave the model, or None.
    origins
        The channels' positions, likeliest origin first. Empty if `start` is None.
    changes
        For each channel whose own equation fails, in that order: its `channel`, its `start`, and
        the `kind` "level", "noise" or "path". A path has the label of its `source`. The `size` of a
        level is the mean error in the data's units; that of the others is the errors' size over the
        normal one, which is 0 for a channel that is stuck.
    error_ratio, deviation_ratio
        By channel, from `start` on: the root mean square of the one-step errors, and of the plain
        deviations, over those in the fitted record.
    rows, evidence
        [point] and [point, channel]: the strongest evidence up to each of these rows. 1 rings.
    compared
        The first and the last row that were compared.
    data
        The record, in the model's channels. Its row 0 is row `lost` of the data that were given.
    lost
        The rows that the model's differences took.
    refitted
        If the compared rows had been fitted: the number of earlier ones that were fitted instead.
    doubts
        The caveats.

    Examples
    --------
    >>> boiler = ardock.read_data(ardock.sample("boiler.csv"))
    >>> later = ardock.compare(ardock.fit(ardock.rows(boiler, 0, 999), 4), boiler, first=1000)
    >>> later.start, later.labels[later.origins[0]], later.changes[0].kind
    (1199, 'feed', 'noise')
    """

    labels: tuple[str, ...]
    start: int | None
    origins: tuple[int, ...]
    changes: tuple[Change, ...]
    error_ratio: Floats
    deviation_ratio: Floats
    rows: Ints
    evidence: Floats
    compared: tuple[int, int]
    data: Recording
    lost: int
    refitted: int | None
    doubts: tuple[str, ...]

    @property
    def passing(self) -> list[int]:
        """The channels that move more than usual, though their own equations hold."""
        failing = [change.channel for change in self.changes]
        return [k for k in self.origins if k not in failing and self.deviation_ratio[k] > _RESTLESS]

    def __repr__(self) -> str:
        if self.start is None:
            return "<Comparison: the record fits the model>"
        origin = self.labels[self.origins[0]]
        return f"<Comparison: the record leaves the model at row {self.start}, first in {origin}>"


def _given_rows(record: Placed, rows: Ints) -> Ints:
    """The rows as they are counted in the data before their differences."""
    return rows + record.lost * np.searchsorted(record.data.trial_starts, rows, "right")


def _chosen_rows(model: ARModel, record: Placed, data: Any, first: Any, last: Any) -> range:
    if first is None and last is None:
        return range(record.data.rows)
    given = recording_with(data, labels_needed(model))
    low = 0 if first is None else row_at(given, first)
    high = given.rows - 1 if last is None else row_at(given, last, last=True)
    if high <= low:
        raise InputError("These are fewer than two rows. Give the earlier row first.")
    kept = np.flatnonzero(given.times() >= record.lost)[: record.data.rows]
    return range(int(kept.searchsorted(low)), int(kept.searchsorted(high, "right")))


def _without_data(model: ARModel, record: Placed) -> tuple[ARModel, Placed]:
    """The model with simulated rows as its normal running, as many as its mean is taken from."""
    data = record.data
    rows = min(max(data.rows // _MEAN_SHARE, _FEWEST_MEAN_ROWS), data.rows)
    means = np.nanmean(with_mean_of(model, window(data, 0, rows)).recording("").values, axis=0)
    normal = simulate(model, rows + model.order)
    normal = replace(normal, values=normal.values - normal.values.mean(axis=0) + means)
    doubt = (
        f"This model came without data, so the first {rows:,} rows give the mean, and normal "
        "errors are assumed: heavy tails may ring. A model fitted here needs neither."
    )
    return with_mean_of(model, normal), replace(record, doubts=(*record.doubts, doubt))


def _before(model: ARModel, rows: int) -> ARModel:
    try:
        return estimator_of(model).refit(model, window(model.recording("compare"), 0, rows))
    except InputError as error:
        raise InputError(
            f"The model was fitted to these rows, and the {rows:,} before them cannot be fitted "
            f"alone. {error}"
        ) from None


def _root_mean_square(values: Floats) -> Floats:
    present = ~np.isnan(values)
    values = values if present.all() else np.where(present, values, 0)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.einsum("tk,tk->k", values, values) / present.sum(axis=0)))


def _changes(
    model: ARModel, normal: Normal, stretch: Stretch, scores: Scores, evidence: Evidence
) -> list[Change]:
    """In the order in which they rang. Rows count from the stretch's first."""
    ringing = evidence.strength >= 1
    changes: list[Change] = []
    stops, inputs = evidence.rows[:, 1], model.recording("compare").inputs
    labels = (*model.labels, *(one.label for one in inputs))
    ends = np.cumsum([0, *(one.width for one in inputs)])
    places = list(starmap(slice, pairwise(ends - ends[-1] + stretch.columns.shape[1])))
    firsts = {}
    for k in np.flatnonzero(ringing.any(axis=0)).tolist():
        earliest = stops == stops[ringing[:, k].argmax()]
        firsts[k] = int((evidence.strength[:, k] * earliest).argmax())
    for k in sorted(firsts, key=lambda k: (stops[firsts[k]], -evidence.strength[firsts[k], k])):
        start = onset(normal, scores, evidence, firsts[k], k)
        # A fault that passes is judged on the rows that show it best.
        stop = max(int(stops[evidence.strength[:, k].argmax()]), int(stops[firsts[k]]))
        kind, source = failure(normal, scores, k, np.arange(start, stop), places)
        errors = stretch.errors[start:stop, [k]]
        size = float(_root_mean_square(errors)[0] / normal.error_size[k])
        if kind == "level":
            size = float(np.nanmean(errors[:, 0] * stretch.se[start:stop, k]))
        start = max(start, changes[0].start) if changes else start
        changes.append(Change(k, start, kind, size, "" if source is None else labels[source]))
    return changes


def _jolts(normal: Normal, stretch: Stretch, race: Race, changes: list[Change]) -> list[Change]:
    """A few wild errors cannot ring, but those at the very moment of a change are no chance."""
    start, rung = changes[0].start, [change.channel for change in changes]
    around = stretch.errors[max(start - SAME_MOMENT, 0) : start + SAME_MOMENT]
    sizes = _root_mean_square(around) / normal.error_size
    jolted = np.flatnonzero(race.row < start + SAME_MOMENT).tolist()
    return [Change(k, start, "noise", float(sizes[k])) for k in jolted if k not in rung]


def _require_errors(model: ARModel, stretch: Stretch) -> tuple[str, ...]:
    counts = (~np.isnan(stretch.errors)).sum(axis=0)
    if counts.max(initial=0) < _FEWEST_ERRORS:
        raise InputError(
            f"These rows are too few to compare: the model needs {model.order} as lags, and "
            f"{_FEWEST_ERRORS} more with values. Give a longer stretch."
        )
    if np.fmax.reduce(np.abs(stretch.errors), axis=None) > _LARGEST_ERROR:
        raise InputError("These data are beyond any scale of the model's. Check their units.")
    empty = [model.labels[k] for k in np.flatnonzero(counts < _FEWEST_ERRORS)]
    return (f"Too few values to judge: {', '.join(empty)}.",) if empty else ()


@self_comment(1)
def compare(model: ARModel, data: Any, *, first: Any = None, last: Any = None) -> Comparison:
    """Test whether a record still follows a model of normal running, and find where it left it.

    A fault shows in the one-step errors of the channel that it strikes, while the channels that
    only pass it on stay predictable. At most 1 sound record in 20 rings.

    Parameters
    ----------
    model
        A fit to normal running.
    data
        The record, with the model's channels and inputs by label and at its interval, as they were
        before any log or difference. Gaps are fine.
    first, last
        The rows to compare, each a position from 0 or a date. If the model was fitted to `first`
        and to rows before it, it is fitted again to those earlier rows alone.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> ardock.compare(model, ardock.rows(data, "1990", "2000")).start is None
    True
    """
    if model.method == CLOSED_LOOP:
        raise InputError(
            "compare cannot use a closed loop, whose controls have no noise. " + back_to_the_fit()
        )
    record, fitted, refitted = placed(model, data), model.data is not None, None
    rows = _chosen_rows(model, record, data, first, last)
    if not fitted:
        model, record = _without_data(model, record)
    elif first is not None and rows.start in record.fitted and rows.start + record.offset > 0:
        refitted = rows.start + record.offset
        model = _before(model, refitted)
        record = replace(record, fitted=range(record.fitted.start, rows.start))
    normal, stretch = Normal(model, fitted), stretch_of(model, record, rows)
    doubts = record.doubts + _require_errors(model, stretch)
    seen = slice(*(max(end - rows.start, 0) for end in (record.fitted.start, record.fitted.stop)))
    if rows.start in record.fitted and rows.stop <= record.fitted.stop:
        doubts += ("The model was fitted to these very rows, which hides a change among them.",)
    edges = block_edges(len(rows))
    scores = normal.scores_of(stretch, seen, edges)
    evidence = scan(normal, scores, edges)
    changes = _changes(model, normal, stretch, scores, evidence)

    if not changes and np.quantile(scores.leverage, _OFTEN) > normal.optimism.mean():
        doubts += (_OUTSIDE,)

    start = changes[0].start if changes else 0
    deviation = _root_mean_square(scores.sources[start:])
    if not (normal.levelled and model.stationary):
        deviation = np.full(model.channels, np.nan)
    ranked: list[int] = []
    if changes:
        race = Race.of(normal, scores, start)
        changes += _jolts(normal, stretch, race, changes)
        failing = np.isin(range(model.channels), [change.channel for change in changes])
        stuck = stuck_since(normal, stretch.values, start)
        ranked = list(dict.fromkeys([*stuck, *origins(race, failing, deviation)]))
        changes = [one for one in changes if one.channel not in stuck]
        changes += [Change(k, row, "noise", 0.0) for k, row in stuck.items()]
    so_far = np.maximum.accumulate(evidence.strength)
    given = _given_rows(record, np.arange(rows.start, rows.stop))
    changes = [one._replace(start=int(given[one.start])) for one in changes]
    return Comparison(
        labels=model.labels,
        start=min((one.start for one in changes), default=None),
        origins=tuple(ranked),
        changes=tuple(sorted(changes, key=lambda one: ranked.index(one.channel))),
        error_ratio=_root_mean_square(stretch.errors[start:]) / normal.error_size,
        deviation_ratio=deviation,
        rows=given[edges[1:] - 1],
        evidence=so_far[evidence.rows[:, 1].searchsorted(edges[1:], "right") - 1],
        compared=(int(given[0]), int(given[-1])),
        data=record.data,
        lost=record.lost,
        refitted=refitted,
        doubts=doubts,
    )
