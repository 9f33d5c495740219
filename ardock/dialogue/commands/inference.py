"""Commands that put margins on a model, and test its paths."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display.view import Note, warning
from ardock.display.views.coefficients import coefficients as coefficients_view
from ardock.display.views.granger import granger as granger_view
from ardock.engine.core.errors import InputError
from ardock.engine.inference import bootstrap, uncertainty

_USUAL_DRAWS = 1000
_SWITCH = {"on": "draw bands", "off": "no bands"}


@command("coef", "coefficients with 95% margins")
def coefficients(session: Session, state: State, words: Sequence[str]) -> Outcome:
    try:
        uncertainty.require_estimate(state.fitted, "A margin")
    except InputError as reason:
        session.show(coefficients_view(state.fitted, None))
        session.say(Note(str(reason), "hint"))
    else:
        session.show(coefficients_view(state.fitted, uncertainty.coefficients(state.fitted)))
    return state


@command("granger", "test each path")
def granger(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(granger_view(uncertainty.granger(state.fitted)))
    return state


@command("bands on|off [DRAWS]", "95% bands on graphs and signs", completions=_SWITCH)
def bands(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if parsing.choice(words[0], _SWITCH, "bands on or bands off") == "off":
        session.say(Note("Bands are off."))
        return replace(state, draws=None)
    count = parsing.whole(words[1], "the number of draws") if words[1:] else _USUAL_DRAWS
    draws = state.draws
    if draws is None or draws.asked != count:
        seed, executor = session.options.seed, session.executor
        draws = bootstrap.draw(
            state.fitted, count, seed=seed, executor=executor, progress=session.progress
        )
    text = f"95% bands are on: {count:,} draws by {draws.source}"
    text += f", {draws.not_stationary:,} not stationary"
    text += " and left out" * bool(draws.not_stationary and state.fitted.stationary)
    session.say(Note(text + f", {draws.failed:,} could not be fitted" * bool(draws.failed) + "."))
    if len(draws) < 0.8 * count:
        session.say(warning("so many draws are lost that the bands are too narrow."))
    return replace(state, draws=draws)
