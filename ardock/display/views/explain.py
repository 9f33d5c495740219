"""The answer of `explain`: on one screen, or in full."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields

from rich.cells import cell_len

from ardock.display.view import (
    Columns,
    Graph,
    Network,
    Note,
    Part,
    Table,
    View,
    p_value,
    warning,
)
from ardock.display.views import link_words as words
from ardock.display.views.link_network import network
from ardock.display.views.link_words import Names
from ardock.engine.core.wording import counted, listed
from ardock.engine.explain.explanation import (
    FILLED,
    FIRM,
    INCURABLE,
    LEAST_STRENGTH,
    NO_ROOM,
    Explanation,
    Link,
)
from ardock.engine.screening import descriptions

TITLE = "What drives what"
_WIDTH, _LINES = 80, 19  # the prompt and its menu take the rest of 80 x 24
_NARROWEST_LABEL = 6
_MANY_LINKS = 8  # from so many on, the picture as a whole comes first
_FEWEST_ROWS = 3
# These say that the answer is incomplete or at odds with the user, whichever links are shown.
_ALWAYS_SAID = ("assumption", "slow")


@dataclass(frozen=True, eq=False)
class Answer(View):
    """The screen's view, from which a report can make the full one."""

    found: Explanation | None = None

    @property
    def pictures(self) -> list[Graph | Network]:
        """One figure has no room for the data beside the network."""
        return [network(self.found)] if self.found else []


def link_table(found: Explanation, links: Sequence[Link], names: Names) -> list[Table]:
    rows = [
        [
            names(link.source),
            names(link.target),
            words.effect(found, link, names),
            words.delay(found, link),
            words.share(link.strength),
            words.grade(link),
        ]
        for link in links
    ]
    header = ["from", "to", "effect of +1", "delay", "share", "grade"]
    return [Table("", header, rows, 2)] if rows else []


def _fitting_names(found: Explanation, links: Sequence[Link]) -> Names:
    """With labels as long as leave the table within the screen's width."""
    for widest in range(words.WIDEST_LABEL, _NARROWEST_LABEL, -2):
        tables = link_table(found, links, Names(found, widest))
        columns = [column for one in tables for column in zip(one.header, *one.rows, strict=True)]
        if sum(max(map(cell_len, column)) + 2 for column in columns) - 2 <= _WIDTH:
            break
    return Names(found, widest)


def overview(found: Explanation, names: Names) -> list[Note]:
    """Which channels drive and which follow, by the firm links if there are any."""
    links = words.named_links(found)
    if len(links) < _MANY_LINKS:
        return []
    links = [link for link in links if link.grade == FIRM] or links
    balance = dict.fromkeys((k for link in links for k in (link.source, link.target)), 0.0)
    for link in links:
        balance[link.source] += link.strength
        balance[link.target] -= link.strength
    ranked = sorted(balance, key=lambda k: -abs(balance[k]))
    drive, follow = ([names(k) for k in ranked if sign * balance[k] > 0] for sign in (1, -1))
    looped = list(dict.fromkeys(names(k) for loop in found.loops for k in loop.channels))
    roles = {"Mostly driving": drive, "Following": follow, "In loops": looped}
    return [Note(" ".join(f"{role}: {listed(each, 4)}." for role, each in roles.items() if each))]


def together(
    found: Explanation, names: Names, most: int | None, commands: bool = True
) -> Iterator[Note]:
    for place, group in enumerate(words.groups(found)[:most]):
        text = f"{listed(map(names, group), 5)} move together faster than the rows show."
        if commands and not place:
            typed = " ".join(map(names.typed, group[:2]))
            text += f" If you know which leads, type it first: assume order {typed}"
        yield Note(text, "finding")


def absence(found: Explanation) -> Iterator[Note]:
    if found.model.channels == 1:
        yield Note("One channel has no links to test.", "finding")
    elif not words.named_links(found):
        what = "No lagged link was found" if words.groups(found) else "Nothing was found"
        least, reach = (
            words.share(max(found.detectable, LEAST_STRENGTH)),
            words.time(found, found.longest_delay),
        )
        seen = f"A link that removes {least} of the prediction error would be seen 4 times in 5"
        yield Note(f"{what}. {seen}. Delays up to {reach} were tried.", "finding")


