"""The settings under which a model is analysed."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ardock.engine.core.arrays import Bools


class Experiment(NamedTuple):
    """The settings that `undo` takes back."""

    mask: Bools | None = None
    band: tuple[float, float] | None = None
    boundaries: tuple[int, ...] | None = None
    shocks: str = "blocks"  # how correlated innovations are split
    ordering: tuple[int, ...] | None = None  # of the channels, for Cholesky's shocks
