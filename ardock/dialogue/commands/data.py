"""The data commands, which show or change the record."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace

from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import DataStep, State
from ardock.display.view import Note, Part, View
from ardock.display.views import data as data_views
from ardock.engine.data import transforms
from ardock.engine.data.glitches import despike
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Term
from ardock.engine.data.rows import row_at
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.spec import FitSpec

RowMap = Callable[[int], int]
_MOST_PLOTS = 12
_TRANSFORMS = {
    "log": "natural logarithm",
    "diff": "difference: diff [L]",
    "despike": "glitches become gaps",
    "glitches": "the same, but for those that may be signal",
}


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


def regressor_note(state: State) -> Note:
    names = [data_views.term_name(state.recording, term) for term in state.spec.terms]
    names += [data_views.input_name(one.channel, one.lags) for one in state.spec.inputs]
    return Note(f"Beside the lags: {', '.join(names) or 'no term and no input'}.")


def show_data(session: Session, state: State, first: Sequence[Part] = ()) -> None:
    data = state.recording
    size = f"There are {data.rows:,} rows"
    if data_views.dated(data):
        size += f", from {data.stamp(0)} to {data.stamp(data.rows - 1)}"
    parts = [*first, data_views.channel_table(data), Note(f"{size}.")]
    if state.spec.terms or state.spec.inputs:
        parts.append(regressor_note(state))
    session.show(View("Transformed data", [*parts, *stale_model(state)]))


def _is_fitted(model: ARModel, state: State) -> bool:
    """Whether the model was fitted to these very data, terms and inputs."""
    if model.data is None or model.data.steps != state.recording.steps:
        return False
    fitted = FitSpec.of(model)
    return (fitted.terms, fitted.inputs) == (state.spec.terms, state.spec.inputs)


def stale_model(state: State) -> list[Part]:
    if not state.model or _is_fitted(state.model, state):
        return []
    return [Note("The model is still the one that was last fitted. Use refit.", "warning")]


def _carried(term: Term, old: Recording, new: Recording, new_row: RowMap) -> Term | None:
    """The term for the same moments in the new data, if they can hold it."""
    if not isinstance(term, Cycle):
        return replace(term, row=new_row(term.row)).within(0, new.rows)
    period = term.period * old.sampling / new.sampling
    return Cycle(period, min(term.harmonics, int(period / 2))) if period >= 2 else None


def _initial_length(state: State, data: Recording) -> int:
    """N0 is not asked for again, so where it would take most of the rows left it takes a quarter.

    A difference keeps it, as older key files expect.
    """
    old = state.recording
    differences = [sum(len(one.differences) for one in each.transforms) for each in (old, data)]
    if data.span < old.span and 2 * state.initial > data.span and differences[1] <= differences[0]:
        return max(data.span // 4, 1)
    return state.initial


def with_data(
    session: Session,
    state: State,
    data: Recording,
    new_row: RowMap = int,
    notes: Sequence[Part] = (),
) -> State:
    """The state after a data step, which `undo` can take back. Terms and inputs follow the data."""
    old, spec = state.recording, state.spec
    terms = {term: _carried(term, old, data, new_row) for term in spec.terms}
    inputs = tuple(one for one in spec.inputs if one.channel in data.labels)
    lost = [data_views.term_name(old, term) for term, carried in terms.items() if not carried]
    lost += [f"input {one.channel}" for one in spec.inputs if one not in inputs]
    if lost:
        notes = [*notes, Note(f"These data have no place for {', '.join(lost)}: removed.")]
    step, initial = DataStep(data.steps[-1], old, spec), _initial_length(state, data)
    if initial != state.initial:
        step = step._replace(initial=state.initial)
        lowered = (
            f"For so few rows, the initial data length goes from {state.initial} to {initial}."
        )
        notes = [*notes, Note(lowered)]
    kept = tuple(dict.fromkeys(filter(None, terms.values())))
    changed = replace(
        state,
        data=data,
        initial=initial,
        spec=replace(spec, terms=kept, inputs=inputs),
        earlier=(*state.earlier, step),
    )
    show_data(session, changed, notes)
    return changed


@command(
    "transform log|diff|despike|glitches [L] [k]...",
    "take logs or differences, or remove glitches",
    needs="nothing",
    completions=_TRANSFORMS,
)
def transform(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, (word, *rest) = state.recording, words
    kind, lag = parsing.choice(word, _TRANSFORMS), 1
    if kind == "diff" and rest and re.fullmatch(r"[+-]?[0-9.]+", rest[0]):
        lag = parsing.whole(rest.pop(0), "the lag", 1)
    chosen = parsing.channels(rest or ["all"], data.labels)
    if kind in ("despike", "glitches"):
        cleaned = despike(data, chosen, keep_signal=kind == "glitches")
        count = cleaned.gaps - data.gaps
        found = f"Glitches turned into gaps: {count:,}." if count else "No glitch was found."
        return with_data(session, state, cleaned, notes=[Note(found, "finding")])
    if kind == "diff":

        def new_row(row: int) -> int:
            return row - lag * bisect_right(data.trial_starts, row)

        changed = with_data(session, state, transforms.differenced(data, lag, chosen), new_row)
    else:
        changed = with_data(session, state, transforms.logged(data, chosen))
    # In older key files, an undo after a log or a difference means the setting before it.
    *before, step = changed.earlier
    place = max((k + 1 for k, one in enumerate(before) if isinstance(one, DataStep)), default=0)
    return replace(changed, earlier=(*before[:place], step, *before[place:]))


@command("select k...", "keep these channels", needs="nothing")
def select(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data = state.recording
    return with_data(session, state, transforms.select(data, parsing.channels(words, data.labels)))


def row_of(word: str, data: Recording, *, last: bool = False) -> int:
    """From 0, for a row's number from 1, or else for its date or time."""
    if re.fullmatch(r"[0-9]{1,18}", word) and 1 <= int(word) <= data.rows:
        return int(word) - 1
    return row_at(data, word[:60], last=last)


@command("rows FIRST LAST...", "keep these rows, by number or date", needs="nothing")
def rows(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, ends = state.recording, parsing.moments(words)
    parsing.counted_words(ends, 2, 2, "it as: rows FIRST LAST")
    first, last = row_of(ends[0], data), row_of(ends[1], data, last=True)
    return with_data(session, state, transforms.rows(data, first, last), lambda row: row - first)
