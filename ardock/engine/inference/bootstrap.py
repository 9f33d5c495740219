"""Drawing the models that bands are made from."""

from concurrent.futures import Executor
from dataclasses import replace
from math import ceil

from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.tracing import self_comment
from ardock.engine.inference.draws import Draws
from ardock.engine.inference.estimators import estimator_of
from ardock.engine.inference.levels import require_level
from ardock.engine.inference.samplers import sample
from ardock.engine.model.ar_model import ARModel


@self_comment(1)
def draw(
    model: ARModel,
    count: int = 1000,
    *,
    level: float = 0.95,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Draws:
    """Draw models that keep this one's structure, for the `draws=` of any analysis.

    A least-squares fit is bootstrapped from its residuals, with a one-stage form of Kilian's bias
    correction. A likelihood fit is drawn from its parameters' normal law.

    Parameters
    ----------
    model
        A finished fit to data.
    count
        The number of draws.
    level
        The share of the draws that a band holds.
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
    """
    estimator = estimator_of(model)
    estimator.require(model, "bands")
    require_level(level)
    if count < (least := max(ceil(round(1 / (1 - level), 6)), 20)):
        raise InputError(
            f"{count} draws cannot give a {100 * level:g}% band. Ask for {least} or more."
        )
    sampler, correction = estimator.sampler(model), estimator.dof_correction(model)
    return replace(sample(model, sampler, correction, count, seed, executor, progress), level=level)
