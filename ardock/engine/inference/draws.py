"""A sample of models that the data could equally have given, and the bands that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.core.jobs import Progress, silent

# A result as a function of (ar, sigma, scales), each of which may be a stack.
Kernel = Callable[[Floats, Floats, Floats], Floats]
_CHUNK_VALUES = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The draws that bands use. Those of a stationary model are the stationary ones."""

    ar: Floats
    sigma: Floats
    scales: Floats
    source: str
    asked: int
    not_stationary: int
    failed: int  # draws that could not be fitted

    def __len__(self) -> int:
        return len(self.ar)

    def __repr__(self) -> str:
        return f"<Draws: {len(self)} of {self.asked} by {self.source}>"

    def band(
        self, kernel: Kernel, size: int, mask: Bools | None, progress: Progress = silent
    ) -> tuple[Floats, Floats]:
        """The 2.5% and 97.5% points of a result of `size` numbers, with each draw masked."""
        limits.require_at_most(
            size * len(self), limits.RESULT_VALUES, "Points x draws", "Ask for fewer of either."
        )
        channels = self.sigma.shape[-1]
        chunk = max(_CHUNK_VALUES // (size * channels + 100 * channels**2), 1)
        parts = []
        with np.errstate(all="ignore"):
            for first in range(0, len(self), chunk):
                progress("bands", first / len(self))
                part = slice(first, first + chunk)
                ar = self.ar[part] if mask is None else self.ar[part] * mask
                parts.append(kernel(ar, self.sigma[part], self.scales[part]))
            ranked = np.sort(np.concatenate(parts), axis=0)
            return _quantile(ranked, 0.025), _quantile(ranked, 0.975)


def _quantile(ranked: Floats, share: float) -> Floats:
    """Of sorted values, at rank share (n + 1), which a further draw falls below with that chance.

    Draws without a value, such as those that overflow under a mask, sort last and are left out.
    """
    counts = np.count_nonzero(~np.isnan(ranked), axis=0, keepdims=True)
    place = np.clip(share * (counts + 1), 1, np.maximum(counts, 1)) - 1
    below, above = (
        np.take_along_axis(ranked, rounded(place).astype(int), axis=0)
        for rounded in (np.floor, np.ceil)
    )
    between = below + (above - below) * (place % 1)
    return np.asarray(np.where(np.isnan(between), below, between)[0])
