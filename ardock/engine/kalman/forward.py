"""The Kalman filter's loop, compiled. Observations are taken one at a time.

The state's covariance is P + kappa B'B with kappa infinite. Each value that meets the diffuse part
removes one row of B, so the diffuse start is exact, and ends without a guess at what is zero.
"""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.kalman.jit import inlined, lean
from ardock.engine.kalman.state_space import Sparse

# A variance that the row's earlier values have cut to this share has lost most of its digits.
_CANCELLED = 1e-12


def workspace(size: int, heads: int) -> Floats:
    """Enough scratch rows for any of the loops, which cannot make their own."""
    return np.zeros((size + 2 * heads + 7, size))


class Tape(NamedTuple):
    """What the backward passes need. A probe is a linear function of the state.

    Probes are recorded before each row, and after the last.
    """

    error: Floats  # (rows, K): v = y - z a
    variance: Floats  # (rows, K): F = z P z
    diffuse_variance: Floats  # (rows, K): z B'B z, or 0 if the value is an ordinary one
    spread: Floats  # (rows, K, n): P z
    diffuse_spread: Floats  # (rows, K, n): B'B z
    rank: Ints  # (rows + 1,): the rows of B that are left
    probe_mean: Floats  # (rows + 1, c)
    probe_spread: Floats  # (rows + 1, c, n): probe P
    probe_diffuse: Floats  # (rows + 1, c, n): probe B'B


