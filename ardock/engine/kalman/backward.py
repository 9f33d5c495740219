"""The two passes back over the filter's tape, compiled: the gradient, and the smoother."""

from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.kalman.forward import Sparse, Tape, Transition, row_dot
from ardock.engine.kalman.jit import compiled, step
from ardock.engine.kalman.vectors import add_scaled, dot, set_scaled, shift_left, symmetrise

# The work array holds this many vectors, and then two rows for each head. Its padding must be 0.
WORK_VECTORS = 7
# The data fix a probe if they leave less than this share of its diffuse variance, or only rounding.
_UNRESOLVED_SHARE, _UNRESOLVED_ROUNDING = 1e-6, 1e-18


class Adjoints(NamedTuple):
    """Derivatives of the log likelihood. The state's are for the row that the pass has reached."""

    mean: Floats  # (n,)
    covariance: Floats  # (n, n)
    transition: Floats  # (h, c): for the columns that the probe picks
    noise: Floats  # (h, h)


@step
def _times(size: int, symmetric: Floats, vector: Floats, out: Floats) -> None:
    for i in range(size):
        out[i] = dot(symmetric[i], vector)


@step
def _add_both_ways(size: int, matrix: Sparse, row: int, vector: Floats, symmetric: Floats) -> None:
    """symmetric += z u' + u z', for the sparse row z."""
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.columns[entry]
        add_scaled(symmetric[column], matrix.rows[row, column], vector)
        add_scaled(symmetric[column], vector[column], matrix.rows[row])
    # Copying rows to columns, and not adding again, keeps the matrix symmetric to the last bit.
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column = matrix.columns[entry]
        for j in range(size):
            symmetric[j, column] = symmetric[column, j]


@step
def _transpose_step(transition: Transition, vector: Floats, scratch: Floats) -> None:
    """vector = T' vector, leaving the heads' former values in scratch."""
    _, heads, head_rows, lagged = transition
    for i in range(len(heads)):
        scratch[i] = vector[heads[i]]
    shift_left(vector, 1.0, vector, lagged)
    for i in range(len(heads)):
        add_scaled(vector, scratch[i], head_rows.rows[i])


@step
def _transpose_step_both_sides(transition: Transition, matrix: Floats, rows: Floats) -> None:
    """matrix = T' matrix T, leaving the heads' rows of matrix T at the top of `rows`."""
    size, heads, head_rows, lagged = transition
    count = len(heads)
    for i in range(count):
        half = rows[count + i]
        shift_left(half, 1.0, matrix[heads[i]], lagged)
        set_scaled(rows[i], -1.0, half)
        for other in range(count):
            add_scaled(half, matrix[heads[i], heads[other]] / 2, head_rows.rows[other])
        add_scaled(rows[i], 2.0, half)
    for j in range(size - 1):
        shift_left(matrix[j], lagged[j + 1] / 2, matrix[j + 1], lagged)
    set_scaled(matrix[size - 1], 0.0, lagged)
    for i in range(count):
        for entry in range(head_rows.starts[i], head_rows.starts[i + 1]):
            column = head_rows.columns[entry]
            add_scaled(matrix[column], head_rows.rows[i, column], rows[count + i])
    symmetrise(matrix)


@step
def _add_products(rows: Floats, probed: Floats, total: Floats) -> None:
    for i in range(len(total)):
        for c in range(len(probed)):
            total[i, c] += 2 * dot(rows[i], probed[c])


@compiled
def run_gradient(
    transition: Transition,
    observation: Sparse,
    counted: Bools,
    tape: Tape,
    adjoints: Adjoints,
    by_diffuse: Floats | None,
    by_values: Floats,
    by_drift: Floats,
    work: Floats,
) -> None:
    """Differentiate the filter step by step, from its last row back to its first.

    `by_diffuse` is the derivative by B'B, for a start that is diffuse.
    """
    size, heads, (length, channels) = transition.size, transition.heads, by_values.shape
    by_mean, by_covariance, by_transition, by_noise = adjoints
    weighted, gain, other, rows = work[0], work[1], work[2], work[WORK_VECTORS:]
    for t in range(length - 1, -1, -1):
        for k in range(channels - 1, -1, -1):
            error, variance, loading = tape.error[t, k], tape.variance[t, k], observation.rows[k]
            if np.isnan(error):
                continue
            diffuse_variance = tape.diffuse_variance[t, k]
            if by_diffuse is not None and diffuse_variance > 0:
                # A value that the diffuse start uses up moves the state, and adds nothing to log L.
                set_scaled(gain, 1 / diffuse_variance, tape.diffuse_covariance[t, k])
                set_scaled(weighted, variance / diffuse_variance, gain)
                add_scaled(weighted, -1 / diffuse_variance, tape.covariance[t, k])
                _times(size, by_covariance, weighted, other)
                add_scaled(other, error / diffuse_variance / 2, by_mean)
                _times(size, by_diffuse, gain, weighted)
                add_scaled(other, dot(gain, weighted) / 2 - dot(gain, other), loading)
                add_scaled(other, -1.0, weighted)
                _add_both_ways(size, observation, k, other, by_diffuse)
                weight, ratio = 0.0, 0.0
            else:
                set_scaled(gain, 1 / variance, tape.covariance[t, k])
                weight, ratio = (1.0 if counted[t] else 0.0), error / variance
            _times(size, by_covariance, gain, weighted)
            carried = dot(by_mean, gain)
            by_variance = dot(gain, weighted) - carried * ratio
            if weight:
                by_variance += (ratio * ratio - 1 / variance) / 2
            set_scaled(other, ratio / 2, by_mean)
            add_scaled(other, -1.0, weighted)
            add_scaled(other, by_variance / 2, loading)
            _add_both_ways(size, observation, k, other, by_covariance)
            by_values[t, k] = carried - weight * ratio
            add_scaled(by_mean, weight * ratio - carried, loading)

        for i in range(len(heads)):
            for j in range(len(heads)):
                by_noise[i, j] += by_covariance[heads[i], heads[j]]
        for i in range(by_drift.shape[1]):
            by_drift[t, i] = by_mean[heads[i]]
        for i in range(len(by_transition)):
            for c in range(by_transition.shape[1]):
                by_transition[i, c] += by_mean[heads[i]] * tape.probe_mean[t, c]
        _transpose_step(transition, by_mean, work[3])
        _transpose_step_both_sides(transition, by_covariance, rows)
        _add_products(rows, tape.probe_covariance[t], by_transition)
        if by_diffuse is not None and tape.rank[t]:
            _transpose_step_both_sides(transition, by_diffuse, rows)
            _add_products(rows, tape.probe_diffuse[t], by_transition)


