"""Findings in words, and as the commands and keywords that treat them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ardock.engine.core.wording import listed
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Step, Term
from ardock.engine.screening.cycles import aliased
from ardock.engine.screening.findings import Finding, calendar_periods

_HARMONICS_OF_A_NAME, _BESIDE = 48, 1.5  # the latter in turns over the whole record
_SYMBOLS = ("h", "d", "y", "m", "hr", "yr", "min", "sec", "msec", "usec")


def channel_names(labels: Sequence[str], channels: Sequence[int]) -> str:
    if len(channels) == len(labels) > 1:
        return "both channels" if len(labels) == 2 else "all channels"
    return listed(labels[k] for k in channels)


def _measured(count: float, noun: str, digits: int = 4) -> str:
    """As in "1 year" and "2.5 years". Symbols such as s and min take no plural."""
    text = f"{count:,.0f}" if 10**digits - 1 <= count < 1e15 else f"{count:.{digits}g}"
    word = noun.replace(" ", "").isalpha() and noun.islower() and not noun.endswith("s")
    return f"{text} {noun}s" if text != "1" and word and noun not in _SYMBOLS else f"{text} {noun}"


def duration(data: Recording, rows: float, digits: int = 4) -> str:
    """So many rows, in the data's unit of time."""
    if data.unit in ("", "step") and data.sampling == 1:
        return _measured(rows, "row", digits)
    time = rows * data.sampling
    if data.unit == "year" and time < 1 and round(12 * data.sampling, 6).is_integer():
        return _measured(12 * time, "month", digits)
    return _measured(time, data.unit, digits)


def moment(data: Recording, row: int) -> str:
    return data.stamp(row) if data.timeline else f"row {row + 1}"


def by_cause(found: Iterable[Finding]) -> dict[str, list[Finding]]:
    groups: dict[str, list[Finding]] = {}
    for finding in found:
        groups.setdefault(finding.cause, []).append(finding)
    return groups


def concerned(group: Iterable[Finding]) -> tuple[int, ...]:
    return tuple(sorted({k for finding in group for k in finding.channels}))


def seen(data: Recording, group: Sequence[Finding]) -> str:
    """What the findings of one cause are, as in "a cycle of 24 hours in load and price"."""
    cause, firsts = group[0].cause, [finding.terms[0] for finding in group if finding.terms]
    if cause == "cycle":
        named = _cycle_names(data, [one.cycle.period for one in group if one.cycle])
        what = f"{'cycles' if named[1:] else 'a cycle'} of {listed(named)}"
    elif cause == "step":
        rows = sorted(term.row for term in firsts if not isinstance(term, Cycle))
        what = f"{'steps' if group[1:] else 'a step'} at {listed(moment(data, r) for r in rows)}"
    elif cause == "trend":
        what = "a curved trend" if group[0].degree > 1 else "a trend"
    else:
        what = "levels that differ between trials" if cause == "levels" else "a possible unit root"
    return f"{what} in {channel_names(data.labels, concerned(group))}"


def _cycle_names(data: Recording, periods: Sequence[float]) -> list[str]:
    """The calendar's first, then the longest. A line beside another's harmonic is part of it."""
    calendar = {period: f"a {name}" for name, period in calendar_periods(data).items()}
    kept: list[float] = []
    for period in sorted(periods, key=lambda period: (period not in calendar, -period)):
        lines = aliased(np.outer(1 / np.array(kept), np.arange(1, _HARMONICS_OF_A_NAME + 1)))
        # A cycle whose size follows a slower one has lines at that distance on each side.
        distances = np.abs(lines - 1 / period).ravel()[:, None] - [0, *(1 / np.array(kept))]
        if period in calendar or not (np.abs(distances) * data.span < _BESIDE).any():
            kept.append(period)

    def rounded(period: float) -> float:
        options = (round(period, digits) for digits in range(6))
        return next(
            (one for one in options if abs(period / one - 1) * data.span < period / 4), period
        )

    return [calendar.get(period) or duration(data, rounded(period)) for period in kept]


def term_command(term: Term) -> str:
    if isinstance(term, Cycle):
        return f"term cycle {term.period:.15g}{f' {term.harmonics}' if term.harmonics > 1 else ''}"
    return f"term {'step' if isinstance(term, Step) else 'pulse'} {term.row + 1}"


def term_code(term: Term) -> str:
    if isinstance(term, Cycle):
        return f"ardock.Cycle({term.period:.15g}, {term.harmonics})"
    return f"ardock.{type(term).__name__}({term.row})"


def mean_answer(degree: int) -> str:
    """What to answer at `mean component:`."""
    return "cl"[degree] if degree < 2 else f"p {degree}"
