"""The filter in square-root form, for when the fast one loses positive definiteness.

It writes the same tape, so the gradient and the smoother serve both.
"""

import numpy as np

from ardock.engine.core.arrays import Floats, r_factor
from ardock.engine.core.tracing import self_comment
from ardock.engine.kalman import square_root
from ardock.engine.kalman.forward import Sparse, Tape, remove_diffuse_direction, sparse
from ardock.engine.kalman.state_space import StateSpace
from ardock.engine.kalman.vectors import padded, zero_rows


@self_comment(3)
def run_square_root_filter(
    system: StateSpace,
    probe: Sparse,
    drift: Floats,
    values: Floats,
    mean: Floats,
    covariance: Floats,
    diffuse: Floats,
    tape: Tape,
    tape_stride: int,
) -> int:
    """Filter with a root of the covariance, which rounding cannot make indefinite."""
    size, rank, work = system.size, len(diffuse), zero_rows(3, system.size)
    transition, observation = system.dense_transition(), sparse(system.observation)
    noise, probes = np.eye(size)[:, system.heads] @ system.noise_root, probe.rows[:, :size]
    mean, directions = mean[:size], diffuse[:, :size]
    if not np.isfinite(covariance).all():
        return -1
    root = square_root.triangular_root(covariance[:size, :size])
    for t in range(len(values) + 1):
        tape.rank[t], tape.probe_mean[t] = rank, probes @ mean
        tape.probe_covariance[t] = padded(probes @ root @ root.T)
        tape.probe_diffuse[t] = probes @ directions[:rank].T @ diffuse[:rank]
        if t == len(values):
            break
        root = r_factor(np.hstack([transition @ root, noise]).T).T
        mean[:], directions[:] = transition @ mean, directions @ transition.T
        mean[system.heads[: drift.shape[1]]] += drift[t]
        for k, row in enumerate(system.observation):
            error, projected = values[t, k] - row @ mean, row @ root
            tape.error[t, k], tape.diffuse_variance[t, k] = error, 0
            if np.isnan(values[t, k]):
                continue
            crossed, infinite = (
                tape.covariance[t * tape_stride, k],
                tape.diffuse_covariance[t * tape_stride, k],
            )
            crossed[:], tape.variance[t, k] = padded(root @ projected), projected @ projected
            if rank:
                diffuse_variance, rank = remove_diffuse_direction(
                    observation, k, diffuse, rank, infinite, work
                )
                tape.diffuse_variance[t, k] = diffuse_variance
            if tape.diffuse_variance[t, k] > 0:
                gain = infinite[:size] / tape.diffuse_variance[t, k]
            elif 0 < tape.variance[t, k] < np.inf:
                gain = crossed[:size] / tape.variance[t, k]
            else:
                return -1
            mean += gain * error
            root = root - np.outer(gain, projected)
    covariance[:size, :size] = root @ root.T
    return rank
