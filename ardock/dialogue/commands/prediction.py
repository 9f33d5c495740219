"""Commands that forecast the record, and smooth it."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display.views import prediction
from ardock.engine.analysis.decompose import decompose
from ardock.engine.analysis.forecast import forecast


@command("forecast H", "forecast H steps, with intervals", needs="result", redrawn=True)
def predict(session: Session, state: State, words: Sequence[str]) -> Outcome:
    steps = parsing.whole(words[0], "the horizon", 1)
    if state.transfer:
        data, found, look = state.transfer.data, state.transfer.forecast(steps), 0
        state = replace(state, last_graph=())
    else:
        data, found = state.fitted.recording("forecast"), forecast(state.fitted, steps)
        look = state.look
    session.show(prediction.forecast(data, found, look, state.subject, steps))
    return state


@command("decompose", "trend, season, the rest, and filled gaps", redrawn=True)
def components(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(prediction.decomposition(state.fitted, decompose(state.fitted), state.look))
    return state
