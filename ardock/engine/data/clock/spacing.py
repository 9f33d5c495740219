"""From the steps between rows to an interval, and how many intervals each step is."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats

JITTER = 0.3  # of an interval
NAMED_JITTER = 0.1  # of a column that passes for a clock although it is named as a channel
_FEWEST_STEPS = 20  # in fewer, a trend may be even by chance
_FINEST = 25  # intervals in the usual step, at most
_HOLE = 2.5  # intervals, after which a logger may resume at any phase
_WINDOWS = (7, 7, 20, 60)  # rows on either side that show the clock's phase
_FILLED = 0.75  # the share of its intervals that a grid for irregular times must have rows in
_ROUND_SECONDS = [k * unit for unit in (1, 60) for k in (1, 2, 5, 10, 15, 30)]
_ROUND_SECONDS += [hours * 3600 for hours in (1, 2, 3, 6, 12, 24, 48)]


class Spacing(NamedTuple):
    step: float
    counts: Floats  # 0 where a row falls in the same place as the one before
    note: str = ""
    strays: Floats | None = None  # how far the row after each step is from its place


def is_jittered_clock(start: float, steps: Floats, jitter: float) -> bool:
    """Whether values never turn, and step evenly but for the jitter of their stamps or of a loop.

    A growing channel may step nearly evenly too, but each of its steps is like the one before.
    """
    if len(steps) < _FEWEST_STEPS or steps.min() < 0 < steps.max() or not np.median(steps):
        return False
    usual = abs(float(np.median(steps)))
    ratios = np.minimum(np.abs(steps), 1e9 * usual) / usual
    single = ratios[ratios < 1.75]  # without the holes
    errors = single - single.mean()
    likeness = errors[1:] @ errors[:-1] / (errors @ errors or 1)
    if np.mean(np.abs(ratios - 1) < jitter) >= 0.9:
        return bool(likeness < 0.5 or 0 <= start <= 2 * usual)
    # A late stamp lengthens one step and shortens the next, so the times keep to a line.
    return bool(likeness < -0.25 and len(single) > 0.95 * len(steps) and errors.std() < JITTER)


def even_spacing(steps: Floats, whole: bool) -> Spacing | None:
    """The grid that the times keep to, if there is one. `whole` steps are counts, as of days."""
    least, spread = steps.min(), np.ptp(steps)
    if spread < 1e-6 * least:
        step = float(steps.mean() if spread else least)
        return Spacing(rounded(step, spread / least / len(steps)), np.ones(len(steps)))
    moves = steps[steps > 0]
    if len(moves) < 0.9 * len(steps):
        return None
    usual = _refined(moves, float(np.quantile(moves, 0.5, method="lower")))
    found = _step_by_step(steps, usual, JITTER) or _by_phase(steps, usual)
    if found or len(moves) < len(steps):
        return found
    # Uneven times always lie near the multiples of some tiny step, so that one must fit closely.
    finest = np.gcd.reduce(steps.astype(np.int64)) if whole else _refined(steps, float(steps.min()))
    if usual > _FINEST * finest:  # that is only the last digit of the times
        return None
    return _step_by_step(steps, float(finest), 0.01, exceptions=False)


def _refined(steps: Floats, guess: float) -> float:
    """Times are often rounded, so the mean of the single steps is a better guess."""
    return float(steps[np.abs(steps - guess) <= 0.4 * guess].mean())


def _step_by_step(
    steps: Floats, guess: float, jitter: float, exceptions: bool = True
) -> Spacing | None:
    """Each step is near a whole number of intervals, but for holes and a few lone slips."""
    ratios = np.minimum(steps, guess * 1e12) / guess
    counts = np.rint(ratios)
    off = np.abs(ratios - counts) > jitter
    slips = off & (ratios < _HOLE)
    if exceptions:
        lone = not (slips[1:] & slips[:-1]).any() and slips.mean() <= 0.05
        if not (lone and off.sum() <= 1 + 0.1 * len(steps) and np.mean(counts == 1) >= 1 / 3):
            return None
    if not counts.all() or off.all() or (off.any() and not exceptions):
        return None
    # A hole may hide a change of phase, so it tells the interval only if all steps agree closely.
    used = ~off if np.abs(ratios - counts).max() < 0.01 else ~off & (ratios < _HOLE)
    used = used if used.any() else ~off
    step = float(steps[used].sum() / counts[used].sum())
    slack = float(np.abs(ratios[used] * guess / step - counts[used]).max())
    step = rounded(step, slack * np.sqrt(1 + (~used).sum()) / counts[used].sum())
    counts = np.maximum(np.rint(ratios * guess / step), 1)
    return Spacing(step, counts, _stray_note(np.abs(ratios * guess / step - counts)))


def _by_phase(steps: Floats, guess: float) -> Spacing | None:
    """Each row is near a tick of a clock whose phase its neighbours show. A few may be extra."""
    stretch = np.concatenate([[0], np.cumsum(steps > _HOLE * guess)])
    if len(steps) < 2 * _WINDOWS[0] or stretch[-1] > len(steps) / 5:
        return None
    times = np.concatenate([[0], np.cumsum(np.minimum(steps, guess * 1e9))])
    rows = np.arange(len(times))
    ends = np.searchsorted(stretch, stretch), np.searchsorted(stretch, stretch, "right")
    best, fewest = None, np.inf
    for window in _WINDOWS:  # a wide one evens out more jitter, but needs the interval closely
        first, last = np.maximum(rows - window, ends[0]), np.minimum(rows + window + 1, ends[1])
        sums = np.concatenate([[0], np.cumsum(np.exp(2j * np.pi * times / guess))])
        ticks = times / guess - np.unwrap(np.angle(sums[last] - sums[first])) / (2 * np.pi)
        slots = np.maximum.accumulate(np.rint(ticks))
        counts, strays = np.diff(slots), np.abs(ticks - slots)
        guess, error = _slope(slots, times, stretch)
        # Random times are a quarter of a step from a tick, and crowd as often as they skip.
        crowded, near, odd = np.mean(counts == 0), np.median(strays), np.mean(counts != 1)
        if not guess > 0 or odd > 0.45:
            break
        if near <= 0.18 and crowded <= (0.1 if near < 0.02 else 0.01) and odd <= min(fewest, 0.3):
            best, fewest = (
                Spacing(rounded(guess, error), counts, _stray_note(strays), strays[1:]),
                odd,
            )
    return best


def even_rows(steps: Floats, forced: bool = False) -> Spacing | None:
    """Rows that were sampled evenly, but stamped by a coarse clock or as they arrived in bursts."""
    if not steps.any():
        return None
    moves = np.sort(steps[steps > 0])
    grain = moves[-min(max(4, len(moves) // 200), (len(moves) + 1) // 2)]
    holes = steps > (4 if forced else 1.75) * grain
    times, stretch = (np.concatenate([[0], np.cumsum(part)]) for part in (steps, holes))
    rows = np.arange(len(times), dtype=float)
    step, error = _slope(rows, times, stretch)
    if not step > 0:
        return None
    late = _centred(times - step * rows, stretch)
    if not forced and (np.ptp(late) > 1.25 * grain or len(moves) < 3):
        return None
    counts = np.ones(len(steps))
    counts[holes] = np.maximum(np.rint((steps - np.diff(late))[holes] / step), 1)
    note = "The times are coarse or come in bursts, so the rows were taken as evenly spaced."
    return Spacing(rounded(step, max(error, (grain / times[-1]) ** 2)), counts, note)


def bins(steps: Floats, seconds: bool, size: float | None = None) -> Spacing:
    """For irregular times. By default the shortest round interval that leaves few places empty."""
    times = np.concatenate([[0], np.cumsum(steps)])
    usual = float(np.median(steps[steps > 0]))
    sizes = [k * 10.0 ** (np.floor(np.log10(usual)) + n) for n in range(4) for k in (1, 2, 5)]
    if seconds:
        sizes = [
            *(k for k in sizes if k < 1),
            *_ROUND_SECONDS,
            *(7 * 86_400 * 2**k for k in range(16)),
        ]

    def counts(size: float) -> Floats:
        places = np.floor(np.minimum(times, size * 1e15) / size + 1e-9)
        return np.asarray(np.minimum(np.diff(places), 1e12))

    def filled(size: float) -> bool:
        moves = counts(size)
        moves = moves[(moves > 0) & (moves < 10)]  # longer ones are holes, at any interval
        return bool(len(moves) >= _FILLED * moves.sum())

    size = size or next((k for k in sizes if k >= 0.9 * usual and filled(k)), sizes[-1])
    return Spacing(float(size), counts(size))


def _centred(values: Floats, stretch: Floats) -> Floats:
    groups = stretch.astype(np.int64)
    return np.asarray(values - (np.bincount(groups, values) / np.bincount(groups))[groups])


def _slope(slots: Floats, times: Floats, stretch: Floats) -> tuple[float, float]:
    """(the interval by least squares within stretches, its relative standard error)."""
    x, y = _centred(slots, stretch), _centred(times, stretch)
    if not x @ y > 0:
        return 0.0, 0.0
    step = float(x @ y / (x @ x))
    return step, float(1.5 * np.std(y / step - x) / np.sqrt(x @ x))


def _stray_note(strays: Floats) -> str:
    if strays.max() <= 1e-3:
        return ""
    return f"The times stray by up to {strays.max():.1%} of a step, and were put on an even grid."


def rounded(step: float, relative_error: float) -> float:
    """The simplest interval or rate, such as 0.1 or 1/12, that the times' precision allows."""
    tolerance = max(2 * relative_error, 1e-13) * step
    binary = float(2.0 ** np.rint(np.log2(step)))
    if binary < 1 / 50 and abs(binary - step) <= tolerance < abs(float(f"{step:.1g}") - step):
        return binary  # converters run at 128, 256 or 512 Hz
    for digits in range(1, 14):
        rate = float(f"{1 / step:.{digits}g}")
        simple = [float(f"{step:.{digits}g}"), *([1 / rate] if rate > 1 else [])]
        nearest = min(simple, key=lambda interval: abs(interval - step))
        if abs(nearest - step) <= tolerance:
            return nearest
    return step
