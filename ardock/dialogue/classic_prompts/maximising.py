"""`DALL?`, and the E-MARTS file that lets a fit be resumed."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.classic_prompts import analysis
from ardock.dialogue.session.file_paths import find
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import INTERRUPTED, PATH, Completions, Prompt, Stop
from ardock.dialogue.values.state import State
from ardock.display.view import Note, Part, duration, warning
from ardock.display.views import likelihood as views
from ardock.display.views.model import controller, headline
from ardock.engine.fit.estimation import seconds_to_maximise, too_costly
from ardock.engine.kalman import warm_up
from ardock.engine.mle.identification import assessed
from ardock.engine.mle.multistart import can_improve, dall
from ardock.engine.model.ar_model import LIKELIHOOD, NOT_FOR_DALL, ARModel
from ardock.engine.model.spec import FitSpec
from ardock.files.written.wk import format_wk, parse_wk

_DALL = {"y": "maximise the likelihood", "n": "go on to the analysis"}
_NOTABLE_SECONDS = 10


def prepare_filter(session: Session, diffuse: bool) -> None:
    """Have the filter compiled meanwhile, if somebody has to type more answers before it runs."""
    if all(source.interactive for source in session.sources):
        warm_up.start(diffuse)


def resume(session: Session, state: State) -> Prompt:
    def answer(text: str) -> Prompt:
        own = session.output.folder / parsing.unquoted(text)
        path = own if text == default and own.is_file() else find(session, parsing.unquoted(text))
        untouched = state.opened if not state.recording.steps else None
        model, rival, data = parse_wk(path, filter(None, [state.recording, untouched]))
        if data.labels != state.recording.labels:
            session.say(Note(f"Its own channels now hold: {', '.join(data.labels)}."))
        model = assessed(model) if model.converged else model
        if model.initial != state.initial:
            session.say(Note(f"Its initial data length, {model.initial}, now holds."))
        stored = FitSpec.of(model)
        resumed = replace(state, initial=model.initial, unrestricted_aic=rival, transfer=None)
        spec = replace(state.spec, terms=stored.terms, inputs=stored.inputs).standing
        resumed = replace(resumed, data=data, spec=spec)
        return arrive(session, resumed, model, resumed=True)

    default = f"{state.name}.WK"
    return Prompt("E-MARTS file:", default, answer, state, {PATH: ""})


def arrive(session: Session, state: State, model: ARModel, resumed: bool = False) -> Prompt:
    session.say(*headline(model), *controller(model, state.unrestricted_aic))
    _save(session, state, model, backup=True)
    return _dall(session, state, model, backup=resumed)


def _save(session: Session, state: State, model: ARModel, backup: bool) -> None:
    """The steps of one fit make no backups, which would push out the earlier fit's."""
    content = format_wk(model, state.unrestricted_aic)
    if path := session.write_own(state.name, ".WK", content, backup=backup):
        session.say(Note(f"E-MARTS file = {path}", "hint"))


def _advice(model: ARModel) -> tuple[str, list[Part]]:
    """(the default answer, the reason)."""
    if model.method in NOT_FOR_DALL:
        return "n", [Note(NOT_FOR_DALL[model.method], "hint")]
    if model.method == LIKELIHOOD:
        return "n", []
    if not can_improve(model):
        return "n", [Note("Least squares has reached the maximum likelihood already.", "hint")]
    count, seconds, costly = model.parameter_count, seconds_to_maximise(model), too_costly(model)
    text = f"DALL can improve this fit of {count:,} parameters"
    if seconds > _NOTABLE_SECONDS:
        text += f", and will cost {duration(seconds)}"
    return "n" if costly else "y", [Note(f"{text}.", "hint")]


def _dall(session: Session, state: State, model: ARModel, backup: bool) -> Prompt:
    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text) or [text]
        going = parsing.choice(word, _DALL, "y, y davidon or n") == "y"
        parsing.counted_words(rest, 0, going, "y, y davidon or n")
        if not going:
            return analysis.enter(session, state, model)
        if model.method in NOT_FOR_DALL:
            session.say(Note(NOT_FOR_DALL[model.method]))
            return _dall(session, state, model, backup)
        algorithm = parsing.choice(rest[0], ["davidon"], "y or y davidon") if rest else "bfgs"
        return _maximise(session, state, model, algorithm, backup)

    def completions(before: Sequence[str]) -> Completions:
        return {"davidon": "by Davidon's variance algorithm"} if before else _DALL

    default, reason = _advice(model)
    return Prompt("DALL?", default, answer, state, completions, reason)


def _maximise(
    session: Session, state: State, start: ARModel, algorithm: str, backup: bool
) -> Prompt:
    found = dall(start, algorithm, session.executor, session.progress)
    model, interrupted = found.model, found.interrupted
    if model.controller and (model.components or model.noise or model.recording("DALL").gaps):
        # Here least squares does not give the unrestricted model's maximum either.
        state = replace(state, unrestricted_aic=None)
        if not interrupted:
            freed = replace(model, controller=None, restriction=None)
            rival = dall(freed, executor=session.executor, progress=session.progress)
            interrupted = rival.interrupted
            state = replace(state, unrestricted_aic=None if interrupted else rival.model.aic)
    _save(session, state, model, backup)
    view = views.maximisation(found)
    parts = [*view.parts, *controller(model, state.unrestricted_aic), *map(warning, model.notes)]
    session.show(replace(view, parts=parts))
    if interrupted and not session.interactive:
        raise Stop(INTERRUPTED, "Interrupted. Answer n at new model? to resume from the WK file.")
    for source in session.sources if interrupted else ():
        source.cancel()
    return _dall(session, state, model, backup=False)
