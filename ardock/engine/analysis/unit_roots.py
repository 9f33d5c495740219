"""Which channels wander, and whether they wander together: Dickey-Fuller and Johansen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.fit.api import whole_number
from ardock.engine.inference.granger import SIGNIFICANCE
from ardock.engine.inference.unit_root_laws import (
    dickey_fuller_critical,
    dickey_fuller_p_value,
    trace_law,
)
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import choose_order
from ardock.engine.ols.reduced_rank import canonical, error_correction_factor
from ardock.engine.ols.regression import factorise, require_variation

_ROWS_A_REGRESSOR = 10


@dataclass(frozen=True, eq=False, repr=False)
class UnitRoots(Result):
    """Dickey and Fuller's test of each channel, and Johansen's trace test of them all.

    Attributes
    ----------
    labels, order
        The channels, and the order in levels. The tests hold order - 1 lagged differences.
    adf, adf_p_value, adf_critical
        By channel: the t statistic, its p-value and its 5% value. A small p-value speaks against a
        unit root.
    trace, trace_p_value, trace_critical
        For ranks 0 to K - 1, with an unrestricted constant, for channels that drift. A small
        p-value speaks for a higher rank. NaN where the test cannot be made.
    level_trace, level_p_value, level_critical
        The same for channels without a drift, with the constant restricted to the relations.
    notes
        Reasons for doubt.

    Examples
    --------
    >>> tests = ardock.unitroot(data, 3)
    >>> tests.wandering, tests.adf.shape
    (('rate',), (4,))
    """

    labels: tuple[str, ...]
    order: int
    adf: Floats
    adf_p_value: Floats
    adf_critical: Floats
    trace: Floats
    trace_p_value: Floats
    trace_critical: Floats
    level_trace: Floats
    level_p_value: Floats
    level_critical: Floats
    notes: tuple[str, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.notes

    @property
    def wandering(self) -> tuple[str, ...]:
        """The channels whose unit root is not rejected at 5%."""
        return tuple(self.labels[k] for k in np.flatnonzero(self.adf_p_value >= SIGNIFICANCE))

    @property
    def rank(self) -> int | None:
        """The lowest rank that stands at 5%, with a drift or without (Johansen 1992).

        K means a stationary system, and None that there was no test.
        """
        if np.isnan(self.trace).any():
            return None
        stands = np.maximum(self.trace_p_value, self.level_p_value) >= SIGNIFICANCE
        return int(np.append(stands, True).argmax())

    def __repr__(self) -> str:
        return f"<UnitRoots in {', '.join(self.wandering) or 'no channel'}; rank {self.rank}>"


def _dickey_fuller(channel: Recording, order: int) -> tuple[float, int]:
    """(the t statistic of the level in the regression of the change, the rows)."""
    regression = factorise(channel, order, order, 1)
    (level, mixed), (_, residual) = error_correction_factor(regression, order)[-2:, -2:]
    deviation = abs(residual) / np.sqrt(regression.rows - order - 1)
    return float(np.sign(level) * mixed / deviation), regression.rows


def _traces(data: Recording, order: int) -> tuple[Floats, int]:
    """([unrestricted or restricted constant, rank], the rows)."""
    regression, channels = factorise(data, order, order, 1), data.channels
    factor, short = error_correction_factor(regression, order), regression.width(order - 1)
    restricted = r_factor(factor[:, np.r_[1:short, 0, short : len(factor)]])
    blocks = factor[short:, short:], restricted[short - 1 :, short - 1 :]
    terms = np.log1p(
        [-canonical(block, channels).eigenvalues.clip(0, 1 - 1e-16) for block in blocks]
    )
    return -regression.rows * np.cumsum(terms[:, ::-1], axis=1)[:, ::-1], regression.rows


def _usual_order(data: Recording) -> int:
    """AIC's in levels; or 1 where the channels cannot be fitted together."""
    highest = max(default_order(data), 1)
    try:
        return choose_order(factorise(data, highest, highest, 1), least=1).chosen
    except InputError:
        return 1


@self_comment(1)
def unitroot(data: Any, order: int | None = None) -> UnitRoots:
    """Test each channel for a unit root, and all of them for long-run relations.

    Both tests have a constant. Dickey and Fuller's p-values and 5% values are MacKinnon's
    (1994, 2010). Those of Johansen's trace are Doornik's (1998), for long records.

    Parameters
    ----------
    data
        As for `fit`; or a fitted model, for its channels and its order.
    order
        The order in levels, which gives order - 1 lagged differences. By default AIC chooses it.

    Returns
    -------
    UnitRoots

    Examples
    --------
    >>> ardock.unitroot(data, 3)
    <UnitRoots in rate; rank 2>
    """
    order, notes = whole_number(order, "order", 1), []
    if isinstance(data, ARModel):
        data, order = data.recording("unitroot"), order or max(data.order, 1)
    data = as_recording(data)
    if data.regressors:
        notes.append(
            "The tests leave out the terms and inputs, which their laws do not allow for. A step "
            "or a wandering input can pass for a unit root."
        )
        data = replace(data, terms=(), inputs=())
    require_variation(data)
    order, channels = order or _usual_order(data), data.channels
    adf, rows = np.transpose([_dickey_fuller(data.select(k), order) for k in range(channels)])
    try:
        traces, joint_rows = _traces(data, order)
    except InputError as reason:
        traces, joint_rows = np.full((2, channels), np.nan), 0
        notes.append(f"Johansen's test cannot be made. {reason}")
    unit_roots = np.arange(channels, 0, -1)
    found = UnitRoots(
        data.labels,
        order,
        *(adf, dickey_fuller_p_value(adf), dickey_fuller_critical(rows)),
        *(traces[0], *trace_law(traces[0], unit_roots, drift=True)),
        *(traces[1], *trace_law(traces[1], unit_roots, drift=False)),
    )
    if found.rank and channels > 1 and joint_rows < _ROWS_A_REGRESSOR * order * channels:
        notes.append(
            f"With {joint_rows} rows for {order * channels} lags an equation, Johansen's test "
            "tends to find too many relations. Use fewer channels or a lower order if you can."
        )
    return replace(found, notes=tuple(notes))
