"""Commands for records that wander or change."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.view import Note
from ardock.display.views import changes
from ardock.display.views.unit_roots import unit_roots
from ardock.engine.analysis.breaks import breaks
from ardock.engine.analysis.rolling import rolling
from ardock.engine.analysis.unit_roots import unitroot
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.estimation import estimate
from ardock.engine.model.ar_model import ARModel


def _current_model(state: State) -> ARModel | None:
    """The model, unless a data command came after its fit. `explain` may add steps of its own."""
    if not (state.model and (own := state.model.data)):
        return None
    data = state.recording
    further = own.steps[: len(data.steps)] == data.steps and own.rows == data.rows
    return state.model if further or own.steps == data.steps else None


@command("unitroot [ORDER]", "which channels wander, and whether together", needs="nothing")
def run_unitroot(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, model = modelled(state.recording, state.spec), _current_model(state)
    usual = max(model.order, 1) if model else None
    if model and model.data and not model.components and model.data.terms == data.terms:
        subject: ARModel | Recording = model  # for its trend
    else:
        subject = data
    found = unitroot(subject, parsing.whole(words[0], "the order", 1) if words else usual)
    session.show(unit_roots(found))
    if found.rank is not None and found.rank < data.channels > 1 and found.order > state.initial:
        needed = f"That needs an initial data length of {found.order}: go back, or open the file."
        session.say(Note(needed, "hint"))
    return state


@command("rolling WINDOW [STEP]", "each path's strength through time", redrawn=True)
def run_rolling(session: Session, state: State, words: Sequence[str]) -> Outcome:
    window = parsing.whole(words[0], "the window's rows", 1)
    step = parsing.whole(words[1], "the step", 1) if words[1:] else None
    found = rolling(state.fitted, window, step, progress=session.progress)
    session.show(changes.rolling(found, state.look))
    return state


@command("breaks", "the rows at which the dynamics change", needs="nothing")
def run_breaks(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, model = state.recording, _current_model(state)
    if state.model and not model:
        raise InputError("The data have changed since the fit, and so have their rows. Type refit.")
    model = model or estimate(
        data, replace(state.spec, criterion="sbc", min_order=1, maximise=False)
    )
    found = breaks(model, progress=session.progress)
    session.show(changes.breaks(found, min(state.look, model.channels - 1)))
    return state
