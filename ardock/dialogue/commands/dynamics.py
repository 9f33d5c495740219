"""Commands that split a model's dynamics by mode, frequency and shock."""

from collections.abc import Sequence

from ardock.dialogue.commands.graphs import conditions, shocks_in_force
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.views import causes
from ardock.display.views.modes import modes as modes_view
from ardock.engine.analysis import shock_responses
from ardock.engine.analysis.modes import modes
from ardock.engine.analysis.spectral_causality import spectral_causality

_USUAL_HORIZON = 10


@command("modes [LEVEL]", "periods and damping times")
def eigenmodes(session: Session, state: State, words: Sequence[str]) -> Outcome:
    level, rest = parsing.level(words)
    parsing.counted_words(rest, 0, 0, "the confidence level as in: modes 90%")
    session.show(modes_view(modes(state.fitted, mask=state.experiment.mask, level=level)))
    return state


@command("spectral k", "causality from channel k, by frequency", redrawn=True)
def spectral(session: Session, state: State, words: Sequence[str]) -> Outcome:
    source, band = parsing.channel(words[0], state.labels), state.experiment.band
    found = spectral_causality(state.fitted, source, band=band, **conditions(session, state))
    session.show(causes.spectral(found, state.look))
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
    shocks = "blocks" if generalized else shocks_in_force(session, state)
    found = shock_responses.fevd(
        state.fitted, steps, shocks=shocks, generalized=generalized, **conditions(session, state)
    )
    session.show(causes.fevd(found, state.look))
    return state
