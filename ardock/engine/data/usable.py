"""Which channels are worth modelling, and why the others are not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.wording import first_few
from ardock.engine.data.clock.spacing import NAMED_JITTER, is_jittered_clock
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.data.rounding import resolution

_FEWEST_ROWS = 12  # in fewer, any pattern may be chance
_FEW_LEVELS = 10  # as of a heater, a damper or a switch
_LONGEST_ORDER = 20  # that a fit tries by default
# Whole names of columns that annotate a record: "pump status" is a cause, and "Status" is not.
_MARKER = re.compile(
    r"(status|trig(ger)?|sti|(event.?)?marker|(class.?)?label|class|((qc|quality).?)?flag|anomaly"
    r"|change.?point|annotation|era|trial|block|segment|session)s?[ _]?\d*",
    re.IGNORECASE,
)
_MOST_NAMED = 8
_LONGEST_DELAY = 100
# A pair is compared along the whole record if its correlation in the first rows is close to 1.
_SCREENED_ROWS, _CLOSE = 400, 0.98
_SUM_ROUNDING = 1e-9  # far more than the relative error of a sum over those rows
_BLOCK_ROWS = 8_192
# A relation is exact if what it leaves is no more than rounding explains, and is a small part of
# the channel's variance: without that bound, any two channels of zeros and ones would pass.
_ROUNDING_MARGIN, _LARGEST_SHARE, _ARITHMETIC = 1.6, 0.02, 1e-12


class LeftOut(NamedTuple):
    channel: int
    # empty, constant, counter, pattern, marker, duplicate, sum, computed, delayed copy, difference
    cause: str
    reason: str  # as in "a duplicate of x1"


@dataclass(frozen=True)
class Usable:
    labels: tuple[str, ...]
    left_out: tuple[LeftOut, ...]

    @property
    def channels(self) -> list[int]:
        return sorted(set(range(len(self.labels))) - {left.channel for left in self.left_out})

    @property
    def reasons(self) -> str:
        """All of them in one clause, as in "a, b (constant); d (a duplicate of c)"."""
        named: dict[str, list[str]] = {}
        for left in self.left_out:
            named.setdefault(left.reason, []).append(self.labels[left.channel])
        return "; ".join(f"{first_few(some, _MOST_NAMED)} ({why})" for why, some in named.items())


def usable(data: Any) -> Recording:
    """The data without the channels that no AR model can use, as `--auto` selects them.

    Those are empty and constant channels, counters, markers such as BioSemi's Status, and channels
    that follow from others to within rounding: duplicates, sums, delayed copies and differences.
    A heater or a damper with few levels stays.

    Parameters
    ----------
    data : Recording, array [row, channel], DataFrame, or a list of these as trials
        The record.

    Returns
    -------
    Recording
        The other channels. Its last note names those that were left out, and why.

    Examples
    --------
    >>> a, b = data.values[:, :2].T
    >>> print(ardock.usable(np.column_stack([a, b, a + b])).notes[-1])
    Warning: left out x3 (a sum of multiples of x1, x2).
    """
    recording = as_recording(data)
    found = usable_channels(recording)
    notes = [f"Warning: left out {found.reasons}."] if found.left_out else []
    return replace(recording.select(found.channels), notes=(*recording.notes, *notes))


def usable_channels(data: Recording) -> Usable:
    """The default selection. If no channel would remain, none is left out."""
    columns = dict(enumerate(np.ascontiguousarray(data.values.T)))
    switches = {k for k, column in columns.items() if _has_few_levels(column)}
    # A switch's levels are exact, however far apart.
    steps = {k: 0.0 if k in switches else resolution(x) for k, x in columns.items()}
    fullest = max(np.count_nonzero(~np.isnan(column)) for column in columns.values())
    left_out = [
        LeftOut(k, *fault)
        for k, column in columns.items()
        if (
            fault := _own_fault(column, data.labels[k], steps[k], k in switches, int(fullest), data)
        )
    ]
    # Squares of larger or smaller values overflow; the fit says so.
    moderate = {
        k for k in columns.keys() - {left.channel for left in left_out} if _is_moderate(columns[k])
    }
    for search in (_sums, _copies):
        gone = {left.channel for left in left_out}
        rest = {k: columns[k] for k in sorted(moderate - gone)}
        if len(rest) > 1:
            left_out += search(rest, steps, data)
    return Usable(data.labels, tuple(sorted(left_out)) if len(left_out) < data.channels else ())


def _is_moderate(column: Floats) -> bool:
    return bool(1e-100 < np.nanmax(np.abs(column)) < 1e100)


def _has_few_levels(column: Floats) -> bool:
    parts = (column[:: 1 + len(column) // _SCREENED_ROWS], column)
    return all(len(np.unique(x[~np.isnan(x)])) <= min(_FEW_LEVELS, len(x) / 4) for x in parts)


def _default_order(data: Recording) -> int:
    """At most. A channel that so many lags predict exactly cannot be fitted."""
    return min(_LONGEST_ORDER, int(np.sqrt(data.span)))


def _own_fault(
    column: Floats, label: str, step: float, switched: bool, fullest: int, data: Recording
) -> tuple[str, str] | None:
    rows = np.flatnonzero(~np.isnan(column))
    values = np.clip(column[rows], -1e150, 1e150)
    if not len(rows) or len(rows) < fullest / 20:
        return "empty", "almost all gaps" if len(rows) else "empty"
    if np.ptp(values) <= 4e-16 * abs(values[0]):
        return "constant", "constant"
    if len(rows) < _FEWEST_ROWS:
        return None
    changes = np.diff(values)
    if _MARKER.fullmatch(label) and (switched or np.mean(changes != 0) < 1 / 4):
        return "marker", "a marker of events"
    if _counts_levels(values, changes) if switched else _counts(rows, values, changes, step):
        return "counter", "a counter"
    if switched and not _changes_midway(rows, changes, data):
        return "marker", "steady but near the start or end"
    period = _period(column)
    # The second half of a square wave mirrors the first.
    if period and not (switched and period > 2 * _default_order(data)):
        return "pattern", f"a counter or pattern that repeats every {period} rows"
    return None


def _counts_levels(values: Floats, changes: Floats) -> bool:
    """As the day of the week does: up by one, or from the last level back to the first."""
    span = float(np.ptp(values))
    return bool(span > 1 and (changes == 1).any() and np.isin(changes, (0, 1, -span)).all())


def _changes_midway(rows: Ints, changes: Floats, data: Recording) -> bool:
    """Whether some change lies past the run-in of its trial, with all of its lags still to come."""
    moved, order = rows[1:][changes != 0], _default_order(data)
    ends = np.array([*data.trial_starts, data.rows])
    trial = np.searchsorted(ends, moved, "right")
    return bool(((moved - ends[trial - 1] > order) & (ends[trial] - moved > order)).any())


def _counts(rows: Ints, values: Floats, changes: Floats, step: float) -> bool:
    """Nearly always the same change, whatever wraps and restarts; or a line, but for rounding."""
    usual = np.median(changes[:_SCREENED_ROWS])
    if usual and np.mean(np.abs(changes - usual) <= 1e-6 * abs(usual)) >= 0.9:
        return True
    if changes.min() < 0 < changes.max():
        return False
    if is_jittered_clock(values[0], changes / np.diff(rows), NAMED_JITTER):
        return True
    lines = (np.polyval(np.polyfit(x, values, 1), x) for x in (rows, np.arange(len(rows))))
    return any(np.ptp(values - line) <= 1.1 * step + 1e-9 * np.ptp(values) for line in lines)


def _period(column: Floats) -> int | None:
    """The number of rows after which every value comes again, as the hour of the day does."""
    first = int(np.argmax(~np.isnan(column)))
    column = column[first:]
    returns = np.flatnonzero(column[1 : len(column) // 3] == column[0])[:_SCREENED_ROWS] + 1
    for period in returns.tolist():
        parts = (column[: period + _SCREENED_ROWS], column)
        if not any((np.abs(x[period:] - x[:-period]) > 0).any() for x in parts):
            return int(period)
    return None


def _is_exact(left: float, variance: float, rounding: float) -> bool:
    allowed = _ROUNDING_MARGIN * rounding + _ARITHMETIC * variance
    return left <= min(allowed, _LARGEST_SHARE * variance)


def _sums(columns: dict[int, Floats], steps: dict[int, float], data: Recording) -> list[LeftOut]:
    """Of each relation the last channel, unless another one is plainly the total."""
    relations = dict(_relations(columns, steps))
    found = []
    for last, weights in relations.items():
        negative = [k for k, weight in weights.items() if weight < 0]
        positive = weights.keys() - negative
        total = last
        if negative and len(positive) == 1:
            (candidate,) = positive
            if sum(candidate in other for other in relations.values()) == 1:
                total = candidate
        others = first_few(
            [data.labels[k] for k in sorted({*weights, last} - {total})], _MOST_NAMED
        )
        if len(weights) == 1:
            found.append(LeftOut(total, "duplicate", f"a duplicate of {others}"))
        else:
            found.append(LeftOut(total, "sum", f"a sum of multiples of {others}"))
    return found


def _covariance(columns: list[Floats], complete: Bools) -> Floats:
    """Over the complete rows, a block at a time, so that the record is not copied."""
    means = np.array([(x if complete.all() else x[complete]).mean() for x in columns])
    total = np.zeros((len(columns),) * 2)
    for first in range(0, len(complete), _BLOCK_ROWS):
        rows = slice(first, first + _BLOCK_ROWS)
        block = np.array([x[rows][complete[rows]] for x in columns]) - means[:, None]
        total += block @ block.T
    return np.asarray(total / complete.sum())


def _relations(
    columns: dict[int, Floats], steps: dict[int, float]
) -> Iterator[tuple[int, dict[int, float]]]:
    """Each channel that those kept before it explain, with the weights that matter."""
    channels = list(columns)
    complete = ~reduce(np.logical_or, map(np.isnan, columns.values()))
    rows = int(complete.sum())
    if rows < _FEWEST_ROWS:
        return
    covariance = _covariance(list(columns.values()), complete)
    rounding = np.array([steps[k] for k in channels]) ** 2 / 12
    # Row n of `whitening` turns the channels into the nth kept one's standardised residual.
    whitening, kept = np.zeros_like(covariance), 0
    for k, variance in enumerate(np.diag(covariance)):
        freedom = rows - kept - 1
        if freedom < _FEWEST_ROWS or not variance:
            continue
        explained = whitening[:kept] @ covariance[k]
        weights, left = explained @ whitening[:kept], variance - explained @ explained
        noise = rounding[k] + weights**2 @ rounding
        if _is_exact(left * rows / freedom, variance, noise):
            matter = weights**2 * np.diag(covariance) > max(left, 1e-9 * variance)
            yield channels[k], {channels[j]: weights[j] for j in np.flatnonzero(matter)}
        else:
            weights[k] = -1
            whitening[kept] = -weights / np.sqrt(left)
            kept += 1


def _copies(columns: dict[int, Floats], steps: dict[int, float], data: Recording) -> list[LeftOut]:
    """Channels that are another one some rows later, or its change from row to row."""
    channels = list(columns)
    longest = max(data.trials, key=lambda trial: trial.stop - trial.start)
    head = np.array([x[longest][:_SCREENED_ROWS] for x in columns.values()])
    age = np.concatenate([np.arange(trial.stop - trial.start) for trial in data.trials])
    found: dict[int, LeftOut] = {}
    for delay, correlations in _correlations_by_delay(head):
        for k, j in np.argwhere(np.abs(correlations) > _CLOSE):
            copy, source = channels[k], channels[j]
            if copy == source or copy in found or source in found:
                continue
            if delay > _default_order(data) and _has_few_levels(columns[copy]):
                continue  # two heaters that were each switched on once, say
            x, rows = columns[source], np.flatnonzero(age >= max(delay, 1))
            original = x[rows - delay] if delay else x[rows] - x[rows - 1]
            step = steps[source] * (1 if delay else np.sqrt(2))
            if _is_copy(columns[copy][rows], original, steps[copy], step):
                label, late = data.labels[source], f"{delay} row{'s' if delay > 1 else ''}"
                found[copy] = (
                    LeftOut(copy, "delayed copy", f"an exact delayed copy of {label}, {late} later")
                    if delay
                    else LeftOut(copy, "difference", f"the change in {label} from row to row")
                )
    return list(found.values())


def _correlations_by_delay(head: Floats) -> Iterator[tuple[int, Floats]]:
    """Of the channels' changes with earlier ones, where any may be close.

    Delay 0 stands for the difference: the values against the changes.
    """
    changes = np.diff(head)
    yield 0, _correlations(head[:, 1:], changes)
    delays = np.arange(1, min(_LONGEST_DELAY, head.shape[1] // 3) + 1)
    for delay in _promising(changes, delays).tolist():
        yield delay, _correlations(changes[:, delay:], changes[:, :-delay])


def _promising(changes: Floats, delays: Ints) -> Ints:
    """The delays at which some pair may be close, from sums that all delays share."""
    count, present = changes.shape[1], ~np.isnan(changes).any(axis=0)
    if present.sum() < _FEWEST_ROWS or not len(delays):
        return delays
    values = np.where(present, changes - changes[:, present].mean(axis=1, keepdims=True), 0)
    # [delay, row]: the rows that have a complete one so many before them, and after them.
    padded = np.pad(present, len(delays))
    windows = np.lib.stride_tricks.sliding_window_view(padded, count)
    later, earlier = (windows[len(delays) + sign * delays] & present for sign in (-1, 1))
    pairs = later.sum(axis=1)
    weights = np.array([later, earlier], dtype=float)
    sums, squares = weights @ values.T, weights @ values.T**2
    means = sums / np.maximum(pairs, 1)[:, None]
    # Rounding in these sums may only lower the bound, so that no close pair is lost.
    spreads = np.sqrt(np.maximum(squares * (1 - _SUM_ROUNDING) - sums * means, 0))
    kept = pairs < _FEWEST_ROWS
    for n, delay in enumerate(delays.tolist()):
        shared = values[:, delay:] @ values[:, :-delay].T - sums[0, n, :, None] * means[1, n]
        kept[n] |= (np.abs(shared) > _CLOSE * spreads[0, n, :, None] * spreads[1, n]).any()
    return np.asarray(delays[kept])


def _correlations(first: Floats, second: Floats) -> Floats:
    def standard(rows: Floats) -> Floats:
        counts = np.maximum((~np.isnan(rows)).sum(axis=1, keepdims=True), 1)
        rows = np.nan_to_num(rows - np.nansum(rows, axis=1, keepdims=True) / counts)
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))

    # Rows that either side lacks would lower the correlation of a true copy.
    shared = ~(np.isnan(first).any(axis=0) | np.isnan(second).any(axis=0))
    if shared.sum() >= _FEWEST_ROWS:
        first, second = first[:, shared], second[:, shared]
    return standard(first) @ standard(second).T


def _is_copy(copy: Floats, original: Floats, copy_step: float, original_step: float) -> bool:
    both = ~np.isnan(copy + original)
    if both.sum() < _FEWEST_ROWS:
        return False
    (variance, shared), (_, source) = np.cov(copy[both], original[both])
    weight = shared / source if source else 0.0
    rounding = (copy_step**2 + (weight * original_step) ** 2) / 12
    return _is_exact(variance - weight * shared, variance, rounding)
