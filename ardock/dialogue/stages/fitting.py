"""The fit stage from `new model?` to the order table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.dialogue.core import parsing
from ardock.dialogue.core.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.core.state import State
from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import maximising, seasons, structure
from ardock.dialogue.stages.draft import Draft
from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.fit.binding import modelled
from ardock.engine.mle.initial_values import polynomial_terms
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import CRITERIA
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


def new_model(session: Session, state: State) -> Prompt:
    def answer(text: str) -> Prompt | None:
        if text.lower() in ("yes", "no") or text in _NEW:
            if text.lower().startswith("n"):
                return maximising.resume(session, state)
            data, spec = (
                modelled(state.recording, state.spec),
                replace(state.spec, initial=state.initial),
            )
            require_variation(data)
            return _max_order(session, Draft(replace(state, transfer=None), data, spec))
        outcome = registry.run(session, state, text)
        return new_model(session, outcome) if isinstance(outcome, State) else outcome

    def completions(before: Sequence[str]) -> Completions:
        return {**({} if before else _NEW), **registry.completions(state, before)}

    return Prompt("new model?", "y", answer, state, completions)


def _max_order(session: Session, draft: Draft) -> Prompt:
    state, data, _ = draft

    def answer(text: str) -> Prompt:
        words = parsing.words_of(text)
        parsing.counted_words(words, 1, 2, f"the order, and then optionally {', '.join(CRITERIA)}")
        ends = re.fullmatch(r"([0-9]+)-([0-9]+)", words[0])
        order = parsing.whole(ends[2] if ends else words[0], "the order")
        least = parsing.whole(ends[1], "the least order", 0, order) if ends else 0
        criterion = parsing.choice(words[1], CRITERIA) if words[1:] else "aic"
        if order > state.initial:
            raise InputError(
                f"Order {order} is over the initial data length. Give 0 to {state.initial}, or go "
                "back and raise that length."
            )
        require_rows(data, state.initial, order)
        return _mean(session, draft.answered(max_order=order, min_order=least, criterion=criterion))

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


def _mean(session: Session, draft: Draft) -> Prompt:
    labels = draft.data.labels

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, labels) or [text]
        kind = parsing.choice(word, _MEANS, "c, l, s, n, or p and a degree")
        if kind == "p":
            parsing.counted_words(rest[:1], 1, 1, "p with the degree, as in p 2")
            terms = polynomial_terms(parsing.whole(rest.pop(0), "the degree"))
        else:
            terms = _TERMS[kind]
        chosen = draft.answered(polynomial_terms=terms, noisy=_noisy(rest, labels))
        return (
            seasons.periods(session, chosen)
            if kind == "s"
            else structure.order_table(session, chosen)
        )

    def completions(before: Sequence[str]) -> Completions:
        if "noise" in before:
            return channel_completions(labels)
        return {"noise": "add observation noise"} if before else _MEANS

    return Prompt("mean component: c?l?s?", "c", answer, draft.state, completions)
