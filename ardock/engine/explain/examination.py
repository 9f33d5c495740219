"""All the tests of a treated record, and the links that they give under the user's assumptions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress
from ardock.engine.data.recording import Recording
from ardock.engine.explain import symptoms
from ardock.engine.explain.explanation import FIRM, WEAK, Link, Response
from ardock.engine.explain.grading import Joined, Suspected, graded, joined
from ardock.engine.explain.links import (
    beside_shapes,
    lagged_links,
    same_row_links,
    without_blurred,
    without_indirect,
)
from ardock.engine.explain.nonlinear import Nonlinear, nonlinear_paths
from ardock.engine.explain.path_tests import FEWEST_FREE_ROWS, Paths, path_tests
from ardock.engine.explain.scales import seldom_seen, time_scales
from ardock.engine.explain.shapes import with_shapes
from ardock.engine.explain.treatment import Treated
from ardock.engine.model.assumptions import Constraints

_CHANGE_ORDER = 2  # at most: each further lag is a price that a change must pay
_LEADING = 1.5  # times its reverse: a tentative link that is so strong is no echo of it
_PLAINLY = 1e-3  # the level at which a correlation, or a contradiction, is beyond doubt


class Examined(NamedTuple):
    paths: Paths  # at the rows' own scale
    errors: Floats
    tests: Joined
    nonlinear: list[Nonlinear]
    suspected: Suspected
    change: int | None
    change_order: int


class Graded(NamedTuple):
    links: list[Link]  # the strongest first
    responses: tuple[Response, ...]
    q_value: Floats
    contradicting: list[Link]  # those that the data show plainly, and an assumption rules out


def examined(treated: Treated, known: Constraints, progress: Progress) -> Examined:
    data, scheduled = treated.modelled, treated.findings.signals.scheduled
    scales, targets = time_scales(data, treated.findings), np.flatnonzero(~scheduled)
    progress("testing paths", 0.3)
    rows = next(scales)
    paths, errors = path_tests(rows, targets)
    if len(targets) and not paths.freedom.any():
        needed = rows.known.shape[1] + FEWEST_FREE_ROWS + 4
        raise InputError(
            f"No path can be tested: that takes {needed} values of a channel. Use a longer record."
        )
    progress("testing shapes", 0.5)
    allowed = ~(known.forbidden | np.isnan(paths.p_value))
    nonlinear = nonlinear_paths(data.values, rows, paths, errors, allowed)
    filtered, sparse = symptoms.filtered(paths), seldom_seen(rows.seen)
    # Weights help an exact model. In an approximate one they would change what is estimated.
    exact = not (filtered.any() or (paths.correlations.marginal_p < _PLAINLY).any())
    weights = symptoms.calm_weights(errors) if exact else None
    weighted = [] if weights is None else [path_tests(rows, targets, weights)[0]]
    del rows  # it is as large as the data
    progress("testing slower time scales", 0.6)
    tests = joined([paths, *weighted, *(path_tests(scale, targets)[0] for scale in scales)])
    progress("looking for changes", 0.7)
    order = min(paths.order, _CHANGE_ORDER)
    change = symptoms.change(treated, order)
    suspected = Suspected(filtered, bool(change) & ~treated.findings.signals.switched, sparse)
    return Examined(paths, errors, tests, nonlinear, suspected, change, order)


def graded_links(data: Recording, found: Examined, known: Constraints) -> Graded:
    nothing, paths, tests = np.zeros_like(known.forbidden), found.paths, found.tests
    unaided = grades = graded(tests, found.suspected, nothing)
    links, against = list(lagged_links(data, tests, unaided, unaided)), []
    if known.forbidden.any():
        neither = known.forbidden & known.forbidden.T
        tied = same_row_links(data, paths, found.errors, links, Constraints(nothing, nothing))
        leads = tests.mean_share > _LEADING * tests.mean_share.T
        against = [
            link
            for link in links
            if known.forbidden[link.target, link.source]
            and (link.grade == FIRM or (link.grade != WEAK and leads[link.target, link.source]))
        ]
        against += [
            replace(link, directed=False)
            for link in tied
            if link.grade != WEAK and neither[link.target, link.source]
        ]
        against = [link for link in against if link.q_value < _PLAINLY]
        grades = graded(tests, found.suspected, known.forbidden, against)
        links = list(lagged_links(data, tests, grades, unaided))
    tied_to = paths.correlations.marginal_p < _PLAINLY
    noisy = found.suspected.filtered[:, None] | tied_to
    unclear = found.suspected.filtered | found.suspected.sparse | tied_to.any(axis=0)
    links = without_indirect(without_blurred(links, paths, unclear, data.sampling), noisy)
    links += same_row_links(data, paths, found.errors, links, known)
    links, responses = with_shapes(data, links, found.nonlinear)
    links = beside_shapes(links)
    return Graded(
        sorted(links, key=lambda link: -link.strength), responses, grades.q_value, against
    )
