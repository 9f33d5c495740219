"""The command that compares another record, or a later stretch of this one, with the model."""

import os
from collections.abc import Sequence

from ardock.dialogue.classic_prompts.other_record import other_record
from ardock.dialogue.commands.data import row_of
from ardock.dialogue.session.file_paths import FILE_COMPLETIONS, find
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import DataStep, State
from ardock.display.views.comparison import comparison
from ardock.engine.analysis.comparison.verdict import compare
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording


def _whole_record(state: State) -> Recording:
    """The data before `rows` kept a part of them, and with the glitches that `explain` removed."""
    steps = (step for step in state.earlier if isinstance(step, DataStep))
    cut = (step.data for step in steps if step.name.startswith(("rows ", "explain")))
    return next((data for data in cut if data.sampling == state.fitted.sampling), state.recording)


@command(
    "compare FILE|FIRST [LAST]",
    "does other data fit, and where did a fault begin",
    completions=FILE_COMPLETIONS,
)
def run_compare(session: Session, state: State, words: Sequence[str]) -> Outcome:
    text, ends = words[0], parsing.moments(parsing.words_of(words[0]))
    numbered = all(word[:1].isdigit() and "=" not in word for word in ends)
    if numbered and len(ends) == 2 and not os.path.exists(find(session, text)):
        data = _whole_record(state)
        first, last = row_of(ends[0], data), row_of(ends[1], data, last=True)
        found = compare(state.fitted, data, first=first, last=last)
    elif text.isdecimal() and not os.path.exists(find(session, text)):
        raise InputError("Give it as: compare FILE, or compare FIRST LAST.")
    else:
        found = compare(state.fitted, other_record(session, text))
    session.show(comparison(found, brief=True))
    return state
