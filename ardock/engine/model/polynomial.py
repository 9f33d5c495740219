"""The polynomial term of the AR equation, and all the known regressors as columns."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.data.recording import Recording


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The polynomial term of the AR equation, in Legendre form so that high degrees are safe."""

    coefficients: Floats  # [term, channel]; no terms is no mean
    span: int = 1  # rows 0 to `span` of a trial are mapped onto [-1, 1]

    @property
    def terms(self) -> int:
        return len(self.coefficients)

    def at(self, rows: Ints) -> Floats:
        return polynomial_basis(rows, self.terms, self.span) @ self.coefficients

    @property
    def to_powers(self) -> Floats:
        """[power, term]: from these coefficients to those of 1, t, t^2..., with t = 1 in row 0."""
        matrix = np.zeros((self.terms, self.terms))
        for term in range(self.terms):
            legendre = np.polynomial.Legendre.basis(term, [1, self.span + 1])
            matrix[: term + 1, term] = legendre.convert(kind=np.polynomial.Polynomial).coef
        return matrix

    def mean(self, ar: Floats) -> "Polynomial":
        """The polynomial m[t] that obeys the AR equation with this term and without any noise."""
        if not self.terms:
            return self
        solution = np.linalg.lstsq(*self._equations(ar))[0]
        return Polynomial(solution.reshape(self.terms, -1), self.span)

    def drifting_mean(
        self, ar: Floats, unit_roots: int, rows: Ints, values: Floats
    ) -> "Polynomial":
        """The same under unit roots: one degree higher, and at the level nearest to the values."""
        raised = Polynomial(np.pad(self.coefficients, ((0, 1), (0, 0))), self.span)
        equations, right = raised._equations(ar)
        outputs, sizes, inputs = np.linalg.svd(equations)
        kept, channels = len(sizes) - unit_roots, ar.shape[-1]
        solution = ((right @ outputs[:, :kept] / sizes[:kept]) @ inputs[:kept]).reshape(
            -1, channels
        )
        levels = inputs[kept:, :channels]
        offset = np.nanmean(values - Polynomial(solution, self.span).at(rows), axis=0)
        solution[0] += levels @ offset @ levels
        return Polynomial(solution, self.span)

    def _equations(self, ar: Floats) -> tuple[Floats, Floats]:
        """The AR equation for a mean's coefficients, at as many rows as there are terms."""
        terms, span = self.terms, self.span
        nodes = span * (1 + np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
        equations = sum(
            np.kron(polynomial_basis(nodes - lag, terms, span), matrix)
            for lag, matrix in enumerate([np.eye(ar.shape[-1]), *-ar])
        )
        right = polynomial_basis(nodes, terms, span) @ self.coefficients
        return np.asarray(equations), right.ravel()


def polynomial_basis(rows: Ints | Floats, terms: int, span: int) -> Floats:
    """[row, term], for rows counted from the start of their trial."""
    if terms <= 1:
        return np.ones((len(rows), terms))
    return np.polynomial.legendre.legvander(2 * rows / span - 1, terms - 1)


def known_columns(data: Recording, terms: int, ahead: int = 0) -> Floats:
    """[row, column]: a polynomial of so many terms, and then the data's terms and inputs."""
    times = data.times(ahead)
    basis = polynomial_basis(times, terms, data.span)
    if not data.regressors:
        return basis
    return np.hstack([basis, data.regressor_columns(np.arange(len(times)), times)])
