"""The graphs of the looking channel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ardock.dialogue.session import registry
from ardock.dialogue.session.registry import Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import State
from ardock.display.views.curves import curve_view
from ardock.display.views.spectrum import spectrum_view
from ardock.engine.analysis import responses, spectra
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.shock_responses import input_labels
from ardock.engine.analysis.shocks import Shocks, shocks


def conditions(session: Session, state: State) -> dict[str, Any]:
    """The keywords that every analysis takes."""
    return {"mask": state.experiment.mask, "draws": state.draws, "progress": session.progress}


def shocks_in_force(session: Session, state: State) -> Shocks:
    method, ordering = state.experiment.shocks, state.experiment.ordering
    return shocks(state.fitted, method, ordering, seed=session.options.seed)


def _in_time(
    session: Session, state: State, analysis: Callable[..., Curve], steps: Sequence[str]
) -> State:
    given = {"steps": parsing.whole(steps[0], "the number of steps", 1)} if steps else {}
    session.show(curve_view(analysis(**given, **conditions(session, state))))
    return state


def _in_frequency(session: Session, state: State, analysis: Callable[..., Curve]) -> State:
    session.show(curve_view(analysis(band=state.experiment.band, **conditions(session, state))))
    return state


def _between(state: State, analysis: Callable[..., Curve], source: str) -> Callable[..., Curve]:
    return partial(analysis, state.fitted, parsing.channel(source, state.labels), state.look)


@command("p [STEPS]", "power building profile", redrawn=True)
def power_building(session: Session, state: State, words: Sequence[str]) -> Outcome:
    analysis = partial(responses.power_building, state.fitted, state.look)
    return _in_time(session, state, analysis, words)


@command("P", "spectrum, and where its power comes from", redrawn=True)
def power(session: Session, state: State, words: Sequence[str]) -> Outcome:
    settings = state.experiment
    found = spectra.spectrum(
        state.fitted,
        state.look,
        shocks=shocks_in_force(session, state),
        boundaries=settings.boundaries if settings.shocks == "blocks" else None,
        band=settings.band,
        **conditions(session, state),
    )
    session.show(spectrum_view(found))
    return state


@command("c k", "coherency with channel k", redrawn=True)
def coherency(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return _in_frequency(session, state, _between(state, spectra.coherency, words[0]))


@command("i k [STEPS]", "response to an impulse in channel k", redrawn=True)
def impulse(session: Session, state: State, words: Sequence[str]) -> Outcome:
    analysis = _between(state, responses.impulse_response, words[0])
    return _in_time(session, state, analysis, words[1:])


@command("s k [STEPS]", "response to a step in channel k", redrawn=True)
def step(session: Session, state: State, words: Sequence[str]) -> Outcome:
    analysis = _between(state, responses.step_response, words[0])
    return _in_time(session, state, analysis, words[1:])


@command("f k", "response to a sine wave in channel or input k", redrawn=True)
def frequency(session: Session, state: State, words: Sequence[str]) -> Outcome:
    source = parsing.channel(words[0], (*state.labels, *input_labels(state.fitted)))
    analysis = partial(spectra.frequency_response, state.fitted, source, state.look)
    return _in_frequency(session, state, analysis)


@command("n [STEPS]", "simulation with fresh noise", redrawn=True)
def noise(session: Session, state: State, words: Sequence[str]) -> Outcome:
    seed = session.options.seed, state.noise_round
    analysis = partial(responses.noise_response, state.fitted, state.look, seed=seed)
    return _in_time(session, state, analysis, words)


def _looking_at(session: Session, state: State, channel: int) -> Outcome:
    state = replace(state, look=channel)
    if not state.last_graph:
        return state
    name, *words = state.last_graph
    return registry.commands()[name].action(session, state, words)


@command("l k", "look at channel k, and draw again")
def look(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return _looking_at(session, state, parsing.channel(words[0], state.labels))


@command("N", "look at the next channel, and draw again")
def look_at_next(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return _looking_at(session, state, (state.look + 1) % len(state.labels))
