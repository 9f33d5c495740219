"""The one Kalman filter: likelihood, exact gradient and smoother, with any pattern of gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.kalman.backward import WORK_VECTORS, Adjoints, run_gradient, run_smoother
from ardock.engine.kalman.fallback import run_square_root_filter
from ardock.engine.kalman.forward import Sparse, Tape, Transition, run_filter, sparse
from ardock.engine.kalman.state_space import StateSpace
from ardock.engine.kalman.vectors import padded_size, zero_rows, zero_squares
from ardock.engine.numerics.gaussian import LOG_2PI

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
        present = ~np.isnan(self.error.T, order="C") & counted
        error, variance = self.error.T[present], self.variance.T[present]
        deviance = len(error) * LOG_2PI + np.log(variance).sum() + error.dot(error / variance)
        return float(-deviance / 2), np.array([np.count_nonzero(row) for row in present])


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of the log likelihood by the parts of a `StateSpace`, and by the data."""

    transition: Floats  # for the block that was asked for
    noise_root: Floats
    covariance: Floats
    drift: Floats
    values: Floats


class _Plan(NamedTuple):
    """All that the runs of systems of one structure share."""

    heads: Ints
    lagged: Floats
    observation: Sparse
    probe: Sparse
    stretches: list[slice]
    tape_stride: int
    tape: Tape
    work: Floats
    head_rows: Floats
    squares: Floats  # P, and the derivatives by P and by B'B
    vectors: Floats  # the derivative by the mean, the mean, and the rows of B


def _plan(shape: tuple[int, ...], system: StateSpace, probe: Floats, taped: bool) -> _Plan:
    (length, channels), size, probes = shape, system.size, len(probe)
    longest = min(
        TAPE_VALUES // ((channels + probes) * padded_size(size)),
        _WORK_A_CALL // ((channels + 1) * size**2),
    )
    rows = max(min(length, longest), 1)
    # Only the last stretch need not be filtered twice, so the short one goes first.
    stretches = [slice(max(end - rows, 0), end) for end in range(length, 0, -rows)][::-1]
    crossed, probed = (rows if taped else 1, channels, size), (rows + 1, probes, size)
    error, variance, diffuse_variance = np.empty((3, rows, channels))
    tape = Tape(
        error=error,
        variance=variance,
        diffuse_variance=diffuse_variance,
        covariance=zero_rows(*crossed),
        diffuse_covariance=zero_rows(*crossed),
        rank=np.empty(rows + 1, dtype=np.int64),
        probe_mean=np.empty((rows + 1, probes)),
        probe_covariance=zero_rows(*probed),
        probe_diffuse=zero_rows(*probed),
    )
    lagged = zero_rows(size)
    lagged[:size], lagged[system.heads] = 1, 0
    return _Plan(
        heads=system.heads.astype(np.uint32),
        lagged=lagged,
        observation=sparse(system.observation),
        probe=sparse(probe),
        stretches=stretches,
        tape_stride=int(taped),
        tape=tape,
        work=zero_rows(WORK_VECTORS + 2 * len(system.heads), size),
        head_rows=zero_rows(len(system.heads), size),
        squares=zero_squares(3, size),
        vectors=zero_rows(2 + len(system.diffuse), size),
    )


