"""The prompts that restrict a model: SAR's zero paths, and TAR's controller."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ardock.dialogue.core import parsing
from ardock.dialogue.core.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.core.state import State
from ardock.dialogue.session.session import Session
from ardock.dialogue.stages import maximising
from ardock.display.view import Note, fixed, number, warning
from ardock.display.views import fit as views
from ardock.engine.core.arrays import Bools
from ardock.engine.mle.initial_values import Mean, first_guess
from ardock.engine.model.ar_model import ARModel, Controller
from ardock.engine.model.masks import flipped
from ardock.engine.ols import control
from ardock.engine.ols.least_squares import least_squares
from ardock.engine.ols.path_selection import causality
from ardock.engine.ols.regression import Regression

_SAR = {"a": "search for paths to drop", "m": "set them by hand", "n": "keep every path"}
_EDITS = {"g": "fit this index matrix", "r": "flip a rectangle: r i j k l"}
_OK = {"y": "keep this structure", "n": "edit on"}


class Assembly(NamedTuple):
    state: State
    mean: Mean
    regression: Regression
    order: int


def _restricted(session: Session, assembly: Assembly, index: Bools | None) -> ARModel:
    """The SAR model under this index matrix, or else under the one that the search finds."""
    state, _, regression, order = assembly
    found = causality(regression, order, index, session.progress)
    model = least_squares(regression, order, found.index)
    session.show(views.causality(found, state.labels, order, searched=index is None))
    full = least_squares(regression, order)
    session.say(Note(f"AIC = {fixed(model.aic)}, against {fixed(full.aic)} with every path."))
    return model


def sar(session: Session, assembly: Assembly) -> Prompt:
    def answer(text: str) -> Prompt:
        mode = parsing.choice(text, _SAR)
        if mode == "m":
            return _index_edit(session, assembly, np.ones((len(assembly.state.labels),) * 2, bool))
        if mode == "a":
            return _controller(session, assembly, _restricted(session, assembly, None))
        return _controller(session, assembly, least_squares(assembly.regression, assembly.order))

    return Prompt("SAR: a?m?n?", "n", answer, assembly.state, _SAR)


def _index_edit(session: Session, assembly: Assembly, index: Bools) -> Prompt:
    labels = assembly.state.labels

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, labels) or [text]
        if parsing.choice(word, _EDITS, "g, or r i j k l") == "r":
            return _index_edit(session, assembly, flipped(index, *parsing.rectangle(rest, labels)))
        parsing.counted_words(rest, 0, 0, "g alone")
        return _confirm(session, assembly, _restricted(session, assembly, index))

    def completions(before: Sequence[str]) -> Completions:
        return channel_completions(labels) if before else _EDITS

    intro = [views.flags("Index matrix", labels, index)]
    return Prompt("indexm edit: g?r?", "g", answer, assembly.state, completions, intro)


def _confirm(session: Session, assembly: Assembly, model: ARModel) -> Prompt:
    def answer(text: str) -> Prompt:
        if parsing.choice(text, _OK) == "y":
            return _controller(session, assembly, model)
        return _index_edit(session, assembly, model.index)

    return Prompt("OK?", "y", answer, assembly.state, _OK)


def _controller(session: Session, assembly: Assembly, model: ARModel) -> Prompt:
    def answer(text: str) -> Prompt:
        what = "the number of controls"
        size = parsing.whole(parsing.only(text, what), what, 0, model.channels - 1)
        if not size:
            return _complete(session, assembly, model)
        control.require_controls(size, model.channels, model.order)
        return _sight(session, assembly, model, size)

    return Prompt("TAR controller dim.:", "0", answer, assembly.state)


def _sight(session: Session, assembly: Assembly, model: ARModel, size: int) -> Prompt:
    def answer(text: str) -> Prompt:
        sight = parsing.real(parsing.only(text, "the sight"), "the sight")
        control.require_sight(sight)
        return _weights(session, assembly, model, Controller(size, sight, np.zeros(0), np.zeros(0)))

    intro = [Note(f"The controls are {', '.join(model.labels[-size:])}.")]
    return Prompt("sight:", "0.9", answer, assembly.state, intro=intro)


def _weights(session: Session, assembly: Assembly, model: ARModel, so_far: Controller) -> Prompt:
    """The weights on values, and then those on changes."""
    first = 0 if len(so_far.v_weights) else 1
    name, labels = "v-weights" if first else "d-weights", model.labels[first:]

    def answer(text: str) -> Prompt:
        weights = np.array([parsing.real(word, "each weight") for word in parsing.words_of(text)])
        control.require_weights(weights, len(labels), name)
        if first:
            return _weights(session, assembly, model, replace(so_far, v_weights=weights))
        controller = replace(so_far, d_weights=weights)
        return _complete(
            session, assembly, control.controlled(assembly.regression, model, controller)
        )

    # By default every channel costs the same for one standard deviation.
    scale = assembly.regression.scale
    default = " ".join(number(weight, 2) for weight in (scale[0] / scale[first:]) ** 2)
    intro = [Note(f"Weights on the {'values' if first else 'changes'} of {', '.join(labels)}")]
    return Prompt(f"{name}:", default, answer, assembly.state, intro=intro)


def _complete(session: Session, assembly: Assembly, fitted: ARModel) -> Prompt:
    state, mean, regression, order = assembly
    model, damped = first_guess(state.recording, mean, fitted)
    if damped:
        session.say(warning("the first guess was not stationary, and has been damped to be so."))
    rival = None
    if model.controller:
        rival = first_guess(state.recording, mean, least_squares(regression, order))[0].aic
    return maximising.arrive(session, replace(state, unrestricted_aic=rival), model)
