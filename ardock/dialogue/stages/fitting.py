"""The fit stage from `new model?` to the order table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.dialogue.core import parsing
from ardock.dialogue.core.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.core.state import State
from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import maximising, seasons, structure
from ardock.display.view import Note
from ardock.display.views import fit as views
from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.mle.initial_values import Mean, needs_interpolation, polynomial_terms, regress
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import CRITERIA, choose_order
from ardock.engine.ols.regression import require_rows, require_variation

_NEW = {"y": "fit a new model", "n": "resume from an E-MARTS file"}
_CRITERIA = dict.fromkeys(CRITERIA, "choose the order by this") | {"fixed": "exactly this order"}
_MEANS = {
    "c": "constant",
    "l": "linear",
    "s": "trend and seasonal",
    "p": "polynomial: p DEGREE",
    "n": "none",
}
_TERMS = {"n": 0, "c": 1, "l": 2, "s": 0}


class Request(NamedTuple):
    """What has been asked for, before the regression is made."""

    state: State
    max_order: int
    criterion: str
    mean: Mean


def new_model(session: Session, state: State) -> Prompt:
    def answer(text: str) -> Prompt | None:
        if text.lower() in ("yes", "no") or text in _NEW:
            if text.lower().startswith("n"):
                return maximising.resume(session, state)
            require_variation(state.recording)
            return _max_order(session, replace(state, transfer=None))
        outcome = registry.run(session, state, text)
        return new_model(session, outcome) if isinstance(outcome, State) else outcome

    def completions(before: Sequence[str]) -> Completions:
        return {**({} if before else _NEW), **registry.completions(state, before)}

    return Prompt("new model?", "y", answer, state, completions)


def _max_order(session: Session, state: State) -> Prompt:
    data = state.recording

    def answer(text: str) -> Prompt:
        words = parsing.words_of(text)
        parsing.counted_words(words, 1, 2, f"the order, and then optionally {', '.join(CRITERIA)}")
        order = parsing.whole(words[0], "the order")
        criterion = parsing.choice(words[1], CRITERIA) if words[1:] else "aic"
        if order > state.initial:
            raise InputError(
                f"Order {order} is over the initial data length. Give 0 to {state.initial}, or go "
                "back and raise that length."
            )
        require_rows(data, state.initial, order)
        return _mean(session, Request(state, order, criterion, Mean()))

    def completions(before: Sequence[str]) -> Completions:
        return _CRITERIA if before else {}

    return Prompt(
        "max AR order:", str(default_order(data, state.initial)), answer, state, completions
    )


def _noisy(words: Sequence[str], labels: Sequence[str]) -> Bools | None:
    if not words:
        return None
    parsing.choice(words[0], ["noise"], "the mean alone, or followed by noise")
    chosen = parsing.flags_or_channels(words[1:] or ["all"], labels)
    return np.isin(np.arange(len(labels)), chosen) if chosen else None


def _mean(session: Session, request: Request) -> Prompt:
    state = request.state

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, state.labels) or [text]
        kind = parsing.choice(word, _MEANS, "c, l, s, n, or p and a degree")
        if kind == "p":
            parsing.counted_words(rest[:1], 1, 1, "p with the degree, as in p 2")
            terms = polynomial_terms(parsing.whole(rest.pop(0), "the degree"))
        else:
            terms = _TERMS[kind]
        chosen = request._replace(mean=Mean(terms, noisy=_noisy(rest, state.labels)))
        return seasons.periods(session, chosen) if kind == "s" else order_table(session, chosen)

    def completions(before: Sequence[str]) -> Completions:
        if "noise" in before:
            return channel_completions(state.labels)
        return {"noise": "add observation noise"} if before else _MEANS

    return Prompt("mean component: c?l?s?", "c", answer, state, completions)


def order_table(session: Session, request: Request) -> Prompt:
    state, max_order, criterion, mean = request
    regression = regress(state.recording, state.initial, max_order, mean, session.progress)
    orders = choose_order(regression, criterion)
    if needs_interpolation(state.recording, state.initial, max_order, mean.terms):
        interpolated = "Too few rows are complete, so this first guess draws lines across the gaps."
        session.say(Note(f"{interpolated} DALL then fits the observed values alone.", "warning"))
    session.show(views.orders(orders))
    return structure.sar(session, structure.Assembly(state, mean, regression, orders.chosen))
