"""What all graphs of a model share: one result type, masking and bands."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.jobs import Progress
from ardock.engine.inference.draws import Draws, Kernel
from ardock.engine.model.ar_model import ARModel


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """`y` along `x`, which is its last axis. `unmasked` is given only under a mask."""

    name: str
    x: Floats
    y: Floats
    unmasked: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None

    def __repr__(self) -> str:
        extras = ", masked" * (self.unmasked is not None) + ", with band" * (self.lower is not None)
        return (
            f"<Curve: {self.name}, {len(self.x)} points from {self.x[0]:g} to {self.x[-1]:g}"
            f"{extras}>"
        )

    def part(self, name: str, rows: int | slice) -> "Curve":
        """Some of the curves of a stack."""
        arrays = (self.unmasked, self.lower, self.upper)
        return Curve(name, self.x, self.y[rows], *(a if a is None else a[rows] for a in arrays))


def trace(
    name: str,
    x: Floats,
    kernel: Kernel,
    model: ARModel,
    mask: Bools | None,
    draws: Draws | None,
    progress: Progress,
) -> Curve:
    """Evaluate a kernel for the masked model, the unmasked one and the draws.

    The scales are always the unmasked model's, so that masked curves can be compared.
    """
    masked = model.masked(mask)
    with np.errstate(all="ignore"):
        y = kernel(masked.ar, model.sigma, model.scales)
        unmasked = None if masked is model else kernel(model.ar, model.sigma, model.scales)
    lower, upper = (None, None) if draws is None else draws.band(kernel, y.size, mask, progress)
    return Curve(name, x, y, unmasked, lower, upper)
