"""The command that tests whether a model is adequate."""

from collections.abc import Sequence

from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.views import adequacy
from ardock.engine.inference import residuals


@command("check [LAGS]", "test the residuals, and stability", needs="result")
def check(session: Session, state: State, words: Sequence[str]) -> Outcome:
    lags = parsing.whole(words[0], "the number of lags", 1) if words else None
    found = state.transfer.check(lags) if state.transfer else residuals.check(state.fitted, lags)
    session.show(adequacy.whiteness(found, state.subject))
    return state
