"""The analysis stage: entering it with a model, and the `ARdock:` prompt."""

import threading
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from ardock.dialogue.session import registry
from ardock.dialogue.session.session import Session
from ardock.dialogue.values.prompt import ANALYSIS, Prompt
from ardock.dialogue.values.state import State
from ardock.display.view import Note, Part, View, fixed, warning
from ardock.display.views import model as views
from ardock.display.views.blocks import blocks as blocks_view
from ardock.engine.analysis.blocks import blocks
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.assumptions import constraints
from ardock.engine.screening.alarms import alarms
from ardock.files.classic.ar import format_ar

_FIRST_STEPS = "What drives what? Try explain, a (autodock) and P. Type ? for all commands."


def adopt(session: Session, state: State, model: ARModel, *, announce: bool = False) -> State:
    """The state with this as its model, and with NAME.AR written."""
    if session.interactive:  # so that the first graph comes as fast as the others
        threading.Thread(target=import_module, args=["plotext"]).start()
    path = model.data and session.write_own(state.name, ".AR", format_ar(model))
    if path and announce:
        session.say(Note(f"AR file = {path}", "hint"))
    if state.spec.assumed and model.precedence is None:
        model = replace(model, precedence=constraints(state.spec.assumed, model.labels).precedence)
    rival = state.unrestricted_aic if model.controller else None
    return replace(state.without_model(), model=model, unrestricted_aic=rival)


def enter(session: Session, state: State, model: ARModel) -> Prompt:
    state = adopt(session, state, model, announce=True)
    session.show(views.overview(model, state.unrestricted_aic))
    session.say(*_comparison(state.earlier_model, model))
    session.show(blocks_view(blocks(model)))
    if ringing := alarms(model):
        session.show(View("Alarms", [warning(alarm.text) for alarm in ringing]))
    return replace(prompt(session, state), intro=[Note(_FIRST_STEPS, "hint")])


def _comparison(earlier: ARModel | None, model: ARModel) -> list[Part]:
    if not (earlier and earlier.data and model.data and earlier.aic and model.aic):
        return []
    if earlier.labels != model.labels:
        return []
    # Polynomials, terms and inputs are all regressors, so any two sets of them are comparable.
    periods = [one.components and one.components.periods for one in (earlier, model)]
    same = {
        "data": np.array_equal(earlier.data.values, model.data.values, equal_nan=True),
        "mean component": periods[0] == periods[1],
        "initial length N0 or rows": earlier.rows == model.rows,
    }
    text = f"The model before had AIC {fixed(earlier.aic)}"
    if differing := [name for name, agrees in same.items() if not agrees]:
        text += f", but AIC cannot compare the two: they differ in {' and '.join(differing)}"
    return [Note(f"{text}.")]


def prompt(session: Session, state: State) -> Prompt:
    def answer(text: str) -> Prompt | None:
        outcome = registry.run(session, state, text)
        return prompt(session, outcome) if isinstance(outcome, State) else outcome

    labels = state.labels
    menu = [
        Note(
            f"{state.look + 1}:{labels[state.look]}  menu: q)uit m)ask F)band B)lock "
            f"l)ook <1-{len(labels)}> N)ext",
            "hint",
        ),
        Note(
            "  p)bp P)ower n)oise i)mpulse * s)tep * f)req * c)oherency *  a)utodock ?)more", "hint"
        ),
    ]
    return Prompt(ANALYSIS, "P", answer, state, partial(registry.completions, state), menu=menu)
