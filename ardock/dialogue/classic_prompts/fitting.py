"""The fit stage from `new model?` to the order table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.dialogue.classic_prompts import maximising, seasons, structure
from ardock.dialogue.classic_prompts.draft import Draft
from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.values.state import State
from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.estimation import highest_order
from ardock.engine.fit.requirements import require_compatible, require_room
from ardock.engine.mle.initial_values import polynomial_terms
from ardock.engine.ols.default_order import default_order
from ardock.engine.ols.least_squares import CRITERIA
from ardock.engine.ols.regression import require_variation

_NEW = {"y": "fit a new model", "n": "resume from an E-MARTS file"}
_CRITERIA = dict.fromkeys(CRITERIA, "choose the order by this") | {"fixed": "exactly this order"}
_METHODS = {
    "ridge": "shrink, for many channels and few rows: ridge [WEIGHT]",
    "rank": "cointegrated, with R long-run relations: rank R",
}
_MEANS = {
    "c": "constant",
    "l": "linear",
    "s": "trend and seasonal",
    "p": "polynomial: p DEGREE",
    "n": "none",
}
_TERMS = {"n": 0, "c": 1, "l": 2, "s": 0}


def new_model(session: Session, state: State) -> Prompt:
    if state.recording.gaps:
        early = np.isnan(state.recording.values[: state.initial]).any()
        maximising.prepare_filter(session, diffuse=bool(early))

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


def _with_method(draft: Draft, words: Sequence[str]) -> Draft:
    """From ridge [WEIGHT] or rank R."""
    if not words:
        return draft
    method, *rest = (word.lower() for word in words)
    if set(_METHODS) == {method, *rest} & set(_METHODS):
        return draft.answered(ridge=True, rank=0)
    if method == "rank":
        parsing.counted_words(rest, 1, 1, "rank R at the end, as in 3 fixed rank 1")
        return draft.answered(rank=parsing.whole(rest[0], "the rank"))
    parsing.counted_words(rest, 0, 1, "ridge [WEIGHT] at the end, as in 3 fixed ridge")
    return draft.answered(ridge=parsing.real(rest[0], "the weight") if rest else True)


def _max_order(session: Session, draft: Draft) -> Prompt:
    state, data, _ = draft

    def answer(text: str) -> Prompt:
        words = parsing.words_of(text)
        end = next((k for k, word in enumerate(words) if word.lower() in _METHODS), len(words))
        chosen = _with_method(draft, words[end:])
        words = words[:end] or [str(highest_order(data, chosen.spec))]
        usage = f"the order, and then optionally {', '.join(CRITERIA)}, and ridge or rank R"
        parsing.counted_words(words, 1, 2, usage)
        ends = re.fullmatch(r"([0-9]+)-([0-9]+)", words[0])
        order = parsing.whole(ends[2] if ends else words[0], "the order")
        least = parsing.whole(ends[1], "the least order", 0, order) if ends else 0
        criterion = parsing.choice(words[1], [*CRITERIA, *_METHODS]) if words[1:] else "aic"
        if order > state.initial:
            raise InputError(
                f"Order {order} is over the initial data length. Give 0 to {state.initial}, or go "
                "back and raise that length."
            )
        require_room(data, chosen.spec, state.initial, order)
        return _mean(
            session, chosen.answered(max_order=order, min_order=least, criterion=criterion)
        )

    def completions(before: Sequence[str]) -> Completions:
        if not before or set(before) & set(_METHODS):
            return {}
        return _METHODS if before[1:] else _CRITERIA | _METHODS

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
        if kind != "s":
            return structure.order_table(session, chosen)
        require_compatible(replace(chosen.spec, periods=()))
        return seasons.periods(session, chosen)

    def completions(before: Sequence[str]) -> Completions:
        if "noise" in before:
            return channel_completions(labels)
        return {"noise": "add observation noise"} if before else _MEANS

    return Prompt("mean component: c?l?s?", "c", answer, draft.state, completions)