@compiled
def run_smoother(
    transition: Transition,
    observation: Sparse,
    probe: Sparse,
    tape: Tape,
    scores: Floats,
    weights: Floats,
    means: Floats,
    variances: Floats,
    work: Floats,
) -> None:
    """The probes' means and variances given all rows; NaN and inf where the data do not fix one.

    `scores` (2, n) and `weights` (3, n, n) are Durbin and Koopman's r and N by powers of 1/kappa.
    """
    gain, second, weighted, crossed, rows = work[0], work[1], work[2], work[3:], work[WORK_VECTORS:]
    size = transition.size
    set_scaled(crossed[0], 0.0, transition.lagged)
    for t in range(len(means) - 1, -1, -1):
        for c in range(means.shape[1]):
            finite, infinite = tape.probe_covariance[t + 1, c], tape.probe_diffuse[t + 1, c]
            means[t, c] = tape.probe_mean[t + 1, c] + dot(finite, scores[0])
            _times(size, weights[0], finite, weighted)
            variances[t, c] = row_dot(probe, c, finite) - dot(finite, weighted)
            if tape.rank[t + 1]:
                means[t, c] += dot(infinite, scores[1])
                _times(size, weights[1], infinite, weighted)
                _times(size, weights[2], infinite, second)
                variances[t, c] -= 2 * dot(finite, weighted) + dot(infinite, second)
                needed = (1 - _UNRESOLVED_SHARE) * row_dot(probe, c, infinite)
                if dot(infinite, weighted) < needed - _UNRESOLVED_ROUNDING:
                    means[t, c], variances[t, c] = np.nan, np.inf

        parts = 3 if tape.rank[t] else 1
        for k in range(tape.error.shape[1] - 1, -1, -1):
            error, variance, loading = tape.error[t, k], tape.variance[t, k], observation.rows[k]
            if np.isnan(error):
                continue
            is_diffuse = tape.diffuse_variance[t, k] > 0
            scale = 1 / (tape.diffuse_variance[t, k] if is_diffuse else variance)
            if is_diffuse:
                set_scaled(gain, scale, tape.diffuse_covariance[t, k])
                set_scaled(second, scale, tape.covariance[t, k])
                add_scaled(second, -scale * variance, gain)
            else:
                set_scaled(gain, scale, tape.covariance[t, k])
            shift = -dot(gain, scores[1])
            if is_diffuse:
                shift += error * scale - dot(second, scores[0])
            add_scaled(scores[1], shift, loading)
            shift = (0.0 if is_diffuse else error * scale) - dot(gain, scores[0])
            add_scaled(scores[0], shift, loading)
            for part in range(parts):
                _times(size, weights[part], gain, weighted)
                along = dot(gain, weighted)
                if is_diffuse:
                    # crossed[part + 1] is N[part] @ second, taken before N[part] changes.
                    _times(size, weights[part], second, crossed[part + 1])
                    along += 2 * dot(gain, crossed[part])
                    add_scaled(weighted, 1.0, crossed[part])
                    if part == 1:
                        along += scale
                    if part == 2:
                        along += dot(second, crossed[1]) - variance * scale * scale
                elif part == 0:
                    along += scale
                set_scaled(weighted, -1.0, weighted)
                add_scaled(weighted, along / 2, loading)
                _add_both_ways(size, observation, k, weighted, weights[part])

        for part in range(parts):
            _transpose_step_both_sides(transition, weights[part], rows)
            if part < 2:
                _transpose_step(transition, scores[part], weighted)
