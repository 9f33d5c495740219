"""AR models on a chosen set of lags."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from numbers import Integral
from typing import Any

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats
from ardock.engine.core.errors import AT_PROMPT, InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Result
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording, recording_with
from ardock.engine.data.regressors import Term
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.keywords import as_inputs, as_terms
from ardock.engine.mle.multistart import dall
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import Polynomial
from ardock.engine.model.spec import FitSpec
from ardock.engine.numerics.companion import damped
from ardock.engine.screening.alarms import with_alarms
from ardock.engine.subset.lagged_sums import Series
from ardock.engine.subset.recursion import METHODS, Nodes, empty, extend, padded_to, products_for
from ardock.engine.subset.scores import aicc, score

MOST_LAGS = 200
MEANS = {"none": 0, "constant": 1}
# The likelihood needs a stationary start, so a fit that is not is shrunk to this largest root.
_DAMPED_RADIUS = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class SubsetFit(Result):
    """An AR model on chosen lags. Its scores are NaN unless it is `causal`, that is stationary.

    Attributes
    ----------
    model
        The model, for any analysis. Its `sigma` is the method's own.
    lags
        In rising order.
    sigma_ml
        (K, K), the Sigma of greatest likelihood for these coefficients: the paper's RSS/n.
    m2loglik, m2loglik_ml
        -2 log L at the method's Sigma, and at `sigma_ml`.
    aicc
        `m2loglik_ml` + 2 q n K / (n K - q - 1), for n rows and q = coefficients + 1.

    Examples
    --------
    >>> seasonal = ardock.subset(data.select("inflation"), [1, 4])
    >>> seasonal.causal, seasonal.m2loglik_ml <= seasonal.m2loglik
    (True, True)
    """

    model: ARModel
    lags: tuple[int, ...]
    sigma_ml: Floats
    m2loglik: float
    aicc: float
    m2loglik_ml: float = np.nan

    @property
    def causal(self) -> bool:
        return self.model.stationary

    @property
    def caveats(self) -> tuple[str, ...]:
        if self.causal:
            return self.model.caveats
        return (
            *self.model.notes,
            "The fit is not causal, so it has no likelihood. Try other lags, or the method ml.",
        )

    def __repr__(self) -> str:
        score = f"AICc {self.aicc:.2f}" if self.causal else "not causal"
        return f"<SubsetFit: lags {' '.join(map(str, self.lags))} by {self.model.method}, {score}>"


def _recursion(series: Series, lags: tuple[int, ...], method: str) -> Nodes:
    """The model on a lag set. Every smaller set that it needs is fitted once."""
    products, start = lru_cache(maxsize=8)(products_for(series, method)), empty(series)

    def star(lags: tuple[int, ...]) -> tuple[int, ...]:
        """The paper's J*: the same rows as seen from the earliest, looking forward in time."""
        return (*(lags[-1] - lag for lag in reversed(lags[:-1])), lags[-1]) if lags else ()

    @cache
    def pair(lags: tuple[int, ...]) -> tuple[Nodes, Nodes]:
        """(the forward model on the set, the backward model on its star)."""
        if not lags:
            return start, start
        mirrored = star(lags)[:-1]
        backward = pair(mirrored)[0] if series.data.channels == 1 else pair(star(mirrored))[1]
        return extend(pair(lags[:-1])[0], backward, products(lags[-1]), method)

    return pair(lags)[0]


def _by_recursion(series: Series, lags: tuple[int, ...], method: str) -> ARModel:
    """The model without its likelihood. For `ml` that is Burg's."""
    data, order = series.data, max(lags, default=0)
    needed = order + (len(lags) + 1) * data.channels + 1
    if data.rows < needed:
        raise InputError(f"These lags need {needed} rows, and there are {data.rows}. Choose fewer.")
    nodes = _recursion(series, lags, method)
    ar, sigma = padded_to(nodes.ar, order)[0], nodes.variance[0]
    scale = series.values.std(axis=0)
    if not np.isfinite(ar).all() or np.linalg.eigvalsh(sigma / np.outer(scale, scale))[0] <= 0:
        raise InputError(
            f"The fit by {method} on these lags is not causal, and its innovation variance is not "
            "positive. Choose other lags, or another method."
        )
    initial = series.longest if series.regressors else order
    return ARModel(
        ar=ar,
        sigma=sigma,
        labels=data.labels,
        sampling=data.sampling,
        unit=data.unit,
        title=data.title,
        subset=lags,
        polynomial=Polynomial(np.zeros((series.terms, data.channels))),
        method=method,
        data=data,
        initial=initial,
        max_order=initial,
        rows=series.rows,
    ).with_known_weights(series.known_weights(ar))


