"""Commands that test a model, put margins on it, and predict with it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ardock.dialogue.commands.graphs import conditions, on_both_grids, stable
from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display.view import Note, warning
from ardock.display.views import adequacy, causes, prediction
from ardock.engine.analysis import responses
from ardock.engine.analysis.decompose import decompose
from ardock.engine.analysis.forecast import forecast
from ardock.engine.analysis.modes import modes
from ardock.engine.analysis.spectral_causality import spectral_causality
from ardock.engine.core.errors import InputError
from ardock.engine.inference import bootstrap, residuals, uncertainty

_USUAL_DRAWS, _USUAL_HORIZON = 1000, 10
_SWITCH = {"on": "draw bands", "off": "no bands"}


@command("coef", "coefficients with 95% margins")
def coefficients(session: Session, state: State, words: Sequence[str]) -> Outcome:
    try:
        uncertainty.require_estimate(state.fitted, "A margin")
    except InputError as reason:
        session.show(adequacy.coefficients(state.fitted, None))
        session.say(Note(str(reason), "hint"))
    else:
        session.show(adequacy.coefficients(state.fitted, uncertainty.coefficients(state.fitted)))
    return state


def _subject(state: State) -> str:
    return "the transfer model" if state.transfer else "the AR model"


@command("check [LAGS]", "test that the residuals are white", needs="result")
def check(session: Session, state: State, words: Sequence[str]) -> Outcome:
    lags = parsing.whole(words[0], "the number of lags", 1) if words else None
    found = state.transfer.check(lags) if state.transfer else residuals.check(state.fitted, lags)
    session.show(adequacy.whiteness(found, _subject(state)))
    return state


@command("modes", "periods and damping times")
def eigenmodes(session: Session, state: State, words: Sequence[str]) -> Outcome:
    mask = state.experiment.mask
    session.show(adequacy.modes(state.fitted, modes(state.fitted, mask=mask), mask is not None))
    return state


@command("granger", "test each path")
def granger(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(causes.granger(uncertainty.granger(state.fitted)))
    return state


@command("spectral k", "causality from channel k, by frequency", redrawn=True)
def spectral(session: Session, state: State, words: Sequence[str]) -> Outcome:
    analysis = partial(spectral_causality, state.fitted, parsing.channel(words[0], state.labels))
    found, fine = on_both_grids(session, state, analysis)
    session.show(causes.spectral(state.fitted, state.look, found, fine, stable(state)))
    return state


@command(
    "fevd [H] [generalized]",
    "whose shocks make the forecast errors",
    completions={"generalized": "free of the channels' order"},
    redrawn=True,
)
def fevd(session: Session, state: State, words: Sequence[str]) -> Outcome:
    numbers = [word for word in words if word.lower() not in ("generalized", "generalised")]
    parsing.counted_words(numbers, 0, 1, "it as: fevd [H] [generalized]")
    steps = parsing.whole(numbers[0], "the horizon", 1) if numbers else _USUAL_HORIZON
    generalized = len(numbers) < len(words)
    found = responses.fevd(
        state.fitted, steps, generalized=generalized, **conditions(session, state)
    )
    session.show(causes.fevd(state.fitted, state.look, found, generalized))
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


@command("forecast H", "forecast H steps, with intervals", needs="result", redrawn=True)
def predict(session: Session, state: State, words: Sequence[str]) -> Outcome:
    steps = parsing.whole(words[0], "the horizon", 1)
    if state.transfer:
        data, found, look = state.transfer.data, state.transfer.forecast(steps), 0
        state = replace(state, last_graph=())
    else:
        data, found = state.fitted.recording("forecast"), forecast(state.fitted, steps)
        look = state.look
    session.show(prediction.forecast(data, found, look, _subject(state), steps))
    return state


@command("decompose", "trend, season, the rest, and filled gaps", redrawn=True)
def components(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(prediction.decomposition(state.fitted, decompose(state.fitted), state.look))
    return state
