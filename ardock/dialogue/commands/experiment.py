"""Experiments on the model: the mask, the band, the blocks and autodock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.dialogue import analysis, parsing
from ardock.dialogue.prompt import Offers, Prompt, channel_offers
from ardock.dialogue.registry import Outcome, command
from ardock.dialogue.session import Session
from ardock.dialogue.work import Experiment, Work
from ardock.display.view import Note, Part, View, fixed, number, warning
from ardock.display.views import model as views
from ardock.display.views.autodock import autodock_view
from ardock.display.views.curves import cycles
from ardock.display.views.data import channel_list
from ardock.display.views.fit import flags
from ardock.engine import masks
from ardock.engine.arrays import Bools
from ardock.engine.autodock import autodock
from ardock.engine.blocks import best_blocks, better_order, blocks
from ardock.engine.errors import InputError
from ardock.engine.spectra import frequency_grid

_EDITS = {
    "g": "done",
    "r": "flip a rectangle: r i j k l",
    "o": "keep only the paths into k: o k",
    "reset": "restore every path",
}
_MOST_CUTS_NAMED = 6


def _changed(work: Work, experiment: Experiment) -> Work:
    return replace(work, experiment=experiment, earlier=(*work.earlier, work.experiment))


def _mask_note(work: Work) -> Note:
    mask, labels = work.experiment.mask, work.labels
    cuts = (
        [] if mask is None else [f"from {labels[j]} to {labels[i]}" for i, j in np.argwhere(~mask)]
    )
    if len(cuts) > _MOST_CUTS_NAMED:
        return Note(f"{len(cuts)} paths are cut.")
    return Note(f"Cut: {', '.join(cuts)}." if cuts else "No path is cut.")


def _mask_edit(session: Session, work: Work, mask: Bools) -> Prompt:
    labels = work.labels

    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text, labels) or [text]
        edit = parsing.choice(word, _EDITS, "g, r i j k l, o k or reset")
        if edit == "r":
            flipped = masks.flipped(mask, *parsing.rectangle(rest, labels))
            return _mask_edit(session, work, flipped | np.eye(len(labels), dtype=bool))
        parsing.counted_words(rest, edit == "o", edit == "o", "g, r i j k l, o k or reset")
        if edit == "o":
            k = parsing.channel(rest[0], labels)
            return _mask_edit(session, replace(work, look=k), masks.open_loop(work.fitted, k))
        if edit == "reset":
            return _mask_edit(session, work, np.ones_like(mask))
        return analysis.prompt(session, _masked(session, work, mask))

    def offers(before: Sequence[str]) -> Offers:
        return channel_offers(labels) if before else _EDITS

    return Prompt("mask edit: g?r?o?", "g", answer, work, offers, [flags("Mask", labels, mask)])


def _present_mask(work: Work) -> Bools:
    mask = work.experiment.mask
    return np.ones_like(work.fitted.index) if mask is None else mask


def _masked(session: Session, work: Work, mask: Bools) -> Work:
    if (mask != _present_mask(work)).any():
        work = _changed(work, work.experiment._replace(mask=None if mask.all() else mask))
    parts: list[Part] = [_mask_note(work)]
    if work.fitted.stationary and not work.fitted.masked(mask).stationary:
        parts.append(warning("without these paths the model is unstable."))
    session.show(View("Mask", parts))
    return work


@command("m", "edit the mask, to cut paths")
def edit_mask(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    return _mask_edit(session, work, _present_mask(work))


def _band_note(work: Work) -> Note:
    low, high = work.experiment.band or (0, work.fitted.nyquist)
    return Note(f"The band is {number(low, 6)} to {number(high, 6)} {cycles(work.fitted)}.")


@command("F", "set the frequency band")
def set_band(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    def answer(text: str) -> Prompt:
        ends = parsing.words_of(text)
        parsing.counted_words(
            ends, 2, 2, f"two frequencies, low and high, in {cycles(work.fitted)}"
        )
        low, high = (parsing.real(word, "each frequency") for word in ends)
        grid = frequency_grid(work.fitted, (low, high))
        # The limit is shown rounded, and typing it means the limit itself.
        high = work.fitted.nyquist if text.split()[-1] == top else float(grid[-1])
        return analysis.prompt(session, _changed(work, work.experiment._replace(band=(low, high))))

    top = number(work.fitted.nyquist, 6)
    return Prompt("frequency band:", f"0 {top}", answer, work, intro=[_band_note(work)])


def _with_blocks(
    session: Session, work: Work, boundaries: tuple[int, ...], more: Sequence[Part] = ()
) -> Work:
    session.show(views.blocks(blocks(work.fitted, boundaries), more))
    return _changed(work, work.experiment._replace(boundaries=boundaries))


def _boundary(session: Session, work: Work, so_far: tuple[int, ...]) -> Prompt:
    labels = work.labels

    def answer(text: str) -> Prompt:
        ends = list(so_far)
        for word in parsing.words_of(text, labels) or [text]:
            ends.append(parsing.channel(word, labels) + 1)
            if len(ends) > 1 and ends[-1] <= ends[-2]:
                raise InputError(
                    f"The boundaries must rise. Give one above {ends[-2]}, up to {len(labels)}."
                )
        if ends[-1] < len(labels):
            return _boundary(session, work, tuple(ends))
        return analysis.prompt(session, _with_blocks(session, work, tuple(ends)))

    left = " ".join(map(str, range(max(so_far, default=0) + 1, len(labels) + 1)))
    intro = [Note(f"The last channel of block {len(so_far) + 1}; choose from: {left}")]
    return Prompt("block boundary:", str(len(labels)), answer, work, channel_offers(labels), intro)


@command("B [auto]", "group correlated channels in blocks", offers={"auto": "least d_AIC"})
def set_blocks(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    if not words:
        return _boundary(session, work, ())
    parsing.choice(words[0], ["auto"], "B or B auto")
    best, more = best_blocks(work.fitted), []
    if better := better_order(work.fitted, best.d_aic or 0.0):
        groups = " | ".join(" ".join(work.labels[k] for k in group) for group in better[0])
        hint = f"Another channel order would do better: {groups} has d_AIC {fixed(better[1])}."
        more.append(Note(f"{hint} Open the data again to select it."))
    return _with_blocks(session, work, best.boundaries, more)


@command("undo", "take back a mask, band or block change")
def undo(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    if not work.earlier:
        raise InputError(
            "There is no mask, band or block change to undo. back takes back any step."
        )
    now, restored = work.experiment, work.earlier[-1]
    work = replace(work, experiment=restored, earlier=work.earlier[:-1])
    if restored.mask is not now.mask:
        session.show(View("Mask", [_mask_note(work)]))
    elif restored.boundaries is not now.boundaries:
        session.show(views.blocks(blocks(work.fitted, restored.boundaries)))
    else:
        session.say(_band_note(work))
    return work


@command("a", "autodock: cut each path in turn")
def run_autodock(session: Session, work: Work, words: Sequence[str]) -> Outcome:
    model, labels = work.fitted, work.labels

    def answer(text: str) -> Prompt:
        watching = parsing.flags_or_channels(parsing.words_of(text, labels), labels)
        found = autodock(
            model, watching, draws=work.draws, executor=session.executor, progress=session.progress
        )
        session.show(autodock_view(found, model.stationary))
        if work.experiment.mask is not None:
            session.say(Note("Autodock starts from the unmasked model.", "hint"))
        return analysis.prompt(session, work)

    offers = {"all": "every channel", **channel_offers(labels)}
    default = " ".join("1" * len(labels)) if len(labels) <= 12 else "all"
    return Prompt("specify watching set:", default, answer, work, offers, [channel_list(labels)])
