"""A sample of models that the data could equally have given, and the bands that follow from it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.jobs import Progress, silent
from ardock.engine.core.results import Result
from ardock.engine.model.ar_model import ARModel

# A result as a function of (ar, sigma, scales), each of which may be a stack.
DrawKernel = Callable[[Floats, Floats, Floats], Floats]
NORMAL_LAW = "the estimates' normal law"
FEWEST_DRAWS = 20  # for a band at any level
_CHUNK_VALUES = 2_000_000
# The draws that are lost are the extreme ones, so with fewer left than this the bands are narrow.
_ENOUGH_KEPT = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Result):
    """The models that bands are made from. Those of a stationary model are the stationary ones.

    Attributes
    ----------
    ar, sigma, scales, regressor_weights
        As in the model, with a first axis for the draws.
    source
        How they were drawn.
    asked, not_stationary, failed
        How many were asked for, were not stationary, and could not be fitted.
    level
        The share of them that a band holds.
    model
        The model that they were drawn for.

    Examples
    --------
    >>> draws = ardock.draw(model, 100)
    >>> draws.ar.shape
    (100, 2, 4, 4)
    """

    ar: Floats
    sigma: Floats
    scales: Floats
    source: str
    asked: int
    not_stationary: int
    failed: int
    level: float = 0.95
    model: ARModel | None = None
    regressor_weights: Floats | None = None

    @property
    def caveats(self) -> tuple[str, ...]:
        if len(self) >= _ENOUGH_KEPT * self.asked:
            return ()
        remedy = "Try a lower order."
        if self.source == NORMAL_LAW:
            slower = either(prompt="type bands on bootstrap", python='pass method="bootstrap"')
            remedy = f"A root is too near the unit circle for the normal law: {slower}."
        return (f"So many draws are lost that the bands are too narrow. {remedy}",)

    def require(self, model: ARModel) -> None:
        """Refuse the draws of another model."""
        own = self.model
        if own is None or own is model:
            return
        pairs = (own.ar, model.ar), (own.sigma, model.sigma)
        if not all(a.shape == b.shape and np.allclose(a, b, rtol=1e-6, atol=0) for a, b in pairs):
            raise InputError(
                "These draws belong to another model. Draw for this one; give a mask as mask=."
            )

    def __len__(self) -> int:
        return len(self.ar)

    def __repr__(self) -> str:
        return f"<Draws: {len(self)} of {self.asked} by {self.source}>"

    @property
    def input_weights(self) -> Floats | None:
        """[draw, regressor, channel], as the model's."""
        scales = self.model.recording("bands").input_scales if self.model else np.zeros(0)
        if not len(scales) or self.regressor_weights is None:
            return None
        return np.asarray(self.regressor_weights[:, -len(scales) :] / scales[:, None])

    def band(
        self, kernel: DrawKernel, size: int, mask: Bools | None, progress: Progress = silent
    ) -> tuple[Floats, Floats]:
        """The ends of the band of a result of `size` numbers, with each draw masked."""

        def values(part: slice) -> Floats:
            ar = self.ar[part] if mask is None else self.ar[part] * mask
            return kernel(ar, self.sigma[part], self.scales[part])

        return self.band_of(values, size, progress)

    def band_of(
        self, values: Callable[[slice], Floats], size: int, progress: Progress = silent
    ) -> tuple[Floats, Floats]:
        """The same, where `values` gives the result for a slice of the draws."""
        limits.require_at_most(
            size * len(self), limits.RESULT_VALUES, "Points x draws", "Ask for fewer of either."
        )
        channels = self.sigma.shape[-1]
        chunk = max(_CHUNK_VALUES // (size * channels + 100 * channels**2), 1)
        parts = []
        with np.errstate(all="ignore"):
            for first in range(0, len(self), chunk):
                progress("bands", first / len(self))
                parts.append(values(slice(first, first + chunk)))
            return self.ends(np.concatenate(parts))

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        """The band of [draw, ...]. Weibull's quantiles hold a further draw with chance `level`.

        Draws without a value, such as those that overflow under a mask, are left out.
        """
        shares = round((1 - self.level) / 2, 12), round((1 + self.level) / 2, 12)
        if np.isfinite(values).all():
            lower, upper = np.quantile(values, shares, axis=0, method="weibull")
            return lower, upper
        # An infinite value must keep its rank, and cannot be interpolated.
        largest = np.finfo(float).max / 4
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            ends = np.nanquantile(values.clip(-largest, largest), shares, axis=0, method="weibull")
        lower, upper = np.where(np.abs(ends) > largest * 1e-6, ends * np.inf, ends)
        return lower, upper
