"""A model's free parameters as one vector.

Variances and weights enter as their square roots, and Sigma as its Cholesky factor. So every
vector is a valid model, and a variance of zero is an ordinary point that a search can reach.
"""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.mle.components import StateLayout, deviations_of, with_deviations
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import by_lag, side_by_side
from ardock.engine.ols.optimal_control import ControlLaw, control_law, controller_of, weights_of

GROUPS = ("equations", "root", "deviations", "sight", "weights")
# A likelihood can go on rising as the sight or a weight shrinks, until the law is all rounding.
_LEAST = 1e-12


@dataclass(eq=False)
class Parts:
    """A model's numbers, or the derivatives of something by them."""

    equations: Floats  # (K, terms + M K): the known columns' weights, then A side by side
    root: Floats
    deviations: Floats
    sight: Floats  # s, with sight = cos(s)^2; empty without a controller
    weights: Floats  # their roots, (2, K); empty without a controller

    def zeros(self) -> "Parts":
        return Parts(*(np.zeros(array.shape) for array in vars(self).values()))


def encoded(sight: float, weights: Floats) -> tuple[Floats, Floats]:
    """This sight and these weights as they stand in `Parts`."""
    shares = np.maximum(weights / weights.sum() - _LEAST, 0)
    return np.arccos(np.sqrt([max(sight - _LEAST, 0) / (1 - _LEAST)])), np.sqrt(shares)


