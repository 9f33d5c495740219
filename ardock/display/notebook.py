"""A library result's view as a DataFrame, a matplotlib figure and HTML."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import numpy as np

from ardock.display import figures, views
from ardock.display.report import html_parts
from ardock.display.view import Note, View, view_of
from ardock.engine.core.errors import InputError


@cache
def _register_views() -> None:
    for module in iter_modules(views.__path__, f"{views.__name__}."):
        import_module(module.name)


def _view(result: object) -> View:
    _register_views()
    return view_of(result)


def _times(stamps: Iterable[str]) -> Any:
    """Dates as dates and numbers as numbers, since a view holds both as text."""
    import pandas

    text = list(stamps)
    try:
        if text and re.match(r"\d{4}-\d\d", text[0]):
            return pandas.to_datetime(text, format="ISO8601")
        return pandas.to_numeric(text)
    except ValueError:
        return text


def frame(result: object) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas. Install it with: pip install pandas") from None
    view = _view(result)
    assert view.columns is not None
    columns = [
        pandas.Series(cells if isinstance(cells, np.ndarray) else list(cells), name=name, copy=True)
        for name, cells in view.columns()
    ]
    keys = [
        pandas.Index(_times(key) if key.name == "time" else key, name=key.name)
        for key in columns[: view.keys]
    ]
    table = pandas.concat(columns[view.keys :], axis=1)
    return table.set_index(keys) if keys else table


def figure(result: object) -> Any:
    pictures = _view(result).pictures
    if not pictures:
        raise InputError("This result has nothing to draw. Use to_frame() for its numbers.")
    return figures.pyplot_figure(pictures)


def html(result: object) -> str:
    view = _view(result)
    # Hints name the terminal's commands, which a notebook lacks.
    parts = [
        part for part in view.page_parts if not (isinstance(part, Note) and part.tone == "hint")
    ]
    return "\n".join(['<div class="ardock">', *html_parts(replace(view, parts=parts)), "</div>"])
