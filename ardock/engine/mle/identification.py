"""Which parameters of a likelihood fit the data determine: margins, flat directions and bounds.

A search moves the roots of variances and cost weights, and by those a ridge that ends at zero looks
like a clear maximum. So the information is taken here by the variances and weights themselves.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.optimiser import curvature
from ardock.engine.ols.regression import usable_rows

_NORMAL_95 = NormalDist().inv_cdf(0.975)
# In standardised units each variance is at most 1, and so is the sight. A parameter is not
# determined if its 95% interval is wider than that.
_WIDEST_MARGIN = 0.5
# Weights and coefficients have no upper bound, and may be this much less certain.
_UNBOUNDED = 10
# A search nears a bound or the unit circle only gradually. This close counts as on it.
_AT_A_BOUND, _UNIT_ROOT = 1e-6, 1 - 1e-4
# With this many complete rows for each column of the regression, gaps leave no flat direction.
_ENOUGH_ROWS_A_COLUMN = 3
# The standard error given to a direction that has no effect on the likelihood.
_NO_INFORMATION = 1e8
_MOST_NAMED = 8


def _standard_errors(likelihood: Likelihood) -> Floats:
    """For the vector with variances, sight and weights in place of their roots.

    A controller makes the unrestricted model's parameters a function of its own. With J the
    Jacobian of that function and I the unrestricted information, its information is J' I J. Unlike
    the Hessian by its own parameters, that holds at a bound too. Channel 1's v-weight is fixed.
    """
    model, own = likelihood.model, likelihood.parameters
    whole = Likelihood(replace(model, controller=None)) if model.controller else likelihood
    deviations, point = whole.parameters.slices["deviations"], whole.start.copy()
    root, variances = whole.metric_root(point), point[deviations] ** 2
    # The least variance of a trend, a season and noise that this many rows can tell from zero.
    least = np.array([[whole.rows**-4], [whole.rows**-2], [whole.rows**-0.5]])
    free = own.free["deviations"]
    steps = np.hypot(variances / 2, np.broadcast_to(least, free.shape)[free])
    root[deviations, deviations] = np.diag(steps)
    point[deviations] = np.maximum(variances, steps / 500)

    def by_variances(point: Floats) -> tuple[float, Floats]:
        point[deviations] **= 0.5
        value, gradient = whole.value_and_gradient(point)
        gradient[deviations] /= 2 * point[deviations]
        return value, gradient

    jacobian: Floats = np.eye(len(point))
    if law := own.parts(likelihood.start)[1]:
        units = map(whole.parameters.arrays, jacobian)
        jacobian = np.array([own.vector(own.through_law(law, unit)) for unit in units])
    varied = np.arange(own.size) != own.slices["weights"].start
    jacobian = np.linalg.solve(root, jacobian[:, varied])
    lengths = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
    basis, sizes, directions = np.linalg.svd(jacobian / lengths)
    information = curvature(by_variances, point, root @ basis[:, : len(sizes)])
    eigenvalues, axes = np.linalg.eigh(information)
    # Parameters that outnumber the unrestricted model's have directions without any effect.
    inverse = np.full((len(directions), len(directions)), _NO_INFORMATION) * np.eye(len(directions))
    inverse[: len(sizes), : len(sizes)] = axes / np.sqrt(np.maximum(np.abs(eigenvalues), 1e-10))
    inverse[: len(sizes)] /= np.maximum(sizes, 1e-8)[:, None]
    errors = np.zeros(own.size)
    errors[varied] = np.linalg.norm(directions.T @ inverse, axis=1) / lengths
    return errors


def _may_be_flat(model: ARModel) -> bool:
    """Without noise or a controller, enough complete rows determine every parameter."""
    complete = usable_rows(model.recording("DALL"), model.initial, model.order).sum()
    columns = (model.order + 1) * model.channels + len(model.known_weights)
    scarce = complete < _ENOUGH_ROWS_A_COLUMN * columns
    return bool(model.noise or model.controller or (model.recording("DALL").gaps and scarce))


def _first_few(names: tuple[str, ...]) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def assessed(model: ARModel) -> ARModel:
    """The model with its controller's margins, and its flat or bounded parameters named."""
    likelihood = Likelihood(model)
    own, names = likelihood.parameters, np.array(likelihood.parameters.names())
    parts, law = own.parts(likelihood.start)
    margins = own.arrays(
        _NORMAL_95 * _standard_errors(likelihood) if _may_be_flat(model) else np.zeros(own.size)
    )
    relative, bound = replace(margins), parts.zeros()
    relative.equations = margins.equations * (np.arange(parts.equations.shape[1]) >= own.terms) / 2
    bound.deviations[:] = parts.deviations == 0
    if law:
        relative.weights = margins.weights / np.maximum(law.weights, law.weights[0, 0]) / _UNBOUNDED
        bound.sight[:] = min(law.sight, 1 - law.sight) < _AT_A_BOUND
        bound.weights[:] = law.weights < _AT_A_BOUND * margins.weights
    flat = own.vector(relative) > _WIDEST_MARGIN
    at_bound = (own.vector(bound) > 0) & ~flat
    undetermined, boundary = tuple(names[flat].tolist()), tuple(names[at_bound].tolist())
    notes = []
    if undetermined:
        notes.append(
            f"The data do not determine: {_first_few(undetermined)}. Very different values fit as "
            "well, so do not interpret these. Fit a simpler model, or more data."
        )
    if law and model.controller:
        cost = slice(own.slices["sight"].start, None)
        units = np.tile(likelihood.scale[0] ** 2 / likelihood.scale**2, 2) / law.weights[0, 0]
        margin = (
            np.where(flat | (at_bound & flat.any()), np.nan, own.vector(margins))[cost]
            * np.r_[1, units]
        )
        controller = replace(
            model.controller,
            sight_margin=float(margin[0]),
            v_weights_margin=margin[2 : 1 + model.channels],
            d_weights_margin=margin[1 + model.channels :],
        )
        model = replace(model, controller=controller)
        if ends := tuple(names[cost][at_bound[cost]].tolist()):
            notes.append(
                "At the boundary of the range, where a margin is rough and one-sided: "
                f"{_first_few(ends)}."
            )
    if np.abs(np.diag(parts.root)).min() ** 2 < _AT_A_BOUND:
        boundary += ("Sigma",)
        notes.append(
            "Sigma is singular at the maximum, so margins and tests do not hold. "
            "Try a lower order, fewer trends, or no observation noise."
        )
    if model.components and np.abs(model.roots).max() > _UNIT_ROOT:
        boundary += ("largest root",)
        notes.append(
            "The AR part has reached a unit root, where it cannot be told from a trend or season, "
            "and margins and tests do not hold. Try a lower order, or differences."
        )
    return replace(model, undetermined=undetermined, boundary=boundary, notes=tuple(notes))
