"""A model's free parameters as one vector.

Variances and weights enter as their square roots, and Sigma as its Cholesky factor. So every
vector is a valid model, and a variance of zero is an ordinary point that a search can reach.
"""

from dataclasses import dataclass, replace

import numpy as np

from ardock.engine import limits
from ardock.engine.arrays import Bools, Floats
from ardock.engine.control import ControlLaw, control_law, controller_of, weights_of
from ardock.engine.emarts import Layout, deviations_of, with_deviations
from ardock.engine.model import ARModel
from ardock.engine.stationary import by_lag, side_by_side

GROUPS = ("equations", "root", "deviations", "sight", "weights")


@dataclass(eq=False)
class Parts:
    """A model's numbers, or the derivatives of something by them."""

    equations: Floats  # (K, terms + M K): the polynomial's coefficients, then A side by side
    root: Floats
    deviations: Floats
    sight: Floats  # its root s, with sight = 1 / (1 + s^2); empty without a controller
    weights: Floats  # their roots, (2, K); empty without a controller


class Parameters:
    """The map between vectors and the models that have a given model's structure."""

    def __init__(self, model: ARModel) -> None:
        self.model, channels = model, model.channels
        self.terms = model.polynomial.terms if model.polynomial else 0
        self.controls = model.controller.size if model.controller else 0
        root = np.tri(channels, dtype=bool)
        root[channels - self.controls :, : channels - self.controls] = False
        varied = Layout.of(model).lengths[1:] > np.array([[1], [0], [0]])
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
        polynomial = model.polynomial.coefficients.T if model.polynomial else model.sigma[:, :0]
        sight, weights = np.zeros(0), np.zeros((2, 0))
        if model.controller:
            sight = np.sqrt([1 / model.controller.sight - 1])
            weights = np.sqrt(weights_of(model.controller) / weights_of(model.controller).max())
        equations = np.hstack([polynomial, side_by_side(model.ar)])
        root = np.linalg.cholesky(model.sigma)
        return self.vector(Parts(equations, root, deviations_of(model), sight, weights))

    def parts(self, vector: Floats) -> tuple[Parts, ControlLaw | None]:
        """The numbers that a vector stands for, with the controls' rows filled in by their law."""
        arrays = [np.zeros(self.free[group].shape) for group in GROUPS]
        for group, array in zip(GROUPS, arrays, strict=True):
            array[self.free[group]] = vector[self.slices[group]]
        parts, law = Parts(*arrays), None
        if self.controls:
            sight = float(1 / (1 + parts.sight[0] ** 2))
            law = control_law(self.ar(parts), self.controls, sight, parts.weights**2)
            parts.equations[-self.controls :, self.terms :] = law.rows
        return parts, law

    def ar(self, parts: Parts) -> Floats:
        return by_lag(parts.equations[:, self.terms :])

    def gradient(self, parts: Parts, law: ControlLaw | None, slopes: Parts) -> Floats:
        """The derivative by the vector, from the derivatives by all the model's numbers."""
        if law:
            lags = slopes.equations[:, self.terms :]
            plant, sight, weights = law.pull_back(lags[-self.controls :])
            lags[: -self.controls] += plant
            slopes.sight = -2 * sight * parts.sight * law.sight**2
            slopes.weights = 2 * weights * parts.weights
        return self.vector(slopes)

    def unpack(self, vector: Floats) -> ARModel:
        (parts, law), model = self.parts(vector), self.model
        coefficients, controller = parts.equations[:, : self.terms].T, None
        if law:
            # The first weight is the unit of the others, so it may come near zero but not reach it.
            weights = law.weights.copy()
            weights[0, 0] = max(weights[0, 0], 1e-16 * weights.max())
            controller = controller_of(self.controls, law.sight, weights)
        return replace(
            with_deviations(model, parts.deviations),
            ar=self.ar(parts),
            sigma=_definite(parts.root),
            polynomial=model.polynomial and replace(model.polynomial, coefficients=coefficients),
            controller=controller,
        )

    def names(self) -> list[str]:
        """What each element of the vector is, for `in_natural_terms`."""
        labels, model = self.model.labels, self.model
        columns = [f"polynomial term {term}" for term in range(self.terms)]
        columns += [f"{label} lag {m + 1}" for m in range(model.order) for label in labels]
        kinds = ("trend", "seasonal", "noise")
        tables = (
            [[f"{label} on {column}" for column in columns] for label in labels],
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
        vector, controller = self.pack(model), model.controller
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
