"""AR models on a chosen set of lags."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import ARModel, Polynomial
from ardock.engine.numerics.companion import damped
from ardock.engine.subset.likelihood import aicc, score
from ardock.engine.subset.recursion import Nodes, Series, extend, padded_to

MOST_LAGS = 200


@dataclass(frozen=True, eq=False, repr=False)
class SubsetFit:
    """`m2loglik` is at the method's Sigma, `aicc` at `sigma_ml`. All are NaN unless causal."""

    model: ARModel
    lags: tuple[int, ...]
    sigma_ml: Floats
    m2loglik: float
    aicc: float

    @property
    def causal(self) -> bool:
        return self.model.stationary

    def __repr__(self) -> str:
        score = f"AICc {self.aicc:.2f}" if self.causal else "not causal"
        return f"<SubsetFit: lags {' '.join(map(str, self.lags))} by {self.model.method}, {score}>"


def _recursion(series: Series, lags: tuple[int, ...], method: str) -> Nodes:
    """The model on a lag set. Every smaller set that it needs is fitted once."""
    products = lru_cache(maxsize=8)(series.products)

    def star(lags: tuple[int, ...]) -> tuple[int, ...]:
        return (*(lags[-1] - lag for lag in reversed(lags[:-1])), lags[-1]) if lags else ()

    @cache
    def pair(lags: tuple[int, ...]) -> tuple[Nodes, Nodes]:
        """(the forward model on the set, the backward model on its star)."""
        if not lags:
            return series.empty(), series.empty()
        mirrored = star(lags)[:-1]
        backward = pair(mirrored)[0] if series.data.channels == 1 else pair(star(mirrored))[1]
        forward = pair(lags[:-1])[0]
        return extend(
            forward, backward, products(lags[-1], method == "yw"), len(series.values), method
        )

    return pair(lags)[0]


def fit_subset(data: Recording, lags: Sequence[int], method: str) -> ARModel:
    """The model by the recursion alone, without its likelihood. For `ml` that is Burg's."""
    lags = tuple(sorted(lags))
    if len(set(lags)) < len(lags) or min(lags, default=1) < 1:
        raise InputError("The lags must be different whole numbers from 1 up.")
    order = max(lags, default=0)
    limits.require_at_most(len(lags), MOST_LAGS, "The number of lags", "Use a full model.")
    limits.require_at_most(order, limits.ORDER, "The longest lag", "Choose shorter lags.")
    limits.require_at_most(order * data.channels, limits.STATES, "Channels x lag", "Use fewer.")
    series = Series.of(data, order, method)
    needed = order + (len(lags) + 1) * data.channels + 1
    if data.rows < needed:
        raise InputError(f"These lags need {needed} rows, and there are {data.rows}. Choose fewer.")
    nodes = _recursion(series, lags, method)
    ar, sigma = padded_to(nodes.ar, order)[0], nodes.variance[0]
    scale = series.values.std(axis=0)
    if not np.isfinite(ar).all() or np.linalg.eigvalsh(sigma / np.outer(scale, scale))[0] <= 0:
        raise InputError(
            f"The fit by {method} on these lags is not causal, and its innovation variance is not "
            "positive. Choose other lags, or the method yw."
        )
    constant = series.mean - ar.sum(axis=0) @ series.mean
    return ARModel(
        *(ar, sigma, data.labels, data.sampling, data.unit, data.title),
        subset=lags,
        polynomial=Polynomial(constant[None]),
        method=method,
        data=data,
        initial=order,
        max_order=order,
        rows=data.rows,
    )


@self_comment(1)
def subset(
    data: Recording, lags: Sequence[int], method: str = "burg", *, progress: Progress = silent
) -> SubsetFit:
    """Fit the mean-corrected data on these lags, by yw, burg, morf, nutt, or ml (from Burg)."""
    model = fit_subset(data, lags, method)
    if method == "ml":
        from ardock.engine.mle.multistart import dall

        if not model.stationary:
            model = replace(model, ar=damped(model.ar, 0.95 / float(np.abs(model.roots).max())))
        outcome = dall(model, progress=progress)
        if outcome.interrupted:
            raise KeyboardInterrupt
        model = replace(outcome.model, method="ml")
    series = Series.of(data, model.order, method)
    scores = score(Nodes(model.ar[None], model.sigma[None]), series, series.products(model.order))
    deviance = scores.deviance[0]
    criterion = aicc(scores.best_deviance, np.array(len(lags)), series)
    if np.isfinite(deviance):
        model = model.scored(float(-deviance / 2))
    chosen = tuple(sorted(lags))
    return SubsetFit(model, chosen, scores.best_sigma[0], float(deviance), float(criterion[0]))
