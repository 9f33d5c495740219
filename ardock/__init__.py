"""Find out what drives what in a recorded system, by experiments on a multivariate AR model.

    found = ardock.explain(data)                 # an array [row, channel], or a DataFrame
    ardock.spectrum(found.model, "y", mask=ardock.cut(found.model, ("x", "y"))).plot()

The names in `__all__` are the public library, and keep working in later releases. Each is imported
on first use, so that the terminal program starts without numpy.
"""

import re
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FunctionType

from ardock.engine.core import hooks as _hooks
from ardock.engine.core import results as _results

__version__ = "0.1.0"

_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOMES = {name: home for home, name in re.findall(r"^from (\S+) import \(?\s*(\w+)", _STUB, re.M)}
__all__ = sorted(_HOMES)

_results.presenter = partial(import_module, "ardock.display.notebook")
_hooks.frame_reader = partial(import_module, "ardock.files.assembly.frames")


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ardock' has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return import_module(f"{__name__}.{name}")
    found = getattr(import_module(_HOMES[name]), name)
    if isinstance(found, FunctionType):
        from ardock.engine.core.arguments import naming_bad_arguments

        found = _results.warning_of_caveats(naming_bad_arguments(found))
        found.__module__ = __name__  # where pickle looks for it
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
