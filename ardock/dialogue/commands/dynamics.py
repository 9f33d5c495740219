"""Commands that split a model's dynamics by mode, frequency and shock."""

from collections.abc import Sequence
from functools import partial

from ardock.dialogue.commands.graphs import conditions, on_both_grids, stable
from ardock.dialogue.core import parsing
from ardock.dialogue.core.state import State
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.display.views import causes
from ardock.display.views.modes import modes as modes_view
from ardock.engine.analysis import responses
from ardock.engine.analysis.modes import modes
from ardock.engine.analysis.spectral_causality import spectral_causality

_USUAL_HORIZON = 10


@command("modes", "periods and damping times")
def eigenmodes(session: Session, state: State, words: Sequence[str]) -> Outcome:
    mask = state.experiment.mask
    session.show(modes_view(state.fitted, modes(state.fitted, mask=mask), mask is not None))
    return state


@command("spectral k", "causality from channel k, by frequency", redrawn=True)
def spectral(session: Session, state: State, words: Sequence[str]) -> Outcome:
    analysis = partial(spectral_causality, state.fitted, parsing.channel(words[0], state.labels))
    found, fine = on_both_grids(session, state, analysis)
    session.show(causes.spectral(state.fitted, state.look, found, fine, stable(state)))
    return state


@command(
    "fevd [H] [generalized]",
    "whose shocks make the forecast errors",
    completions={"generalized": "free of the channels' order"},
    redrawn=True,
)
def fevd(session: Session, state: State, words: Sequence[str]) -> Outcome:
    numbers = [word for word in words if word.lower() not in ("generalized", "generalised")]
    parsing.counted_words(numbers, 0, 1, "it as: fevd [H] [generalized]")
    steps = parsing.whole(numbers[0], "the horizon", 1) if numbers else _USUAL_HORIZON
    generalized = len(numbers) < len(words)
    found = responses.fevd(
        state.fitted, steps, generalized=generalized, **conditions(session, state)
    )
    session.show(causes.fevd(state.fitted, state.look, found, generalized))
    return state
