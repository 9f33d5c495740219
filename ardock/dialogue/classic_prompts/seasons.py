"""The prompts of a trend and seasonal mean: periods, and BAYSEA's search channel by channel."""

from __future__ import annotations

from ardock.dialogue.classic_prompts import maximising, structure
from ardock.dialogue.classic_prompts.draft import Draft
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import Prompt
from ardock.display.view import Note, duration
from ardock.display.views.data import channel_list
from ardock.display.views.likelihood import weights_table
from ardock.engine.data.recording import Recording
from ardock.engine.fit.estimation import Adjustments
from ardock.engine.mle.baysea import (
    EVALUATIONS,
    FIRST_GUESS_ABUSE,
    LONG_PERIOD,
    Adjustment,
    baysea,
    cycle_for,
)
from ardock.engine.mle.components import StateLayout
from ardock.engine.mle.initial_values import adjust_all, adjust_channel, require_periods

_MODES = {"f": "all channels automatically", "a": "this channel automatically", "m": "by hand"}
_RIGID = {"g": "accept the last one tried", "c": "try another: c RIGID"}

Trials = tuple[Adjustment, ...]


def _usual_period(data: Recording) -> int:
    """A year of months or quarters, where the data hold a few; else a trend alone."""
    months = data.timeline.months if data.timeline else 0
    shortest = min(trial.stop - trial.start for trial in data.trials)
    return 12 // months if months in (1, 2, 3, 4, 6) and shortest * months >= 36 else 1


def baysea_seconds(rows: int, period: int) -> float:
    return EVALUATIONS * rows * period**2 * 1e-9


def _warn_of_long_period(session: Session, draft: Draft, chosen: tuple[int, ...]) -> None:
    """DALL's time depends on the order, so it is quoted once that is chosen, and only then."""
    data, period = draft.data, max(chosen)
    size = StateLayout(draft.spec.max_order or 1, chosen, (False,) * data.channels).size
    search = duration(sum(baysea_seconds(data.rows, period) for period in chosen))
    text = (
        f"Period {period} makes a state of up to {size} values. It will cost {search} for the "
        f"search, and far more for DALL. A smooth season is quick as a cycle: go back to new "
        f"model?, type {cycle_for(period)}, and give period 1."
    )
    session.say(Note(text, "warning"))


def periods(session: Session, draft: Draft) -> Prompt:
    state, data, spec = draft
    maximising.prepare_filter(session, diffuse=True)

    def answer(text: str) -> Prompt:
        chosen = tuple(parsing.whole(word, "each period") for word in parsing.words_of(text))
        require_periods(data, chosen, spec.max_order or 0)
        if max(chosen) >= LONG_PERIOD:
            _warn_of_long_period(session, draft, chosen)
        return _search_mode(session, draft.answered(periods=chosen), ())

    default = " ".join([str(_usual_period(data))] * data.channels)
    return Prompt("give periods:", default, answer, state, intro=[channel_list(data.labels)])


def _adjust(session: Session, draft: Draft, k: int, rigid: float | None) -> Trials:
    """One channel's adjustment, with DD of least ABIC."""
    data, progress = draft.data, session.progress
    found = adjust_channel(
        data, draft.spec.periods or (), k, rigid=rigid, abuse=1, progress=progress
    )
    if found:
        session.say(weights_table([data.labels[k]], [found]))
    return found


def _search_mode(session: Session, draft: Draft, done: Adjustments) -> Prompt:
    data, k = draft.data, len(done)
    if k == data.channels:
        return structure.order_table(session, draft, done)
    modes = {key: text for key, text in _MODES.items() if key != "f" or not k}

    def answer(text: str) -> Prompt:
        mode = parsing.choice(text, modes)
        if mode == "a":
            return _abuse(session, draft, done, _adjust(session, draft, len(done), None))
        if mode == "m":
            return _rigid(session, draft, done, _adjust(session, draft, len(done), 1.0))
        found = adjust_all(data, draft.spec.periods or (), session.executor, session.progress)
        session.say(weights_table(data.labels, found))
        return _search_mode(session, draft, found)

    text = "search mode: " + "".join(f"{mode}?" for mode in modes)
    intro = [Note(f"Channel {k + 1} {data.labels[k]}")] if k else []
    return Prompt(text, next(iter(modes)), answer, draft.state, modes, intro)


def _rigid(session: Session, draft: Draft, done: Adjustments, found: Trials) -> Prompt:
    def answer(text: str) -> Prompt:
        word, *rest = parsing.words_of(text) or [text]
        trying = parsing.choice(word, _RIGID, "g, or c and a number") == "c"
        parsing.counted_words(rest, trying, trying, "g alone, or c and a number, as in c 0.5")
        if not trying:
            return _abuse(session, draft, done, found)
        return _rigid(
            session, draft, done, _adjust(session, draft, len(done), parsing.real(rest[0], "RIGID"))
        )

    return Prompt("RIGID: g?c?", "g", answer, draft.state, _RIGID)


def _abuse(session: Session, draft: Draft, done: Adjustments, found: Trials) -> Prompt:
    data = draft.data

    def answer(text: str) -> Prompt:
        abuse = parsing.real(parsing.only(text, "the abuse factor"), "the abuse factor")
        column = data.values[:, len(done)]
        abused = tuple(
            baysea(column[trial], one.period, dd=one.dd, rigid=one.rigid, abuse=abuse)
            for trial, one in zip(data.trials, found, strict=False)
        )
        return _search_mode(session, draft, (*done, abused))

    return Prompt("abuse-factor:", f"{FIRST_GUESS_ABUSE:g}", answer, draft.state)
