"""The analysis stage: entering it with a model, and the `ARdock:` prompt."""

import threading
from dataclasses import replace
from functools import partial
from importlib import import_module

from ardock.dialogue import registry
from ardock.dialogue.prompt import ANALYSIS, Prompt
from ardock.dialogue.session import Session
from ardock.dialogue.work import Work
from ardock.display.view import Note, Part, fixed
from ardock.display.views import model as views
from ardock.engine.blocks import blocks
from ardock.engine.model import ARModel
from ardock.files.ar import format_ar

_FIRST_STEPS = "What drives what? Try granger, a (autodock) and P. Type ? for all commands."


def enter(session: Session, work: Work, model: ARModel) -> Prompt:
    if session.interactive:  # so that the first graph comes as fast as the others
        threading.Thread(target=import_module, args=["plotext"]).start()
    rival = work.unrestricted_aic if model.controller else None
    work = Work(work.name, work.source, work.data, work.initial, model, rival)
    if model.data is not None and (path := session.write_own(work.name, ".AR", format_ar(model))):
        session.say(Note(f"AR file = {path}", "hint"))
    session.show(views.overview(model, rival))
    session.say(*_comparison(session.earlier_model, model))
    session.earlier_model = model
    session.show(views.blocks(blocks(model)))
    return replace(prompt(session, work), intro=[Note(_FIRST_STEPS, "hint")])


def _comparison(earlier: ARModel | None, model: ARModel) -> list[Part]:
    if not (earlier and earlier.data and model.data and earlier.aic and model.aic):
        return []
    if earlier.labels != model.labels:
        return []
    same = {
        "data": earlier.data is model.data,
        "mean component": views.mean_name(earlier) == views.mean_name(model),
        "initial length N0 or rows": earlier.rows == model.rows,
    }
    differing = [name for name, agrees in same.items() if not agrees]
    caveat = f", but AIC cannot compare the two: they differ in {' and '.join(differing)}"
    return [Note(f"The model before had AIC {fixed(earlier.aic)}{caveat * bool(differing)}.")]


def prompt(session: Session, work: Work) -> Prompt:
    def answer(text: str) -> Prompt | None:
        outcome = registry.run(session, work, text)
        return prompt(session, outcome) if isinstance(outcome, Work) else outcome

    labels = work.labels
    menu = [
        Note(
            f"{work.look + 1}:{labels[work.look]}  menu: q)uit m)ask F)band B)lock "
            f"l)ook <1-{len(labels)}> N)ext",
            "hint",
        ),
        Note(
            "  p)bp P)ower n)oise i)mpulse * s)tep * f)req * c)oherency *  a)utodock ?)more", "hint"
        ),
    ]
    return Prompt(ANALYSIS, "P", answer, work, partial(registry.offers, work), menu=menu)
