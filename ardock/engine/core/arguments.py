"""Naming the argument of the wrong kind, by the annotations of the function that was called."""

import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from ardock.engine.core.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_Kind = tuple[str, Callable[[Any], bool]]


def _is_flag(value: Any) -> bool:
    return isinstance(value, Integral | np.bool_) and value in (0, 1)


def _is_regular(value: Any) -> bool:
    """A list or an array whose rows are alike."""
    try:
        return not isinstance(value, str) and np.ndim(list(value)) > 0
    except (TypeError, ValueError):
        return False


_PLAIN: Mapping[Any, _Kind] = {
    NoneType: ("None", lambda value: value is None),
    bool: ("True or False", _is_flag),
    int: ("a whole number", lambda value: isinstance(value, Integral) and value is not True),
    float: ("a number", lambda value: isinstance(value, Real)),
    str: ("text", lambda value: isinstance(value, str)),
    Callable: ("a function", callable),
}


def _kinds(annotation: Any) -> list[_Kind]:
    """What the annotation allows, each in words and as a test."""
    kind = get_origin(annotation) or annotation
    if kind in (UnionType, Union):
        return [one for option in get_args(annotation) for one in _kinds(option)]
    if kind in _PLAIN:
        return [_PLAIN[kind]]
    if kind is Any or not isinstance(kind, type):
        return [("anything", lambda value: True)]
    if issubclass(kind, Iterable):
        return [("an array" if kind is np.ndarray else "a list", _is_regular)]
    article = "an" if kind.__name__[0] in "AEIOU" else "a"
    return [(f"{article} {kind.__name__}", lambda value: isinstance(value, kind))]


def _require_kind(parameter: inspect.Parameter, value: Any) -> None:
    kinds = _kinds(parameter.annotation)
    if parameter.annotation is parameter.empty or any(fits(value) for _, fits in kinds):
        return
    wanted = " or ".join(dict.fromkeys(words for words, _ in kinds))
    if parameter.name == "model":
        wanted += ", as from ardock.fit"
    given = reprlib.repr(value) if np.isscalar(value) else f"of type {type(value).__name__}"
    raise InputError(f"{parameter.name} is {'None' if value is None else given}. Give {wanted}.")


def naming_bad_arguments(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The function with an InputError in place of the failure that such an argument leads to.

    Only flags are checked beforehand, since any value would pass for one. So whatever else works
    in place of the annotated type goes on working.
    """
    signature = inspect.signature(function)
    named = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_POSITIONAL}
    flags = [n for n, p in named.items() if bool in (p.annotation, *get_args(p.annotation))]

    @wraps(function)
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        given = dict(zip(named, args, strict=False)) | kwargs
        for name in flags:
            if given.get(name) is not None:
                _require_kind(named[name], given[name])
        try:
            return function(*args, **kwargs)
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError):
            for name in (name for name in named if name in given):
                _require_kind(named[name], given[name])
            raise

    return public