def treatments(found: Explanation, names: Names) -> list[Note]:
    """In a few words each; `explain all` has their channels."""
    short = {
        "spikes": counted(len(found.glitches), "bad value"),
        "gaps": "gaps",
        "unit root": "possible unit roots",
        "volatility": "uneven noise",
    }
    done = []
    for note in found.notes:
        if note.cause in ("trend", "cycle", "step"):
            seen = note.text[0].lower() + note.text[1:]
            channels = descriptions.channel_names(found.model.labels, note.channels)
            done.append(seen.rpartition(f" in {channels}")[0])
        elif note.cause in short:
            done.append(short[note.cause])
    done += [f"the input {names(one.label)}" for one in found.model.recording("explain").inputs]
    sentences = [note.text for note in found.notes if note.cause == "left out"]
    sentences += [f"Allowed for: {'; '.join(done)}."] if done else []
    return [Note(" ".join(sentences), "hint")] if sentences else []


def _assumed(found: Explanation, links: Sequence[Link], names: Names) -> list[Note]:
    if not found.assumptions:
        return []
    lead = "* Rests on what you assumed" if any(link.assumed for link in links) else "Assumed"
    return [Note(f"{lead}: {words.assumptions(found.assumptions, names)}.")]


def _incomplete(found: Explanation) -> list[Note]:
    unseen = [n.text for n in found.notes if n.cause == "few rows" and "to check" not in n.text]
    said = [note.text for note in found.notes if note.cause in _ALWAYS_SAID]
    fitted = [note for note in found.model.notes if note in (NO_ROOM, FILLED)]
    return [warning(text) for text in (*said, *unseen, *fitted)]


def _next(found: Explanation, names: Names, hidden: int) -> Note:
    tips = [
        f"explain {names.typed(k.source)} {names.typed(k.target)}"
        for k in words.named_links(found)[:1]
    ]
    tips += ["explain all" + (f" ({counted(hidden, 'more link')})" if hidden else "")]
    tips += ["a to cut paths"] if found.loops else []
    return Note(f"Next: {'; '.join([*tips, 'report FILE.html'])}.", "hint")


def _heading(found: Explanation) -> Note:
    legend = " (share: of the prediction error that a link removes)"
    return Note(TITLE + legend * bool(words.named_links(found)), "heading")


def _height(parts: Sequence[Part]) -> int:
    notes = (part.text for part in parts if isinstance(part, Note))
    rows = sum(1 + len(part.rows) for part in parts if isinstance(part, Table))
    return rows + sum(len(textwrap.wrap(text, _WIDTH, break_on_hyphens=False)) for text in notes)


def one_screen(found: Explanation, said: int = 0) -> Answer:
    """As many links as fit 80 x 24 below `said` lines, with only what bears on those."""
    links = words.named_links(found)

    def screen(count: int, extras: int) -> list[Part]:
        shown = links[:count]
        names = _fitting_names(found, shown)
        pairs = {(link.source, link.target) for link in shown}
        loops = [
            Note(words.loop(loop, names))
            for loop in [
                one
                for one in found.loops
                if pairs.issuperset(
                    zip(one.channels, (*one.channels[1:], one.channels[0]), strict=True)
                )
            ][: min(extras, 1)]
        ]
        parts: list[Part] = [
            _heading(found),
            *overview(found, names),
            *link_table(found, shown, names),
            *together(found, names, extras or int(not links)),
            *absence(found),
            *loops,
            *(Note(text, "warning") for text in words.advice(found, shown, names)[: extras or 1]),
            *_assumed(found, shown, names),
            *_incomplete(found),
            *treatments(found, names),
        ]
        return [*parts, *names.key(), _next(found, names, len(links) - len(shown))]

    # Links come first, but a screen of many keeps a line or two for what goes with them.
    counts = range(min(len(links), _LINES), min(len(links), _FEWEST_ROWS) - 1, -1)
    layouts = [(len(links), extras) for extras in (3, 2) if len(links) <= _LINES]
    layouts += [*((count, 1) for count in counts), (_FEWEST_ROWS, 0), (1, 0)]
    options = (screen(*layout) for layout in layouts)
    fitting = (parts for parts in options if _height(parts) + said <= _LINES)
    return _answer(found, next(fitting, screen(1, 0)))


