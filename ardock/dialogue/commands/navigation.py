"""Going back: to another fit, to other data, or by one change."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.classic_prompts import analysis, fitting, opening
from ardock.dialogue.commands.data import show_data
from ardock.dialogue.commands.experiment import show_restored
from ardock.dialogue.session.file_paths import FILE_COMPLETIONS
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values.state import DataStep, OpenLoop, State
from ardock.display.view import Note
from ardock.engine.core.errors import InputError


@command("refit", "fit another model to these data")
def refit(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return fitting.new_model(session, replace(state.without_model(), data=state.recording))


@command("open FILE", "other data, or an AR file", needs="nothing", completions=FILE_COMPLETIONS)
def open_file(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return opening.open_file(session, words[0])


@command("undo", "take back a change of the data or of a setting", needs="nothing")
def undo(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if not state.earlier:
        raise InputError("There is no data command or setting to undo. back takes back any step.")
    last, restored = state.earlier[-1], replace(state, earlier=state.earlier[:-1])
    if isinstance(last, DataStep) and last.before:
        session.say(Note(f"Took back: {last.name}."))
        if last.before.model is None:
            return fitting.new_model(session, last.before)
        analysis.adopt(session, last.before, last.before.model)  # for its AR file
        return analysis.prompt(session, last.before)
    if isinstance(last, DataStep):
        initial = state.initial if last.initial is None else last.initial
        restored = replace(restored, data=last.data, spec=last.spec, initial=initial)
        show_data(session, restored, [Note(f"Took back: {last.name}.")])
    elif isinstance(last, OpenLoop):
        restored = state.with_open_loop()
        session.say(Note("Took back the closed loop. The model is the fitted one again."))
    else:
        restored = replace(restored, experiment=last)
        show_restored(session, restored, state.experiment)
    return restored
