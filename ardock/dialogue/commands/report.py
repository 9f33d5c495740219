"""The report: everything so far as one page."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ardock import __version__
from ardock.dialogue.commands.explain import shown_explanation
from ardock.dialogue.session.file_paths import target
from ardock.dialogue.session.registry import Outcome, command, commands
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import PATH
from ardock.dialogue.values.state import State
from ardock.display import figures
from ardock.display.instructions import without_instructions
from ardock.display.view import Network, Note, Part, View, view_of, warning
from ardock.display.views import adequacy
from ardock.display.views.autodock import autodock_view
from ardock.display.views.contents import contents
from ardock.display.views.illustrated import illustrated
from ardock.display.views.model import overview
from ardock.display.views.treated import model_series
from ardock.engine.analysis.autodock import autodock
from ardock.engine.core.errors import InputError
from ardock.engine.explain.explanation import Explanation
from ardock.engine.explain.procedure import explained
from ardock.engine.inference.granger import granger
from ardock.engine.inference.residuals import check
from ardock.engine.model.ar_model import ARModel
from ardock.engine.screening.alarms import alarms

_MOST_EXPLAINED = 500_000  # values; beyond it `explain` costs too much to be run unasked
_MOST_CUT = 20  # channels; the same for autodock, where the report can do without it


def _completions(session: Session, model: ARModel, found: Explanation | None) -> Iterator[View]:
    """The present model, its checks and its cuts, unless they have been shown.

    The findings of `explain` hold the cuts that matter in its own model.
    """
    kinds = [view.record["kind"] for view in session.views if view.record]
    fits = [k for k, kind in enumerate(kinds) if kind in ("model", "explain")]
    since = kinds[max(fits, default=0) :]
    if "model" not in since:
        yield overview(model, None)
    if "check" not in since:
        try:
            yield adequacy.whiteness(check(model), "the AR model")
        except InputError as reason:
            yield View("Residual check", [Note(str(reason), "hint")])
    spared = found and (found.model is model or model.channels > _MOST_CUT)
    if "autodock" not in since and not spared:
        yield autodock_view(autodock(model, executor=session.executor, progress=session.progress))


def _explanation(session: Session, state: State) -> Explanation | None:
    """That of the present model, or else a fresh one of the data if that is cheap."""
    if found := shown_explanation(session, state):
        return found
    if state.data is None or state.data.values.size > _MOST_EXPLAINED:
        return None
    with suppress(InputError):
        return explained(state.data, state.spec, session.executor, session.progress)
    return None


def _model_findings(model: ARModel, views: Sequence[View]) -> list[Part]:
    """The model's own tests, or for want of them its autodock, with its alarms and its data."""
    try:
        source = view_of(granger(model))
    except InputError:
        source = [view for view in views if view.record and view.record["kind"] == "autodock"][-1]
    parts: list[Part] = [p for p in source.parts if isinstance(p, Note) and p.tone == "finding"]
    parts += [warning(alarm.text) for alarm in alarms(model)]
    parts += [part for part in source.parts if isinstance(part, Network)]
    return [*parts, *(model_series(model, range(model.channels)) if model.data else [])]


def _opening(
    session: Session, state: State, found: Explanation | None, views: Sequence[View]
) -> View | None:
    if found:
        parts = illustrated(found, session.options.seed)
        if state.model and found.model is not state.model:
            own = "These findings come from the automatic analysis, not the model fitted below."
            parts.insert(0, Note(own, "hint"))
        return View("What drives what", parts)
    return View("Findings", _model_findings(state.model, views)) if state.model else None


@command(
    "report FILE.html", "everything so far as one page", needs="nothing", completions={PATH: ""}
)
def report(session: Session, state: State, words: Sequence[str]) -> Outcome:
    from ardock.display.report import page

    path = target(session, parsing.unquoted(words[0]))
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("The name must end in .html, as in report findings.html.")
    found = _explanation(session, state)
    views = [*session.views, *(_completions(session, state.model, found) if state.model else ())]
    opening = _opening(session, state, found, views)
    subjects = [one for one in (state.data, state.model, found and found.model) if one]
    clean = without_instructions(commands(), [k for one in subjects for k in one.labels])
    opening, views = contents(opening, found, views, clean)
    run = f"These answers, as a key file with seed {session.options.seed}, repeat the run"
    keys = [Note(f"{run} in ardock {__version__}."), Note("".join(session.keys), "verbatim")]
    views.append(View("The key file that reproduces this", keys))
    session.write(path, page(f"ardock report: {state.source}", opening, views, session.progress))
    session.say(Note(f"Saved {path}"))
    if not figures.available():
        session.say(Note("Its graphs are text. For drawn ones: pip install matplotlib", "hint"))
    return state
