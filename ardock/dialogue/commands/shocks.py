"""The choice of shocks, and what follows from it: responses, and the record replayed."""

from collections.abc import Sequence

from ardock.dialogue.commands.graphs import conditions, shocks_in_force
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.view import Note
from ardock.display.views import blocks, curves, replay
from ardock.engine.analysis.replay import history, whatif
from ardock.engine.analysis.shock_responses import USUAL_STEPS, input_labels, irf
from ardock.engine.core.errors import InputError

_METHODS = {
    "blocks": "the monograph's",
    "cholesky": "in an order of the channels",
    "average": "the mean over all orders",
    "longrun": "Blanchard and Quah's",
    "ica": "independent and not Gaussian",
}
_OPTIONS = {"unit": "an innovation of 1", "cumulative": "the running sum"}


@command(
    "shocks [METHOD] [CHANNELS]...",
    "how correlated innovations are split",
    completions={**_METHODS, CHANNEL: ""},
)
def choose_shocks(session: Session, state: State, words: Sequence[str]) -> Outcome:
    settings = state.experiment
    if words:
        method = parsing.choice(words[0], _METHODS)
        ordering = tuple(parsing.channels(words[1:], state.labels)) or None
        if (method, ordering) != (settings.shocks, settings.ordering):
            state = state.changed(settings._replace(shocks=method, ordering=ordering))
    session.show(blocks.shocks(shocks_in_force(session, state)))
    return state


def _input_number(word: str, labels: Sequence[str]) -> int:
    if labels and word.isdecimal() and word not in labels:
        return parsing.whole(word, "the input's number", 1, len(labels)) - 1
    return parsing.channel(word, labels) if labels else 0


@command(
    "irf k [STEPS] [OPTIONS]...",
    "response to a shock in k, or to an input",
    completions={**_OPTIONS, "input": "a pulse in an input"},
    redrawn=True,
)
def response(session: Session, state: State, words: Sequence[str]) -> Outcome:
    inputs, (first, *rest) = input_labels(state.fitted), words
    named_input = first.lower() == "input" and (bool(inputs) or first not in state.labels)
    if named_input and not rest:
        raise InputError("Give the input's number or label, as in: irf input 1.")
    first, pulse = rest.pop(0) if named_input else first, named_input or first in inputs
    source = _input_number(first, inputs) if pulse else parsing.channel(first, state.labels)
    options = {parsing.choice(word, _OPTIONS) for word in rest if word.isalpha()}
    numbers = [word for word in rest if not word.isalpha()]
    parsing.counted_words(numbers, 0, 1, "it as: irf k [STEPS] [unit] [cumulative]")
    found = irf(
        state.fitted,
        source,
        state.look,
        parsing.whole(numbers[0], "the last step") if numbers else USUAL_STEPS,
        shocks="blocks" if pulse or "unit" in options else shocks_in_force(session, state),
        unit="unit" in options,
        cumulative="cumulative" in options,
        input=pulse,
        **conditions(session, state),
    )
    session.show(curves.curve_view(found))
    return state


@command("history", "the record, split by shock", redrawn=True)
def split_record(session: Session, state: State, words: Sequence[str]) -> Outcome:
    shocks, draws = shocks_in_force(session, state), state.draws
    found = history(state.fitted, state.look, shocks=shocks, draws=draws, progress=session.progress)
    session.show(replay.history(found))
    if state.experiment.mask is not None:
        session.say(Note("The mask plays no part in what happened. whatif applies it.", "hint"))
    return state


@command("whatif", "the record replayed under the mask", redrawn=True)
def replay_record(session: Session, state: State, words: Sequence[str]) -> Outcome:
    session.show(replay.whatif(whatif(state.fitted, state.look, **conditions(session, state))))
    return state
