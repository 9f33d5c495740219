"""Commands for one series, a pair or chosen lags. They need no fitted model."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product, takewhile
from typing import Any

from ardock.dialogue.classic_prompts import analysis, seasons
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.view import Note, duration
from ardock.display.views import series as views
from ardock.display.views.likelihood import adjustment
from ardock.engine.arimax.transfer import MOST_WEIGHTS, transfer
from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.data.correlation import correlation
from ardock.engine.data.recording import channel_position
from ardock.engine.mle.baysea import require_period
from ardock.engine.mle.initial_values import adjust_channel
from ardock.engine.subset.chosen_lags import MEANS, subset
from ardock.engine.subset.exhaustive import subset_search
from ardock.engine.subset.recursion import METHODS

_MOST_PAIRS, _NOTABLE_SECONDS = 400, 2
_NUMBER = re.compile(r"[-+]?[0-9.]+([eEdD][-+]?[0-9]+)?\)?")
_METHODS = {
    "yw": "Yule-Walker",
    "burg": "Burg",
    "morf": "Vieira-Morf",
    "nutt": "Nuttall-Strand",
    "ml": "maximum likelihood",
}


@command("baysea k PERIOD [DD] [RIGID]", "seasonal adjustment of one channel", needs="nothing")
def baysea(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    k, period = parsing.channel(words[0], data.labels), parsing.whole(words[1], "the period", 1)
    dd, rigid, *_ = *(parsing.real(word, "DD and RIGID") for word in words[2:]), None, None
    require_period(data.values[:, k], period, data.labels[k])
    seconds = seasons.baysea_seconds(data.rows, period)
    if dd is None and seconds > _NOTABLE_SECONDS:
        session.say(Note(f"This search will cost {duration(seconds)}.", "warning"))
    periods, progress = [period] * data.channels, session.progress
    found = adjust_channel(data, periods, k, dd=dd, rigid=rigid, abuse=1, progress=progress)
    session.show(adjustment(data, k, found))
    return state


@command(
    "corr i j [LAGS]",
    "auto- or cross-correlation, with gaps",
    needs="nothing",
    completions={CHANNEL: ""},
)
def correlate(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    pairs = list(product(*(parsing.channels([word], data.labels) for word in words[:2])))
    limits.require_at_most(len(pairs), _MOST_PAIRS, "The number of pairs", "Use shorter ranges.")
    lags = parsing.whole(words[2], "the number of lags") if words[2:] else None
    shown = []
    for i, j in pairs:
        both = (correlation(data, i, j, lags, above_zero=only) for only in (False, True))
        shown.append(views.correlation(*both))
        session.show(shown[-1])
    if len(pairs) > 1:
        session.last = views.correlations(shown)
    return state


def _option(words: list[str], name: str, most: int) -> list[str]:
    """Take NAME=A,B,... out of the words, which are split at commas too. It has `most` numbers."""
    first = next((k for k, word in enumerate(words) if word.lower().startswith(f"{name}=")), None)
    if first is None:
        return []
    numbers = takewhile(_NUMBER.fullmatch, words[first + 1 : first + most])
    taken = [words[first].partition("=")[2], *numbers]
    del words[first : first + len(taken)]
    return [word.strip("()") for word in taken]


@command(
    "transfer OUT arima=p,d,q [INPUT:FIRST[-LAST]]... [start=...]",
    "ARIMA noise plus lagged inputs",
    needs="nothing",
    completions={
        CHANNEL: "",
        "arima=": "the orders p,d,q of the noise",
        "start=": "starting values: AR, MA, constant, weights",
    },
)
def fit_transfer(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, (output, *rest) = state.recording, words
    orders, values = _option(rest, "arima", 3), _option(rest, "start", len(rest))
    parsing.counted_words(orders, 3, 3, "the noise as arima=p,d,q, as in arima=1,0,0")
    p, d, q = (parsing.whole(word, "each of p, d, q") for word in orders)
    start = [parsing.real(word, "each starting value") for word in values] or None
    k = parsing.channel(output, data.labels)
    named = [parsing.lagged_channel(word, data.labels) for word in rest]
    for _, lags in named:
        limits.require_at_most(len(lags), MOST_WEIGHTS, "The number of weights", "Use fewer lags.")
    inputs = [(channel, lag) for channel, lags in named for lag in lags]
    for one in state.spec.inputs:
        channel = channel_position(data.labels, one.channel)
        if channel == k:
            raise InputError(
                f"{one.channel} is an input, so it cannot be the output. Type input off."
            )
        inputs += [(channel, lag) for lag in one.lags if (channel, lag) not in inputs]
    terms, progress = state.spec.terms, session.progress
    found = transfer(data, k, (p, d, q), inputs, terms=terms, start=start, progress=progress)
    session.show(views.transfer(found))
    return replace(state, transfer=found)


@command(
    "subset LAG... METHOD [mean=none]",
    "a model on chosen lags; or search MAXLAG",
    needs="nothing",
    completions={
        "search": "try every set: subset search MAXLAG METHOD",
        **_METHODS,
        "mean=none": "without mean correction",
    },
)
def fit_subset(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, spec, rest = state.recording, state.spec, list(words)
    mean = parsing.choice("".join(_option(rest, "mean", 1)) or "constant", MEANS)
    method = parsing.choice(rest.pop(), METHODS, f"lags and then one of {', '.join(METHODS)}")
    parsing.counted_words(rest, 1, len(rest), "the lags, as in subset 1 4 burg")
    options: dict[str, Any] = {"mean": mean, "terms": spec.terms, "inputs": spec.inputs}
    if rest[0].lower() == "search":
        parsing.counted_words(rest, 2, 2, "it as: subset search MAXLAG METHOD")
        top = parsing.whole(rest[1], "the longest lag", 1)
        search = subset_search(
            data, top, method, **options, executor=session.executor, progress=session.progress
        )
        found, view = search.best, views.search(search)
    else:
        lags = [parsing.whole(word, "each lag", 1) for word in rest]
        found = subset(data, lags, method, **options, progress=session.progress)
        view = views.subset(found)
    session.show(view)
    following = analysis.enter(session, state, found.model)
    session.last = view
    return following
