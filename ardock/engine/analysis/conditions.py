"""The conditions of an experiment: a mask, draws and shocks. One kernel serves for all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.shocks import Identification
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.orderings import Split

# A root this near to the unit circle was put on it, as a cointegrated model's are.
ON_THE_CIRCLE = 1e-7


class System(NamedTuple):
    """What a kernel sees of one model, or of a stack of draws.

    The scales are always the unmasked model's, so that masked curves can be compared.
    """

    ar: Floats
    unmasked: Floats
    sigma: Floats
    scales: Floats
    regressor_weights: Floats | None
    identified: Split | None

    @property
    def split(self) -> Split:
        """The shocks that were asked for, or else Cholesky's of Sigma as it was fitted."""
        return self.identified or Split(np.linalg.cholesky(self.sigma))


Kernel = Callable[[System], Floats]


def explosive(model: ARModel) -> bool:
    return bool(np.abs(model.roots).max() > 1 + ON_THE_CIRCLE)


def scale_name(model: ARModel) -> str:
    return "standard deviations" if model.stationary else "deviations of the innovations"


@dataclass(frozen=True, eq=False)
class Conditions:
    model: ARModel
    mask: Bools | None = None
    draws: Draws | None = None
    progress: Progress = silent
    shocks: Identification | None = None

    def __post_init__(self) -> None:
        if self.draws is not None:
            require_draws(self.draws, self.model)

    @cached_property
    def masked(self) -> ARModel:
        return self.model.masked(self.mask)

    @property
    def kept(self) -> Bools:
        if self.masked is self.model:
            return np.ones_like(self.model.index)
        return np.array(self.mask, dtype=bool)

    @property
    def has_spectrum(self) -> bool:
        """The unit roots of a cointegrated model take away only frequency 0."""
        masked = self.masked
        return masked.stationary or (bool(self.model.unit_roots) and not explosive(masked))

    @cached_property
    def system(self) -> System:
        model, split = self.model, self.shocks.split if self.shocks else None
        return System(
            self.masked.ar, model.ar, model.sigma, model.scales, model.regressor_weights, split
        )

    def values(self, kernel: Kernel) -> tuple[Floats, Floats | None]:
        """(with the mask, without it if it cuts anything)."""
        with np.errstate(all="ignore"):
            if self.masked is self.model:
                return kernel(self.system), None
            return kernel(self.system), kernel(self.system._replace(ar=self.model.ar))

    def band(self, kernel: Kernel, size: int) -> dict[str, Any]:
        """The fields of the band of a result of `size` numbers, with each draw masked."""
        draws = self.draws
        if draws is None:
            return {}
        lower, upper = draws.band_of(lambda s: kernel(self._drawn(draws, s)), size, self.progress)
        return {"lower": lower, "upper": upper, "level": draws.level}

    def _drawn(self, draws: Draws, part: slice) -> System:
        ar, sigma, weights = draws.ar[part], draws.sigma[part], draws.regressor_weights
        numbers = np.arange(len(draws))[part]
        return System(
            ar if self.masked is self.model else ar * self.kept,
            ar,
            sigma,
            draws.scales[part],
            None if weights is None else weights[part],
            self.shocks.of_draws(ar, sigma, numbers) if self.shocks else None,
        )

    def growth(self) -> tuple[str, ...]:
        """The caveats of a result in time. A unit root is no fault there."""
        doubts = self.shocks.doubts if self.shocks else ()
        if not explosive(self.masked):
            return doubts
        if explosive(self.model):
            return (*doubts, "The model is unstable, so its responses grow without limit.")
        return (*doubts, "The mask makes the model unstable, so its responses grow without limit.")

    def curve(self, name: str, x: Floats, kernel: Kernel, **fields: Any) -> Curve:
        y, unmasked = self.values(kernel)
        found = Curve(name, x, y, unmasked, **self.band(kernel, y.size), labels=self.model.labels)
        return replace(found, shocks=self.shocks.method if self.shocks else "", **fields)


def require_draws(draws: Draws, model: ARModel) -> None:
    if not isinstance(draws, Draws):
        raise InputError("draws= takes the result of ardock.draw(model). Call that first.")
    draws.require(model)
