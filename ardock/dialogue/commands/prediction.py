"""Commands that forecast the record, and smooth it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ardock.dialogue.classic_prompts.other_record import other_record
from ardock.dialogue.session.file_paths import FILE_OPTIONS
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import PATH
from ardock.dialogue.values.state import State
from ardock.display.views import prediction
from ardock.display.views.backtest import backtest as backtest_view
from ardock.engine.analysis.backtest import USUAL_STEPS, backtest
from ardock.engine.analysis.decompose import decompose
from ardock.engine.analysis.forecast import forecast
from ardock.engine.analysis.shock_responses import input_labels
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.ols.least_squares import CRITERIA


def _plans(words: Sequence[str], labels: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """(the values of each CHANNEL=VALUE,VALUE... by label, the other words)."""
    plans: dict[str, list[float]] = {}
    rest: list[str] = []
    values = None
    for word in words:
        name, _, value = word.rpartition("=")
        if name and (name in labels or not rest or name.lower() not in FILE_OPTIONS):
            values = plans[labels[parsing.channel(name, labels)]] = []
        elif values is None or name or not re.fullmatch(r"[-+.0-9eEdD]+", word):
            rest.append(word)
            values = None
            continue
        if value:
            values.append(math.nan if value == "-" else parsing.real(value, "a planned value"))
    return {label: one[0] if len(one) == 1 else one for label, one in plans.items()}, rest


def _record_named(session: Session, words: Sequence[str]) -> Recording | None:
    if not words:
        return None
    if words[0].replace(".", "", 1).isdecimal():
        raise InputError("Give the steps and then a level, as in forecast 12 80%.")
    return other_record(session, " ".join(words))


@command(
    "forecast H [LEVEL%] [FILE] [k=VALUES]...",
    "forecast H steps, with intervals",
    needs="result",
    completions={PATH: ""},
    redrawn=True,
)
def predict(session: Session, state: State, words: Sequence[str]) -> Outcome:
    sources = (*state.labels, *input_labels(state.fitted)) if state.model else ()
    level, rest = parsing.level(parsing.words_of(words[0], sources))
    parsing.counted_words(rest[:1], 1, 1, "the steps and then a level, as in forecast 12 80%")
    steps = parsing.whole(rest[0], "the horizon", 1)
    brief = bool(rest[1:])  # a plain forecast lists its steps, however many
    if state.transfer:
        if rest[1:]:
            raise InputError(
                "A transfer model is forecast from its own data alone. Give the steps and then a "
                "level, and end the file with rows that hold the future inputs."
            )
        found, look = state.transfer.forecast(steps, level=level), 0
        state = replace(state, last_graph=())
    else:
        plans, rest = _plans(rest[1:], sources)
        data, look = _record_named(session, rest), state.look
        found = forecast(state.fitted, steps, data, plans, level=level)
    session.show(prediction.forecast(found, look, state.subject, brief))
    return state


@command(
    "backtest [STEPS] [OPTIONS]...",
    "errors of forecasts on rows not fitted",
    completions=dict.fromkeys(CRITERIA, "chooses the order") | {"fixed": "keeps the order"},
    redrawn=True,
)
def run_backtest(session: Session, state: State, words: Sequence[str]) -> Outcome:
    level, rest = parsing.level(words)
    criteria = [parsing.choice(word, CRITERIA) for word in rest if word.isalpha()]
    numbers = [word for word in rest if not word.isalpha()]
    for given in (criteria, numbers):
        parsing.counted_words(given, 0, 1, "it as: backtest [STEPS] [CRITERION] [LEVEL%]")
    found = backtest(
        state.fitted,
        parsing.whole(numbers[0], "the steps", 1) if numbers else USUAL_STEPS,
        criterion=criteria[0] if criteria else "aic",
        level=level,
        progress=session.progress,
    )
    session.show(backtest_view(found, state.look, brief=True))
    return state


@command("decompose", "trend, season, the rest, and filled gaps", redrawn=True)
def components(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(prediction.decomposition(decompose(state.fitted), state.look))
    return state