def fit_on(
    series: Series, lags: tuple[int, ...], method: str, progress: Progress = silent
) -> SubsetFit:
    model = _by_recursion(series, lags, method)
    if method == "ml":
        if not model.stationary:
            factor = _DAMPED_RADIUS / float(np.abs(model.roots).max())
            model = replace(model, ar=damped(model.ar, factor))
        outcome = dall(model, progress=progress)
        if outcome.interrupted:
            raise KeyboardInterrupt
        model = replace(outcome.model, method="ml")
    nodes, size = Nodes(model.ar[None], model.sigma[None]), series.rows * model.channels
    deviance, best, sigma = (a[0] for a in score(nodes, series, series.error_products(model.order)))
    if method == "ml" and series.data.gaps and model.stationary:
        # The filter has used every value, where the sums of products hold complete rows alone.
        deviance = best = -2 * (model.loglik or 0)
        sigma = model.sigma.copy()
        counted = (series.data.times() >= model.initial) & series.data.inputs_known()
        size = int(np.isfinite(series.data.values[counted]).sum())
    if np.isfinite(deviance):
        model = model.scored(float(-deviance / 2))
    criterion = aicc(best, np.array(len(lags)), series, size)
    return SubsetFit(model, lags, sigma, float(deviance), float(criterion), float(best))


def alarmed(found: SubsetFit) -> SubsetFit:
    """The fit with its model's alarms among the caveats. The dialogue shows them by itself."""
    if AT_PROMPT.get():
        return found
    return replace(found, model=with_alarms(found.model, found.model.recording("alarms").caveats))


def refit_subset(model: ARModel, data: Recording) -> ARModel:
    """The same lags, mean and method on other values. Only `ml` gives a likelihood."""
    lags = model.subset or ()
    series = Series.of(data, lags, model.terms)
    if model.method == "ml":
        return fit_on(series, lags, "ml").model
    return _by_recursion(series, lags, model.method)


def prepared(
    data: Any, method: str, mean: str, terms: Term | Iterable[Term], inputs: Any
) -> tuple[Recording, int]:
    """(the modelled channels with their regressors, the mean's number of terms)."""
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. Use {', '.join(METHODS)}.")
    if not isinstance(mean, str) or mean not in MEANS:
        raise InputError(f"A subset model has no mean '{mean}'. Use constant or none.")
    spec = FitSpec(polynomial_terms=MEANS[mean], terms=as_terms(terms), inputs=as_inputs(inputs))
    if spec.inputs and method != "ml":
        raise InputError(
            f"The method {method} learns from the noise alone, and would waste what the response "
            "to an input says about the lags. Use the method ml."
        )
    return modelled(recording_with(data, [one.channel for one in spec.inputs]), spec), MEANS[mean]


@self_comment(1)
def subset(
    data: Any,
    lags: int | Sequence[int],
    method: str = "burg",
    *,
    mean: str = "constant",
    terms: Term | Iterable[Term] = (),
    inputs: Any = (),
    progress: Progress = silent,
) -> SubsetFit:
    """Fit x[t] = mean + the sum of A[k] x[t-k] over chosen lags k + e[t] (Trindade, 2003).

    With gaps, terms or inputs, the likelihood is conditional on the rows that have all their lags,
    and `ml` alone uses every value.

    Parameters
    ----------
    data
        An array [row, channel], a DataFrame, a list of trials or a Recording.
    lags
        One lag or several, from 1 up.
    method
        yw (Yule-Walker), burg, morf (Vieira-Morf), nutt (Nuttall-Strand), or ml (from Burg's fit).
    mean
        constant corrects the data for their mean, and none takes them as they are.
    terms, inputs
        Known regressors beside the lags, as in `fit`. Only `ml` takes inputs.
    progress
        Called with a message and the share done.

    Returns
    -------
    SubsetFit

    Examples
    --------
    >>> lynx = ardock.read_data(ardock.sample("lynx10.tsm"))
    >>> ardock.subset(lynx, [1, 2, 3, 4, 10, 11])
    <SubsetFit: lags 1 2 3 4 10 11 by burg, AICc -31.93>
    """
    recording, constant = prepared(data, method, mean, terms, inputs)
    given = list(lags) if isinstance(lags, Iterable) else [lags]
    if not all(isinstance(k, Integral) and k > 0 for k in given) or len(set(given)) < len(given):
        raise InputError("The lags must be different whole numbers from 1 up.")
    chosen = tuple(sorted(map(int, given)))
    order = max(chosen, default=0)
    limits.require_at_most(len(chosen), MOST_LAGS, "The number of lags", "Use a full model.")
    limits.require_at_most(order, limits.ORDER, "The longest lag", "Choose shorter lags.")
    limits.require_at_most(
        order * recording.channels, limits.STATES, "Channels x lag", "Use fewer."
    )
    return alarmed(fit_on(Series.of(recording, chosen, constant), chosen, method, progress))
