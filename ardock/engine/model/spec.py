"""The one value that describes a fit. It needs no numpy, since the first prompts hold one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ardock.engine.core.arrays import Bools
    from ardock.engine.data.regressors import Input, Term
    from ardock.engine.model.ar_model import ARModel, Controller


@dataclass(frozen=True)
class Assumptions:
    """What the user knows, by label: channels that no other drives, (source, target) of links that
    do not exist, and orders within a row."""

    outside: tuple[str, ...] = ()
    never: tuple[tuple[str, str], ...] = ()
    orderings: tuple[tuple[str, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.outside or self.never or self.orderings)


@dataclass(frozen=True, eq=False)
class FitSpec:
    """The prompts fill it in, `ardock.fit` builds it from keywords, and `estimate` carries it out.

    None leaves a choice to the program.
    """

    max_order: int | None = None
    criterion: str = "aic"
    initial: int | None = None
    min_order: int = 0
    order: int | None = None  # this one, on the rows that `max_order` leaves
    polynomial_terms: int = 1
    periods: tuple[int, ...] | None = None  # a stochastic mean, in place of the polynomial
    noisy: Bools | None = None
    terms: tuple[Term, ...] = ()
    inputs: tuple[Input, ...] = ()
    sar: bool | Bools = False
    controller: Controller | None = None
    maximise: bool | None = None
    ridge: bool | float = False  # its weight, or True to cross-validate one
    rank: int | None = None
    assumed: Assumptions = field(default_factory=Assumptions)

    @property
    def standing(self) -> FitSpec:
        """What holds from one fit to the next."""
        return FitSpec(terms=self.terms, inputs=self.inputs, assumed=self.assumed)

    @classmethod
    def of(cls, model: ARModel) -> FitSpec:
        """The specification that fits the same structure again, by the same method."""
        from ardock.engine.data.regressors import Input
        from ardock.engine.model.ar_model import LIKELIHOOD

        data = model.recording("A refit")
        return cls(
            max_order=model.max_order,
            initial=model.initial,
            order=model.order,
            polynomial_terms=model.terms,
            periods=model.components.periods if model.components else None,
            noisy=model.noise.chosen if model.noise else None,
            terms=data.terms,
            inputs=tuple(Input(one.label, one.lags) for one in data.inputs),
            sar=False if model.restriction is None else model.restriction,
            controller=model.controller,
            maximise=model.method == LIKELIHOOD,
            ridge=model.ridge or False,
            rank=model.rank,
        )
