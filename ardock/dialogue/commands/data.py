"""The data commands, which show or change the record."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display.view import Note, Part, View
from ardock.display.views import data as data_views
from ardock.engine.data import transforms

_MOST_PLOTS = 12
_TRANSFORMS = {"log": "natural logarithm", "diff": "difference: diff [L]"}


@command("plot [k]...", "the series itself", needs="nothing")
def plot(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    chosen = parsing.channels(words or ["all"], data.labels)
    session.show(data_views.series(data, chosen[:_MOST_PLOTS]))
    if len(chosen) > _MOST_PLOTS:
        session.say(
            Note(f"These are the first {_MOST_PLOTS}; name others as in plot 13-24.", "hint")
        )
    return state


@command(
    "transform log|diff [L] [k]...",
    "take logs or differences",
    needs="nothing",
    completions=_TRANSFORMS,
)
def transform(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, (kind, *rest) = state.recording, words
    differencing, lag = parsing.choice(kind, _TRANSFORMS) == "diff", 1
    if differencing and rest and re.fullmatch(r"[+-]?[0-9.]+", rest[0]):
        lag = parsing.whole(rest.pop(0), "the lag", 1)
    chosen = parsing.channels(rest or ["all"], data.labels)
    data = (
        transforms.differenced(data, lag, chosen)
        if differencing
        else transforms.logged(data, chosen)
    )
    parts: list[Part] = [data_views.channel_table(data), Note(f"There are {data.rows:,} rows.")]
    if state.model:
        parts.append(Note("The model is still that of the earlier data. Use refit.", "warning"))
    session.show(View("Transformed data", parts))
    return replace(state, data=data)
