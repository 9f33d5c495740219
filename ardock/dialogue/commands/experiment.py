"""Experiments on the model: the mask, the band, the blocks and autodock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.dialogue.classic_prompts import analysis
from ardock.dialogue.commands.graphs import shocks_in_force
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import Completions, Prompt, channel_completions
from ardock.dialogue.values.settings import Experiment
from ardock.dialogue.values.state import State
from ardock.display.view import Note, Part, View, fixed, number, warning
from ardock.display.views import blocks as views
from ardock.display.views.autodock import autodock_view
from ardock.display.views.curves import cycles
from ardock.display.views.data import channel_list
from ardock.display.views.fit import flags
from ardock.display.views.replay import cut_paths
from ardock.engine.analysis.autodock import autodock
from ardock.engine.analysis.blocks import best_blocks, better_order, blocks
from ardock.engine.analysis.conditions import explosive
from ardock.engine.analysis.grids import frequency_grid
from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.model import masks

_EDITS = {
    "g": "done",
    "r": "flip a rectangle: r i j k l",
    "o": "keep only the paths into k: o k",
    "reset": "restore every path",
}
_MOST_CUTS_NAMED = 6


def _mask_note(state: State) -> Note:
    cuts = cut_paths(state.labels, _present_mask(state))
    if len(cuts) > _MOST_CUTS_NAMED:
        return Note(f"{len(cuts)} paths are cut.")
    return Note(f"Cut: {', '.join(cuts)}." if cuts else "No path is cut.")


def _mask_edit(session: Session, state: State, mask: Bools) -> Prompt:
    labels = state.labels

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, labels) or [text]
        edit = parsing.choice(word, _EDITS, "g, r i j k l, o k or reset")
        if edit == "r":
            flipped = masks.flipped(mask, *parsing.rectangle(rest, labels))
            return _mask_edit(session, state, flipped | np.eye(len(labels), dtype=bool))
        parsing.counted_words(rest, edit == "o", edit == "o", "g, r i j k l, o k or reset")
        if edit == "o":
            k = parsing.channel(rest[0], labels)
            return _mask_edit(session, replace(state, look=k), masks.open_loop(state.fitted, k))
        if edit == "reset":
            return _mask_edit(session, state, np.ones_like(mask))
        return analysis.prompt(session, _masked(session, state, mask))

    def completions(before: Sequence[str]) -> Completions:
        return channel_completions(labels) if before else _EDITS

    return Prompt(
        "mask edit: g?r?o?", "g", answer, state, completions, [flags("Mask", labels, mask)]
    )


def _present_mask(state: State) -> Bools:
    mask = state.experiment.mask
    return np.ones_like(state.fitted.index) if mask is None else mask


def _masked(session: Session, state: State, mask: Bools) -> State:
    if (mask != _present_mask(state)).any():
        state = state.changed(state.experiment._replace(mask=None if mask.all() else mask))
    parts: list[Part] = [_mask_note(state)]
    model, masked = state.fitted, state.fitted.masked(mask)
    if (model.stationary and not masked.stationary) or explosive(masked) > explosive(model):
        parts.append(warning("Without these paths the model is unstable."))
    session.show(View("Mask", parts))
    return state


@command("m", "edit the mask, to cut paths")
def edit_mask(session: Session, state: State, words: Sequence[str]) -> Outcome:
    return _mask_edit(session, state, _present_mask(state))


def _band_note(state: State) -> Note:
    low, high = state.experiment.band or (0, state.fitted.nyquist)
    return Note(f"The band is {number(low, 6)} to {number(high, 6)} {cycles(state.fitted)}.")


@command("F", "set the frequency band")
def set_band(session: Session, state: State, words: Sequence[str]) -> Outcome:
    def answer(text: str) -> Prompt:
        ends = parsing.words_of(text)
        parsing.counted_words(
            ends, 2, 2, f"two frequencies, low and high, in {cycles(state.fitted)}"
        )
        low, high = (parsing.real(word, "each frequency") for word in ends)
        grid = frequency_grid(state.fitted, (low, high))
        # The limit is shown rounded, and typing it means the limit itself.
        high = state.fitted.nyquist if text.split()[-1] == top else float(grid[-1])
        return analysis.prompt(session, state.changed(state.experiment._replace(band=(low, high))))

    top = number(state.fitted.nyquist, 6)
    return Prompt("frequency band:", f"0 {top}", answer, state, intro=[_band_note(state)])


def _with_blocks(
    session: Session, state: State, boundaries: tuple[int, ...], more: Sequence[Part] = ()
) -> State:
    view, settings = views.blocks(blocks(state.fitted, boundaries)), state.experiment
    if len(boundaries) == 1 < len(state.labels):
        more = [*more, Note("P cannot split one block by source. Type shocks average.")]
    elif settings.shocks != "blocks":
        more = [*more, Note(f"These blocks take the place of shocks {settings.shocks}.")]
    session.show(replace(view, parts=[*view.parts, *more]))
    return state.changed(settings._replace(boundaries=boundaries, shocks="blocks", ordering=None))


def _boundary(session: Session, state: State, so_far: tuple[int, ...]) -> Prompt:
    labels = state.labels

    def answer(text: str) -> Prompt:
        ends = list(so_far)
        for word in parsing.words_of(text, labels) or [text]:
            ends.append(parsing.channel(word, labels) + 1)
            if len(ends) > 1 and ends[-1] <= ends[-2]:
                raise InputError(
                    f"The boundaries must rise. Give one above {ends[-2]}, up to {len(labels)}."
                )
        if ends[-1] < len(labels):
            return _boundary(session, state, tuple(ends))
        return analysis.prompt(session, _with_blocks(session, state, tuple(ends)))

    left = " ".join(map(str, range(max(so_far, default=0) + 1, len(labels) + 1)))
    intro = [Note(f"The last channel of block {len(so_far) + 1}; choose from: {left}")]
    return Prompt(
        "block boundary:", str(len(labels)), answer, state, channel_completions(labels), intro
    )


@command("B [auto]", "group correlated channels in blocks", completions={"auto": "least d_AIC"})
def set_blocks(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if not words:
        return _boundary(session, state, ())
    parsing.choice(words[0], ["auto"], "B or B auto")
    best, more = best_blocks(state.fitted), []
    if better := better_order(state.fitted, best.d_aic or 0.0):
        groups = " | ".join(" ".join(state.labels[k] for k in group) for group in better[0])
        hint = f"Another channel order would do better: {groups} has d_AIC {fixed(better[1])}."
        more.append(Note(f"{hint} Type select with that order, and refit."))
    return _with_blocks(session, state, best.boundaries, more)


def show_restored(session: Session, state: State, undone: Experiment) -> None:
    """Show the setting that `undo` has just brought back."""
    restored = state.experiment
    if restored.mask is not undone.mask:
        session.show(View("Mask", [_mask_note(state)]))
    elif restored.boundaries is not undone.boundaries and restored.shocks == "blocks":
        session.show(views.blocks(blocks(state.fitted, restored.boundaries)))
    elif (restored.shocks, restored.ordering) != (undone.shocks, undone.ordering):
        session.show(views.shocks(shocks_in_force(session, state)))
    else:
        session.say(_band_note(state))


@command(
    "a [CHANNELS]...", "autodock: cut each path in turn", completions={CHANNEL: "", "all": "each"}
)
def run_autodock(session: Session, state: State, words: Sequence[str]) -> Outcome:
    model, labels = state.fitted, state.labels

    def show(watching: list[int], each: bool) -> Prompt:
        found = autodock(
            model, watching, draws=state.draws, executor=session.executor, progress=session.progress
        )
        session.show(autodock_view(found, each))
        if state.experiment.mask is not None:
            session.say(Note("Autodock starts from the unmasked model.", "hint"))
        return analysis.prompt(session, state)

    def answer(text: str) -> Prompt:
        return show(parsing.flags_or_channels(parsing.words_of(text, labels), labels), False)

    if words:
        return show(parsing.flags_or_channels(words, labels), True)
    completions = {"all": "every channel", **channel_completions(labels)}
    default = " ".join("1" * len(labels)) if len(labels) <= 12 else "all"
    return Prompt(
        "specify watching set:", default, answer, state, completions, [channel_list(labels)]
    )
