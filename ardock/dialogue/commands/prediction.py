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


@command("forecast H [LEVEL%]", "forecast H steps, with intervals", needs="result", redrawn=True)
def predict(session: Session, state: State, words: Sequence[str]) -> Outcome:
    level, rest = parsing.level(words)
    parsing.counted_words(rest, 1, 1, "the steps and then a level, as in forecast 12 80%")
    steps = parsing.whole(rest[0], "the horizon", 1)
    if state.transfer:
        found, look = state.transfer.forecast(steps, level=level), 0
        state = replace(state, last_graph=())
    else:
        found, look = forecast(state.fitted, steps, level=level), state.look
    session.show(prediction.forecast(found, look, state.subject))
    return state


@command("decompose", "trend, season, the rest, and filled gaps", redrawn=True)
def components(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(prediction.decomposition(decompose(state.fitted), state.look))
    return state
