"""Drawing the models that bands are made from."""

from concurrent.futures import Executor
from dataclasses import replace
from math import ceil
from numbers import Integral

from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.draws import FEWEST_DRAWS, Draws
from ardock.engine.inference.estimators import LeastSquares, estimator_of
from ardock.engine.inference.normal_law import RegressionNormalLaw
from ardock.engine.inference.samplers import ResidualBootstrap, Sampler, sample
from ardock.engine.inference.significance import require_level
from ardock.engine.model.ar_model import ARModel

METHODS = ("bootstrap", "normal")
# From so many rows the normal law is as good, and from so many values a bootstrap takes seconds.
LONG_ROWS, LONG_VALUES = 10_000, 200_000


def _sampler(model: ARModel, method: str | None) -> Sampler:
    if method not in (None, *METHODS):
        raise InputError(f"There is no method '{method}' for bands. Use {' or '.join(METHODS)}.")
    estimator, rows = estimator_of(model), model.rows or 0
    if isinstance(estimator, LeastSquares) and not model.controller:
        long = rows >= LONG_ROWS and rows * model.channels >= LONG_VALUES
        if method == "normal" or (method is None and long):
            return RegressionNormalLaw.of(model, estimator.dof_correction(model))
    sampler = estimator.sampler(model)
    only = "bootstrap" if isinstance(sampler, ResidualBootstrap) else "normal"
    if method not in (None, only):
        remedy = either(prompt="Type bands on.", python="Leave method= out.")
        raise InputError(f"This fit's bands come only by {sampler.source}. {remedy}")
    return sampler


@self_comment(1)
def draw(
    model: ARModel,
    count: int = 1000,
    *,
    level: float = 0.95,
    method: str | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Draws:
    """Draw models that keep this one's structure, for the `draws=` of any analysis.

    A least-squares fit is bootstrapped from its residuals, with a one-stage form of Kilian's bias
    correction. On a long record it is drawn from its estimates' normal law, which is as good there
    and far quicker. A likelihood fit is always drawn from its parameters' normal law.

    Parameters
    ----------
    model
        A finished fit to data.
    count
        The number of draws.
    level
        The share of the draws that a band holds.
    method
        "bootstrap" or "normal". By default a record is long from 10,000 fitted rows that hold
        200,000 values. The result's `source` says which was used.
    seed
        One seed gives one set, on any executor.
    executor
        A `concurrent.futures.Executor` to share the work.
    progress
        Called with a message and the share done, or None.

    Returns
    -------
    Draws

    Examples
    --------
    >>> ardock.draw(model, 200, level=0.9)
    <Draws: 200 of 200 by residual bootstrap>
    >>> ardock.draw(model, 200, method="normal").source
    "the estimates' normal law"
    """
    estimator = estimator_of(model)
    estimator.require(model, "bands")
    require_level(level)
    if not isinstance(count, Integral):
        raise InputError(f"The number of draws is {count!r}. Give a whole number.")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if count < (least := max(ceil(round(1 / (1 - level), 6)), FEWEST_DRAWS)):
        raise InputError(
            f"{count} draws cannot give a {100 * level:g}% band. Ask for {least} or more."
        )
    sampler, correction = _sampler(model, method), estimator.dof_correction(model)
    return replace(sample(model, sampler, correction, count, seed, executor, progress), level=level)
