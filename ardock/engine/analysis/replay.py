"""The record itself, run through its model again: split by shock, or with paths cut."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ardock.engine.analysis.conditions import Conditions, System
from ardock.engine.analysis.decompose import decompose, mean_path
from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.evidence import Evidence, evidence
from ardock.engine.analysis.shock_responses import input_columns, input_labels
from ardock.engine.analysis.shocks import Shocks, identified
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, Recording
from ardock.engine.inference.draws import FEWEST_DRAWS, Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import run_in_place
from ardock.engine.numerics.companion import side_by_side, subtract_lags

_BLOCK_VALUES = 1_000_000
# Each draw replays the whole record. Past this many values in all, that would take minutes.
_MOST_BAND_VALUES = 30_000_000


@dataclass(frozen=True, eq=False, repr=False)
class History(Doubted, Plotted):
    """A channel's record as the sum of each shock's part, each input's part, and a base.

    Attributes
    ----------
    parts
        [shock, time], in the data's units. After the shocks comes a row for each input.
    base
        The record less the parts: the mean, the terms, and what is left of the first rows.
    names, inputs
        The parts' shocks and inputs, and the number of the latter.
    record, channel
        The one channel's Recording, and its position in the model.
    shocks
        The method that told the shocks apart.
    lower, upper, level
        With draws, the parts' bands and their confidence level.
    doubts
        The caveats.

    Examples
    --------
    >>> past = ardock.history(model, "inflation")
    >>> bool(np.allclose(past.parts.sum(axis=0) + past.base, data.values[:, 1]))
    True
    """

    parts: Floats
    base: Floats
    names: tuple[str, ...]
    inputs: int
    record: Recording
    channel: int
    shocks: str
    lower: Floats | None = None
    upper: Floats | None = None
    level: float = 0.95
    doubts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<History of {self.record.labels[0]}: base, {', '.join(self.names)}>"


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(Doubted, Plotted):
    """A channel's record as it would have been without some paths.

    Attributes
    ----------
    x, y
        The time since the first row, and the replayed channel in the data's units.
    actual
        What was recorded, with estimates in the gaps.
    record, channel
        The one channel's Recording, and its position in the model.
    labels, mask
        The model's channels, and the paths that were kept.
    evidence
        Call it for `paths` [to, from], those that pass the corrected Granger test.
    lower, upper, level
        With draws, the band of `y` and its confidence level.
    doubts
        The caveats.

    Examples
    --------
    >>> replay = ardock.whatif(model, "rate", ardock.cut(model, ("inflation", "rate")))
    >>> replay.to_frame().loc["1980-01-01"].round(1).tolist()
    [10.6, 13.8]
    """

    x: Floats
    y: Floats
    actual: Floats
    record: Recording
    channel: int
    labels: tuple[str, ...]
    mask: Bools
    evidence: Callable[[], Evidence]
    lower: Floats | None = None
    upper: Floats | None = None
    level: float = 0.95
    doubts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        cuts = int((~self.mask).sum())
        return f"<WhatIf of {self.record.labels[0]}: {len(self.y)} rows, paths cut: {cuts}>"


@dataclass(frozen=True, eq=False)
class _Record:
    """A record as its model sees it. Gaps, noise and stochastic means are smoothed away."""

    model: ARModel
    filled: Floats
    errors: Floats  # the innovations, which count only past the first N0 rows
    deviations: Floats  # from the mean, with the inputs held at their own means

    @classmethod
    def of(cls, model: ARModel, purpose: str) -> "_Record":
        data = model.recording(purpose)
        filled = signal = data.values
        if model.components or model.noise or data.gaps:
            parts = decompose(model)
            filled, signal = parts.filled, parts.dynamic + mean_path(model)
        errors = subtract_lags(signal - model.drift(), model.ar, signal)
        return cls(model, filled, errors, signal - _mean_without_inputs(model))

    def lagged(self, ar: Floats, rows: slice) -> Floats:
        """[..., row, channel]: what these coefficients make of the deviations before each row."""
        earlier = np.arange(rows.start, rows.stop)[:, None] - np.arange(1, self.model.order + 1)
        weights = side_by_side(ar).mT
        return self.deviations[earlier].reshape(len(earlier), weights.shape[-2]) @ weights

    def inputs(self, system: System, rows: slice) -> list[Floats]:
        """Each input's term of the equations, as [..., 1, row, channel]."""
        data, weights = self.model.recording("history"), system.regressor_weights
        if weights is None or not data.inputs:
            return []
        columns = data.regressor_columns(np.arange(data.rows)[rows], data.times()[rows])
        return [columns[:, own] @ weights[..., None, own, :] for own in input_columns(data)]

    def channel(self, k: int) -> Recording:
        return deepcopy(replace(self.model.recording("history").select(k), terms=(), inputs=()))


def _replayed_rows(model: ARModel) -> list[slice]:
    first, trials = max(model.initial, model.order), model.recording("history").trials
    return [slice(t.start + first, t.stop) for t in trials if t.start + first < t.stop]


def _mean_without_inputs(model: ARModel) -> Floats:
    weights, data = model.known_weights, model.recording("history")
    weights[len(weights) - sum(one.width for one in data.inputs) :] = 0
    return mean_path(model.with_known_weights(weights))


