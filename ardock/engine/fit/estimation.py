"""The stages of a fit. The dialogue asks a question between them; `estimate` runs straight on."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.data.recording import Recording
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.requirements import require_compatible, require_room
from ardock.engine.mle.baysea import Adjustment
from ardock.engine.mle.components import StateLayout
from ardock.engine.mle.initial_values import (
    MeanModel,
    adjust_all,
    first_guess,
    needs_interpolation,
    regress,
    require_periods,
)
from ardock.engine.mle.multistart import can_improve, dall, seconds_to_filter
from ardock.engine.model.ar_model import FIRST_GUESS, NOT_FOR_DALL, ARModel
from ardock.engine.model.assumptions import constraints
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import Orders, choose_order, least_squares, require_choice
from ardock.engine.ols.optimal_control import controlled
from ardock.engine.ols.path_selection import select_paths
from ardock.engine.ols.reduced_rank import reduced_rank
from ardock.engine.ols.regression import Regression, factorise
from ardock.engine.ols.ridge import Validation, cross_validate, ridge, ridge_regression

Adjustments = tuple[tuple[Adjustment, ...], ...]
_EVALUATIONS_A_PARAMETER = 10  # about what DALL takes
# Beyond either, the likelihood is maximised only on request.
_MOST_DEFAULT_SECONDS, _MOST_DEFAULT_PARAMETERS = 300, 1500
# However many the channels, ridge tries up to this order, where it has so many rows for each lag.
_RIDGE_ORDER, _ROWS_A_RIDGE_LAG = 3, 20


@dataclass(frozen=True, eq=False)
class FitDesign:
    """A specification with its regression made. What is left to choose costs little."""

    data: Recording
    spec: FitSpec
    mean: MeanModel
    regression: Regression
    validation: Validation | None = None  # of a ridge fit that has an order or weight to choose

    @cached_property
    def orders(self) -> Orders:
        least = max(self.spec.min_order, int(self.spec.rank is not None))
        return choose_order(self.regression, self.spec.criterion, least)

    @property
    def order(self) -> int:
        if self.spec.order is not None:
            return self.spec.order
        return self.validation.order if self.validation else self.orders.chosen

    @property
    def order_caveats(self) -> tuple[str, ...]:
        if self.spec.order is not None:
            return ()
        return (self.validation or self.orders).caveats

    @property
    def caveats(self) -> tuple[str, ...]:
        regression, spec = self.regression, self.spec
        if spec.ridge and spec.criterion not in ("aic", "fixed"):
            return (f"Ridge chooses its order by cross-validation, not by {spec.criterion}.",)
        if not spec.ridge and needs_interpolation(
            self.data, regression.initial, regression.max_order, self.mean.terms
        ):
            return (
                "Too few rows are complete, so the order and the first guess come from lines drawn "
                "across the gaps. The likelihood uses the observed values alone.",
            )
        return ()

    @property
    def dropped_caveats(self) -> tuple[str, ...]:
        """For a method that has no exact likelihood to turn to."""
        if not (self.data.gaps and self.regression.dropped):
            return ()
        return (
            f"This method fits complete rows only, so gaps cost it {self.regression.dropped:,} of "
            f"{self.data.rows:,} rows. A lower maximum order loses fewer.",
        )

    def with_spec(self, **changes: object) -> "FitDesign":
        spec = replace(self.spec, order=self.order, **changes)  # type: ignore[arg-type]
        require_compatible(spec)
        return replace(self, spec=spec)


def highest_order(data: Recording, spec: FitSpec) -> int:
    """The maximum that is specified, or else what suits the data's length and the method."""
    if spec.max_order is not None:
        return spec.max_order
    least = int(spec.rank is not None)
    if spec.ridge:
        least = min(max(data.span // _ROWS_A_RIDGE_LAG, 1), _RIDGE_ORDER)
    if spec.initial is not None:
        least = min(least, max(spec.initial, 1))
    return max(default_order(data, spec.initial), spec.min_order, least)


def _validation(regression: Regression, spec: FitSpec, progress: Progress) -> Validation | None:
    weight, highest = None if spec.ridge is True else spec.ridge, regression.max_order
    require_choice(spec.criterion, spec.min_order, highest)
    orders = range(highest if spec.criterion == "fixed" else spec.min_order, highest + 1)
    if spec.order is not None:
        if weight:
            return None
        orders = range(spec.order, spec.order + 1)
    return cross_validate(regression, orders, weight, progress)


def design(
    data: Recording,
    spec: FitSpec,
    adjustments: Adjustments | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> FitDesign:
    """`data` are the `modelled` ones. Without `adjustments`, BAYSEA chooses its own weights."""
    require_compatible(spec)
    highest, mean = highest_order(data, spec), MeanModel(spec.polynomial_terms, noisy=spec.noisy)
    initial = highest if spec.initial is None else spec.initial
    if spec.periods is None:
        require_room(data, spec, initial, highest)
    if spec.ridge:
        regression = ridge_regression(data, initial, highest, mean.terms, progress)
        return FitDesign(data, spec, mean, regression, _validation(regression, spec, progress))
    if spec.rank is not None:
        return FitDesign(data, spec, mean, factorise(data, initial, highest, mean.terms, progress))
    if spec.periods is not None:
        require_periods(data, spec.periods, highest)
        adjustments = adjustments or adjust_all(data, spec.periods, executor, progress)
        mean = MeanModel(0, spec.periods, adjustments, spec.noisy)
    return FitDesign(data, spec, mean, regress(data, initial, highest, mean, progress))


def autoregression(made: FitDesign, progress: Progress = silent) -> ARModel:
    """The AR part by regression: shrunken, of reduced rank, or with zero paths and a controller."""
    spec, regression, validation = made.spec, made.regression, made.validation
    if spec.ridge:
        return ridge(regression, made.order, validation.weight if validation else spec.ridge)
    if spec.rank is not None:
        return reduced_rank(regression, made.order, spec.rank)
    index: Bools | None = np.array(spec.sar, dtype=bool) if np.ndim(spec.sar) else None
    if index is None and spec.sar:
        index = select_paths(regression, made.order, progress=progress).index
    if spec.assumed:
        allowed = ~constraints(spec.assumed, made.data.labels).forbidden
        index = allowed if index is None else index & allowed
    model = least_squares(regression, made.order, index)
    return controlled(regression, model, spec.controller) if spec.controller else model


def initial_model(made: FitDesign, progress: Progress = silent) -> ARModel:
    """The whole model before DALL. Its `notes` say if it had to be damped."""
    model, damped = first_guess(made.data, made.mean, autoregression(made, progress))
    note = "The first guess was not stationary, and has been damped to be so."
    return replace(model, notes=(note,)) if damped else model


def seconds_to_maximise(model: ARModel) -> float:
    """The rough cost of DALL, from the model's size and not from the clock."""
    seconds = seconds_to_filter(model.recording("DALL"), StateLayout.of(model), model.initial)
    return seconds * _EVALUATIONS_A_PARAMETER * model.parameter_count


def too_costly(model: ARModel) -> bool:
    """Whether the likelihood is maximised only on request."""
    many = model.parameter_count > _MOST_DEFAULT_PARAMETERS
    return many or seconds_to_maximise(model) > _MOST_DEFAULT_SECONDS


def estimate(
    data: Recording, spec: FitSpec, executor: Executor | None = None, progress: Progress = silent
) -> ARModel:
    """Carry out a specification, with the dialogue's default wherever it leaves a choice."""
    made = design(modelled(data, spec), spec, None, executor, progress)
    model = initial_model(made, progress)
    notes = [*made.caveats, *made.order_caveats]
    maximise = spec.maximise
    if maximise is None:
        maximise = model.method == FIRST_GUESS or bool(made.data.gaps and not too_costly(model))
    if model.method in NOT_FOR_DALL:
        notes += made.dropped_caveats
    elif maximise and can_improve(model):
        outcome = dall(replace(model, notes=()), executor=executor, progress=progress)
        if outcome.interrupted:
            raise KeyboardInterrupt
        model = outcome.model
    elif made.data.gaps and model.method != FIRST_GUESS:
        remedy = either(prompt="Answer y at DALL?", python="Pass maximise=True")
        notes.append(
            f"Least squares left out {made.regression.dropped:,} of {made.data.rows:,} rows for "
            f"their gaps. {remedy} to use every value."
        )
    return replace(model, notes=(*notes, *model.notes)) if notes else model


def refitted(model: ARModel, data: Recording) -> ARModel:
    """The same structure, by the same method, on other rows or values of the model's data."""
    if data.labels != model.labels:
        raise InputError("These data have other channels than the model. Fit a new one.")
    return estimate(data, replace(FitSpec.of(model), terms=data.terms))