class Kalman:
    """Filters one series under any number of systems, reusing its memory."""

    def __init__(self, values: Floats, counted: Bools | None = None) -> None:
        self.values = np.array(values, dtype=float, order="C")
        self.counted = np.ones(len(values), dtype=bool) if counted is None else counted.copy()
        self._plans: dict[tuple[object, ...], _Plan] = {}

    def filter(self, system: StateSpace) -> Filtered:
        return self._run(system, system.observation[:0], taped=False).forward()

    @self_comment(5)
    def gradient(self, system: StateSpace, heads: int, columns: Ints) -> tuple[Filtered, Gradient]:
        """Filter forward, then differentiate the log likelihood in one pass back.

        The transition's derivative is found for its first `heads` rows and these columns.
        """
        size, count = system.size, len(system.heads)
        run = self._run(system, columns[:, None] == np.arange(size), taped=True)
        filtered, plan, by_state = run.forward(), run.plan, run.plan.squares[1:]
        by_state[:], plan.vectors[0] = 0, 0
        adjoints = Adjoints(
            mean=plan.vectors[0],
            covariance=by_state[0],
            transition=np.zeros((heads, len(columns))),
            noise=np.zeros((count, count)),
        )
        by_diffuse = by_state[1] if len(system.diffuse) else None
        values, drift = np.zeros(self.values.shape), np.zeros(run.drift.shape)
        for rows in run.backward():
            inputs = run.transition, plan.observation, self.counted[rows], plan.tape
            run_gradient(*inputs, adjoints, by_diffuse, values[rows], drift[rows], plan.work)
        noise_root = 2 * adjoints.noise @ system.noise_root
        return filtered, Gradient(
            adjoints.transition, noise_root, adjoints.covariance[:size, :size].copy(), drift, values
        )

    @self_comment(4)
    def smooth(self, system: StateSpace, probe: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of probe @ state at each row, given all rows."""
        run, size = self._run(system, probe, taped=True), system.size
        run.forward()
        plan, scores, weights = run.plan, zero_rows(2, size), zero_squares(3, size)
        means, variances = np.empty((2, len(self.values), len(probe)))
        for rows in run.backward():
            inputs = run.transition, plan.observation, plan.probe, plan.tape
            run_smoother(*inputs, scores, weights, means[rows], variances[rows], plan.work)
        return means, np.maximum(variances, 0)

    def before_each_row(self, system: StateSpace, probe: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of probe @ state, given the earlier rows; NaN while diffuse."""
        run, size = self._run(system, probe, taped=True), system.size
        run.forward()
        tape, (means, variances) = run.plan.tape, np.empty((2, len(self.values), len(probe)))
        for rows in run.backward():
            length = rows.stop - rows.start
            finite, infinite = (
                np.einsum("tcn,cn->tc", part[:length, :, :size], probe)
                for part in (tape.probe_covariance, tape.probe_diffuse)
            )
            diffuse = (tape.rank[:length, None] > 0) & (infinite > 1e-12)
            means[rows] = np.where(diffuse, np.nan, tape.probe_mean[:length])
            variances[rows] = np.maximum(finite, 0)
        return means, variances

    def _run(self, system: StateSpace, probe: Floats | Bools, taped: bool) -> "_Run":
        matrices = system.heads, system.observation, probe
        key = (taped, len(system.diffuse), *[matrix.tobytes() for matrix in matrices])
        if key not in self._plans:
            self._plans[key] = _plan(self.values.shape, system, probe.astype(float), taped)
        return _Run(self.values, system, self._plans[key])

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_plans": {}}


class _Run:
    """One system over one series, in stretches."""

    def __init__(self, values: Floats, system: StateSpace, plan: _Plan) -> None:
        self.values, self.system, self.plan = values, system, plan
        self.transition = Transition(
            system.size, plan.heads, sparse(system.transition, plan.head_rows), plan.lagged
        )
        self.noise = system.noise_root @ system.noise_root.T
        drift = np.zeros((len(values), 0)) if system.drift is None else system.drift
        self.drift = np.ascontiguousarray(drift)
        self.starts: list[Floats] = []
        self.square_root = False

    def forward(self) -> Filtered:
        system, tape = self.system, self.plan.tape
        error, variance = np.empty((2, *self.values.shape))
        state = np.concatenate([system.covariance, system.mean[None], system.diffuse])
        self.starts = []
        for rows in self.plan.stretches:
            self.starts += [state] * self.plan.tape_stride
            following, length = self._filter(rows, state), rows.stop - rows.start
            if following is None:
                self.square_root = True
                return self.forward()
            state, error[rows], variance[rows] = (
                following,
                tape.error[:length],
                tape.variance[:length],
            )
            if len(system.diffuse):
                error[rows][tape.diffuse_variance[:length] > 0] = np.nan
        # Adding 0 * error makes the variance NaN wherever the error is.
        return Filtered(error, variance + 0 * error)

    def backward(self) -> Iterator[slice]:
        """Each stretch from the last to the first, while its record is on the tape."""
        self.plan.work[:] = 0
        for rows, state in zip(self.plan.stretches[::-1], self.starts[::-1], strict=True):
            if rows.stop < len(self.values):
                self._filter(rows, state)
            yield rows

    def _filter(self, rows: slice, start: Floats) -> Floats | None:
        """P, the mean and B, stacked, after these rows; None if the fast filter must hand over."""
        plan, size = self.plan, self.system.size
        covariance, vectors = plan.squares[0], plan.vectors[1 : 1 + len(start) - size]
        # An overflow in an earlier run may have left NaN in the padding.
        covariance[:], vectors[:] = 0, 0
        covariance[:size, :size], vectors[:, :size] = start[:size], start[size:]
        mean, diffuse = vectors[0], vectors[1:]
        drift, values, tape, stride = (
            self.drift[rows],
            self.values[rows],
            plan.tape,
            plan.tape_stride,
        )
        if self.square_root:
            rank = run_square_root_filter(
                self.system, plan.probe, drift, values, mean, covariance, diffuse, tape, stride
            )
        else:
            rank = run_filter(
                self.transition,
                self.noise,
                plan.observation,
                plan.probe,
                drift,
                values,
                mean,
                covariance,
                diffuse if len(self.system.diffuse) else None,
                tape,
                stride,
                plan.work,
            )
        if rank < 0 and (self.square_root or not np.isfinite(mean).all()):
            raise InputError(
                "The likelihood does not exist here: the model predicts a value exactly, or "
                "overflows in a gap. Leave out a collinear channel, or lower the order."
            )
        return (
            None if rank < 0 else np.concatenate([covariance[:size], vectors[: 1 + rank]])[:, :size]
        )


def compile_loops(diffuse: bool) -> None:
    """Filter and differentiate one value, so that the loops are compiled and cached."""
    one = np.ones((1, 1))
    system = StateSpace(
        heads=np.arange(1),
        transition=one,
        noise_root=one,
        observation=one,
        mean=one[0],
        covariance=one,
        diffuse=one[: int(diffuse)],
    )
    Kalman(one).gradient(system, 1, np.arange(1))
