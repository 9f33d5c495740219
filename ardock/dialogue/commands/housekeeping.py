"""Saving results, the report, other data, and leaving."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ardock import __version__
from ardock.dialogue.core import parsing
from ardock.dialogue.core.prompt import PATH
from ardock.dialogue.core.state import State
from ardock.dialogue.session.paths import FILE_COMPLETIONS, target
from ardock.dialogue.session.registry import Outcome, command, command_help
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import fitting, opening
from ardock.display import axes, figures
from ardock.display.view import Graph, Note, View
from ardock.display.views import adequacy
from ardock.display.views.autodock import autodock_view
from ardock.engine.analysis.autodock import autodock
from ardock.engine.core.errors import InputError
from ardock.engine.inference.residuals import check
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


def _completions(session: Session, state: State, views: Sequence[View]) -> Iterator[View]:
    """The checks and the network of the present model, unless they have been shown."""
    kinds = [view.record["kind"] for view in views if view.record]
    since = kinds[len(kinds) - kinds[::-1].index("model") :] if "model" in kinds else []
    if not state.model:
        return
    if "check" not in since:
        try:
            yield adequacy.whiteness(check(state.model), "the AR model")
        except InputError as reason:
            yield View("Residual check", [Note(str(reason), "hint")])
    if "autodock" not in since:
        found = autodock(state.model, executor=session.executor, progress=session.progress)
        yield autodock_view(found, state.model.stationary)


@command(
    "report FILE.html", "everything so far as one page", needs="nothing", completions={PATH: ""}
)
def report(session: Session, state: State, words: Sequence[str]) -> Outcome:
    from ardock.display.report import page

    path = target(session, parsing.unquoted(words[0]))
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("The name must end in .html, as in report findings.html.")
    how = f"Save this as a file, and run: ardock --batch FILE --seed {session.options.seed}"
    keys = [Note(f"{how} (version {__version__})"), Note("".join(session.keys), "verbatim")]
    views = [*session.views, *_completions(session, state, session.views)]
    views.append(View("The key file that reproduces this", keys))
    session.write(path, page(f"ardock report: {state.source}", views, session.progress))
    session.say(Note(f"Saved {path}"))
    if not figures.available():
        session.say(Note("Its graphs are text. For drawn ones: pip install matplotlib", "hint"))
    return state


@command("refit", "fit another model to these data")
def refit(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    return fitting.new_model(session, State(state.name, state.source, data, state.initial))


@command("open FILE", "other data, or an AR file", needs="nothing", completions=FILE_COMPLETIONS)
def open_file(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return opening.open_file(session, words[0])


@command("help [COMMAND]", "explain a command, with an example", needs="nothing")
def explain(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.say(*command_help(*words))
    return state


@command("q", "quit")
def leave(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return None
