"""The Kalman filter's loop, compiled. Observations are taken one at a time.

The state's covariance is P + kappa B'B with kappa infinite. Each value that meets the diffuse part
removes one row of B, so the diffuse start is exact, and ends when B has no rows left.
Every axis of length n that comes last is padded, as `vectors` requires, and so are both of P's.
"""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.kalman.jit import compiled, step
from ardock.engine.kalman.vectors import (
    add_scaled,
    dot,
    set_scaled,
    shift_right,
    symmetrise,
    zero_rows,
)

# A variance that the row's earlier values have cut to this share has lost most of its digits.
_CANCELLED = 1e-12
# Squared lengths that count as zero: of all of B; of a value's loading on B, as a share of B's
# longest row; and of a row of B after a reflection, as a share of what it was before.
_UNDERFLOW, _NO_LOADING, _ANNIHILATED = 1e-200, 1e-20, 1e-24


class Sparse(NamedTuple):
    """A matrix whose row i is zero but in `columns[starts[i]:starts[i + 1]]`."""

    rows: Floats
    starts: Ints
    columns: Ints


def sparse(matrix: Floats, memory: Floats | None = None) -> Sparse:
    """`memory` may hold padded rows, to be written over."""
    memory = zero_rows(*matrix.shape) if memory is None else memory
    memory[:, : matrix.shape[1]] = matrix
    rows, columns = matrix.nonzero()
    starts = rows.searchsorted(np.arange(len(matrix) + 1))
    # Unsigned indices spare the compiled loops a test for counting from the end.
    return Sparse(memory, starts.astype(np.uint32), columns.astype(np.uint32))


class Transition(NamedTuple):
    """T, which is a shift but for the heads' rows."""

    size: int
    heads: Ints  # (h,)
    head_rows: Sparse  # (h, n)
    lagged: Floats  # (n,): 1 for the states that are shifted into, and 0 for the heads


class Tape(NamedTuple):
    """What the backward passes need. A probe is a linear function of the state.

    Probes are recorded before each row, and after the last.
    """

    error: Floats  # (rows, K): v = y - z a
    variance: Floats  # (rows, K): F = z P z
    diffuse_variance: Floats  # (rows, K): z B'B z, or 0 if the value is an ordinary one
    covariance: Floats  # (rows, K, n): P z
    diffuse_covariance: Floats  # (rows, K, n): B'B z
    rank: Ints  # (rows + 1,): the rows of B that are left
    probe_mean: Floats  # (rows + 1, c)
    probe_covariance: Floats  # (rows + 1, c, n): probe P
    probe_diffuse: Floats  # (rows + 1, c, n): probe B'B


