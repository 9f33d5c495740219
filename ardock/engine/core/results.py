"""What every result can do: say why it may be doubted, and show itself in a notebook."""

import warnings
from collections.abc import Callable
from functools import partial, wraps
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

from ardock.engine.core.errors import AT_PROMPT, ArdockWarning
from ardock.engine.core.wording import visible

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Set by the top package, so that the engine need not import the display.
presenter: Callable[[], ModuleType] = partial(ModuleType, "no presenter")


class Result:
    """A result of the library. Its table, figure and HTML come from the terminal's own view."""

    def __init_subclass__(cls) -> None:
        """Labels come from files, and a terminal would obey an escape code in a printed result."""
        if own := vars(cls).get("__repr__"):
            cls.__repr__ = wraps(own)(lambda self: visible(own(self)))  # type: ignore[method-assign]

    @property
    def caveats(self) -> tuple[str, ...]:
        """Reasons to doubt this result, each as whole sentences with the remedy."""
        return ()

    def to_frame(self) -> Any:
        """The numbers as a labelled pandas DataFrame, on the data's dates where rows are times."""
        return presenter().frame(self)

    def _repr_html_(self) -> str:
        return str(presenter().html(self))


class Plotted(Result):
    """A result that has a graph."""

    def plot(self) -> Any:
        """Draw the graphs with matplotlib, and return the Figure."""
        return presenter().figure(self)


def warning_of_caveats(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The function as the library offers it: its result's caveats become Python warnings."""

    @wraps(function)
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        result = function(*args, **kwargs)
        for caveat in result.caveats if isinstance(result, Result) and not AT_PROMPT.get() else ():
            warnings.warn(visible(caveat), ArdockWarning, stacklevel=2)
        return result

    return public
