"""All the tests of a treated record, in the order in which each needs the last."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Step
from ardock.engine.explain import symptoms
from ardock.engine.explain.design import Design
from ardock.engine.explain.lags import Lags, choose_lags
from ardock.engine.explain.paths import Stretch, p_values, regress
from ardock.engine.explain.ties import Ties, find_ties
from ardock.engine.inference.levels import q_values
from ardock.engine.screening.evidence import overlap_of
from ardock.engine.screening.wording import counted

_SPARE_ROWS = 8
_MOST_STRETCHES, _ROWS_A_COLUMN = 4, 4


class Tested(NamedTuple):
    """`q_value` lets each stretch have dynamics of its own; `pooled_q` does not."""

    design: Design
    lags: Lags
    pooled: Stretch
    stretches: list[Stretch]
    q_value: Floats
    pooled_q: Floats
    errors: Floats  # [usable row, channel]
    ties: Ties
    volatile: Bools
    weighted: bool
    changing: Bools
    filtered: Bools


def _require_rows(design: Design, lag_columns: int) -> None:
    rows = int(design.seen[design.rows].sum(axis=0).min())
    needed = design.known_width + lag_columns + design.channels + _SPARE_ROWS
    if rows < needed:
        ridge = either(prompt="answer 2 ridge for the order", python="fit with ridge=True")
        raise InputError(
            f"Testing the paths of {counted(design.channels, 'channel')} needs {needed} usable "
            f"rows, and there are {rows}. Select fewer channels, or use a longer record. For "
            f"forecasts without tests, {ridge}."
        )


def run_tests(data: Recording, degree: int, persistent: Bools, progress: Progress) -> Tested:
    design = Design(data, degree)
    _require_rows(design, design.channels + int(persistent.sum()))
    progress("choosing lags", None)
    lags = choose_lags(design, persistent)
    progress("testing paths", None)
    errors = np.full(data.values.shape, np.nan)
    pooled = regress(design, lags, design.rows, errors)
    overlap = overlap_of(np.nan_to_num(errors[design.rows[:20_000]].T))
    volatile, weights = symptoms.volatility(errors[design.rows], overlap)
    if weights is not None:
        design.weights[design.rows] = weights
        pooled = regress(design, lags, design.rows, errors)
    stretches, changing = _split(design, lags, pooled, errors, overlap)
    slow_terms = degree + sum(isinstance(term, Step) for term in data.terms)
    q_value, pooled_q = (
        q_values(p_values(design, lags, parts, persistent, slow_terms))
        for parts in (stretches, [pooled])
    )
    errors = errors[design.rows]
    ties = find_ties(errors, len(stretches) * (design.known_width + len(lags.columns)))
    return Tested(
        *(design, lags, pooled, stretches, q_value, pooled_q, errors, ties),
        *(volatile, weights is not None, changing, symptoms.filtered(design)),
    )


def _split(
    design: Design, lags: Lags, pooled: Stretch, errors: Floats, overlap: float
) -> tuple[list[Stretch], Bools]:
    """(stretches of constant dynamics, the channels whose dynamics change)."""
    shortest = _ROWS_A_COLUMN * (design.known_width + len(lags.columns)) + _SPARE_ROWS
    settled, waiting = list[Stretch](), [pooled]
    changing = np.zeros(design.channels, dtype=bool)
    while waiting:
        stretch = waiting.pop(0)
        room = len(settled) + len(waiting) + 1 < _MOST_STRETCHES
        if room and (change := symptoms.change_point(stretch, overlap)):
            changing |= change[1]
            parts = np.split(stretch.rows, [change[0]])
            if min(design.seen[part].sum(axis=0).min() for part in parts) >= shortest:
                waiting += [regress(design, lags, part, errors) for part in parts]
                continue
        settled.append(stretch)
    return sorted(settled, key=lambda stretch: int(stretch.rows[0])), changing