@inlined
def row_dot(matrix: Sparse, row: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        total += matrix.values[entry] * vector[matrix.columns[entry]]
    return total


@inlined
def row_times(matrix: Sparse, row: int, right: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = 0.0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        value, column = matrix.values[entry], matrix.columns[entry]
        for j in range(len(out)):
            out[j] += value * right[column, j]


@inlined
def _advance(heads: Ints, transition: Sparse, vector: Floats, scratch: Floats) -> None:
    for i in range(len(heads)):
        scratch[i] = row_dot(transition, i, vector)
    for j in range(len(vector) - 1, 0, -1):
        vector[j] = vector[j - 1]
    for i in range(len(heads)):
        vector[heads[i]] = scratch[i]


@inlined
def _predict_covariance(
    heads: Ints, transition: Sparse, noise: Floats, old: Floats, new: Floats, rows: Floats
) -> None:
    size = len(old)
    for i in range(len(heads)):
        row_times(transition, i, old, rows[i])
    source, target = old.reshape(size * size), new.reshape(size * size)[size + 1 :]
    for j in range(len(target)):
        target[j] = source[j]
    for i in range(len(heads)):
        head = heads[i]
        for j in range(size - 1):
            new[head, j + 1] = rows[i, j]
            new[j + 1, head] = rows[i, j]
    for i in range(len(heads)):
        for j in range(i + 1):
            value = row_dot(transition, j, rows[i]) + noise[i, j]
            new[heads[i], heads[j]] = value
            new[heads[j], heads[i]] = value


@lean
def diffuse_times(matrix: Sparse, row: int, diffuse: Floats, rank: int, out: Floats) -> None:
    """out = B'B z."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(rank):
        weight = row_dot(matrix, row, diffuse[i])
        if weight != 0:
            for j in range(len(out)):
                out[j] += weight * diffuse[i, j]


@lean
def use_up(
    observation: Sparse, k: int, diffuse: Floats, rank: int, out: Floats, work: Floats
) -> tuple[float, int]:
    """If channel k sees the diffuse part, set out = B'B z and remove that direction from B.

    Returns (z B'B z or else 0, the new rank).
    """
    size, seen, reflected = len(out), work[0], work[1]
    variance, largest, pivot = 0.0, 0.0, 0
    for i in range(rank):
        seen[i] = row_dot(observation, k, diffuse[i])
        variance += seen[i] * seen[i]
        if abs(seen[i]) > abs(seen[pivot]):
            pivot = i
        for j in range(size):
            largest = max(largest, abs(diffuse[i, j]))
    if largest < 1e-100:
        return 0.0, 0
    if variance <= (1e-10 * largest) ** 2:
        return 0.0, rank
    diffuse_times(observation, k, diffuse, rank, out)
    # A Householder reflection gathers all that is seen into the pivot's row, which is dropped.
    norm = np.sqrt(variance) if seen[pivot] > 0 else -np.sqrt(variance)
    for j in range(size):
        reflected[j] = (out[j] + norm * diffuse[pivot, j]) / (variance + norm * seen[pivot])
    kept = 0
    for i in range(rank):
        before, after = 0.0, 0.0
        for j in range(size if i != pivot else 0):
            before = max(before, abs(diffuse[i, j]))
            diffuse[kept, j] = diffuse[i, j] - seen[i] * reflected[j]
            after = max(after, abs(diffuse[kept, j]))
        if after > 1e-12 * before:
            kept += 1
    return variance, kept


@lean
def run_filter(
    heads: Ints,
    transition: Sparse,
    noise: Floats,
    observation: Sparse,
    probe: Sparse,
    drift: Floats,
    values: Floats,
    mean: Floats,
    covariance: Floats,
    diffuse: Floats,
    tape: Tape,
    keep: int,
    work: Floats,
) -> int:
    """Filter the rows, changing mean, covariance and diffuse in place. Returns B's final rank.

    It is -1 if P stopped being positive definite. With keep = 0 all spreads share one tape row.
    """
    size, rank, (length, channels) = len(mean), len(diffuse), values.shape
    current, spare, scratch, rows = covariance, work[:size], work[size], work[size + 1 :]
    for t in range(length + 1):
        tape.rank[t] = rank
        for c in range(len(probe.starts) - 1):
            tape.probe_mean[t, c] = row_dot(probe, c, mean)
            row_times(probe, c, current, tape.probe_spread[t, c])
            if rank:
                diffuse_times(probe, c, diffuse, rank, tape.probe_diffuse[t, c])
        if t == length:
            break

        _predict_covariance(heads, transition, noise, current, spare, rows)
        current, spare = spare, current
        for i in range(-1, rank):
            _advance(heads, transition, mean if i < 0 else diffuse[i], scratch)
        for i in range(drift.shape[1]):
            mean[heads[i]] += drift[t, i]
        for k in range(channels):
            before = 0.0
            for entry in range(observation.starts[k], observation.starts[k + 1]):
                j = observation.columns[entry]
                before += observation.values[entry] ** 2 * current[j, j]
            tape.variance[t, k] = before

        for k in range(channels):
            error = tape.error[t, k] = values[t, k] - row_dot(observation, k, mean)
            tape.diffuse_variance[t, k] = 0.0
            if np.isnan(values[t, k]):
                continue
            spread, infinite = tape.spread[t * keep, k], tape.diffuse_spread[t * keep, k]
            row_times(observation, k, current, spread)
            before, variance = tape.variance[t, k], row_dot(observation, k, spread)
            tape.variance[t, k] = variance
            if rank:
                seen, rank = use_up(observation, k, diffuse, rank, infinite, rows)
                tape.diffuse_variance[t, k] = seen
            if tape.diffuse_variance[t, k] > 0:
                for j in range(size):
                    gain = infinite[j] / tape.diffuse_variance[t, k]
                    mean[j] += gain * error
                    scratch[j] = gain
                    rows[0, j] = gain * variance / 2 - spread[j]
                for i in range(size):
                    for j in range(size):
                        current[i, j] += scratch[i] * rows[0, j] + rows[0, i] * scratch[j]
                for i in range(size):
                    for j in range(i):
                        current[i, j] = current[j, i]
            elif variance > _CANCELLED * abs(before):
                # Both factors are scaled alike, which keeps P symmetric to the last bit.
                shrink = 1 / np.sqrt(variance)
                for j in range(size):
                    scratch[j] = spread[j] * shrink
                    mean[j] += scratch[j] * (error * shrink)
                for i in range(size):
                    factor = scratch[i]
                    for j in range(size):
                        current[i, j] -= factor * scratch[j]
            else:
                return -1
    for i in range(size):
        for j in range(size):
            covariance[i, j] = current[i, j]
    return rank
