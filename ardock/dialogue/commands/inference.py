"""Commands that put margins on a model, and test its paths."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.view import Note, View, warning
from ardock.display.views import coefficients as views
from ardock.display.views import granger as granger_views
from ardock.engine.analysis.evidence import ignored
from ardock.engine.core.errors import InputError
from ardock.engine.inference import uncertainty
from ardock.engine.inference.bootstrap import METHODS, draw
from ardock.engine.inference.granger import granger, source_labels
from ardock.engine.model.ar_model import LEAST_SQUARES, ARModel

_USUAL_DRAWS = 1000
_SWITCH = {"on": "draw bands", "off": "no bands"}
_METHODS = dict(
    zip(METHODS, ("refit resampled data", "use the estimates' normal law"), strict=True)
)


@command("coef [LEVEL%]", "coefficients with margins")
def coefficients(session: Session, state: State, words: Sequence[str]) -> Outcome:
    level, rest = parsing.level(words)
    parsing.counted_words(rest, 0, 0, "coef alone, or with a level as in coef 90%")
    try:
        uncertainty.require_estimate(state.fitted, "A margin")
    except InputError as reason:
        session.show(views.coefficients(uncertainty.bare_coefficients(state.fitted)))
        session.say(Note(str(reason), "hint"))
    else:
        session.show(views.coefficients(uncertainty.coefficients(state.fitted, level=level)))
    return state


@command(
    "granger [from] [k]... [to] [k]...",
    "test each path, or a group of them",
    completions={"from": "the sources of a group", "to": "its targets"},
)
def run_granger(session: Session, state: State, words: Sequence[str]) -> Outcome:
    model = state.fitted
    view = _group_view(model, words) if words else granger_views.granger(granger(model))
    if causes := ignored(model):
        doubt = f"What the model ignores ({', '.join(causes)}) can mislead this test. Type explain."
        view = replace(view, parts=[*view.parts, warning(doubt)])
    session.show(view)
    return state


def _group_view(model: ARModel, words: Sequence[str]) -> View:
    sides: dict[str, list[str]] = {}
    for word in words:
        if word.lower() in ("from", "to") and word.lower() not in sides:
            side = sides[word.lower()] = []
        elif sides:
            side.append(word)
    if words[0].lower() not in sides or not all(sides.values()):
        raise InputError("Give it as: granger from CHANNELS to CHANNELS, or granger alone.")
    source = parsing.channels(sides["from"], source_labels(model)) if "from" in sides else None
    target = parsing.channels(sides["to"], model.labels) if "to" in sides else None
    return granger_views.group(granger(model, source, target))


def _stored_method(session: Session, model: ARModel) -> str | None:
    """In results of format 1, a least-squares fit of any length was bootstrapped."""
    older = session.verifier and session.verifier.first_format
    return "bootstrap" if older and model.method == LEAST_SQUARES else None


@command(
    "bands on|off [N] [LEVEL%] [METHOD]",
    "confidence bands on graphs",
    completions=_SWITCH | _METHODS,
)
def bands(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if parsing.choice(words[0], _SWITCH, "bands on or bands off") == "off":
        session.say(Note("Bands are off."))
        return replace(state, draws=None)
    level, rest = parsing.level(words[1:])
    names = [word for word in rest if word.isalpha()]
    numbers = [word for word in rest if word not in names]
    for given in (names, numbers):
        parsing.counted_words(
            given, 0, 1, "draws, level and method, as in bands on 2000 90% normal"
        )
    method = parsing.choice(names[0], _METHODS, "bootstrap or normal") if names else None
    count = parsing.whole(numbers[0], "the number of draws") if numbers else _USUAL_DRAWS
    draws = state.draws
    if draws is None or method or (draws.asked, draws.level) != (count, level):
        draws = draw(
            state.fitted,
            count,
            level=level,
            method=method or _stored_method(session, state.fitted),
            seed=session.options.seed,
            executor=session.executor,
            progress=session.progress,
        )
    session.say(*views.draws(draws).parts)
    return replace(state, draws=draws)
