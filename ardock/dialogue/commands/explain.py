"""The command that says what drives what, and the one that tells it what the user knows."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.classic_prompts import analysis
from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.state import DataStep, State
from ardock.display.view import Note
from ardock.display.views import explain as views
from ardock.display.views import link_words, pair
from ardock.engine.core.errors import InputError
from ardock.engine.explain.explanation import Explanation
from ardock.engine.explain.procedure import explained
from ardock.engine.model.assumptions import constraints
from ardock.engine.model.spec import Assumptions

_ALL = {"all": "every link and note"}
_KINDS = {
    "outside": "no other channel drives these",
    "never": "SOURCE TARGET: there is no such link",
    "order": "within a row, each acts only on those after it",
    "off": "remove all assumptions",
}


def shown_explanation(session: Session, state: State) -> Explanation | None:
    """The one that left the present model, if there is one."""
    answers = (view.found for view in reversed(session.views) if isinstance(view, views.Answer))
    return next((found for found in answers if found and found.model is state.model), None)


def _before_treatment(state: State) -> State:
    """A second explain starts where the first did, and so gives the same answer."""
    steps = [step for step in state.earlier if isinstance(step, DataStep)]
    last = next((step for step in reversed(steps) if not step.before), None)
    if not (last and last.name == "explain"):
        return state
    spec, kept = replace(last.spec, assumed=state.spec.assumed), [s for s in steps if s is not last]
    return replace(state, data=last.data, spec=spec, earlier=tuple(kept))


def _run(session: Session, state: State) -> tuple[State, Explanation]:
    state = _before_treatment(state)
    data, given = state.recording, state.spec
    spec = replace(given, initial=state.initial)
    found = explained(data, spec, session.executor, session.progress)
    spec = replace(given.standing, terms=found.model.recording("explain").terms)
    if found.data is not data or spec.terms != given.terms:
        state = replace(state, earlier=(*state.earlier, DataStep("explain", data, given)))
    state = replace(state, data=found.data, spec=spec, initial=found.model.initial)
    state = analysis.adopt(session, state, found.model)
    return replace(state, experiment=state.experiment._replace(shocks="average")), found


@command(
    "explain [all|SOURCE] [TARGET]",
    "treat the data, and say what drives what",
    needs="nothing",
    completions={**_ALL, CHANNEL: ""},
)
def explain(session: Session, state: State, words: Sequence[str]) -> Outcome:
    if len(words) == 1:
        parsing.choice(words[0], _ALL, "explain, explain all or explain SOURCE TARGET")
    ends = [_label(word, state) for word in words] if len(words) == 2 else []
    if ends and ends[0] == ends[1]:
        raise InputError(f"A link joins two channels, and {ends[0]} is named twice. Name two.")
    found, replaced = shown_explanation(session, state), []
    current = (
        found
        and found.data is state.data
        and found.model.recording("explain").terms == state.spec.terms
    )
    if not (found and current and ends):
        if (
            state.model
            and not state.model.tests
            and (state.model.ridge or state.model.rank is not None)
        ):
            method = state.model.method
            replaced.append(Note(f"explain fits its own model, in place of the {method} one."))
        state, found = _run(session, state)
    session.say(*replaced)
    if ends:
        session.show(pair.story(found, ends[0], ends[1]))
    else:
        session.show(views.in_text(found) if words else views.one_screen(found, len(replaced)))
    return analysis.prompt(session, state)


def _label(word: str, state: State) -> str:
    """Numbers are those of the present data. A channel that explain left out keeps its label."""
    untreated, labels = _before_treatment(state).recording.labels, state.recording.labels
    return (
        word if word in untreated and word not in labels else labels[parsing.channel(word, labels)]
    )


def _with_assumption(
    assumed: Assumptions, words: Sequence[str], labels: Sequence[str]
) -> Assumptions:
    kind = parsing.choice(words[0], _KINDS)
    named = tuple(labels[k] for k in parsing.channels(words[1:], labels))
    least, most, usage = {
        "off": (0, 0, "assume off"),
        "outside": (1, len(named), "assume outside CHANNELS"),
        "never": (2, 2, "assume never SOURCE TARGET"),
        "order": (2, len(named), "assume order CHANNELS, with two or more"),
    }[kind]
    parsing.counted_words(named, least, most, f"it as: {usage}")
    if kind == "outside":
        return replace(assumed, outside=tuple(dict.fromkeys((*assumed.outside, *named))))
    if kind == "never":
        return replace(assumed, never=tuple(dict.fromkeys((*assumed.never, (named[0], named[1])))))
    orderings = tuple(dict.fromkeys((*assumed.orderings, named)))
    return replace(assumed, orderings=orderings) if kind == "order" else Assumptions()


@command(
    "assume [outside|never|order|off] [k]...",
    "say what you know of the system",
    needs="nothing",
    completions=_KINDS,
)
def assume(session: Session, state: State, words: Sequence[str]) -> Outcome:
    data, assumed = state.recording, state.spec.assumed
    if words:
        assumed = _with_assumption(assumed, words, data.labels)
        constraints(assumed, data.labels)
    said = Note(
        f"Assumed: {link_words.assumptions(assumed)}." if assumed else "Nothing is assumed."
    )
    if assumed == state.spec.assumed:
        session.say(said)
        return state
    changed, name = replace(state, spec=replace(state.spec, assumed=assumed)), " ".join(words)
    explaining = bool(state.model and state.model.tests)
    if explaining:
        changed, found = _run(session, changed)
        session.show(views.one_screen(found))
    else:
        then = "Type explain or refit to use it." if state.model else "The next fit will use it."
        session.say(said, Note(then, "hint"))
    step = DataStep(f"assume {name}", changed.recording, changed.spec, before=state)
    changed = replace(changed, earlier=(*changed.earlier, step))
    return analysis.prompt(session, changed) if explaining else changed
