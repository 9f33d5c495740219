"""The one Kalman filter: likelihood, exact gradient and smoother, with any pattern of gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.kalman.backward import Slopes, run_gradient, run_smoother
from ardock.engine.kalman.fallback import run_square_root_filter
from ardock.engine.kalman.forward import Tape, run_filter, workspace
from ardock.engine.kalman.state_space import StateSpace, sparse

# Longer records are taped in stretches, each filtered again from a saved state on the way back.
TAPE_VALUES = 40_000_000
# A compiled loop cannot be interrupted, so none may take more multiplications than this.
_WORK_A_CALL = 2_000_000_000


@dataclass(frozen=True, eq=False)
class Filtered:
    """One-step errors and their variances; NaN for values that are missing or used up."""

    error: Floats
    variance: Floats

    def loglik(self, counted: Bools) -> tuple[float, Ints]:
        """(the log likelihood of the counted rows, how many values of each channel it holds)."""
        present = ~np.isnan(self.error) & counted[:, None]
        error, variance = self.error[present], self.variance[present]
        deviance = np.log(2 * np.pi * variance).sum() + error @ (error / variance)
        return float(-deviance / 2), np.count_nonzero(present.T.copy(), axis=1)


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of the log likelihood by the parts of a `StateSpace`, and by the data."""

    transition: Floats  # for the block that was asked for
    noise_root: Floats
    covariance: Floats
    drift: Floats
    values: Floats


class _State(NamedTuple):
    mean: Floats
    covariance: Floats
    diffuse: Floats


class Kalman:
    """Filters one series under any number of systems, reusing its memory."""

    def __init__(self, values: Floats, counted: Bools | None = None) -> None:
        self.values = np.array(values, dtype=float, order="C")
        self.counted = np.ones(len(values), dtype=bool) if counted is None else counted.copy()
        self._tapes: dict[tuple[int, ...], Tape] = {}

    def filter(self, system: StateSpace) -> Filtered:
        run = _Run(self, system, np.zeros((0, system.size)), taped=False)
        return run.forward()

    @self_comment(5)
    def gradient(self, system: StateSpace, heads: int, columns: Ints) -> tuple[Filtered, Gradient]:
        """Filter forward, then differentiate the log likelihood in one pass back.

        The transition's derivative is found for its first `heads` rows and these columns.
        """
        size, count = system.size, len(system.heads)
        run = _Run(self, system, np.eye(size)[columns], taped=True)
        filtered = run.forward()
        slopes = Slopes(
            np.zeros(size),
            np.zeros((2, size, size)),
            np.zeros((heads, len(columns))),
            np.zeros((count, count)),
        )
        values, drift = np.zeros_like(self.values), np.zeros_like(run.drift)
        for rows in run.backward():
            outputs = slopes, values[rows], drift[rows]
            run_gradient(*run.matrices, self.counted[rows], run.tape, *outputs, run.work)
        noise_root = 2 * slopes.noise @ system.noise_root
        return filtered, Gradient(
            slopes.transition, noise_root, slopes.covariances[0], drift, values
        )

    @self_comment(4)
    def smooth(self, system: StateSpace, probe: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of probe @ state at each row, given all rows."""
        run = _Run(self, system, probe, taped=True)
        run.forward()
        scores, weights = np.zeros((2, system.size)), np.zeros((3, system.size, system.size))
        means, variances = np.empty((2, len(self.values), len(probe)))
        for rows in run.backward():
            outputs = means[rows], variances[rows]
            run_smoother(*run.matrices, run.probe, run.tape, scores, weights, *outputs, run.work)
        return means, np.maximum(variances, 0)

    def tape(self, length: int, kept: int, probes: int, size: int) -> Tape:
        key, channels = (length, kept, probes, size), self.values.shape[1]
        if key not in self._tapes:
            error, variance, diffuse_variance = np.empty((3, length, channels))
            spread, diffuse_spread = (np.empty((kept, channels, size)) for _ in range(2))
            probed, probed_diffuse = (np.empty((length + 1, probes, size)) for _ in range(2))
            rank, probe_mean = np.empty(length + 1, dtype=np.int64), np.empty((length + 1, probes))
            self._tapes[key] = Tape(
                *(error, variance, diffuse_variance, spread, diffuse_spread),
                *(rank, probe_mean, probed, probed_diffuse),
            )
        return self._tapes[key]

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_tapes": {}}


class _Run:
    """One system over one series, in stretches."""

    def __init__(self, kalman: Kalman, system: StateSpace, probe: Floats, taped: bool) -> None:
        (length, channels), size = kalman.values.shape, system.size
        self.values, self.system, self.keep = kalman.values, system, int(taped)
        heads, self.work = system.heads.astype(np.uint32), workspace(size, len(system.heads))
        self.matrices = heads, sparse(system.transition), sparse(system.observation)
        self.probe, self.noise = sparse(probe), system.noise_root @ system.noise_root.T
        drift = np.zeros((length, 0)) if system.drift is None else system.drift
        self.drift = np.ascontiguousarray(drift)
        longest = min(
            TAPE_VALUES // ((channels + len(probe)) * size),
            _WORK_A_CALL // ((channels + 1) * size**2),
        )
        step = max(min(length, longest), 1)
        # Only the last stretch need not be filtered twice, so the short one goes first.
        self.stretches = [slice(max(end - step, 0), end) for end in range(length, 0, -step)][::-1]
        self.tape = kalman.tape(step, step if taped else 1, len(probe), size)
        self.saved: list[_State] = []
        self.square_root = False

    def forward(self) -> Filtered:
        error, variance = np.empty((2, *self.values.shape))
        state: _State | None = _State(self.system.mean, self.system.covariance, self.system.diffuse)
        self.saved = []
        for rows in self.stretches:
            assert state is not None
            self.saved += [state] * self.keep
            state = self._filter(rows, state)
            if state is None:
                self.square_root = True
                return self.forward()
            length = len(error[rows])
            used_up = self.tape.diffuse_variance[:length] > 0
            error[rows] = np.where(used_up, np.nan, self.tape.error[:length])
            variance[rows] = np.where(np.isnan(error[rows]), np.nan, self.tape.variance[:length])
        return Filtered(error, variance)

    def backward(self) -> Iterator[slice]:
        """Each stretch from the last to the first, while its record is on the tape."""
        for rows, state in reversed(list(zip(self.stretches, self.saved, strict=True))):
            if rows != self.stretches[-1]:
                self._filter(rows, state)
            yield rows

    def _filter(self, rows: slice, start: _State) -> _State | None:
        """The state after these rows; None if the fast filter has to hand over."""
        mean, covariance, diffuse = (np.array(part, dtype=float, order="C") for part in start)
        heads, transition, observation = self.matrices
        shared = (self.probe, self.drift[rows], self.values[rows], mean, covariance, diffuse)
        if self.square_root:
            rank = run_square_root_filter(self.system, *shared, self.tape, self.keep)
        else:
            rank = run_filter(
                heads, transition, self.noise, observation, *shared, self.tape, self.keep, self.work
            )
        if rank < 0 and (self.square_root or not np.isfinite(mean).all()):
            raise InputError(
                "The likelihood does not exist here: the model predicts a value exactly, or "
                "overflows in a gap. Leave out a collinear channel, or lower the order."
            )
        return None if rank < 0 else _State(mean, covariance, diffuse[:rank])
