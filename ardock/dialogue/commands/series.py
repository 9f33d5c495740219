"""Commands for one series, a pair or chosen lags. They need no fitted model."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import analysis, seasons
from ardock.display.view import Note, duration
from ardock.display.views import series as views
from ardock.display.views.likelihood import adjustment
from ardock.engine.arimax.transfer import MOST_WEIGHTS, transfer
from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.data.correlation import correlation
from ardock.engine.mle.baysea import require_period
from ardock.engine.mle.initial_values import adjust_channel
from ardock.engine.subset.fit import subset
from ardock.engine.subset.recursion import METHODS
from ardock.engine.subset.search import subset_search
from ardock.files.core.faults import quoted

_MOST_PAIRS, _NOTABLE_SECONDS = 400, 2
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


def _inputs(word: str, labels: Sequence[str]) -> list[tuple[int, int]]:
    match = re.fullmatch(r"(.+):([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
    if not match or int(match[2]) > int(match[3] or match[2]):
        raise InputError(f"{quoted(word)} is no input. Give CHANNEL:LAG or CHANNEL:FIRST-LAST.")
    lags = range(int(match[2]), int(match[3] or match[2]) + 1)
    limits.require_at_most(len(lags), MOST_WEIGHTS, "The number of weights", "Use fewer lags.")
    channel = parsing.channel(match[1], labels)
    return [(channel, lag) for lag in lags]


@command(
    "transfer OUT arima=p,d,q [INPUT:FIRST[-LAST]]...",
    "ARIMA noise plus lagged inputs",
    needs="nothing",
    completions={CHANNEL: "", "arima=": "the orders p,d,q of the noise"},
)
def fit_transfer(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, (output, *rest) = state.recording, words
    start = next((k for k, word in enumerate(rest) if word.lower().startswith("arima=")), len(rest))
    orders = rest[start : start + 3]
    parsing.counted_words(orders, 3, 3, "the noise as arima=p,d,q, as in arima=1,0,0")
    p, d, q = (
        parsing.whole(word.rpartition("=")[2].strip("()"), "each of p, d, q") for word in orders
    )
    inputs = [
        term for word in rest[:start] + rest[start + 3 :] for term in _inputs(word, data.labels)
    ]
    k = parsing.channel(output, data.labels)
    found = transfer(data, k, (p, d, q), inputs, progress=session.progress)
    session.show(views.transfer(found))
    return replace(state, transfer=found)


@command(
    "subset LAG... METHOD",
    "a model on chosen lags; or search MAXLAG",
    needs="nothing",
    completions={"search": "try every set: subset search MAXLAG METHOD", **_METHODS},
)
def fit_subset(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, progress = state.recording, session.progress
    method = parsing.choice(words[-1], METHODS, f"lags and then one of {', '.join(METHODS)}")
    search = None
    if words[0].lower() == "search":
        parsing.counted_words(words, 3, 3, "it as: subset search MAXLAG METHOD")
        top = parsing.whole(words[1], "the longest lag", 1)
        search = subset_search(data, top, method, executor=session.executor, progress=progress)
        found = search.best
    else:
        lags = [parsing.whole(word, "each lag", 1) for word in words[:-1]]
        found = subset(data, lags, method, progress=progress)
    view = views.subset(found, search)
    session.show(view)
    following = analysis.enter(session, state, found.model)
    session.last = view
    return following
