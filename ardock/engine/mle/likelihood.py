"""The exact log likelihood of any model with data, and its exact gradient."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, interpolated
from ardock.engine.core.errors import InputError
from ardock.engine.core.tracing import self_comment
from ardock.engine.kalman.start import barrier as root_barrier
from ardock.engine.kalman.start import through_start
from ardock.engine.kalman.state_space import StateSpace
from ardock.engine.mle.components import StateLayout, in_units, standardised
from ardock.engine.mle.parameters import Parameters, Parts
from ardock.engine.model.ar_model import ARModel, Polynomial, known_columns
from ardock.engine.numerics.companion import companion
from ardock.engine.numerics.gaussian import LOG_2PI
from ardock.engine.ols.least_squares import regression_residuals
from ardock.engine.ols.regression import complete_rows, householder_factor

if TYPE_CHECKING:
    from ardock.engine.kalman.filter import Gradient, Kalman


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The rows of one trial that need the filter. `past` is None for a stationary start."""

    kalman: "Kalman"
    past: Floats | None
    rows: Ints
    basis: Floats


def _counts_all_rows(model: ARModel) -> bool:
    """Whether log L counts the first rows too, and takes the data's mean as the model's.

    That is so for a subset model of complete data without regressors.
    """
    data = model.recording("The likelihood")
    return model.subset is not None and not (data.gaps or data.regressors)


def starts_stationary(model: ARModel) -> bool:
    """Whether the AR state starts from its stationary distribution, and not from the first rows."""
    return model.components is not None or _counts_all_rows(model)


