"""Commands that test a model, put margins on it, and predict with it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ardock.dialogue import parsing
from ardock.dialogue.commands.graphs import conditions, on_both_grids, stable
from ardock.dialogue.registry import Outcome, command
from ardock.dialogue.session import Session
from ardock.dialogue.work import Work
from ardock.display.view import Note, warning
from ardock.display.views import adequacy, causes, prediction
from ardock.engine import bootstrap, residuals, responses, uncertainty
from ardock.engine.decompose import decompose
from ardock.engine.errors import InputError
from ardock.engine.forecast import forecast
from ardock.engine.modes import modes
from ardock.engine.spectral_causality import spectral_causality

_USUAL_DRAWS, _USUAL_HORIZON = 1000, 10
_SWITCH = {"on": "draw bands", "off": "no bands"}


@command("coef", "coefficients with 95% margins")
def coefficients(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    try:
        uncertainty.require_estimate(work.fitted, "A margin")
    except InputError as reason:
        session.show(adequacy.coefficients(work.fitted, None))
        session.say(Note(str(reason), "hint"))
    else:
        session.show(adequacy.coefficients(work.fitted, uncertainty.coefficients(work.fitted)))
    return work


def _subject(work: Work) -> str:
    return "the transfer model" if work.transfer else "the AR model"


@command("check [LAGS]", "test that the residuals are white", needs="result")
def check(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    lags = parsing.whole(words[0], "the number of lags", 1) if words else None
    found = work.transfer.check(lags) if work.transfer else residuals.check(work.fitted, lags)
    session.show(adequacy.whiteness(found, _subject(work)))
    return work


@command("modes", "periods and damping times")
def eigenmodes(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    mask = work.experiment.mask
    session.show(adequacy.modes(work.fitted, modes(work.fitted, mask=mask), mask is not None))
    return work


@command("granger", "test each path")
def granger(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    session.show(causes.granger(uncertainty.granger(work.fitted)))
    return work


@command("spectral k", "causality from channel k, by frequency", redrawn=True)
def spectral(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    analysis = partial(spectral_causality, work.fitted, parsing.channel(words[0], work.labels))
    found, fine = on_both_grids(session, work, analysis)
    session.show(causes.spectral(work.fitted, work.look, found, fine, stable(work)))
    return work


@command(
    "fevd [H] [generalized]",
    "whose shocks make the forecast errors",
    offers={"generalized": "free of the channels' order"},
    redrawn=True,
)
def fevd(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    numbers = [word for word in words if word.lower() not in ("generalized", "generalised")]
    parsing.counted_words(numbers, 0, 1, "it as: fevd [H] [generalized]")
    steps = parsing.whole(numbers[0], "the horizon", 1) if numbers else _USUAL_HORIZON
    generalized = len(numbers) < len(words)
    found = responses.fevd(work.fitted, steps, generalized=generalized, **conditions(session, work))
    session.show(causes.fevd(work.fitted, work.look, found, generalized))
    return work


@command("bands on|off [DRAWS]", "95% bands on graphs and signs", offers=_SWITCH)
def bands(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    if parsing.choice(words[0], _SWITCH, "bands on or bands off") == "off":
        session.say(Note("Bands are off."))
        return replace(work, draws=None)
    count = parsing.whole(words[1], "the number of draws") if words[1:] else _USUAL_DRAWS
    draws = work.draws
    if draws is None or draws.asked != count:
        seed, executor = session.options.seed, session.executor
        draws = bootstrap.draw(
            work.fitted, count, seed=seed, executor=executor, progress=session.progress
        )
    text = f"95% bands are on: {count:,} draws by {draws.source}"
    text += f", {draws.not_stationary:,} not stationary"
    text += " and left out" * bool(draws.not_stationary and work.fitted.stationary)
    session.say(Note(text + f", {draws.failed:,} could not be fitted" * bool(draws.failed) + "."))
    if len(draws) < 0.8 * count:
        session.say(warning("so many draws are lost that the bands are too narrow."))
    return replace(work, draws=draws)


@command("forecast H", "forecast H steps, with intervals", needs="result", redrawn=True)
def predict(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    steps = parsing.whole(words[0], "the horizon", 1)
    if work.transfer:
        data, found, look = work.transfer.data, work.transfer.forecast(steps), 0
        work = replace(work, last_graph=())
    else:
        data, found = work.fitted.recording("forecast"), forecast(work.fitted, steps)
        look = work.look
    session.show(prediction.forecast(data, found, look, _subject(work), steps))
    return work


@command("decompose", "trend, season, the rest, and filled gaps", redrawn=True)
def components(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    session.show(prediction.decomposition(work.fitted, decompose(work.fitted), work.look))
    return work
