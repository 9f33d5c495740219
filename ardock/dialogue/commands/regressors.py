"""The commands that put known regressors beside the lags: terms and inputs."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.commands.data import regressor_note, row_of, stale_model
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import DataStep, State
from ardock.display.view import Note, View
from ardock.display.views.data import channel_list
from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Cycle, Input, Pulse, Step, Term
from ardock.engine.fit.binding import modelled, require_distinct
from ardock.engine.model.spec import FitSpec

_TERMS = {
    "cycle": "sines and cosines: cycle PERIOD [HARMONICS]",
    "step": "1 from a row on: step ROW",
    "pulse": "1 in one row: pulse ROW",
    "off": "remove all terms",
}


def _with_spec(session: Session, state: State, spec: FitSpec, name: str) -> State:
    data = modelled(state.recording, spec)
    require_distinct(data)
    step = DataStep(name, state.recording, state.spec)
    state = replace(state, spec=spec, earlier=(*state.earlier, step))
    parts = [regressor_note(state)]
    if spec.inputs:
        parts.append(Note(channel_list(data.labels).text.replace("Channels", "Modelled", 1)))
    session.show(View("Terms and inputs", [*parts, *stale_model(state)]))
    return state


def _term(kind: str, words: Sequence[str], data: Recording) -> Term:
    if kind == "cycle":
        parsing.counted_words(words, 1, 2, "it as: term cycle PERIOD [HARMONICS]")
        harmonics = parsing.whole(words[1], "the harmonics", 1) if words[1:] else 1
        return Cycle(parsing.real(words[0], "the period in rows"), harmonics)
    when = parsing.moments(words)
    parsing.counted_words(when, 1, 1, f"it as: term {kind} ROW")
    return (Step if kind == "step" else Pulse)(row_of(when[0], data))


@command(
    "term cycle|step|pulse|off [VALUE]...",
    "a known cycle, step or pulse beside the lags",
    needs="nothing",
    completions=_TERMS,
)
def term(session: Session, state: State, words: Sequence[str]) -> Outcome:
    kind, rest, terms = parsing.choice(words[0], _TERMS), words[1:], state.spec.terms
    if kind == "off":
        parsing.counted_words(rest, 0, 0, "term off alone. It removes all terms")
        terms = ()
    else:
        new = _term(kind, rest, state.recording)
        if isinstance(new, Cycle):  # the same period again gives it other harmonics
            terms = tuple(t for t in terms if not (isinstance(t, Cycle) and t.period == new.period))
        terms = (*terms, new)
    return _with_spec(session, state, replace(state.spec, terms=terms), " ".join(["term", *words]))


@command(
    "input k[:FIRST[-LAST]]...",
    "a channel that acts, and is not modelled",
    needs="nothing",
    completions={CHANNEL: "", "off": "model all channels again"},
)
def add_input(session: Session, state: State, words: Sequence[str]) -> Outcome:
    labels = state.recording.labels
    inputs = {one.channel: one for one in state.spec.inputs}
    if [word.lower() for word in words] == ["off"] and words[0] not in labels:
        inputs = {}
    else:
        named: dict[str, list[int]] = {}
        for k, lags in (parsing.lagged_channel(word, labels) for word in words):
            limits.require_at_most(lags[-1], limits.LAGS, "An input's lag", "Use a shorter one.")
            if lags[-1] >= state.recording.span:
                raise InputError(f"Lag {lags[-1]} is longer than the record. Use a shorter one.")
            named.setdefault(labels[k], []).extend(lags)
        inputs |= {label: Input(label, lags) for label, lags in named.items()}
    spec = replace(state.spec, inputs=tuple(inputs.values()))
    return _with_spec(session, state, spec, " ".join(["input", *words]))
