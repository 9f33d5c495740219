"""Forecasts of rows that no fit has seen, beside each channel's own AR and the last value."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.other_data import Placed
from ardock.engine.analysis.prediction_errors import prediction_errors
from ardock.engine.analysis.refits import kept_choices, own_fit, own_refit, refit
from ardock.engine.analysis.responses import require_steps
from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.core.wording import first_few
from ardock.engine.data.recording import Recording, Transform
from ardock.engine.data.regressors import Cycle
from ardock.engine.data.transforms import window
from ardock.engine.inference.significance import normal_quantile, q_values
from ardock.engine.model.ar_model import FIRST_GUESS, LIKELIHOOD, ARModel
from ardock.engine.ols.least_squares import require_choice

USUAL_STEPS = 5
# A fit gains little from a few more rows, so each serves a quarter of the origins; a costly one,
# half of them.
_REFITS, _LIKELIHOOD_REFITS = 4, 2
_FEWEST_ORIGINS = 8
_SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Doubted, Plotted):
    """The errors of forecasts on rows that were not fitted, in the units before any transform.

    Attributes
    ----------
    labels
        The channels.
    error, own_error, last_error
        [step, channel]: the root mean square error of the model, of each channel's own AR, and of
        the last value. All three are taken on the same rows.
    coverage, level
        [step, channel]: the share of values within the model's interval; and its level.
    count
        [step, channel]: the number of forecasts that were scored.
    q_value
        By channel: Diebold and Mariano's test that the model and the own AR err alike one step
        ahead, corrected for the number of channels.
    cuts, orders
        For each refit: the row before which its data end, and its order.
    kept
        What was taken over from the fit to all rows, and not chosen again.
    data
        The model's record.
    doubts
        The caveats.

    Examples
    --------
    >>> proof = ardock.backtest(model, 4)
    >>> proof.error.shape, proof.cuts
    ((4, 4), (101, 126, 151, 176))
    """

    labels: tuple[str, ...]
    error: Floats
    own_error: Floats
    last_error: Floats
    coverage: Floats
    level: float
    count: Ints
    q_value: Floats
    cuts: tuple[int, ...]
    orders: tuple[int, ...]
    kept: tuple[str, ...]
    data: Recording
    doubts: tuple[str, ...]

    def _differing(self, side: Floats) -> list[int]:
        return np.flatnonzero((self.q_value < _SIGNIFICANCE) & (side > 0)).tolist()

    @property
    def helped(self) -> list[int]:
        """The channels that the model forecasts clearly better than their own AR does."""
        return self._differing(self.own_error[0] - self.error[0])

    @property
    def harmed(self) -> list[int]:
        """Those that it forecasts clearly worse."""
        return self._differing(self.error[0] - self.own_error[0])

    def __repr__(self) -> str:
        helped = ", ".join(self.labels[k] for k in self.helped) or "no channel"
        return f"<Backtest from row {self.cuts[0]}: better than the own AR for {helped}>"


class _Errors(NamedTuple):
    """Each is [step, channel, origin], for the levels or their logs."""

    model: Floats
    se: Floats
    own: Floats
    last: Floats
    actual: Floats


def _errors_of(model: ARModel, data: Recording, rows: slice, steps: int) -> tuple[Floats, Floats]:
    columns, differences = (
        Placed(data).known_columns(model),
        (t.differences for t in data.transforms),
    )
    return prediction_errors(model, data.values[rows], columns[rows], steps, list(differences))


def _levels(data: Recording, trial: slice) -> Floats:
    """[channel, row] of a trial before its differences, with the row before it in front."""
    length = trial.stop - trial.start
    transforms = data.transforms or [Transform(column) for column in data.values[trial].T]
    levels = (np.log(one.original) if one.log else one.original for one in transforms)
    return np.array([np.append(np.nan, one)[-length - 1 :] for one in levels])


def _scored(
    fits: tuple[ARModel, list[ARModel]], data: Recording, trial: slice, origins: range, steps: int
) -> _Errors:
    """For the origins within one trial."""
    model, own = fits
    complete = not (data.gaps or model.components or model.noise)
    memory = max(one.order for one in (model, *own)) if complete else data.rows
    rows = slice(max(origins.start - memory, trial.start), min(origins.stop + steps, trial.stop))
    chosen = slice(origins.start - rows.start, origins.stop - rows.start)
    errors, se = (found[..., chosen] for found in _errors_of(model, data, rows, steps))
    alone = [
        _errors_of(one, replace(data.select(k), inputs=()), rows, steps)[0][..., chosen]
        for k, one in enumerate(own)
    ]
    levels, within = _levels(data, trial), np.array(origins) - trial.start
    ahead = within + np.arange(steps)[:, None]
    actual = np.pad(levels, ((0, 0), (0, steps)), constant_values=np.nan)[:, ahead + 1]
    seen = np.maximum.accumulate(~np.isnan(levels) * np.arange(levels.shape[1]), axis=1)
    last = np.take_along_axis(levels, seen[:, within], axis=1)
    # A forecast needs the inputs of all rows up to its own.
    lacking = np.cumsum(~data.inputs_known(steps)[trial.start :][ahead], axis=0) > 0
    actual = np.where(lacking, np.nan, actual).swapaxes(0, 1)
    return _Errors(errors, se, np.concatenate(alone, axis=1), actual - last, actual)


def _alike(errors: Floats, own: Floats) -> float:
    """Diebold and Mariano's p-value, with Bartlett's weights for the losses' autocorrelation."""
    from scipy.special import stdtr

    gains = (own**2 - errors**2)[~np.isnan(errors)]
    count = len(gains)
    if count < _FEWEST_ORIGINS or not np.abs(gains).max() > 1e-9 * np.nanmean(own**2):
        return np.nan
    width = int(count ** (1 / 3)) + 1
    sums = np.convolve(gains - gains.mean(), np.ones(width))
    return float(2 * stdtr(count - 1, -abs(gains.sum()) / np.sqrt(sums @ sums / width)))


