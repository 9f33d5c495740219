"""The choice of how correlated innovations are split into independent shocks."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.independent import Independent, independent_shocks
from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channels, channel_positions
from ardock.engine.inference.uncertainty import unbiased_sigma
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import generator_of
from ardock.engine.numerics.companion import rescaled
from ardock.engine.numerics.gaussian import correlation_matrix
from ardock.engine.numerics.orderings import Split, ordered_cholesky, sampled_orders
from ardock.engine.ols.least_squares import regression_residuals

METHODS = ("blocks", "cholesky", "average", "longrun", "ica")
ORDERED = ("cholesky", "longrun")


@dataclass(frozen=True, eq=False, repr=False)
class Shocks(Doubted):
    """Independent shocks of unit variance, one for each channel. Pass it on as `shocks=`.

    Attributes
    ----------
    method
        How they were told apart.
    impact
        (K, K). `impact[i, k]` is what shock k does to channel i within its row, in the data's
        units. `impact @ impact.T` is Sigma, but under "average", which is a mean of such matrices.
    labels
        The channels, after which the shocks are named.
    ordering
        The channels' positions from first to last, where the method has an order.
    least, greatest
        Under "average", the extremes of `impact` over the orders.
    sampled, seed
        The number of orders sampled, or 0 if none were; and the seed of that and of ICA.
    doubts
        The caveats.
    assumed
        Under "average", whether assumptions leave only some of the orders.

    Examples
    --------
    >>> rate_first = ardock.shocks(model, "cholesky", "rate")
    >>> rate_first.ordering
    (3, 0, 1, 2)
    """

    method: str
    impact: Floats
    labels: tuple[str, ...]
    ordering: tuple[int, ...]
    least: Floats | None = None
    greatest: Floats | None = None
    sampled: int = 0
    seed: int = 0
    doubts: tuple[str, ...] = ()
    assumed: bool = False

    def __repr__(self) -> str:
        return f"<Shocks of {', '.join(self.labels[k] for k in self.ordering)}: {self.method}>"


@dataclass(frozen=True, eq=False)
class Identification:
    """A method as applied to one model. The mask plays no part, since the data had every path."""

    model: ARModel
    method: str
    ordering: tuple[int, ...]
    seed: int

    @cached_property
    def split(self) -> Split:
        sigma = unbiased_sigma(self.model)
        if self.method != "ica":
            return self._of(self.model.ar, sigma)
        deviations = np.sqrt(np.diag(sigma))[:, None]
        return Split(deviations * _correlation_root(sigma) @ self.independent.rotation)

    def of_draws(self, ar: Floats, sigma: Floats, numbers: Ints) -> Split:
        """Each draw is identified anew. Draws keep no residuals, so ICA resamples the model's."""
        if self.method != "ica":
            return self._of(ar, sigma)
        return Split(self.split.root @ self._mixings[numbers % len(self._mixings)])

    def _of(self, ar: Floats, sigma: Floats) -> Split:
        if self.method == "longrun":
            return Split(_long_run_impact(ar, sigma, np.array(self.ordering)))
        root = ordered_cholesky(sigma, np.array(self.ordering))
        return Split(root, self.method == "average", self.seed, self.model.precedence)

    @cached_property
    def independent(self) -> Independent:
        model = self.model
        errors = regression_residuals(model) / np.sqrt(np.diag(model.sigma))
        complete = errors[~np.isnan(errors).any(axis=1)]
        return independent_shocks(complete, _correlation_root(model.sigma), self.seed)

    @cached_property
    def _mixings(self) -> Floats:
        return self.independent.resampled()

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        if self.method != "ica" or not self.independent.sizes_tied():
            return ()
        remedy = either(prompt="shocks average", python='"average"')
        tied = "Large shocks come together, so they are not independent as ICA assumes."
        return (f"{tied} Compare with {remedy}.",)


def _correlation_root(sigma: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(correlation_matrix(sigma))
    return np.asarray(directions * np.sqrt(sizes.clip(0)) @ directions.T)


def _long_run_impact(ar: Floats, sigma: Floats, ordering: Ints) -> Floats:
    """The B for which inv(I - sum A) B is triangular in this order, with a positive diagonal."""
    deviations = np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))
    ar, correlation = rescaled(ar, sigma, deviations)
    root = np.linalg.cholesky(correlation)
    summed = np.linalg.solve(np.eye(len(ordering)) - ar.sum(axis=-3), root)
    rotation, upper = np.linalg.qr(summed[..., ordering, :].mT)
    rotation *= np.sign(np.diagonal(upper, axis1=-2, axis2=-1))[..., None, :]
    return np.asarray(deviations[..., None] * root @ rotation[..., np.argsort(ordering)])


