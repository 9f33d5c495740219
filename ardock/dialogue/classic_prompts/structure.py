"""From the order table on, the prompts that restrict a model: zero paths, and a controller."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.dialogue.classic_prompts import maximising
from ardock.dialogue.classic_prompts.draft import Draft
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.values.state import State
from ardock.display.view import Note, fixed, number, warning
from ardock.display.views import fit as views
from ardock.engine.core.arrays import Bools
from ardock.engine.fit.binding import modelled
from ardock.engine.fit.estimation import (
    Adjustments,
    FitDesign,
    autoregression,
    design,
    initial_model,
)
from ardock.engine.fit.requirements import require_compatible
from ardock.engine.model.ar_model import Controller
from ardock.engine.model.masks import flipped
from ardock.engine.ols import optimal_control
from ardock.engine.ols.path_selection import select_paths

_SAR = {"a": "search for paths to drop", "m": "set them by hand", "n": "keep every path"}
_EDITS = {"g": "fit this index matrix", "r": "flip a rectangle: r i j k l"}
_OK = {"y": "keep this structure", "n": "edit on"}


def order_table(session: Session, draft: Draft, adjustments: Adjustments | None = None) -> Prompt:
    state, spec = draft.state, draft.spec
    made = design(modelled(state.recording, spec), spec, adjustments, progress=session.progress)
    session.say(*map(warning, made.caveats))
    session.show(
        views.validation(made.validation) if made.validation else views.orders(made.orders)
    )
    return _sar(session, state, made)


def _restricted(session: Session, made: FitDesign, index: Bools | None) -> FitDesign:
    """The design under this index matrix, or else under the one that the search finds."""
    found = select_paths(made.regression, made.order, index, session.progress)
    restricted = made.with_spec(sar=found.index)
    session.show(views.causality(found))
    aic, full = (fixed(autoregression(one).aic) for one in (restricted, made))
    session.say(Note(f"AIC = {aic}, against {full} with every path."))
    return restricted


def _sar(session: Session, state: State, made: FitDesign) -> Prompt:
    def answer(text: str) -> Prompt:
        mode = parsing.choice(text, _SAR)
        require_compatible(replace(made.spec, sar=mode != "n"))
        if mode == "m":
            return _index_edit(session, state, made, np.ones((made.data.channels,) * 2, bool))
        return _controller(
            session, state, _restricted(session, made, None) if mode == "a" else made
        )

    return Prompt("SAR: a?m?n?", "n", answer, state, _SAR)


def _index_edit(session: Session, state: State, made: FitDesign, index: Bools) -> Prompt:
    labels = made.data.labels

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, labels) or [text]
        if parsing.choice(word, _EDITS, "g, or r i j k l") == "r":
            return _index_edit(
                session, state, made, flipped(index, *parsing.rectangle(rest, labels))
            )
        parsing.counted_words(rest, 0, 0, "g alone")
        restricted = _restricted(session, made, index)

        def confirm(text: str) -> Prompt:
            return (
                _controller(session, state, restricted)
                if parsing.choice(text, _OK) == "y"
                else edit
            )

        return Prompt("OK?", "y", confirm, state, _OK)

    def completions(before: Sequence[str]) -> Completions:
        return channel_completions(labels) if before else _EDITS

    intro = [views.flags("Index matrix", labels, index)]
    edit = Prompt("indexm edit: g?r?", "g", answer, state, completions, intro)
    return edit


def _controller(session: Session, state: State, made: FitDesign) -> Prompt:
    def answer(text: str) -> Prompt:
        what, channels = "the number of controls", made.data.channels
        size = parsing.whole(parsing.only(text, what), what, 0, channels - 1)
        if not size:
            return _complete(session, state, made)
        unweighted = Controller(size, sight=1, v_weights=np.zeros(0), d_weights=np.zeros(0))
        require_compatible(replace(made.spec, controller=unweighted))
        optimal_control.require_controls(size, channels, made.order)
        return _sight(session, state, made, size)

    return Prompt("TAR controller dim.:", "0", answer, state)


def _sight(session: Session, state: State, made: FitDesign, size: int) -> Prompt:
    def answer(text: str) -> Prompt:
        sight = parsing.real(parsing.only(text, "the sight"), "the sight")
        optimal_control.require_sight(sight)
        return _weights(session, state, made, Controller(size, sight, np.zeros(0), np.zeros(0)))

    intro = [Note(f"The controls are {', '.join(made.data.labels[-size:])}.")]
    return Prompt("sight:", "0.9", answer, state, intro=intro)


def _weights(session: Session, state: State, made: FitDesign, so_far: Controller) -> Prompt:
    """The weights on values, and then those on changes."""
    first = 0 if len(so_far.v_weights) else 1
    name, labels = "v-weights" if first else "d-weights", made.data.labels[first:]

    def answer(text: str) -> Prompt:
        weights = np.array([parsing.real(word, "each weight") for word in parsing.words_of(text)])
        optimal_control.require_weights(weights, len(labels), name)
        if first:
            return _weights(session, state, made, replace(so_far, v_weights=weights))
        controller = replace(so_far, d_weights=weights)
        return _complete(session, state, made.with_spec(controller=controller))

    # By default every channel costs the same for one standard deviation.
    scale = made.regression.scale
    default = " ".join(number(weight, 2) for weight in (scale[0] / scale[first:]) ** 2)
    intro = [Note(f"Weights on the {'values' if first else 'changes'} of {', '.join(labels)}")]
    return Prompt(f"{name}:", default, answer, state, intro=intro)


def _complete(session: Session, state: State, made: FitDesign) -> Prompt:
    model, rival = initial_model(made), None
    session.say(*map(warning, model.notes))
    if model.controller:
        rival = initial_model(made.with_spec(controller=None, sar=False)).aic
    return maximising.arrive(
        session, replace(state, unrestricted_aic=rival), replace(model, notes=())
    )
