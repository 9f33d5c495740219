"""Graphs that stand one above another on a shared x axis, each with its key beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ardock.display.view import Graph


@dataclass(frozen=True, eq=False)
class Tier(Graph):
    """A figure shows each as a graph of its own. The rest is for the terminal.

    `figures` stand beside the lines' labels, under `heading`, and `remarks` below them. `quiet` is
    the position of an area that is only the background to the others.
    """

    figures: Sequence[str] = ()
    heading: str = ""
    remarks: Sequence[str] = ()
    quiet: int | None = None
    weight: float = 1.0  # of its height
