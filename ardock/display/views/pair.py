"""One pair's whole story: its link with every doubt, or why there is none."""

from collections.abc import Iterator

import numpy as np

from ardock.display.view import Note, Part, number, p_value, warning
from ardock.display.views import link_words as words
from ardock.display.views.explain import Answer, record_of
from ardock.display.views.link_words import Names
from ardock.display.views.treated import response_graph
from ardock.engine.explain.explanation import FIRM, LEAST_STRENGTH, LINEAR, WEAK, Explanation, Link
from ardock.engine.explain.loops import shortest_route
from ardock.engine.model.assumptions import constraints
from ardock.engine.screening.descriptions import duration


def _told(found: Explanation, link: Link, names: Names) -> Iterator[Note]:
    source, target, share = names(link.source), names(link.target), words.share(link.strength)
    q_value = p_value(link.q_value)
    test = f"q {q_value}" if "<" in q_value else f"q = {q_value}"
    if not link.directed:
        way = "together" if link.sign > 0 else "oppositely"
        text = f"Within a row, {source} and {target} move {way} ({share} of the error, {test})."
        yield Note(
            text + (" That is too little to matter." if link.grade == WEAK else ""), "finding"
        )
        if link.grade != WEAK:
            typed = " ".join(map(names.typed, (link.source, link.target)))
            yield Note(
                f"The data do not say which leads. If you know, put it first: assume order {typed}"
            )
        return
    when = "within a row" if link.same_row else f"after {words.delay(found, link)}"
    verb = "raises" if link.effect > 0 else "lowers"
    action = (
        f"{verb} {target}"
        if link.shape == LINEAR
        else f"acts on {target} {words.shape(link, names)},"
    )
    yield Note(f"{link.grade.capitalize()}: {source} {action} {when} ({test}).", "finding")
    means = (
        f", once the record is averaged over {duration(found.data, link.scale)}"
        if link.scale > 1
        else ""
    )
    text = f"It removes {share} of the error in predicting {target}{means}."
    if link.grade == WEAK:
        echo = "what a noisy reading or a stronger link beside it would fake"
        text += (
            f" That is no more than {echo}." if link.doubts else " That is too little to matter."
        )
    elif link.shape == LINEAR:
        kind = "sudden" if link.same_row else "lasting"
        within = f" within {words.time(found, link.effect_time)}" if link.effect_time else ""
        text += f" A {kind} rise of 1 moves it by {number(link.effect, 2)}{within}."
    yield Note(text + (" Its grade rests on what you assumed." if link.assumed else ""))


def _route(found: Explanation, source: int, target: int) -> tuple[int, ...]:
    """The shortest chain of firm links, or nothing."""
    targets: dict[int, list[int]] = {}
    for start, end in sorted({(k.source, k.target) for k in found.links if k.grade == FIRM}):
        targets.setdefault(start, []).append(end)
    return shortest_route(targets, source, target)


def _why_none(found: Explanation, source: int, target: int, names: Names) -> str:
    tests, path = found.model.tests, f"from {names(source)} to {names(target)}"
    if constraints(found.assumptions, found.model.labels).forbidden[target, source]:
        return f"You assumed that there is no link {path}. Type assume off to test it."
    if not tests or np.isnan(tests.p_value[target, source]):
        why = (
            n.text
            for n in found.notes
            if n.cause in ("schedule", "few rows") and target in n.channels
        )
        return f"The path {path} was not tested. {' '.join(why)}"
    least = words.share(max(found.detectable, LEAST_STRENGTH))
    plain, corrected = tests.p_value[target, source], tests.q_value[target, source]
    return (
        f"No lagged link {path} passes (p = {plain:.2g}, and {corrected:.2g} corrected for all "
        f"pairs). One that removes {least} of the error would be seen 4 times in 5. Delays up to "
        f"{words.time(found, found.longest_delay)} were tried."
    )


def story(found: Explanation, source_label: str, target_label: str) -> Answer:
    labels, names = found.model.labels, Names(found)
    parts: list[Part] = []
    if absent := [label for label in (source_label, target_label) if label not in labels]:
        why = [
            note.text
            for note in found.notes
            if note.cause == "left out" and absent[0] not in found.data.labels
        ]
        parts.append(
            Note(f"{absent[0]} was not tested. {' '.join(why) or 'It is an input.'}", "finding")
        )
        return Answer("One pair", parts, record_of(found), found=found)
    source, target = labels.index(source_label), labels.index(target_label)
    pair = [link for link in found.links if {link.source, link.target} == {source, target}]
    own = [link for link in pair if link.source == source or not link.directed]
    own.sort(key=lambda link: (link.grade != FIRM, link.grade == WEAK, link.same_row))
    curves = [one for one in found.responses if (one.source, one.target) == (source, target)]
    parts += [response_graph(found, curve) for curve in curves]
    parts += [note for link in own for note in _told(found, link, names)]
    if all(link.same_row for link in own):
        parts.append(Note(_why_none(found, source, target, names), "plain" if own else "finding"))
    named = [link for link in own if link.grade != WEAK and link.directed]
    if not named and (route := _route(found, source, target)):
        parts.append(Note(f"It acts through other channels: {' -> '.join(map(names, route))}."))
    back = [link for link in pair if link not in own and link.grade != WEAK]
    for link in back[:1]:
        size = f"{words.share(link.strength)}, delay: {words.delay(found, link)}"
        parts.append(Note(f"The other way there is a {link.grade} link ({size})."))
    parts += map(warning, words.advice(found, named, names, drawn=True))
    if named and not curves and not found.model.recording("explain").inputs:
        steps = max(round(np.nan_to_num(named[0].effect_time) / found.data.sampling), 20)
        typed = f"l {names.typed(target)}, then irf {names.typed(source)} {steps} unit"
        parts.append(Note(f"For the response with every path at work, type {typed}.", "hint"))
    return Answer("One pair", [*parts, *names.key()], record_of(found), found=found)