class Parameters:
    """The map between vectors and the models that have a given model's structure."""

    def __init__(self, model: ARModel) -> None:
        self.model, channels = model, model.channels
        self.terms = len(model.known_weights)
        self.controls = model.controller.size if model.controller else 0
        root = np.tri(channels, dtype=bool)
        root[channels - self.controls :, : channels - self.controls] = False
        varied = StateLayout.of(model).lengths[1:] > np.array([[1], [0], [0]])
        free = np.asarray(side_by_side(model.free.astype(float)), dtype=bool)
        self.free: dict[str, Bools] = {
            "equations": np.hstack([np.ones((channels, self.terms), dtype=bool), free]),
            "root": root,
            "deviations": varied,
            "sight": np.ones(min(self.controls, 1), dtype=bool),
            "weights": np.ones((2, channels if self.controls else 0), dtype=bool),
        }
        ends = np.cumsum([self.free[group].sum() for group in GROUPS]).tolist()
        self.slices = dict(zip(GROUPS, map(slice, [0, *ends], ends), strict=False))
        self.size: int = ends[-1]
        limits.require_at_most(
            self.size, limits.PARAMETERS, "The number of parameters", "Use fewer channels or lags."
        )

    def vector(self, parts: Parts) -> Floats:
        return np.concatenate([getattr(parts, group)[self.free[group]] for group in GROUPS])

    def pack(self, model: ARModel) -> Floats:
        cost: tuple[Floats, Floats] = np.zeros(0), np.zeros((2, 0))
        if model.controller:
            cost = encoded(model.controller.sight, weights_of(model.controller))
        # A subset model's constant is the data's mean, and no parameter.
        known = model.known_weights[len(model.known_weights) - self.terms :]
        equations = np.hstack([known.T, side_by_side(model.ar)])
        root = np.linalg.cholesky(model.sigma)
        return self.vector(Parts(equations, root, deviations_of(model), *cost))

    def arrays(self, vector: Floats) -> Parts:
        """The inverse of `vector`, with zeros for all that is not free."""
        arrays = [np.zeros(self.free[group].shape) for group in GROUPS]
        for group, array in zip(GROUPS, arrays, strict=True):
            array[self.free[group]] = vector[self.slices[group]]
        return Parts(*arrays)

    def parts(self, vector: Floats) -> tuple[Parts, ControlLaw | None]:
        """The numbers that a vector stands for, with the controls' rows filled in by their law."""
        parts, law = self.arrays(vector), None
        if self.controls:
            sight, squares = _LEAST + (1 - _LEAST) * np.cos(parts.sight[0]) ** 2, parts.weights**2
            weights = squares + _LEAST * squares.sum()
            law = control_law(self.ar(parts), self.controls, float(sight), weights)
            parts.equations[-self.controls :, self.terms :] = law.rows
        return parts, law

    def ar(self, parts: Parts) -> Floats:
        return by_lag(parts.equations[:, self.terms :])

    def gradient(self, parts: Parts, law: ControlLaw | None, derivatives: Parts) -> Floats:
        """The derivative by the vector, from the derivatives by all the model's numbers."""
        if law:
            derivatives = self.through_law(law, derivatives)
            derivatives.sight = -derivatives.sight * np.sin(2 * parts.sight)
            derivatives.weights = (
                2 * (derivatives.weights + _LEAST * derivatives.weights.sum()) * parts.weights
            )
        return self.vector(derivatives)

    def through_law(self, law: ControlLaw, derivatives: Parts) -> Parts:
        """Carry the derivatives by the controls' rows to the plant's, the sight and the weights."""
        lags = derivatives.equations[:, self.terms :]
        plant, sight, weights = law.pull_back(lags[-self.controls :])
        lags[: -self.controls] += plant
        return replace(derivatives, sight=np.array([sight]), weights=weights)

    def law_jacobian(self, parts: Parts, law: ControlLaw) -> Floats:
        """[coefficient of the controls' rows, element of the vector]: the law's derivatives."""
        rows = []
        for unit in np.eye(law.rows.size):
            derivatives = parts.zeros()
            derivatives.equations[-self.controls :, self.terms :] = unit.reshape(law.rows.shape)
            rows.append(self.gradient(parts, law, derivatives))
        return np.array(rows)

    def unpack(self, vector: Floats) -> ARModel:
        (parts, law), model = self.parts(vector), self.model
        weights, controller = parts.equations[:, : self.terms].T, None
        if law:
            controller = controller_of(self.controls, law.sight, law.weights)
        return replace(
            with_deviations(model, parts.deviations).with_known_weights(weights),
            ar=self.ar(parts),
            sigma=_definite(parts.root),
            controller=controller,
        )

    def names(self) -> list[str]:
        """What each element of the vector is."""
        labels, model = self.model.labels, self.model
        inputs = model.data.inputs if model.data else ()
        known = [f"polynomial term {term}" if term else "constant" for term in range(model.terms)]
        known += model.data.regressor_names if model.data else ()
        sources = [(one.label, lag) for one in inputs for lag in one.lags]
        del known[len(known) - len(sources) :]
        sources += [(label, m + 1) for m in range(model.order) for label in labels]
        kinds = ("trend", "seasonal", "noise")
        tables = (
            [
                [f"{term} in {b}" for term in known]
                + [f"from {a} to {b}, lag {m}" for a, m in sources]
                for b in labels
            ],
            [[f"Sigma {a}, {b}" for b in labels] for a in labels],
            [[f"{kind} variance {label}" for label in labels] for kind in kinds],
            ["sight"][: self.controls],
            [[f"{kind}-weight {label}" for label in labels if self.controls] for kind in "vd"],
        )
        return [
            str(name)
            for group, table in zip(GROUPS, tables, strict=True)
            for name in np.array(table)[self.free[group]]
        ]

    def in_natural_terms(self, model: ARModel) -> Floats:
        """Like `pack`, but with variances, Sigma, sight and weights as users know them."""
        weights, inputs, controller = model.known_weights, model.input_weights, model.controller
        weights[len(weights) - len(inputs) :] = inputs
        vector = self.pack(model.with_known_weights(weights))
        vector[self.slices["root"]] = model.sigma[self.free["root"]]
        vector[self.slices["deviations"]] **= 2
        if controller:
            vector[self.slices["sight"]] = controller.sight
            vector[self.slices["weights"]] = weights_of(controller).ravel()
        return vector


def _definite(root: Floats) -> Floats:
    """Sigma from its root. A maximum may lie at a singular Sigma, but analyses must factor it."""
    sigma = root @ root.T
    floor = 1e-12 * np.diag(sigma) + 1e-24
    return sigma + np.diag(floor) if (np.diag(root) ** 2 < floor).any() else sigma
