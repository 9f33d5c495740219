"""The fit stage from `new model?` to the order table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.dialogue import maximising, parsing, registry, seasons, structure
from ardock.dialogue.prompt import Offers, Prompt, channel_offers
from ardock.dialogue.session import Session
from ardock.dialogue.work import Work
from ardock.display.view import Note
from ardock.display.views import fit as views
from ardock.engine.arrays import Bools
from ardock.engine.errors import InputError
from ardock.engine.first_guess import Mean, needs_bridging, polynomial_terms, regress
from ardock.engine.least_squares import CRITERIA, choose_order, default_order
from ardock.engine.regression import require_rows, require_variation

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

    work: Work
    max_order: int
    criterion: str
    mean: Mean


def new_model(session: Session, work: Work) -> Prompt:
    def answer(text: str) -> Prompt | None:
        if text.lower() in ("yes", "no") or text in _NEW:
            if text.lower().startswith("n"):
                return maximising.resume(session, work)
            require_variation(work.recording)
            return _max_order(session, replace(work, transfer=None))
        outcome = registry.run(session, work, text)
        return new_model(session, outcome) if isinstance(outcome, Work) else outcome

    def offers(before: Sequence[str]) -> Offers:
        return {**({} if before else _NEW), **registry.offers(work, before)}

    return Prompt("new model?", "y", answer, work, offers)


def _max_order(session: Session, work: Work) -> Prompt:
    data = work.recording

    def answer(text: str) -> Prompt:
        words = parsing.words_of(text)
        parsing.counted_words(words, 1, 2, f"the order, and then optionally {', '.join(CRITERIA)}")
        order = parsing.whole(words[0], "the order")
        criterion = parsing.choice(words[1], CRITERIA) if words[1:] else "aic"
        if order > work.initial:
            raise InputError(
                f"Order {order} is over the initial data length. Give 0 to {work.initial}, or go "
                "back and raise that length."
            )
        require_rows(data, work.initial, order)
        return _mean(session, Request(work, order, criterion, Mean()))

    def offers(before: Sequence[str]) -> Offers:
        return _CRITERIA if before else {}

    return Prompt("max AR order:", str(default_order(data, work.initial)), answer, work, offers)


def _noisy(words: Sequence[str], labels: Sequence[str]) -> Bools | None:
    if not words:
        return None
    parsing.choice(words[0], ["noise"], "the mean alone, or followed by noise")
    chosen = parsing.flags_or_channels(words[1:] or ["all"], labels)
    return np.isin(np.arange(len(labels)), chosen) if chosen else None


def _mean(session: Session, request: Request) -> Prompt:
    work = request.work

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, work.labels) or [text]
        kind = parsing.choice(word, _MEANS, "c, l, s, n, or p and a degree")
        if kind == "p":
            parsing.counted_words(rest[:1], 1, 1, "p with the degree, as in p 2")
            terms = polynomial_terms(parsing.whole(rest.pop(0), "the degree"))
        else:
            terms = _TERMS[kind]
        chosen = request._replace(mean=Mean(terms, noisy=_noisy(rest, work.labels)))
        return seasons.periods(session, chosen) if kind == "s" else order_table(session, chosen)

    def offers(before: Sequence[str]) -> Offers:
        if "noise" in before:
            return channel_offers(work.labels)
        return {"noise": "add observation noise"} if before else _MEANS

    return Prompt("mean component: c?l?s?", "c", answer, work, offers)


def order_table(session: Session, request: Request) -> Prompt:
    work, max_order, criterion, mean = request
    regression = regress(work.recording, work.initial, max_order, mean, session.progress)
    orders = choose_order(regression, criterion)
    if needs_bridging(work.recording, work.initial, max_order, mean.terms):
        bridged = "Too few rows are complete, so this first guess draws lines across the gaps."
        session.say(Note(f"{bridged} DALL then fits the observed values alone.", "warning"))
    session.show(views.orders(orders))
    return structure.sar(session, structure.Assembly(work, mean, regression, orders.chosen))
