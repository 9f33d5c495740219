"""Going back: to another fit, to other data, or by one change."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.commands.experiment import show_restored
from ardock.dialogue.core.state import State
from ardock.dialogue.session.paths import FILE_COMPLETIONS
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import fitting, opening
from ardock.engine.core.errors import InputError


@command("refit", "fit another model to these data")
def refit(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    return fitting.new_model(session, State(state.name, state.source, data, state.initial))


@command("open FILE", "other data, or an AR file", needs="nothing", completions=FILE_COMPLETIONS)
def open_file(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return opening.open_file(session, words[0])


@command("undo", "take back a mask, band or block change")
def undo(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if not state.earlier:
        raise InputError(
            "There is no mask, band or block change to undo. back takes back any step."
        )
    restored = replace(state, experiment=state.earlier[-1], earlier=state.earlier[:-1])
    show_restored(session, restored, state.experiment)
    return restored