@step
def row_dot(matrix: Sparse, row: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.columns[entry]
        total += matrix.rows[row, column] * vector[column]
    return total


@step
def _row_times(matrix: Sparse, row: int, right: Floats, out: Floats) -> None:
    first, stop = matrix.starts[row], matrix.starts[row + 1]
    leading = matrix.columns[first] if first < stop else matrix.starts[0]
    set_scaled(out, matrix.rows[row, leading], right[leading])
    for entry in range(first + 1, stop):
        column = matrix.columns[entry]
        add_scaled(out, matrix.rows[row, column], right[column])


@step
def _advance(transition: Transition, vector: Floats, scratch: Floats) -> None:
    _, heads, head_rows, lagged = transition
    for i in range(len(heads)):
        scratch[i] = row_dot(head_rows, i, vector)
    shift_right(vector, vector, lagged)
    for i in range(len(heads)):
        vector[heads[i]] = scratch[i]


@step
def _predict(transition: Transition, noise: Floats, covariance: Floats, rows: Floats) -> None:
    """P = T P T' + Q."""
    size, heads, head_rows, lagged = transition
    for i in range(len(heads)):
        _row_times(head_rows, i, covariance, rows[i])
    for j in range(size - 1, 0, -1):
        shift_right(covariance[j], covariance[j - 1], lagged)
        for i in range(len(heads)):
            covariance[j, heads[i]] = rows[i, j - 1]
    for i in range(len(heads)):
        shift_right(covariance[heads[i]], rows[i], lagged)
        for j in range(i + 1):
            value = dot(head_rows.rows[j], rows[i]) + noise[i, j]
            covariance[heads[i], heads[j]] = value
            covariance[heads[j], heads[i]] = value


@step
def _diffuse_times(matrix: Sparse, row: int, diffuse: Floats, rank: int, out: Floats) -> None:
    """out = B'B z."""
    set_scaled(out, 0.0, matrix.rows[row])
    for i in range(rank):
        weight = row_dot(matrix, row, diffuse[i])
        if weight != 0:
            add_scaled(out, weight, diffuse[i])


@step
def remove_diffuse_direction(
    observation: Sparse, k: int, diffuse: Floats, rank: int, out: Floats, work: Floats
) -> tuple[float, int]:
    """If channel k sees the diffuse part, set out = B'B z and remove that direction from B.

    Returns (z B'B z or else 0, the new rank).
    """
    seen, squares, reflected = work[0], work[1], work[2]
    variance, largest, pivot = 0.0, 0.0, 0
    for i in range(rank):
        seen[i], squares[i] = row_dot(observation, k, diffuse[i]), dot(diffuse[i], diffuse[i])
        variance += seen[i] * seen[i]
        if abs(seen[i]) > abs(seen[pivot]):
            pivot = i
        if squares[i] > largest:
            largest = squares[i]
    if largest < _UNDERFLOW:
        return 0.0, 0
    if variance <= _NO_LOADING * largest:
        return 0.0, rank
    _diffuse_times(observation, k, diffuse, rank, out)
    # A Householder reflection gathers all that is seen into the pivot's row, which is dropped.
    norm = np.sqrt(variance) if seen[pivot] > 0 else -np.sqrt(variance)
    set_scaled(reflected, 1.0, out)
    add_scaled(reflected, norm, diffuse[pivot])
    kept, length = 0, variance + norm * seen[pivot]
    for i in range(rank):
        if i != pivot:
            set_scaled(diffuse[kept], 1.0, diffuse[i])
            add_scaled(diffuse[kept], -seen[i] / length, reflected)
            if dot(diffuse[kept], diffuse[kept]) > _ANNIHILATED * squares[i]:
                kept += 1
    return variance, kept


@compiled
def run_filter(
    transition: Transition,
    noise: Floats,
    observation: Sparse,
    probe: Sparse,
    drift: Floats,
    values: Floats,
    mean: Floats,
    covariance: Floats,
    diffuse: Floats | None,
    tape: Tape,
    tape_stride: int,
    work: Floats,
) -> int:
    """Filter the rows, changing mean, covariance and diffuse in place. Returns B's final rank.

    It is -1 if P stopped being positive definite. `tape_stride` is 1 to record each row's P z for
    a pass back, and 0 to let all rows share one place.
    """
    size, (length, channels), scratch = transition.size, values.shape, work[0]
    rank = 0 if diffuse is None else len(diffuse)
    for t in range(length + 1):
        tape.rank[t] = rank
        for c in range(len(probe.rows)):
            tape.probe_mean[t, c] = row_dot(probe, c, mean)
            _row_times(probe, c, covariance, tape.probe_covariance[t, c])
            if diffuse is not None and rank:
                _diffuse_times(probe, c, diffuse, rank, tape.probe_diffuse[t, c])
        if t == length:
            break

        _advance(transition, mean, scratch)
        for i in range(drift.shape[1]):
            mean[transition.heads[i]] += drift[t, i]
        _predict(transition, noise, covariance, work)
        if diffuse is not None:
            for i in range(rank):
                _advance(transition, diffuse[i], scratch)
        for k in range(channels):
            before = 0.0
            for entry in range(observation.starts[k], observation.starts[k + 1]):
                j = observation.columns[entry]
                before += observation.rows[k, j] * observation.rows[k, j] * covariance[j, j]
            tape.variance[t, k] = before

        for k in range(channels):
            error = tape.error[t, k] = values[t, k] - row_dot(observation, k, mean)
            tape.diffuse_variance[t, k] = 0.0
            if np.isnan(values[t, k]):
                continue
            crossed = tape.covariance[t * tape_stride, k]
            _row_times(observation, k, covariance, crossed)
            before, variance = tape.variance[t, k], row_dot(observation, k, crossed)
            tape.variance[t, k] = variance
            if diffuse is not None and rank:
                infinite = tape.diffuse_covariance[t * tape_stride, k]
                seen, rank = remove_diffuse_direction(observation, k, diffuse, rank, infinite, work)
                tape.diffuse_variance[t, k] = seen
                if seen > 0:
                    add_scaled(mean, error / seen, infinite)
                    set_scaled(scratch, variance / seen / 2, infinite)
                    add_scaled(scratch, -1.0, crossed)
                    for i in range(size):
                        set_scaled(covariance[i], 0.5, covariance[i])
                        add_scaled(covariance[i], infinite[i] / seen, scratch)
                    symmetrise(covariance)
                    continue
            if not variance > _CANCELLED * abs(before):
                return -1
            # Both factors are scaled alike, which keeps P symmetric to the last bit.
            shrink = 1 / np.sqrt(variance)
            set_scaled(scratch, shrink, crossed)
            add_scaled(mean, error * shrink, scratch)
            for i in range(size):
                add_scaled(covariance[i], -scratch[i], scratch)
    return rank
