"""Once a record has rung: when each channel's equation failed, how, and which failed first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.analysis.comparison.scan import Evidence
from ardock.engine.analysis.comparison.yardstick import CLIP, Normal, Scores
from ardock.engine.core.arrays import Bools, Floats, Ints

_LOOK_BACK, _LEAST_LOOK_BACK = 3, 100  # for a change's row: in lengths of the window, and in rows
_LEAST_LOOK_AHEAD = 8
SAME_MOMENT = 3  # rows, to either side of a change
_AS_LIKELY = 3.0  # in log likelihood
_MOST_ROWS = 1000  # that a change is judged on
_STUCK_ROWS, _RARE_REPEATS = 10, 0.2  # so many equal values, where repeats were rarer than this
_RIDGE = 1e-10
_DECISIVE = 10.0  # in log likelihood
_LOUDER = 4.0  # the variance ratio that the race between the channels is tuned to


class Change(NamedTuple):
    """How a channel's own equation fails."""

    channel: int
    start: int
    kind: str  # level, noise or path
    size: float  # the mean error in the data's units; or the errors' size over the normal one
    source: str = ""  # of a path


def _from_each_row(values: Floats) -> Floats:
    return values[::-1].cumsum(axis=0, dtype=float)[::-1]


def onset(normal: Normal, scores: Scores, evidence: Evidence, window: int, channel: int) -> int:
    """The median of the change's row, by the likelihood of the rows around a window that rang."""
    first, stop = evidence.rows[window].tolist()
    length = min(stop - first, _MOST_ROWS)
    low = max(first - max(_LOOK_BACK * length, _LEAST_LOOK_BACK), 0)
    rows = slice(low, min(stop + max(length, _LEAST_LOOK_AHEAD), len(scores.errors)))
    usual = normal.clipped_size[channel]
    errors = scores.clipped[rows, channel] / usual
    count = np.maximum(_from_each_row(scores.present[rows, channel] * 1.0), 1)
    sums, squares = _from_each_row(errors), _from_each_row(errors**2)
    # A new mean and variance. One normal row is added, since a few alone could be fitted exactly.
    variance = (squares - sums**2 / count + 1) / (count + 1)
    # Clipping can make large errors alike, which is no fall of their variance.
    floor = np.where(squares > count, np.maximum(variance, 1), variance)
    gain = (squares - count * (variance / floor + np.log(floor))) / 2
    on_paths = evidence.strength[:, channel] * (evidence.paths[:, channel] >= 0)
    if on_paths.max() >= 1:
        path = int(evidence.paths[on_paths.argmax(), channel])
        position, source = divmod(path, scores.sources.shape[1])
        driver = scores.sources[np.maximum(np.r_[rows] - normal.lags[position], 0), source]
        driver = driver * scores.present[rows, channel]
        by_path = _from_each_row(errors * driver) ** 2 / (2 * _from_each_row(driver**2) + 1e-300)
        gain += by_path
    gain = gain[: stop - low]
    if low == 0 and gain[0] > gain.max() - _AS_LIKELY:
        return 0
    weights = np.exp(gain - gain.max()).cumsum()
    return low + int(weights.searchsorted(weights[-1] / 2))


def _left_over(regressors: Floats, errors: Floats) -> Floats:
    """The residual sum of squares, for a stack of regressors [..., column, row]."""
    products, mixed, total = regressors @ regressors.mT, regressors @ errors, errors @ errors
    products += _RIDGE * len(errors) * np.eye(products.shape[-1])  # a source may be flat
    explained = (mixed * np.linalg.solve(products, mixed[..., None])[..., 0]).sum(axis=-1)
    return np.asarray(np.maximum(total - explained, _RIDGE * total + 1e-300))


