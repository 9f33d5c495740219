"""What a specification asks of itself and of the data, checked before any work is done."""

from contextlib import suppress
from numbers import Real

from ardock.engine.core.errors import InputError, either
from ardock.engine.data.recording import Recording
from ardock.engine.model.spec import FitSpec
from ardock.engine.ols.reduced_rank import require_rank
from ardock.engine.ols.regression import require_rows
from ardock.engine.ols.ridge import HEAVIEST, LIGHTEST, require_ridge_rows


def require_compatible(spec: FitSpec) -> None:
    """Ridge and a reduced rank are regressions on all paths, with a polynomial mean."""
    weight: object = spec.ridge
    if not (isinstance(weight, Real) and (not spec.ridge or LIGHTEST <= spec.ridge <= HEAVIEST)):
        chosen = either(prompt="ridge alone", python="ridge=True")
        raise InputError(
            f"The ridge weight is {spec.ridge}. Give {LIGHTEST:g} to {HEAVIEST:g}, or {chosen} to "
            "have it chosen."
        )
    if spec.ridge and spec.rank is not None:
        raise InputError("Ridge and rank are two methods of fitting. Choose one.")
    if not spec.ridge and spec.rank is None:
        return
    name, mask = "ridge" if spec.ridge else "rank", either(prompt="m", python="mask=")
    conflicts = [
        (
            spec.periods is not None,
            "a stochastic trend or season",
            either(
                prompt="Answer c or l; term cycle gives a season",
                python="Use mean=, and a Cycle for a season",
            ),
        ),
        (
            spec.noisy is not None,
            "observation noise",
            "Leave that out; a higher order takes up part of it",
        ),
        (
            spec.sar is not False,
            "paths held at zero",
            f"Keep every path, and cut some afterwards with {mask}",
        ),
        (spec.controller is not None, "a controller", "Leave the controller out"),
        (
            bool(spec.ridge and spec.maximise),
            "a maximised likelihood, which would undo its shrinkage",
            "Leave out maximise=",
        ),
    ]
    for present, what, remedy in conflicts:
        if present:
            raise InputError(f"A {name} fit cannot have {what}. {remedy}, or fit without {name}.")


def require_room(data: Recording, spec: FitSpec, initial: int, order: int) -> None:
    """Refuse an order that the rows are too few for, and offer ridge where they would do for it."""
    terms = spec.polynomial_terms
    if spec.ridge:
        return require_ridge_rows(data, initial, order, terms)
    if spec.rank is not None:
        require_rank(spec.rank, data.channels, order)
    try:
        return require_rows(data, initial, order, terms)
    except InputError as error:
        remedy = ""
        with suppress(InputError):
            require_ridge_rows(data, initial, order, terms)
            if order and spec.rank is None:
                remedy = (
                    f" Or shrink the fit: {either(prompt=f'{order} ridge', python='ridge=True')}."
                )
        raise InputError(f"{error}{remedy}") from None
