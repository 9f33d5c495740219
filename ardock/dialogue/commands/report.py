"""The report: everything so far as one page."""

from collections.abc import Iterator, Sequence

from ardock import __version__
from ardock.dialogue.core import parsing
from ardock.dialogue.core.prompt import PATH
from ardock.dialogue.core.state import State
from ardock.dialogue.session.paths import target
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display import figures
from ardock.display.view import Note, View
from ardock.display.views import adequacy
from ardock.display.views.autodock import autodock_view
from ardock.engine.analysis.autodock import autodock
from ardock.engine.core.errors import InputError
from ardock.engine.inference.residuals import check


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