class Likelihood:
    """The log likelihood, in the data's units, as a function of a standardised parameter vector.

    Under a polynomial mean without noise, a row whose lags are all observed needs no filter: those
    rows are summed up once in a triangular factor, and only the rows around gaps are filtered.
    """

    def __init__(self, model: ARModel) -> None:
        data, order = model.recording("The likelihood"), model.order
        standard, self.centre, self.scale = standardised(model)
        self.stationary = starts_stationary(model)
        if self.stationary:
            standard = replace(standard, polynomial=None)
        self.model, self.parameters, self.layout = (
            model,
            Parameters(standard),
            StateLayout.of(model),
        )
        self.start = self.parameters.pack(standard)
        self.values, times = (data.values - self.centre) / self.scale, data.times()
        self.basis = known_columns(data, standard.terms)
        started = times >= (0 if _counts_all_rows(model) else model.initial)
        # A row without its inputs informs the state, and adds nothing to log L.
        counted = started & data.inputs_known()
        self.rows = int(counted.sum())
        complete, filtered = np.zeros(data.rows, dtype=bool), np.ones(data.rows, dtype=bool)
        if not self.stationary:
            if not model.noise:
                complete = complete_rows(data, model.initial, order)
            # The M complete rows before a gap set the state, whatever came before them.
            incomplete_so_far = np.cumsum(np.pad(started & ~complete, (1, order)))
            filtered = started & (incomplete_so_far[order + 1 :] > incomplete_so_far[: data.rows])
        plain = complete & counted
        self.plain, self.plain_rows = plain, int(plain.sum())
        self.factor = householder_factor(self.values, plain, order, self.basis)
        self.stretches: list[_Stretch] = []
        for trial in data.trials:
            rows = trial.start + np.flatnonzero(filtered[trial])
            if len(rows):
                from ardock.engine.kalman.filter import Kalman

                past = None if self.stationary else self.values[trial.start : rows[0]]
                kalman = Kalman(self.values[rows], (counted & ~plain)[rows])
                self.stretches.append(_Stretch(kalman, past, rows, self.basis[rows]))

    def pack(self, model: ARModel) -> Floats:
        if self.stationary:
            model = replace(model, polynomial=None)
        return self.parameters.pack(in_units(model, self.centre, self.scale))

    def unpack(self, vector: Floats) -> ARModel:
        model = self.parameters.unpack(vector)
        if _counts_all_rows(self.model):
            # The mean stays the data's, which is zero in standardised units.
            model = replace(
                model, polynomial=Polynomial(np.zeros((self.model.terms, model.channels)))
            )
        return in_units(model, -self.centre / self.scale, 1 / self.scale)

    def value(self, vector: Floats) -> float:
        parts, _ = self.parameters.parts(vector)
        total = self._plain_part(parts)[0]
        for stretch, system in self._systems(parts):
            loglik, counts = stretch.kalman.filter(system).loglik(stretch.kalman.counted)
            total += loglik - float(counts @ np.log(self.scale))
        return total

    @self_comment(3)
    def value_and_gradient(self, vector: Floats, barrier: float = 0.0) -> tuple[float, Floats]:
        """The log likelihood and its gradient, through the stationary start and the control law.

        For a model with trends, `barrier` is the weight of a penalty on roots near the unit circle.
        """
        parts, law = self.parameters.parts(vector)
        total, derivatives = self._plain_part(parts)
        columns = np.arange(self.model.order * self.model.channels)
        for stretch, system in self._systems(parts):
            filtered, gradient = stretch.kalman.gradient(system, self.model.channels, columns)
            loglik, counts = filtered.loglik(stretch.kalman.counted)
            total += loglik - float(counts @ np.log(self.scale))
            self._add_derivatives(derivatives, parts, stretch, system, gradient)
        if barrier and self.model.components and self.model.order:
            height, by_transition = root_barrier(companion(self.parameters.ar(parts)))
            total -= barrier * height
            lags = derivatives.equations[:, self.parameters.terms :]
            lags -= barrier * by_transition[: self.model.channels]
        return total, self.parameters.gradient(parts, law, derivatives)

    def dynamic_part(self, vector: Floats) -> Floats:
        """The smoothed AR part of a model with a stationary start, in standardised units."""
        systems = self._systems(self.parameters.parts(vector)[0])
        probe = self.layout.probes[0]
        return np.vstack([stretch.kalman.smooth(system, probe)[0] for stretch, system in systems])

    def innovations(self, vector: Floats) -> Floats:
        """Each counted value's one-step error, given all before it, in units of its deviation."""
        parts, found = self.parameters.parts(vector)[0], np.full_like(self.values, np.nan)
        if self.plain_rows:
            errors = regression_residuals(replace(self.unpack(vector), max_order=self.model.order))
            found[self.plain] = np.linalg.solve(parts.root, (errors[self.plain] / self.scale).T).T
        for stretch, system in self._systems(parts):
            filtered, counted = stretch.kalman.filter(system), stretch.kalman.counted
            found[stretch.rows[counted]] = (filtered.error / np.sqrt(filtered.variance))[counted]
        return found

    def _systems(self, parts: Parts) -> list[tuple[_Stretch, StateSpace]]:
        if not self.stretches:
            return []
        layout = self.layout
        system = layout.system(self.parameters.ar(parts), parts.root, parts.deviations)
        if self.stationary:
            system = layout.stationary_start(system)
        systems = []
        for stretch in self.stretches:
            if stretch.past is not None:
                system = layout.conditional_start(system, stretch.past, parts.deviations[2])
            if self.parameters.terms:
                drift = stretch.basis @ parts.equations[:, : self.parameters.terms].T
                system = replace(system, drift=drift)
            systems.append((stretch, system))
        return systems

    def _plain_part(self, parts: Parts) -> tuple[float, Parts]:
        derivatives = parts.zeros()
        if not self.plain_rows:
            return 0.0, derivatives
        channels, diagonal = self.model.channels, np.diag(parts.root)
        if not diagonal.all():
            raise InputError("Sigma is singular. Leave out a collinear channel.")
        regressors, inverse = self.factor[:, :-channels], np.linalg.inv(parts.root)
        white = (self.factor[:, -channels:] - regressors @ parts.equations.T) @ inverse.T
        derivatives.equations = inverse.T @ (white.T @ regressors)
        derivatives.root = inverse.T @ (white.T @ white - self.plain_rows * np.eye(channels))
        log_det = 2 * np.log(np.abs(diagonal) * self.scale).sum()
        deviance = self.plain_rows * (channels * LOG_2PI + log_det) + (white**2).sum()
        return float(-deviance / 2), derivatives

    def _add_derivatives(
        self,
        derivatives: Parts,
        parts: Parts,
        stretch: _Stretch,
        system: StateSpace,
        found: "Gradient",
    ) -> None:
        layout, channels, terms = self.layout, self.model.channels, self.parameters.terms
        size, transition = layout.dynamic, found.transition
        derivatives.root += found.noise_root[:channels, :channels]
        derivatives.deviations[layout.present[1:]] += np.diag(found.noise_root)[channels:]
        if stretch.past is None:
            heads, start = layout.heads[:channels], system.covariance[:size, :size]
            by_dynamics, by_noise = through_start(
                system.dense_transition(size), start, found.covariance[:size, :size]
            )
            transition = transition + by_dynamics[heads, : transition.shape[1]]
            derivatives.root += 2 * by_noise[heads][:, heads] @ parts.root
        else:
            by_start = np.diag(found.covariance)[:size].reshape(channels, -1).sum(axis=1)
            derivatives.deviations[2] += 2 * by_start * parts.deviations[2]
        if terms:
            derivatives.equations[:, :terms] += found.drift.T @ stretch.basis
        by_source = transition.reshape(channels, channels, self.model.order)
        derivatives.equations[:, terms:] += by_source.transpose(0, 2, 1).reshape(channels, -1)

    @property
    def resolution(self) -> Floats:
        """For each free deviation, about the least that this many rows can tell from zero."""
        sizes = np.array([[10 / self.rows**2], [3 / self.rows], [1 / self.rows**0.5]])
        free = self.parameters.free["deviations"]
        return np.broadcast_to(np.minimum(sizes, 0.3), free.shape)[free]

    def metric_root(self, vector: Floats) -> Floats:
        """C such that C C' is near the estimates' covariance: the first metric of a search."""
        parameters = self.parameters
        (parts, law), free, slices = parameters.parts(vector), parameters.free, parameters.slices
        metric, deviations = np.zeros((len(vector), len(vector))), slices["deviations"]
        metric[deviations, deviations] = np.diag(
            np.hypot(0.3 * vector[deviations], self.resolution)
        )
        root = parts.root + np.diag(np.copysign(1e-9, np.diag(parts.root)))
        rows, columns = np.nonzero(free["root"])
        same = columns[:, None] == columns
        metric[slices["root"], slices["root"]] = root[np.ix_(rows, rows)] * same / self.rows**0.5

        # The one-step errors hold the other components' noises as well as the innovations.
        error_covariance = root @ root.T + np.diag((parts.deviations**2).sum(axis=0))
        precision, moments = (
            np.linalg.inv(error_covariance) * self.rows,
            self._regressor_moments(parts),
        )
        rows, columns = np.nonzero(free["equations"])
        information = precision[np.ix_(rows, rows)] * moments[np.ix_(columns, columns)]
        chosen = np.r_[slices["equations"], slices["sight"], slices["weights"]]
        if law:
            # The controls' equations depend on the plant and the cost, and so inform both. A weak
            # prior keeps a step in the sight or a weight near its own size where they do not.
            controls, lags = slice(-parameters.controls, None), slice(parameters.terms, None)
            jacobian = parameters.law_jacobian(parts, law)[:, chosen]
            law_information = np.kron(precision[controls, controls], moments[lags, lags])
            information = np.pad(information, (0, len(chosen) - len(rows)))
            roots = parts.weights.ravel() * 0.5
            sight = np.hypot(0.5 * np.cos(parts.sight), 0.01)
            steps = np.r_[sight, np.hypot(roots, 1e-3 * np.linalg.norm(roots))]
            information += jacobian.T @ law_information @ jacobian
            information[len(rows) :, len(rows) :] += np.diag(steps**-2)
        unit = 1 / np.sqrt(np.diag(information))
        correlation = information * np.outer(unit, unit) + 1e-12 * np.eye(len(unit))
        block = unit[:, None] * np.linalg.inv(np.linalg.cholesky(correlation)).T
        metric[np.ix_(chosen, chosen)] = block
        return metric

    def _regressor_moments(self, parts: Parts) -> Floats:
        order, channels = self.model.order, self.model.channels
        if self.stationary:
            covariance = self._systems(parts)[0][1].covariance
            by_lag = np.arange(order * channels).reshape(channels, order).T.ravel()
            known = self.basis.shape[1]
            moments = np.pad(covariance[np.ix_(by_lag, by_lag)], (known, 0))
            moments[:known, :known] = self.basis.T @ self.basis / len(self.basis)
            return moments
        factor, rows = self.factor, self.plain_rows
        if rows < 3 * factor.shape[1]:
            everywhere = np.arange(len(self.values)) >= order
            factor = householder_factor(interpolated(self.values), everywhere, order, self.basis)
            rows = int(everywhere.sum())
        return factor[:, :-channels].T @ factor[:, :-channels] / rows