def _by_hand(found: Explanation) -> Note:
    model = found.model
    data = model.recording("explain")
    steps = [descriptions.term_command(term) for term in data.terms]
    if len(found.glitches):
        steps.insert(
            0, f"transform glitches {' '.join(model.labels) if data.inputs else ''}".strip()
        )
    order = f"{model.order} fixed" + (f" ridge {model.ridge:g}" if model.ridge else "")
    fit = f"refit with order {order} and mean {descriptions.mean_answer(model.terms - 1)}"
    if data.gaps:
        fit += f", and {'n' if model.converged is None else 'y'} at DALL?"
    return Note(f"By hand: {'; '.join([*steps, fit])}{'' if data.gaps else '.'}", "hint")


def findings(found: Explanation, commands: bool = True) -> list[Part]:
    """Every link that matters, with the loops and all notes."""
    links = words.named_links(found)
    names = _fitting_names(found, links) if commands else Names(found, sys.maxsize)
    parts: list[Part] = [_heading(found), *overview(found, names), *link_table(found, links, names)]
    parts += [*together(found, names, None, commands), *absence(found)]
    parts += [Note(words.loop(loop, names)) for loop in found.loops]
    parts += [
        *_assumed(found, links, names),
        *map(warning, words.advice(found, links, names, commands)),
    ]
    parts += [Note(note.text) for note in found.notes if note.cause not in INCURABLE]
    if inputs := found.model.recording("explain").inputs:
        parts.append(
            Note(f"Inputs, allowed for and not tested: {listed(i.label for i in inputs)}.")
        )
    parts += map(warning, found.caveats)
    if not found.notes:
        parts.append(Note("No trend, cycle, step, glitch or other trouble was seen."))
    if links:
        parts.append(Note("A driver that was not recorded can fake even a firm link."))
    return [*parts, *_every_test(found, names), *names.key()]


def in_text(found: Explanation) -> Answer:
    return _answer(found, [*findings(found), _by_hand(found)])


def _every_test(found: Explanation, names: Names) -> Iterator[Table]:
    rows = [
        [
            names(link.source),
            f"{'->' if link.directed else '--'} {names(link.target)}",
            words.grade(link),
            words.share(link.strength),
            p_value(link.q_value),
            words.delay(found, link),
            ", ".join(link.doubts),
        ]
        for link in found.links
    ]
    if rows:
        header = ["from", "to", "grade", "share", "q", "delay", "doubt"]
        yield Table("Every path that passed its test, weak ones too", header, rows, 2, 1)


def record_of(found: Explanation) -> dict[str, object]:
    return {
        "kind": "explain",
        "labels": found.model.labels,
        "order": found.model.order,
        "sigma": found.model.sigma,
        **({} if found.model.converged is None else {"converged": found.model.converged}),
        "links": [asdict(link) for link in found.links],
        "notes": [note._asdict() for note in found.notes],
        "loops": [loop._asdict() for loop in found.loops],
        "detectable": found.detectable,
        "assumptions": asdict(found.assumptions),
    }


def _answer(found: Explanation, parts: Sequence[Part]) -> Answer:
    def columns() -> Columns:
        named = {"source_label": "from", "target_label": "to"}
        rows = [asdict(link) | {"doubts": ", ".join(link.doubts)} for link in found.links]
        names = [field.name for field in fields(Link) if field.name not in ("source", "target")]
        return [(named.get(name, name), [row[name] for row in rows]) for name in names]

    return Answer(TITLE, parts, record_of(found), columns, keys=2, found=found)
