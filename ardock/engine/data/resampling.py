"""A coarser even grid, filtered against aliasing."""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.data.timeline import Timeline
from ardock.engine.data.transforms import stepped
from ardock.engine.data.units import interval_in

_FEWEST_ROWS = 3
_FINEST_RATIO = 1_000  # the greatest denominator of the ratio of the intervals


def resample(data: Any, interval: float | str) -> Recording:
    """The data at a longer interval, without the frequencies that would fold onto slower ones.

    Every channel passes the same low-pass filter, cut off at the new Nyquist frequency: a sinc
    in a Kaiser window that reaches ten new intervals to either side, and so delays nothing. A new
    row is a gap only where no value was observed within half an interval of it.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame or a Recording.
    interval
        In the data's unit, or with a unit as in "10min" or "50Hz". It need not be a whole
        multiple of the present interval.

    Returns
    -------
    Recording
        Each trial's first row keeps its time.

    Examples
    --------
    >>> ardock.resample(data, "1 year")
    <Recording of growth, inflation, unemployment, rate: 51 rows, every 1 year, 0 gaps>
    """
    data = as_recording(data)
    wanted = interval_in(interval, data.unit)
    ratio = Fraction(min(wanted / data.sampling, 1e18)).limit_denominator(_FINEST_RATIO)
    longest = max(trial.stop - trial.start for trial in data.trials)
    if ratio < 1:
        raise InputError(
            f"The interval is {data.sampling:g} {data.unit} already, and a shorter one would "
            "invent values. Give a longer one."
        )
    if longest - 1 < (_FEWEST_ROWS - 1) * ratio:
        most = (longest - 1) / (_FEWEST_ROWS - 1) * data.sampling
        raise InputError(
            f"Too few rows would be left. Give an interval of at most {most:g} {data.unit}."
        )
    if any(transform.differences for transform in data.transforms):
        remedy = either(prompt="Type undo, and resample", python="Resample")
        raise InputError(
            f"Forecasts could not undo a difference at the old interval. {remedy} first."
        )
    parts = [_filtered(data.values[trial], ratio) for trial in data.trials]
    sampling = (
        wanted if np.isclose(wanted, data.sampling * ratio, 1e-9, 0) else data.sampling * ratio
    )
    whole = all(start % ratio == 0 for start in data.trial_starts)
    return stepped(
        data,
        f"resampled to {sampling:g} {data.unit}",
        values=np.vstack(parts),
        sampling=float(sampling),
        timeline=_coarser(data.timeline, ratio) if data.timeline and whole else None,
        trial_starts=tuple(np.cumsum([0, *map(len, parts[:-1])]).tolist()),
        transforms=tuple(
            replace(one, original=np.exp(column) if one.log else column.copy())
            for one, column in zip(data.transforms, parts[-1].T, strict=False)
        ),
        terms=(),
        inputs=(),
    )


def resampled_row(old: Recording, new: Recording, row: int) -> int:
    """The new row that is nearest in time to an old one."""
    trial = int(np.searchsorted(old.trial_starts, row, "right")) - 1
    offset = int((row - old.trial_starts[trial]) * old.sampling / new.sampling + 0.5)
    return min(new.trial_starts[trial] + offset, new.trials[trial].stop - 1)


def _filtered(values: Floats, ratio: Fraction) -> Floats:
    if ratio == 1 or len(values) == 1:
        return values
    from scipy.signal import resample_poly

    rows = np.arange(len(values))
    times = np.arange(int((len(values) - 1) / ratio) + 1) * float(ratio)
    nearest = np.minimum((rows / float(ratio) + 0.5).astype(int), len(times) - 1)
    result = np.full((len(times), values.shape[1]), np.nan)
    for channel, column in enumerate(values.T):
        known = rows[~np.isnan(column)]
        if not len(known):
            continue
        # A line is kept out of the filter, whose ripple and mirrored ends would bend it.
        line = (
            np.polynomial.Polynomial.fit(
                known,
                column[known] - column[known[0]],
                min(len(known) - 1, 1),
                domain=[0, len(rows)],
            )
            + column[known[0]]
        )
        rest = np.interp(rows, known, column[known] - line(known))
        smooth = resample_poly(rest, ratio.denominator, ratio.numerator, padtype="reflect")
        seen = np.unique(nearest[known])
        result[seen, channel] = smooth[seen] + line(times[seen])
    return result


def _coarser(timeline: Timeline, ratio: Fraction) -> Timeline | None:
    """None if the new rows have no fixed place in the calendar."""
    if ratio == 1 or timeline.closed:
        return timeline if ratio == 1 else None
    if timeline.months:
        months = timeline.months * ratio
        return replace(timeline, months=int(months)) if months.denominator == 1 else None
    if timeline.weekdays:
        weekly = ratio % 5 == 0 and isinstance(timeline.start, datetime)
        return Timeline(timeline.start, 7 * 86_400 * float(ratio / 5)) if weekly else None
    return replace(timeline, step=timeline.step * ratio.numerator / ratio.denominator)
