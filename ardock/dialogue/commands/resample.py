"""The data command that changes the interval."""

from collections.abc import Sequence
from functools import partial

from ardock.dialogue.commands.data import with_data
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values.state import State
from ardock.display.view import Note
from ardock.display.views.data import interval
from ardock.engine.data import resampling


@command("resample INTERVAL [UNIT]", "a coarser grid, filtered against aliasing", needs="nothing")
def resample(session: Session, state: State, words: Sequence[str]) -> Outcome:
    old = state.recording
    new = resampling.resample(old, " ".join(words))
    note = Note(
        f"The interval is now {interval(new.sampling, new.unit)}. Links that act faster than that "
        "show within a row, without a direction."
    )
    return with_data(session, state, new, partial(resampling.resampled_row, old, new), [note])
