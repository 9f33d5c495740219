"""Saving results, help, and leaving."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ardock.dialogue.session.file_paths import target
from ardock.dialogue.session.registry import Outcome, command, command_help
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import PATH
from ardock.dialogue.values.state import State
from ardock.display import axes, figures
from ardock.display.view import Graph, Note, View
from ardock.engine.core.errors import InputError
from ardock.files.written.export import format_csv
from ardock.files.written.gfile import Figure, format_gfile

_FORMS = (".csv", ".gfile", ".png", ".svg")


def _gfile_figures(graphs: Iterable[Graph]) -> Iterator[Figure]:
    for graph in graphs:
        lines = [line for line in graph.lines if line.role not in ("band", "reference")]
        curves = np.array([line.y for line in lines if len(line.x) == len(lines[0].x)])
        numbers, limits = graph.numbers or range(1, len(curves) + 1), axes.frame(graph)[1]
        label = graph.subject or graph.ylabel
        yield Figure(
            graph.figtype, graph.title, graph.xlabel, lines[0].x, label, limits, numbers, curves
        )


def _content(view: View, form: str) -> str | Iterable[bytes]:
    assert view.columns is not None
    if form == ".csv":
        return format_csv(view.columns())
    graphs = [p for p in view.pictures if isinstance(p, Graph)] if view.even is None else view.even
    if not (graphs if form == ".gfile" else view.pictures):
        raise InputError(
            f"The last result ({view.title}) has no graph for {form}. Save it as .csv."
        )
    if form == ".gfile":
        return format_gfile(list(_gfile_figures(graphs)))
    return [figures.render(view.pictures, form[1:])]


@command(
    "save FILE", "last result as .csv .gfile .png or .svg", needs="nothing", completions={PATH: ""}
)
def save(session: Session, state: State, words: Sequence[str]) -> Outcome:
    path = target(session, parsing.unquoted(words[0]))
    if path.suffix.lower() not in _FORMS:
        raise InputError(
            f"The name must end in one of {', '.join(_FORMS)}, which gives the format."
        )
    if session.last is None:
        raise InputError("There is no result to save yet. Run a command first, such as plot.")
    session.write(path, _content(session.last, path.suffix.lower()))
    session.say(Note(f"Saved {path}: {session.last.title}"))
    return state


@command("help [COMMAND]", "explain a command, with an example", needs="nothing")
def show_help(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.page(*command_help(*words))
    return state


@command("q", "quit")
def leave(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return None
