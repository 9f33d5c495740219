"""Granger's tests: Wald tests that the past of some channels adds nothing to others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.results import Plotted, Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channels, channel_positions
from ardock.engine.inference.covariance import Covariance, equations
from ardock.engine.inference.estimators import estimator_of
from ardock.engine.inference.significance import q_values
from ardock.engine.inference.uncertainty import covariance_of, require_estimate
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.parts import Tests
from ardock.engine.numerics.gaussian import correlation_matrix

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Granger(Plotted):
    """The test of each path, given all other channels.

    Attributes
    ----------
    labels
        The channels.
    statistic, dof, p_value
        [i, j] is the Wald chi-squared test of the path from j to i. NaN stands on the diagonal,
        and for paths held at zero.
    q_value
        The p-values corrected for their number (Benjamini and Hochberg).
    sources
        The labels of the columns j.
    inputs
        The same tests with the inputs as sources, if the model has any.

    Examples
    --------
    >>> tests = ardock.granger(model)
    >>> tests.to_frame().loc["inflation", "rate"].round(2).tolist()
    [6.81, 2.0, 0.03, 0.09]
    """

    labels: tuple[str, ...]
    statistic: Floats
    dof: Floats
    p_value: Floats
    q_value: Floats
    sources: tuple[str, ...]
    inputs: "Granger | None" = None

    def __repr__(self) -> str:
        found = [
            f"{tests.sources[j]} -> {self.labels[i]}"
            for tests in filter(None, (self, self.inputs))
            for i, j in np.argwhere(tests.q_value < SIGNIFICANCE)
        ]
        return f"<Granger at 5%: {', '.join(found) or 'no path'}>"


@dataclass(frozen=True, eq=False, repr=False)
class GroupGranger(Result):
    """One test of all the paths from a group of channels or inputs to a group of channels.

    Attributes
    ----------
    sources, targets
        Their labels.
    statistic, dof, p_value
        The Wald chi-squared test. Where the model has no such path, `dof` is 0 and the rest NaN.

    Examples
    --------
    >>> joint = ardock.granger(model, ["inflation", "rate"], "growth")
    >>> joint.dof
    4
    """

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    statistic: float
    dof: int
    p_value: float

    def __repr__(self) -> str:
        path = f"from {', '.join(self.sources)} to {', '.join(self.targets)}"
        return f"<Granger {path}: {self.statistic:.2f} on {self.dof} dof, p = {self.p_value:.3g}>"


def source_labels(model: ARModel) -> tuple[str, ...]:
    """The channels, and then the inputs."""
    return (*model.labels, *(one.label for one in model.recording("granger").inputs))


def _columns(model: ARModel, order: int) -> Sequence[Ints]:
    """For each source, its columns in `equations`, as far as lag `order`."""
    known, inputs = len(model.known_weights), model.recording("granger").inputs
    lags = known + model.channels * np.arange(order)
    ends = known - np.cumsum([0, *(one.width for one in reversed(inputs))])[::-1]
    return [lags + j for j in range(model.channels)] + list(map(np.arange, ends[:-1], ends[1:]))


def _factor(found: Covariance, target: int, columns: Ints) -> Floats:
    known = found.known.shape[1]
    return np.vstack(
        [
            found.known[target, columns[columns < known]],
            found.factors[target, columns[columns >= known] - known],
        ]
    )


def _whitening(covariance_root: Floats) -> Floats:
    """W such that W @ estimates are independent of unit variance. It skips what does not vary."""
    errors = np.linalg.norm(covariance_root, axis=1)
    if not errors.any():
        return np.zeros((0, len(errors)))
    weights = np.divide(1, errors, out=np.zeros_like(errors), where=errors > 0)
    upper = np.linalg.qr((covariance_root * weights[:, None]).T, mode="r")
    _, sizes, directions = np.linalg.svd(upper, full_matrices=False)
    kept = sizes > 1e-7 * sizes[0]
    return np.asarray(directions[kept] * weights / sizes[kept, None])


def _each_path(model: ARModel, order: int) -> Granger:
    from scipy.special import chdtrc

    found, estimates, columns = covariance_of(model), equations(model), _columns(model, order)
    statistic, dof = np.full((2, model.channels, len(columns)), np.nan)
    groups = [np.arange(model.channels)] if found.shared else np.arange(model.channels)[:, None]
    for targets in groups:
        for j, chosen in enumerate(columns):
            white = _whitening(_factor(found, targets[0], chosen))
            if len(white):
                scores = estimates[np.ix_(targets, chosen)] @ white.T
                statistic[targets, j] = (scores**2).sum(axis=1) / found.coupling[targets, targets]
                dof[targets, j] = len(white)
    own = np.diag_indices(model.channels)
    statistic[own] = dof[own] = np.nan

    def family(sources: slice, inputs: Granger | None) -> Granger:
        p_value = chdtrc(dof[:, sources], statistic[:, sources])
        tests = statistic[:, sources], dof[:, sources], p_value, q_values(p_value)
        return Granger(model.labels, *tests, source_labels(model)[sources], inputs)

    driven = len(columns) > model.channels
    return family(
        slice(model.channels), family(slice(model.channels, None), None) if driven else None
    )


def _sides(
    model: ARModel, source: Channels | None, target: Channels | None
) -> tuple[list[int], list[int]]:
    sources = set(channel_positions(source_labels(model), source))
    targets = set(channel_positions(model.labels, target))
    if source is None:
        sources -= targets
    elif target is None:
        targets -= sources
    if sources & targets or not (sources and targets):
        raise InputError("A group test needs channels on each side, and none on both. Name others.")
    return sorted(sources), sorted(targets)


def _group(
    model: ARModel, order: int, source: Channels | None, target: Channels | None
) -> GroupGranger:
    from scipy.special import chdtrc

    labels, (sources, targets) = source_labels(model), _sides(model, source, target)
    found, rows = covariance_of(model), np.array(targets)
    columns = np.sort(np.concatenate([_columns(model, order)[j] for j in sources]))
    estimates = equations(model)[np.ix_(rows, columns)]
    # The coupling is singular for a likelihood, whose factors hold all of the covariance.
    coupling = found.coupling[np.ix_(rows, rows)]
    deviations = np.sqrt(np.diag(coupling))
    sizes, directions = np.linalg.eigh(correlation_matrix(coupling))
    kept = sizes > 1e-14 * sizes[-1]
    root = deviations[:, None] * directions[:, kept] * np.sqrt(sizes[kept])
    if found.shared:
        scores = _whitening(root) @ estimates @ _whitening(_factor(found, 0, columns)).T
    else:
        size = estimates.size * root.shape[1] * found.factors.shape[-1]
        limits.require_at_most(
            size, limits.RESULT_VALUES, "The test's size", "Name fewer channels."
        )
        joint = np.vstack(
            [np.kron(root[n], _factor(found, i, columns)) for n, i in enumerate(rows)]
        )
        scores = _whitening(joint) @ estimates.ravel()
    statistic = float((scores**2).sum()) if scores.size else np.nan
    return GroupGranger(
        tuple(labels[j] for j in sorted(sources)),
        tuple(labels[i] for i in rows),
        statistic,
        scores.size,
        float(chdtrc(scores.size, statistic)),
    )


def _as_explained(
    model: ARModel, tests: Tests, source: Channels | None, target: Channels | None
) -> Granger | GroupGranger:
    """`explain` tests no input, and no group: a group takes its clearest path, by Bonferroni."""
    labels, classic = model.labels, replace(model, explained=None)
    if source is None and target is None:
        driven = model.recording("granger").inputs and not model.ridge
        inputs = granger(classic).inputs if driven else None
        return Granger(
            labels, tests.statistic, tests.dof, tests.p_value, tests.q_value, labels, inputs
        )
    sources, targets = _sides(model, source, target)
    if sources[-1] >= model.channels:
        return granger(classic, source, target)
    pairs, named = (
        np.ix_(targets, sources),
        [tuple(labels[k] for k in side) for side in (sources, targets)],
    )
    chances = tests.p_value[pairs]
    if np.isnan(chances).all():
        return GroupGranger(named[0], named[1], np.nan, 0, np.nan)
    best = np.nanargmin(chances)
    p_value = min(chances.flat[best] * np.isfinite(chances).sum(), 1)
    statistic, dof = tests.statistic[pairs].flat[best], tests.dof[pairs].flat[best]
    return GroupGranger(named[0], named[1], float(statistic), int(dof), float(p_value))


@overload
def granger(model: ARModel) -> Granger: ...
@overload
def granger(
    model: ARModel, source: Channels | None = None, target: Channels | None = None
) -> GroupGranger: ...
@self_comment(1)
def granger(
    model: ARModel, source: Channels | None = None, target: Channels | None = None
) -> Granger | GroupGranger:
    """Wald's chi-squared test that a channel's past adds nothing to another, given all the rest.

    It takes the model as true. On the model that `explain` leaves it gives that command's own
    tests, which also guard against uneven noise and unit roots.
    A model of reduced rank is tested in levels, with one more lag that is not (Toda and Yamamoto).

    Parameters
    ----------
    model
        A finished fit to data.
    source, target
        Channels, for one joint test of all paths from the first group to the second. Inputs can be
        sources. A side that is not given holds all the others. Without both, each path is tested.

    Returns
    -------
    Granger, or GroupGranger for a group

    Examples
    --------
    >>> ardock.granger(model, ["inflation", "unemployment"], "growth")
    <Granger from inflation, unemployment to growth: 20.00 on 4 dof, p = 0.0005>
    """
    if model.tests:
        return _as_explained(model, model.tests, source, target)
    require_estimate(model, "granger")
    tested = estimator_of(model).tested(model)
    if source is None and target is None:
        return _each_path(tested, model.order)
    return _group(tested, model.order, source, target)