def _cuts(model: ARModel, data: Recording, steps: int) -> list[int]:
    # Only the last trial's levels are known after a transform.
    first = max(data.rows // 2, data.trial_starts[-1] if data.transforms else 0)
    if (most := data.rows - first - _FEWEST_ORIGINS + 1) < steps:
        remedy = f"Ask for at most {most} steps" if most > 0 else "Use a longer record"
        raise InputError(f"The {data.rows - first} rows to score are too few for that. {remedy}.")
    costly = model.method in (LIKELIHOOD, FIRST_GUESS, "ml")
    refits = _LIKELIHOOD_REFITS if costly else _REFITS
    return [first + n * (data.rows - first) // refits for n in range(refits)]


def _coverage_doubts(labels: tuple[str, ...], held: Floats, count: Ints, level: float) -> list[str]:
    from scipy.special import bdtr

    chance = bdtr(np.nan_to_num(held * count).round(), np.maximum(count, 1), level)
    poor = [labels[k] for k in np.flatnonzero((chance < 0.01 / len(labels)) & (count > 0))]
    if not poor:
        return []
    names = first_few(poor, 3)
    return [f"The intervals are too narrow for {names}. Go by the errors measured here."]


@self_comment(1)
def backtest(
    model: ARModel,
    steps: int = USUAL_STEPS,
    *,
    criterion: str = "aic",
    level: float = 0.95,
    progress: Progress = silent,
) -> Backtest:
    """Forecast from every row of the record's second half, by refits to earlier rows alone.

    Each refit chooses its order, its zero paths and its ridge weight again. It has no step or
    pulse that lies among the scored rows. Inputs are taken as known ahead.

    Parameters
    ----------
    model
        A fit to data.
    steps
        The number of rows ahead.
    criterion
        What chooses the order, up to the model's maximum. "fixed" keeps the model's order, paths
        and weight, which is fair only if they were not chosen from this record.
    level
        The intervals' confidence level.
    progress
        Called with a message and the share done.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> ardock.backtest(model, 1, criterion="fixed").orders
    (2, 2, 2, 2)
    """
    data, margin = model.recording("backtest"), normal_quantile(level)
    require_steps(steps)
    require_choice(criterion, 0, 0)
    cuts = _cuts(model, data, steps)
    size = steps * model.channels * (data.rows - cuts[0]) * len(_Errors._fields)
    limits.require_at_most(
        size, limits.RESULT_VALUES, "The forecasts' size", "Ask for fewer steps."
    )
    early = tuple(t for t in data.terms if isinstance(t, Cycle) or t.row < cuts[0])
    parts, orders = [], []
    own: list[ARModel] = []
    for number, (cut, stop) in enumerate(pairwise([*cuts, data.rows])):
        progress("backtest", number / len(cuts))
        earlier = window(replace(data, terms=early), 0, cut)
        try:
            fit = refit(model, earlier, criterion)
            # The own ARs are many, so they keep the orders that they chose at the first cut.
            own = [own_refit(one, earlier, k) for k, one in enumerate(own)] or [
                own_fit(model, earlier, k, criterion) for k in range(model.channels)
            ]
        except InputError as reason:
            raise InputError(f"The first {cut:,} rows cannot be fitted alone. {reason}") from None
        orders.append(fit.order)
        for trial in data.trials:
            if origins := range(max(cut, trial.start), min(stop, trial.stop)):
                parts.append(_scored((fit, own), data, trial, origins, steps))
    found = _Errors(*(np.concatenate(one, axis=-1) for one in zip(*parts, strict=True)))
    errors = np.array([found.model, found.own, found.last])
    scored = ~np.isnan(errors).any(axis=0)
    errors[:, ~scored] = np.nan
    count, held = scored.sum(axis=-1), (np.abs(errors[0]) <= margin * found.se).sum(axis=-1)
    if not count.any():
        raise InputError("Gaps leave no forecast to score in the later rows. Use other rows.")
    logs = [k for k, one in enumerate(data.transforms) if one.log]
    with np.errstate(over="ignore", invalid="ignore"):
        errors[:, :, logs] = -np.exp(found.actual[:, logs]) * np.expm1(-errors[:, :, logs])
        error, own_error, last_error = np.sqrt(np.nansum(errors**2, axis=-1) / count)
        coverage = held / count
    p_values = [_alike(*pair) for pair in zip(errors[0, 0], errors[1, 0], strict=True)]
    return Backtest(
        labels=model.labels,
        error=error,
        own_error=own_error,
        last_error=last_error,
        coverage=coverage,
        level=level,
        count=count,
        q_value=q_values(np.array(p_values)),
        cuts=tuple(cuts),
        orders=tuple(orders),
        kept=kept_choices(model, criterion),
        data=data,
        doubts=tuple(_coverage_doubts(model.labels, coverage[0], count[0], level)),
    )