def failure(
    normal: Normal, scores: Scores, channel: int, rows: Ints, inputs: Sequence[slice]
) -> tuple[str, int | None]:
    """(kind, a path's source): what explains most of a channel's errors in these rows.

    The `inputs` are places among the known columns. As sources they count on from the channels.
    """
    rows = rows[scores.present[rows, channel]][:_MOST_ROWS]
    if len(rows) < 2:
        return "noise", None
    errors, count = scores.errors[rows, channel], len(rows)
    middle = np.median(errors)
    reach = CLIP * max(float(np.abs(errors - middle).mean()) * np.sqrt(np.pi / 2), 1)
    errors = errors.clip(middle - reach, middle + reach) / normal.clipped_size[channel]
    lags = scores.sources.T[:, np.maximum(rows - normal.lags[:, None], 0)]
    candidates = [np.ones((1, 1, count)), lags, *(scores.columns[rows, s].T[None] for s in inputs)]
    left = np.concatenate([_left_over(stack, errors) for stack in candidates])
    widths = np.concatenate([[stack.shape[1]] * len(stack) for stack in candidates])
    # Schwarz's criterion, in which a path also pays for the choice of its source.
    penalties = np.where(2 * widths <= count, widths * np.log(count), np.inf)
    penalties[1:] += 2 * np.log(len(left) - 1)
    total = float(errors @ errors) + 1e-300
    gains = count * np.log(total / left) - penalties
    best = int(gains.argmax())
    as_noise = left[best] - count - count * np.log(left[best] / count)
    if gains[best] <= 0 or total - left[best] <= as_noise:
        return "noise", None
    return ("path", best - 1) if best else ("level", None)


def stuck_since(normal: Normal, values: Floats, start: int) -> dict[int, int]:
    """By channel, the row from which it holds one value through the change, as it never did before.

    Its errors may look harmless, while the equations that read it fail.
    """
    after, found = values[start + SAME_MOMENT :][:_STUCK_ROWS], {}
    for k in np.flatnonzero((after == after[:1]).sum(axis=0) == _STUCK_ROWS).tolist():
        if (np.diff(normal.stretch.values[:, k]) == 0).mean() < _RARE_REPEATS:
            others = np.flatnonzero(np.abs(values[: start + SAME_MOMENT, k] - after[0, k]) > 0)
            found[k] = int(others.max(initial=-1)) + 1
    return found


class Race(NamedTuple):
    """How soon each channel's errors became decisively louder, by Page's CUSUM."""

    row: Ints  # past the last, for a channel whose errors never did
    height: Floats  # of the CUSUM at that row
    overall: Floats  # the errors' mean square

    @classmethod
    def of(cls, normal: Normal, scores: Scores, start: int) -> "Race":
        rows = slice(max(start - SAME_MOMENT, 0), start + _MOST_ROWS)
        squares, present = scores.errors[rows] ** 2 / normal.mean_square, scores.present[rows]
        totals = ((squares * (1 - 1 / _LOUDER) - np.log(_LOUDER) * present) / 2).cumsum(axis=0)
        cusum = totals - np.minimum(np.minimum.accumulate(totals), 0)
        decided = np.maximum.accumulate(cusum) > _DECISIVE
        first = decided.argmax(axis=0)
        return cls(
            row=np.where(decided[-1], rows.start + first, len(scores.errors) + SAME_MOMENT),
            height=cusum[first, range(len(first))] * decided[-1],
            overall=squares.sum(axis=0) / np.maximum(present.sum(axis=0), 1),
        )


def origins(race: Race, failing: Bools, deviation: Floats) -> list[int]:
    """The channels, likeliest origin first, by three signs that each have a blind spot.

    Among the equations that fail, the first to do so decisively is the origin, unless the fault
    spreads within a row. Then the one that fails worst is. But a controller whose own law holds can
    absorb a fault, so the channel that strays farthest comes third at the latest.
    """
    deviation = np.nan_to_num(deviation)
    earliest = np.lexsort([-race.overall, -race.height, race.row])
    worst = np.argsort(-race.overall, stable=True)
    pairs = np.column_stack([one[failing[one]] for one in (earliest, worst)])
    straying = np.lexsort([-race.overall, -deviation]).tolist()
    ranked = list(dict.fromkeys(pairs.ravel().tolist()))
    farthest = straying[:1] if deviation.any() else []
    return list(dict.fromkeys([*ranked[:2], *farthest, *ranked, *straying]))
