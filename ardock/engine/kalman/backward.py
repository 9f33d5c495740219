"""The two passes back over the filter's tape, compiled: the gradient, and the smoother."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.kalman.forward import Tape, row_dot
from ardock.engine.kalman.jit import inlined, lean
from ardock.engine.kalman.state_space import Sparse


class Slopes(NamedTuple):
    """Derivatives of the log likelihood. Those for the state refer to where the pass stands."""

    mean: Floats  # (n,)
    covariances: Floats  # (2, n, n): for P and for B'B
    transition: Floats  # (h, c): for the columns that the probe picks
    noise: Floats  # (h, h)


@inlined
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@inlined
def _times(symmetric: Floats, vector: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(out)):
            total += symmetric[i, j] * vector[j]
        out[i] = total


@inlined
def _add_row(matrix: Sparse, row: int, weight: float, vector: Floats) -> None:
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        vector[matrix.columns[entry]] += weight * matrix.values[entry]


@inlined
def _add_both_ways(matrix: Sparse, row: int, vector: Floats, symmetric: Floats) -> None:
    """symmetric += z u' + u z', for the sparse row z."""
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        value, column = matrix.values[entry], matrix.columns[entry]
        for j in range(len(vector)):
            symmetric[column, j] += value * vector[j]
    # Copying rows to columns, and not adding again, keeps the matrix symmetric to the last bit.
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.columns[entry]
        for other in range(matrix.starts[row], entry + 1):
            pair = matrix.columns[other]
            symmetric[column, pair] += matrix.values[other] * vector[column]
            symmetric[pair, column] = symmetric[column, pair]
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.columns[entry]
        for j in range(len(vector)):
            symmetric[j, column] = symmetric[column, j]


@inlined
def _retreat(heads: Ints, transition: Sparse, vector: Floats, scratch: Floats) -> None:
    """vector = T' vector, leaving the heads' former values in scratch."""
    for i in range(len(heads)):
        scratch[i] = vector[heads[i]]
        vector[heads[i]] = 0.0
    for j in range(len(vector) - 1):
        vector[j] = vector[j + 1]
    vector[-1] = 0.0
    for i in range(len(heads)):
        _add_row(transition, i, scratch[i], vector)


@lean
def _retreat_both(
    heads: Ints, transition: Sparse, matrix: Floats, rows: Floats, work: Floats
) -> None:
    """matrix = T' matrix T, leaving the heads' rows of matrix T in `rows`."""
    size, count = len(matrix), len(heads)
    halves = work[:count]
    for i in range(count):
        for j in range(size - 1):
            rows[i, j] = matrix[heads[i], j + 1]
        rows[i, size - 1] = 0.0
        for other in range(1, count):
            rows[i, heads[other] - 1] = 0.0
        for j in range(size):
            halves[i, j] = 0.0
        for other in range(count):
            _add_row(transition, other, matrix[heads[i], heads[other]] / 2, halves[i])
        for j in range(size):
            rows[i, j], halves[i, j] = rows[i, j] + 2 * halves[i, j], rows[i, j] + halves[i, j]
    # The result is half + half', which is symmetric to the last bit.
    half = work[count : count + size]
    source, target = matrix.reshape(size * size)[size + 1 :], half.reshape(size * size)
    for j in range(len(source)):
        target[j] = source[j] / 2
    for i in range(count):
        last = heads[i] - 1 if i else size - 1
        for j in range(size):
            half[last, j] = 0.0
            half[j, last] = 0.0
    for i in range(count):
        for entry in range(transition.starts[i], transition.starts[i + 1]):
            value, column = transition.values[entry], transition.columns[entry]
            for j in range(size):
                half[column, j] += value * halves[i, j]
    for i in range(size):
        for j in range(size):
            matrix[i, j] = half[i, j] + half[j, i]


@lean
def run_gradient(
    heads: Ints,
    transition: Sparse,
    observation: Sparse,
    counted: Bools,
    tape: Tape,
    slopes: Slopes,
    value_slopes: Floats,
    drift_slopes: Floats,
    space: Floats,
) -> None:
    """Differentiate the filter step by step, from its last row back to its first."""
    size, count, (length, channels) = len(slopes.mean), len(heads), value_slopes.shape
    mean, finite, infinite = slopes.mean, slopes.covariances[0], slopes.covariances[1]
    rows, work = space[7 : 7 + count], space[7 + count :]
    pulled, gain, other = space[0], space[1], space[2]
    for t in range(length - 1, -1, -1):
        for k in range(channels - 1, -1, -1):
            error, variance, spread = tape.error[t, k], tape.variance[t, k], tape.spread[t, k]
            if np.isnan(error):
                continue
            diffuse_variance = tape.diffuse_variance[t, k]
            if diffuse_variance > 0:
                for j in range(size):
                    gain[j] = tape.diffuse_spread[t, k, j] / diffuse_variance
                    pulled[j] = variance * gain[j] - spread[j]
                _times(finite, pulled, other)
                _times(infinite, gain, pulled)
                for j in range(size):
                    other[j] = (mean[j] * error / 2 + other[j]) / diffuse_variance
                along = _dot(gain, pulled) / 2 - _dot(gain, other)
                for j in range(size):
                    other[j] -= pulled[j]
                _add_row(observation, k, along, other)
                _add_both_ways(observation, k, other, infinite)
                weight, ratio = 0.0, 0.0
            else:
                for j in range(size):
                    gain[j] = spread[j] / variance
                weight, ratio = (1.0 if counted[t] else 0.0), error / variance
            _times(finite, gain, pulled)
            carried = _dot(mean, gain)
            variance_slope = _dot(gain, pulled) - carried * ratio
            if weight:
                variance_slope += (ratio * ratio - 1 / variance) / 2
            for j in range(size):
                pulled[j] = mean[j] * ratio / 2 - pulled[j]
            _add_row(observation, k, variance_slope / 2, pulled)
            _add_both_ways(observation, k, pulled, finite)
            value_slopes[t, k] = carried - weight * ratio
            _add_row(observation, k, -value_slopes[t, k], mean)

        for i in range(count):
            for j in range(count):
                slopes.noise[i, j] += finite[heads[i], heads[j]]
        _retreat(heads, transition, mean, other)
        for i in range(drift_slopes.shape[1]):
            drift_slopes[t, i] = other[i]
        for part in range(2 if tape.rank[t] else 1):
            _retreat_both(heads, transition, slopes.covariances[part], rows, work)
            probed = tape.probe_diffuse[t] if part else tape.probe_spread[t]
            for i in range(len(slopes.transition)):
                for c in range(len(probed)):
                    direct = 0.0 if part else other[i] * tape.probe_mean[t, c]
                    slopes.transition[i, c] += direct + 2 * _dot(rows[i], probed[c])


@lean
def run_smoother(
    heads: Ints,
    transition: Sparse,
    observation: Sparse,
    probe: Sparse,
    tape: Tape,
    scores: Floats,
    weights: Floats,
    means: Floats,
    variances: Floats,
    space: Floats,
) -> None:
    """The probes' means and variances given all rows; NaN and inf where the data do not fix one.

    `scores` (2, n) and `weights` (3, n, n) are Durbin and Koopman's r and N by powers of 1/kappa.
    """
    size, count, length = scores.shape[1], len(heads), len(means)
    rows, work = space[7 : 7 + count], space[7 + count :]
    gain, second, pulled = space[0], space[1], space[2]
    crossed = space[3:7]
    for j in range(size):
        crossed[0, j] = 0.0
    for t in range(length - 1, -1, -1):
        for c in range(means.shape[1]):
            finite, infinite = tape.probe_spread[t + 1, c], tape.probe_diffuse[t + 1, c]
            means[t, c] = tape.probe_mean[t + 1, c] + _dot(finite, scores[0])
            _times(weights[0], finite, pulled)
            variances[t, c] = row_dot(probe, c, finite) - _dot(finite, pulled)
            if tape.rank[t + 1]:
                means[t, c] += _dot(infinite, scores[1])
                _times(weights[1], infinite, pulled)
                _times(weights[2], infinite, second)
                variances[t, c] -= 2 * _dot(finite, pulled) + _dot(infinite, second)
                if _dot(infinite, pulled) < (1 - 1e-6) * row_dot(probe, c, infinite) - 1e-18:
                    means[t, c], variances[t, c] = np.nan, np.inf

        parts = 3 if tape.rank[t] else 1
        for k in range(tape.error.shape[1] - 1, -1, -1):
            error, variance, spread = tape.error[t, k], tape.variance[t, k], tape.spread[t, k]
            if np.isnan(error):
                continue
            is_diffuse = tape.diffuse_variance[t, k] > 0
            scale = 1 / (tape.diffuse_variance[t, k] if is_diffuse else variance)
            for j in range(size):
                gain[j] = scale * (tape.diffuse_spread[t, k, j] if is_diffuse else spread[j])
                second[j] = scale * (spread[j] - gain[j] * variance) if is_diffuse else 0.0
            shift = -_dot(gain, scores[1])
            if is_diffuse:
                shift += error * scale - _dot(second, scores[0])
            _add_row(observation, k, shift, scores[1])
            shift = (0.0 if is_diffuse else error * scale) - _dot(gain, scores[0])
            _add_row(observation, k, shift, scores[0])
            for part in range(parts):
                # crossed[part + 1] is N[part] @ second, taken before N[part] changes.
                _times(weights[part], gain, pulled)
                along = _dot(gain, pulled)
                if is_diffuse:
                    _times(weights[part], second, crossed[part + 1])
                    along += 2 * _dot(gain, crossed[part])
                    if part == 1:
                        along += scale
                    if part == 2:
                        along += _dot(second, crossed[1]) - variance * scale * scale
                elif part == 0:
                    along += scale
                for j in range(size):
                    pulled[j] = -pulled[j] - (crossed[part, j] if is_diffuse else 0.0)
                _add_row(observation, k, along / 2, pulled)
                _add_both_ways(observation, k, pulled, weights[part])

        for part in range(parts):
            _retreat_both(heads, transition, weights[part], rows, work)
            if part < 2:
                _retreat(heads, transition, scores[part], pulled)
