"""The filter in square-root form, for when the fast one loses positive definiteness.

It writes the same tape, so the gradient and the smoother serve both.
"""

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.tracing import self_comment
from ardock.engine.kalman import square_root
from ardock.engine.kalman.forward import Tape, use_up
from ardock.engine.kalman.state_space import Sparse, StateSpace, sparse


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
    keep: int,
) -> int:
    """Filter with a root of the covariance, which rounding cannot make indefinite."""
    size, rank = system.size, len(diffuse)
    transition, observation = system.dense_transition(), sparse(system.observation)
    noise = np.eye(size)[:, system.heads] @ system.noise_root
    probes = np.zeros((len(probe.starts) - 1, size))
    probes[np.repeat(np.arange(len(probes)), np.diff(probe.starts)), probe.columns] = probe.values
    root = square_root.triangular_root(covariance)
    for t in range(len(values) + 1):
        tape.rank[t], tape.probe_mean[t] = rank, probes @ mean
        tape.probe_spread[t] = probes @ root @ root.T
        tape.probe_diffuse[t] = probes @ diffuse[:rank].T @ diffuse[:rank]
        if t == len(values):
            break
        root = square_root.triangularised(np.hstack([transition @ root, noise]))
        mean[:], diffuse[:] = transition @ mean, diffuse @ transition.T
        mean[system.heads[: drift.shape[1]]] += drift[t]
        for k, row in enumerate(system.observation):
            error, seen = values[t, k] - row @ mean, row @ root
            tape.error[t, k], tape.diffuse_variance[t, k] = error, 0
            if np.isnan(values[t, k]):
                continue
            spread, infinite = tape.spread[t * keep, k], tape.diffuse_spread[t * keep, k]
            spread[:], tape.variance[t, k] = root @ seen, seen @ seen
            if rank:
                met, rank = use_up(observation, k, diffuse, rank, infinite, np.empty((2, size)))
                tape.diffuse_variance[t, k] = met
            if tape.diffuse_variance[t, k] > 0:
                gain = infinite / tape.diffuse_variance[t, k]
            elif 0 < tape.variance[t, k] < np.inf:
                gain = spread / tape.variance[t, k]
            else:
                return -1
            mean += gain * error
            root = root - np.outer(gain, seen)
    covariance[:] = root @ root.T
    return rank