def _from_rest(
    conditions: Conditions, ar: Floats, drive: Callable[[slice], Floats], k: int
) -> Floats:
    """[..., time]: channel k under a drive [..., row, channel] that starts after each N0 rows."""
    model, stack = conditions.model, drive(slice(0, 0)).shape[:-2]
    found = np.zeros((*stack, model.recording("history").rows))
    size = max(_BLOCK_VALUES // (model.channels * (int(np.prod(stack)) + model.order)), 1)
    for rows in _replayed_rows(model):
        series: Floats = np.zeros((*stack, model.order, model.channels))
        for first in range(rows.start, rows.stop, size):
            if first > rows.start:
                conditions.progress("replaying the record", first / found.shape[-1])
            block, past = slice(first, min(first + size, rows.stop)), series.shape[-2] - model.order
            series = run_in_place(ar, np.concatenate([series[..., past:, :], drive(block)], -2))
            found[..., block] = series[..., model.order :, k]
    return found


def _band(
    conditions: Conditions, kernel: Callable[[System], Floats], size: int
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """(the band's fields, the caveat if there can be none)."""
    if conditions.draws is None or size * len(conditions.draws) <= _MOST_BAND_VALUES:
        return conditions.band(kernel, size), ()
    most = _MOST_BAND_VALUES // size
    draws = either(prompt=f"bands on {most}", python=f"{most} draws")
    remedy = f"Use {draws}, or fewer rows." if most >= FEWEST_DRAWS else "Use fewer rows."
    return {}, (f"There is no band: each draw would replay this long record. {remedy}",)


@self_comment(1)
def history(
    model: ARModel,
    channel: Channel,
    *,
    shocks: str | Shocks = "blocks",
    draws: Draws | None = None,
    progress: Progress = silent,
) -> History:
    """The historical decomposition: a channel's record, split by the shocks that made it.

    Part k is 0 in the first N0 rows of a trial. From there it follows the AR recursion, driven by
    shock k alone. An input's part is driven by its departures from its mean.

    Parameters
    ----------
    model, channel
        A fit to data, and the channel's label or position.
    shocks
        A method's name, or a result of `shocks`. "blocks" is Cholesky's in the model's order.
    draws, progress
        Models for bands, from `draw`, each of which splits the same record; a progress callback.

    Returns
    -------
    History

    Examples
    --------
    >>> ardock.history(model, "rate", shocks="average").parts.shape
    (4, 202)
    """
    k, record, chosen = (
        model.position(channel),
        _Record.of(model, "history"),
        identified(model, shocks),
    )
    conditions = Conditions(model, None, draws, progress, chosen)

    def kernel(system: System) -> Floats:
        def drive(rows: slice) -> Floats:
            errors, inputs = record.errors[rows], record.inputs(system, rows)
            if system.ar.ndim > 3:  # each draw has its own residuals
                errors = errors + record.lagged(model.ar - system.ar, rows)
                for own, drawn in zip(record.inputs(conditions.system, rows), inputs, strict=True):
                    errors += (own - drawn)[:, 0]
            return np.concatenate([system.split.parts(errors), *inputs], axis=-3)

        ar = system.ar[:, None] if system.ar.ndim > 3 else system.ar
        return _from_rest(conditions, ar, drive, k)

    parts, _ = conditions.values(kernel)
    band, no_band = _band(conditions, kernel, parts.size)
    with np.errstate(all="ignore"):
        base = record.filled[:, k] - parts.sum(axis=0)
    names = (*model.labels, *input_labels(model))
    found = History(
        parts, base, names, len(names) - model.channels, record.channel(k), k, chosen.method
    )
    return replace(found, **band, doubts=conditions.growth() + no_band)


@self_comment(1)
def whatif(
    model: ARModel,
    channel: Channel,
    mask: Bools | None,
    *,
    draws: Draws | None = None,
    progress: Progress = silent,
) -> WhatIf:
    """The record as it would have been with some paths cut, and with the same innovations.

    With mu the unmasked model's mean, x - mu keeps its first N0 rows, and then follows the masked
    recursion, driven by the fit's residuals and by the inputs. All else is taken to stay as it was.

    Parameters
    ----------
    model, channel
        A fit to data, and the channel's label or position.
    mask
        (K, K), the paths to keep, from `cut` or `open_loop`.
    draws, progress
        Models for a band, from `draw`, each of which replays the same record; a progress callback.

    Returns
    -------
    WhatIf

    Examples
    --------
    >>> ardock.whatif(model, "rate", ardock.cut(model, ("inflation", "rate")))
    <WhatIf of rate: 202 rows, paths cut: 1>
    """
    k, record = model.position(channel), _Record.of(model, "whatif")
    conditions, actual = Conditions(model, mask, draws, progress), record.filled[:, k].copy()

    def kernel(system: System) -> Floats:
        # The residuals cancel in the change from the record, which only the cut terms drive.
        drive = partial(record.lagged, system.ar - system.unmasked)
        return actual + _from_rest(conditions, system.ar, drive, k)

    with np.errstate(all="ignore"):
        y = kernel(conditions.system)
    band, no_band = _band(conditions, kernel, len(y))
    x, tested = np.arange(len(y)) * float(model.sampling), partial(evidence, model)
    found = WhatIf(x, y, actual, record.channel(k), k, model.labels, conditions.kept, tested)
    return replace(found, **band, doubts=conditions.growth() + no_band)
