"""How a column of times behaves, whatever its name. Each test takes the steps from row to row."""

import numpy as np

from ardock.engine.core.arrays import Floats, Ints

# With fewer rows, a column's values alone cannot show that it is a clock.
FEWEST_ROWS = 8


def runs_one_way(steps: Floats) -> bool:
    """A measured duration goes up and down. A clock goes back only now and then."""
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(up, down) <= (up + down) / 8 and up + down > 0)


def even_steps(steps: Floats, tolerance: float) -> int:
    """How many steps are the usual one, to within this share of it. A step of 0 is never usual."""
    moves = steps[steps != 0]
    usual = np.median(moves) if len(moves) else 0
    return int(np.count_nonzero(np.abs(moves - usual) < tolerance * abs(usual)))


def is_ramp(steps: Floats, share: float = 1.0, tolerance: float = 0.05) -> bool:
    """Whether the values never turn, and this share of the steps is even."""
    if len(steps) < 2 or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    return even_steps(steps, tolerance) >= share * len(steps)


def is_straight(steps: Floats) -> bool:
    """A smooth channel can pass for even step by step, but not exactly or all along its length."""
    if len(steps) < FEWEST_ROWS - 1 or not is_ramp(steps, 0.7, 0.35):
        return False
    if even_steps(steps, 1e-6) >= 0.9 * len(steps):
        return True
    sizes = np.unique(np.round(steps / np.median(steps), 6))
    slack = np.ptp(sizes) if len(sizes) == 2 and np.ptp(sizes) < 0.35 else 0.05  # rounded times
    return bool(
        np.abs(np.cumsum(steps - steps.mean())).max() <= max(slack, 0.05) * abs(steps.mean())
    )


def sorts_evenly(values: Floats) -> bool:
    """Whether these are even times out of order. Rounded measurements repeat unevenly."""
    times, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    alike = len(times) >= FEWEST_ROWS and np.mean(counts == np.median(counts)) >= 0.9
    return bool(alike) and is_ramp(np.diff(np.clip(times, -1e150, 1e150)), 0.8)


def counts_up(steps: Floats) -> bool:
    """A counter that wraps or starts again."""
    return bool(len(steps) > 15 and np.mean(steps == 1) >= 0.9 and 0 < np.mean(steps < 0) < 1 / 15)


def in_step(values: Floats, times: Floats | Ints) -> bool:
    """Whether the values are the same clock in another unit, through every hole."""
    moves, steps = np.diff(times).astype(float), np.diff(np.clip(values, -1e150, 1e150))
    rates = steps[moves != 0] / moves[moves != 0]
    return 0 < 0.95 * len(rates) <= even_steps(rates, 0.05)
