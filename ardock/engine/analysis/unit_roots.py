"""Which channels wander, and whether they wander together: Dickey-Fuller and Johansen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.fit.keywords import whole_number
from ardock.engine.inference.granger import SIGNIFICANCE
from ardock.engine.inference.unit_root_laws import trace_law
from ardock.engine.model.ar_model import ARModel
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import choose_order
from ardock.engine.ols.reduced_rank import canonical, error_correction_factor
from ardock.engine.ols.regression import factorise, require_variation
from ardock.engine.screening.unit_root import dickey_fuller, slow_terms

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
        Beside a trend, it is the trend that is unrestricted or restricted.
    notes
        Reasons for doubt.
    beside
        The mean and terms that the tests allow for, in words.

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
    beside: str = "a constant"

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


def _traces(data: Recording, order: int, terms: int) -> tuple[Floats, int]:
    """([the last of the polynomial's `terms` unrestricted or restricted, rank], the rows)."""
    regression, channels = factorise(data, order, order, terms), data.channels
    factor, short = error_correction_factor(regression, order), regression.width(order - 1)
    columns = np.r_[: terms - 1, terms:short, terms - 1, short : len(factor)]
    restricted = r_factor(factor[:, columns])
    blocks = factor[short:, short:], restricted[short - 1 :, short - 1 :]
    logs = np.log1p(
        [-canonical(block, channels).eigenvalues.clip(0, 1 - 1e-16) for block in blocks]
    )
    return -regression.rows * np.cumsum(logs[:, ::-1], axis=1)[:, ::-1], regression.rows


def _beside(data: Recording, terms: int) -> str:
    mean = ("a constant", "a trend", "a curved trend")[min(terms, 3) - 1]
    return f"{mean} and the terms" if data.terms else mean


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

    Both tests have a constant, or a model's own trend and terms. Dickey and Fuller's p-values and
    5% values are MacKinnon's (1994, 2010). Those of Johansen's trace are Doornik's (1998).

    Parameters
    ----------
    data
        As for `fit`; or a fitted model, for its channels, order, mean and terms.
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
    order, notes, terms = whole_number(order, "order", 1), [], 1
    if isinstance(data, ARModel):
        terms = max(data.terms, 1)
        data, order = data.recording("unitroot"), order or max(data.order, 1)
    data = as_recording(data)
    if data.inputs:
        notes.append("The tests leave out the inputs. One that wanders can pass for a unit root.")
        data = replace(data, inputs=())
    require_variation(data)
    order, channels = order or _usual_order(data), data.channels
    adf = np.array([dickey_fuller(data, k, order, terms) for k in range(channels)])
    trend = terms > 1
    try:
        traces, rows = _traces(data, order, min(terms, 2))
    except InputError as reason:
        traces, rows = np.full((2, channels), np.nan), 0
        notes.append(f"Johansen's test cannot be made. {reason}")
    if rows and channels > 1 and slow_terms(data, terms) > trend:
        notes.append(
            "Johansen's p-values do not allow for steps, slow cycles or a curved trend, so with "
            "these it tends to find too many relations."
        )

    def tested(traces: Floats) -> UnitRoots:
        unit_roots = np.arange(channels, 0, -1)
        p_value, critical = trace_law(traces[0], unit_roots, True, trend)
        level_p_value, level_critical = trace_law(traces[1], unit_roots, False, trend)
        return UnitRoots(
            labels=data.labels,
            order=order,
            adf=adf[:, 0],
            adf_p_value=adf[:, 1],
            adf_critical=adf[:, 2],
            trace=traces[0],
            trace_p_value=p_value,
            trace_critical=critical,
            level_trace=traces[1],
            level_p_value=level_p_value,
            level_critical=level_critical,
            beside=_beside(data, terms),
        )

    found, lags = tested(traces), order * channels
    # Reinsel and Ahn (1992) correct the trace for the coefficients that each equation has.
    corrected = tested(traces * (1 - lags / max(rows, lags + 1))).rank
    if found.rank and channels > 1 and (corrected != found.rank or rows < _ROWS_A_REGRESSOR * lags):
        lower = f" Corrected for that, the rank is {corrected}." if corrected != found.rank else ""
        notes.append(
            f"With {rows} rows for {lags} lags an equation, Johansen's test tends to find too many "
            f"relations.{lower} Use fewer channels or a lower order if you can."
        )
    return replace(found, notes=tuple(notes))
