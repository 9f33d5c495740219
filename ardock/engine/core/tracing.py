"""Self comments: engine steps that describe themselves through `logging`.

Info level n (1 to 9) is logging level 20 - n, so level 1 shows the main steps and 9 shows all.
"""

import inspect
import logging
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from numbers import Number
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

LOGGER = logging.getLogger("ardock.engine")
_commented: set[str] = set()


def set_info_level(level: int) -> None:
    """Let the steps up to this level speak, each once more."""
    LOGGER.setLevel(logging.INFO - level)
    _commented.clear()


def self_comment(
    level: int,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """On its first use the step logs its docstring's first paragraph, its inputs and its output."""

    def decorate(step: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        name, severity = f"{step.__module__.split('.')[-2]}.{step.__name__}", logging.INFO - level

        @wraps(step)
        def commented(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if name in _commented or not LOGGER.isEnabledFor(severity):
                return step(*args, **kwargs)
            _commented.add(name)
            purpose = " ".join((inspect.getdoc(step) or "").split("\n\n")[0].split())
            LOGGER.log(severity, "%s: %s", name, purpose)
            for key, value in inspect.signature(step).bind(*args, **kwargs).arguments.items():
                if value is not None and key not in ("self", "progress", "executor"):
                    LOGGER.log(severity, "  in  %s = %s", key, _brief(value))
            result = step(*args, **kwargs)
            LOGGER.log(severity, "  out %s = %s", name, _brief(result))
            return result

        return commented

    return decorate


def _brief(value: object, nested: bool = False) -> str:
    shape = getattr(value, "shape", ())
    if shape:
        return "array " + "x".join(map(str, shape))
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        more = ", ..." if len(value) > 6 else ""
        return f"({', '.join(_brief(item, True) for item in value[:6])}{more})"
    if is_dataclass(value) and (nested or not value.__dataclass_params__.repr):  # type: ignore[union-attr]
        return type(value).__name__ if nested else repr(value)
    if is_dataclass(value):
        parts = (f"{f.name}={_brief(getattr(value, f.name), True)}" for f in fields(value)[:6])
        return f"{type(value).__name__}({', '.join(parts)})"
    # Other objects print their address, which would differ between runs.
    return str(value)[:60] if isinstance(value, str | Number | None) else type(value).__name__
