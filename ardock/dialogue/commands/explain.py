"""The command that treats the record, tests every path and says what drives what."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import DataStep, State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import analysis
from ardock.display.view import Note
from ardock.display.views import explain as views
from ardock.engine.explain.api import explained
from ardock.engine.model.spec import FitSpec

_ALL = {"all": "every link, with its q-value"}


@command(
    "explain [all]", "treat the data, and say what drives what", needs="nothing", completions=_ALL
)
def explain(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if words:
        parsing.choice(words[0], _ALL, "explain or explain all")
    # A second explain starts where the first did, and so gives the same answer.
    steps = [step for step in state.earlier if isinstance(step, DataStep)]
    last = steps[-1] if steps and steps[-1].name == "explain" else None
    if last:
        state = replace(state, data=last.data, spec=last.spec, earlier=tuple(steps[:-1]))
    data, given = state.recording, state.spec
    found = explained(
        data, replace(given, initial=state.initial), session.executor, session.progress
    )
    model = found.model
    replaced = []
    if state.model and (state.model.ridge or state.model.rank is not None):
        replaced.append(
            Note(f"explain fits its own model, in place of the {state.model.method} one.")
        )
    spec = FitSpec(terms=model.recording("explain").terms, inputs=given.inputs)
    if len(found.glitches) or spec.terms != given.terms:
        state = replace(state, earlier=(*state.earlier, DataStep("explain", data, given)))
    state = replace(state, data=found.data, spec=spec, initial=model.initial)
    state = analysis.adopt(session, state, model)
    session.say(*replaced)
    session.show(views.in_text(found) if words else views.one_screen(found, len(replaced)))
    experiment = state.experiment._replace(shocks="average")
    return analysis.prompt(session, replace(state, experiment=experiment))
