"""A model's kind fitted to earlier rows alone, with its choices made again from those."""

from dataclasses import replace

from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle
from ardock.engine.fit.estimation import estimate
from ardock.engine.inference.estimators import estimator_of, with_zeros_of
from ardock.engine.model.ar_model import LIKELIHOOD, ARModel
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.default_order import default_order

_ROWS_A_COEFFICIENT = 2  # at the least, in an equation of the highest order that is tried
_MORE_OWN_LAGS = 2


def _spec(model: ARModel, earlier: Recording, criterion: str, highest: int) -> FitSpec:
    spec = replace(FitSpec.of(model), terms=earlier.terms, criterion=criterion)
    if criterion == "fixed":
        return spec
    return replace(
        spec,
        order=None,
        max_order=highest,
        initial=highest,
        min_order=min(int(bool(model.controller)), highest),
        sar=model.restriction is not None,
        ridge=bool(model.ridge),
    )


def refit(model: ARModel, earlier: Recording, criterion: str) -> ARModel:
    """With the order, zero paths and ridge weight chosen again, unless the criterion is fixed."""
    if model.subset is not None:
        return estimator_of(model).refit(model, earlier)
    width = 1 if model.ridge else model.channels
    room = max(earlier.rows // (_ROWS_A_COEFFICIENT * width + len(earlier.trials)), 1)
    highest = min(max(model.max_order, model.order), room)
    spec = _spec(model, earlier, criterion, highest)
    if model.ridge:
        return with_zeros_of(model, estimate(earlier, replace(spec, sar=False)))
    return estimate(earlier, spec)


def own_fit(model: ARModel, earlier: Recording, channel: int, criterion: str) -> ARModel:
    """One channel on its own past, with the model's mean and terms.

    Alone it may need more lags than it does among the others, so it may have over twice as
    many. A likelihood fit keeps the model's maximum, for its cost.
    """
    alone = replace(earlier.select(channel), inputs=())
    highest = min(max(model.max_order, model.order), alone.rows // (_ROWS_A_COEFFICIENT + 1))
    if not (model.components or model.noise or model.method == LIKELIHOOD):
        highest = max(highest, min(2 * highest + _MORE_OWN_LAGS, default_order(alone)))
    spec = _spec(model, alone, criterion, highest)
    noisy = None if spec.noisy is None or not spec.noisy[channel] else spec.noisy[[channel]]
    spec = replace(spec, periods=spec.periods and (spec.periods[channel],), noisy=noisy, inputs=())
    plain = replace(spec, sar=False, controller=None, ridge=False, rank=None, min_order=0)
    return estimate(alone, plain)


def own_refit(own: ARModel, earlier: Recording, channel: int) -> ARModel:
    """An `own_fit` again on more rows, at the order that it has."""
    spec = replace(FitSpec.of(own), max_order=own.order, initial=own.order)
    return estimate(replace(earlier.select(channel), inputs=()), spec)


def kept_choices(model: ARModel, criterion: str) -> tuple[str, ...]:
    """What a refit takes over, though it may have been chosen with the later rows in view."""
    fixed, terms = criterion == "fixed", model.recording("backtest").terms
    kept = {
        "order": fixed and model.subset is None,
        "highest order": not fixed and model.subset is None and model.order >= model.max_order,
        "lags": model.subset is not None,
        "zero paths": (fixed or bool(model.ridge)) and model.restriction is not None,
        "ridge weight": fixed and bool(model.ridge),
        "rank": model.rank is not None,
        "controller's cost": bool(model.controller) and model.method != LIKELIHOOD,
        "trend's degree": model.terms > 1,
        "cycles' periods": any(isinstance(term, Cycle) for term in terms),
    }
    return tuple(name for name, holds in kept.items() if holds)
