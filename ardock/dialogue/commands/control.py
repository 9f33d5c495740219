"""The command that designs a controller, and closes the loop."""

from collections.abc import Sequence
from dataclasses import replace

from ardock.dialogue.session.registry import CHANNEL, Outcome, command
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.settings import Experiment
from ardock.dialogue.values.state import OpenLoop, State
from ardock.display.view import Note
from ardock.display.views import control as views
from ardock.engine.analysis.control import Control, control
from ardock.engine.core.errors import InputError

_OPTIONS = {"close": "make the closed loop the current model", "all": "list every channel"}


def _controls_and_weights(
    words: Sequence[str], labels: Sequence[str]
) -> tuple[list[int], dict[int, float]]:
    """There are fewer controls than channels, so more words than channels end with the weights."""
    named = [word for word in words if "=" in word and word not in labels]
    plain = [word for word in words if word not in named]
    weights = {}
    if len(plain) > len(labels):
        plain, last = plain[: -len(labels)], plain[-len(labels) :]
        weights = {k: parsing.real(word, "each weight") for k, word in enumerate(last)}
    for label, _, value in (word.rpartition("=") for word in named):
        weights[parsing.channel(label, labels)] = parsing.real(value, "each weight")
    try:
        return parsing.channels(plain, labels), weights
    except InputError as error:
        more = f" Weights go last, one for each of the {len(labels)} channels."
        raise InputError(f"{error}{more * (len(plain) > 1)}") from None


def _closed(state: State, found: Control) -> State:
    """The controls follow the other channels within a row, so their shocks come last."""
    fitted = OpenLoop(state.fitted, state.draws, state.experiment)
    ordering = (*found.others, *found.controls)
    settings = Experiment(band=state.experiment.band, shocks="cholesky", ordering=ordering)
    changes = replace(state, model=found.model, draws=None, experiment=settings)
    return replace(changes, earlier=(*state.earlier, fitted))


@command(
    "control CHANNELS [WEIGHTS]...",
    "design a controller that sets these channels",
    completions={CHANNEL: "", **_OPTIONS},
)
def run_control(session: Session, state: State, words: Sequence[str]) -> Outcome:
    options = {word.lower() for word in words if word not in state.labels} & set(_OPTIONS)
    rest = [word for word in words if word in state.labels or word.lower() not in options]
    controls, weights = _controls_and_weights(rest, state.labels)
    # A second design starts from the fitted plant too, and not from the first one's loop.
    fitted = state.with_open_loop()
    found = control(
        fitted.fitted,
        controls,
        weights or None,
        draws=fitted.draws,
        seed=session.options.seed,
        progress=session.progress,
    )
    note = Note("save FILE.csv writes the gains. Add close to study the closed loop.", "hint")
    if "close" in options:
        note = Note("The closed loop is now the model, until undo.")
    session.show(views.control(found, [note], brief="all" not in options))
    return _closed(fitted, found) if "close" in options else state