@lru_cache(maxsize=1)
def _identified(
    model: ARModel, method: str, ordering: tuple[int, ...], seed: int
) -> Identification:
    instead = either(prompt="type shocks average", python='use "average"')
    if method == "longrun" and not model.stationary:
        raise InputError(
            "Long-run shocks need responses that die out, and this model is not stationary. "
            f"Difference the wandering channels, or {instead}."
        )
    if method == "ica" and (model.data is None or model.components or model.noise):
        cause = "has no data" if model.data is None else "mixes them with noise, trends or seasons"
        raise InputError(f"ICA needs the innovations, and this model {cause}. Instead, {instead}.")
    if method == "average":
        size = model.channels**3
        limits.require_at_most(size, limits.RESULT_VALUES, "Channels^3", "Select fewer channels.")
    return Identification(model, method, ordering, seed)


def _method(method: str) -> str:
    if not (isinstance(method, str) and method in METHODS):
        raise InputError(f"There are no shocks called {method!r}. Use {', '.join(METHODS)}.")
    return method


def identified(model: ARModel, choice: str | Shocks) -> Identification:
    """What an analysis makes of its `shocks=`."""
    if not isinstance(choice, Shocks):
        return _identified(model, _method(choice), tuple(range(model.channels)), 0)
    if choice.labels == model.labels:
        found = _identified(model, choice.method, choice.ordering, choice.seed)
        rounding = 1e-6 * np.sqrt(np.diag(model.sigma))[:, None]
        if (np.abs(found.split.impact - choice.impact) <= rounding).all():
            return found
    raise InputError("These shocks belong to another model. Call ardock.shocks with this one.")


@self_comment(1)
def shocks(
    model: ARModel, method: str = "average", ordering: Channels | None = None, *, seed: int = 0
) -> Shocks:
    """Split the innovations into independent shocks: e = B w, with B B' = Sigma.

    Sigma is corrected for the degrees of freedom. Many B fit it equally well, so each method adds
    an assumption that the data cannot test; "average" shows how much depends on the order.

    Parameters
    ----------
    model
        Any model. "ica" needs its data, and "longrun" a stationary one.
    method
        "cholesky": within a row, a channel acts only on those after it.
        "average": the mean over all such orders; exact up to 12 channels, and sampled beyond.
        "longrun": the summed responses are triangular (Blanchard and Quah).
        "ica": the shocks are independent, and at most one is Gaussian (FastICA).
        "blocks": the monograph's. `spectrum` ignores the correlation between blocks, and the
        other analyses take Cholesky's shocks in the model's order.
    ordering
        For "cholesky" and "longrun": the channels that come first. The others follow as they are.
    seed
        For the sampled orders, and for ICA's starts and resamples.

    Returns
    -------
    Shocks
        For `shocks=` of `spectrum`, `fevd`, `irf` and `history`, which also take a method's name.

    Examples
    --------
    >>> ardock.shocks(model, "cholesky").impact[0].round(2)
    array([3.1, 0. , 0. , 0. ])
    """
    generator_of(seed)
    first = [] if ordering is None else channel_positions(model.labels, ordering)
    if _method(method) not in ORDERED and first:
        raise InputError(f"The method {method} takes no order. Only {' and '.join(ORDERED)} do.")
    if len(set(first)) < len(first):
        raise InputError("A channel comes twice in this order. Name each once.")
    order = (*first, *(k for k in range(model.channels) if k not in first))
    found = _identified(model, method, order, seed)
    split, least, greatest, sampled = found.split, None, None, 0
    if split.averaged:
        least, greatest = (end.T for end in split.extremes(np.eye(model.channels), np.asarray))
        sampled = sampled_orders(model.channels)
    impact = split.impact.copy()
    assumed = split.averaged and model.precedence is not None and bool(model.precedence.any())
    parts = least, greatest, sampled, seed, found.doubts
    return Shocks(method, impact, model.labels, order, *parts, assumed=assumed)
