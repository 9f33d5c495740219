"""The graphs of the looking channel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ardock.dialogue import parsing, registry
from ardock.dialogue.registry import Outcome, command
from ardock.dialogue.session import Session
from ardock.dialogue.work import Work
from ardock.display.views import curves as views
from ardock.display.views.model import doubtful
from ardock.engine import responses, spectra
from ardock.engine.blocks import blocks
from ardock.engine.curves import Curve


def conditions(session: Session, work: Work) -> dict[str, Any]:
    """The keywords that every analysis takes."""
    return {"mask": work.experiment.mask, "draws": work.draws, "progress": session.progress}


def on_both_grids(session: Session, work: Work, analysis: Callable[..., Any]) -> tuple[Any, Any]:
    """(the result on the 81 points of the record, that on a grid which misses no peak)."""
    mask, band, _ = work.experiment
    grid = spectra.frequency_grid(work.fitted, band)
    found = analysis(frequencies=grid, **conditions(session, work))
    return found, analysis(frequencies=spectra.peak_grid(work.fitted, grid, mask), mask=mask)


def stable(work: Work) -> bool:
    return work.fitted.masked(work.experiment.mask).stationary


def _in_time(
    session: Session, work: Work, kind: str, analysis: Callable[..., Curve], steps: Sequence[str]
) -> Work:
    given = {"steps": parsing.whole(steps[0], "the number of steps", 1)} if steps else {}
    curve = analysis(**given, **conditions(session, work))
    session.show(views.curve_view(kind, work.fitted, work.look, curve))
    return work


def _in_frequency(session: Session, work: Work, kind: str, analysis: Callable[..., Curve]) -> Work:
    curve, fine = on_both_grids(session, work, analysis)
    session.show(views.curve_view(kind, work.fitted, work.look, curve, fine, stable(work)))
    return work


def _between(work: Work, analysis: Callable[..., Curve], source: str) -> Callable[..., Curve]:
    return partial(analysis, work.fitted, parsing.channel(source, work.labels), work.look)


@command("p [STEPS]", "power building profile", redrawn=True)
def power_building(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    analysis = partial(responses.power_building, work.fitted, work.look)
    return _in_time(session, work, "pbp", analysis, words)


@command("P", "spectrum, and where its power comes from", redrawn=True)
def power(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    model, boundaries = work.fitted, work.experiment.boundaries
    analysis = partial(spectra.spectrum, model, work.look, boundaries=boundaries)
    found, fine = on_both_grids(session, work, analysis)
    structure = blocks(model, boundaries)
    doubt = structure.d_aic if doubtful(structure) else None
    session.show(views.spectrum_view(model, work.look, found, fine, stable(work), doubt))
    return work


@command("c k", "coherency with channel k", redrawn=True)
def coherency(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    return _in_frequency(session, work, "coherency", _between(work, spectra.coherency, words[0]))


@command("i k [STEPS]", "response to an impulse in channel k", redrawn=True)
def impulse(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    analysis = _between(work, responses.impulse_response, words[0])
    return _in_time(session, work, "impulse", analysis, words[1:])


@command("s k [STEPS]", "response to a step in channel k", redrawn=True)
def step(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    analysis = _between(work, responses.step_response, words[0])
    return _in_time(session, work, "step", analysis, words[1:])


@command("f k", "response to a sine wave in channel k", redrawn=True)
def frequency(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    analysis = _between(work, spectra.frequency_response, words[0])
    return _in_frequency(session, work, "frequency", analysis)


@command("n [STEPS]", "simulation with fresh noise", redrawn=True)
def noise(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    seed = session.options.seed, work.noise_round
    analysis = partial(responses.noise_response, work.fitted, work.look, seed=seed)
    return _in_time(session, work, "noise", analysis, words)


def _looking_at(session: Session, work: Work, channel: int) -> Outcome:
    work = replace(work, look=channel)
    if not work.last_graph:
        return work
    name, *words = work.last_graph
    return registry.commands()[name].action(session, work, words)


@command("l k", "look at channel k, and draw again")
def look(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    return _looking_at(session, work, parsing.channel(words[0], work.labels))


@command("N", "look at the next channel, and draw again")
def look_at_next(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    return _looking_at(session, work, (work.look + 1) % len(work.labels))
