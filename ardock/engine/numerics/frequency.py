"""A(f) = I - sum A_m exp(-2 pi i f m) for stacks of models, with f in cycles per step."""

from contextlib import suppress

import numpy as np

from ardock.engine.core.arrays import Complexes, Floats

# From so many channels, a model of order 1 is quicker to square than to solve at each frequency.
_MANY_CHANNELS = 24
# Squaring ends when A's power is negligible. It gives up if that grows enough to cost digits.
_NEGLIGIBLE_POWER, _LARGEST_POWER, _MOST_SQUARINGS = 1e-9, 100, 16


def phasors(cycles: Floats, order: int) -> Complexes:
    """[frequency, lag]: exp(-2 pi i f m), for f in cycles per step."""
    return np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, order + 1)))


def lag_sum(ar: Floats, weights: Complexes) -> Complexes:
    """[..., frequency, i, j]: the sum over lags of A_m times weights[frequency, m]."""
    *stack, order, channels, _ = ar.shape
    total = weights @ ar.reshape(*stack, order, channels**2)
    return total.reshape(*stack, len(weights), channels, channels)


def operator(ar: Floats, cycles: Floats) -> Complexes:
    """A(f), as [..., frequency, i, j]."""
    return np.eye(ar.shape[-1]) - lag_sum(ar, phasors(cycles, ar.shape[-3]))


def solved(matrices: Complexes, right: Floats | Complexes) -> Complexes:
    """inv(matrix) @ right for a stack; NaN where a root lies exactly on the unit circle."""
    rights = np.broadcast_to(right, (*matrices.shape[:-1], right.shape[-1]))
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, rights).astype(complex, copy=False)
    answers = np.full(rights.shape, np.nan, dtype=complex)
    for position in np.ndindex(matrices.shape[:-2]):
        with suppress(np.linalg.LinAlgError):
            answers[position] = np.linalg.solve(matrices[position], rights[position])
    return answers


def transfer_rows(ar: Floats, cycles: Floats, rows: list[int]) -> Complexes:
    """[..., frequency, row, source]: some rows of H(f), the inverse of A(f)."""
    if ar.shape[-3] == 1 and ar.shape[-1] >= _MANY_CHANNELS:
        found = _rows_by_squaring(ar[..., 0, :, :], cycles, rows)
        if found is not None:
            return found
    return solved(operator(ar, cycles).mT, np.eye(ar.shape[-1])[:, rows]).mT


def _rows_by_squaring(power: Floats, cycles: Floats, rows: list[int]) -> Complexes | None:
    """inv(I - z A) = (I + z A)(I + z^2 A^2)(I + z^4 A^4)...; None unless the powers fade evenly."""
    *stack, channels, _ = power.shape
    found = np.zeros((*stack, channels, len(cycles), len(rows)), dtype=complex)
    found[..., rows, :, range(len(rows))] = 1
    for doubling in range(_MOST_SQUARINGS):
        if not (largest := np.abs(power).max()) < _LARGEST_POWER:
            break
        moved = (power.mT @ found.reshape(*stack, channels, -1).view(float)).view(complex)
        found += moved.reshape(found.shape) * phasors(cycles * 2**doubling % 1, 1)
        if largest < _NEGLIGIBLE_POWER:
            return np.moveaxis(found, -3, -1)
        power = power @ power
    return None
