"""The answer of `explain`: on one screen, or in full with its network and the treated data."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields

from ardock.display.view import (
    Arrow,
    Columns,
    Graph,
    Network,
    Note,
    Part,
    Table,
    View,
    number,
    p_value,
    view_of,
    warning,
)
from ardock.display.views.treated import treated_series
from ardock.engine.explain.links import LEAST_STRENGTH
from ardock.engine.explain.results import INCURABLE, WEAK, Explanation, Link, Loop
from ardock.engine.screening import wording

TITLE = "What drives what"
_WIDTH, _LINES = 80, 19  # the prompt and its menu take the rest of 80 x 24
_FEWEST_LINKS, _MOST_SENTENCES, _MOST_COMMANDS = 3, 20, 6


@dataclass(frozen=True, eq=False)
class Answer(View):
    """The screen's view, from which a report can make the full one."""

    found: Explanation | None = None

    @property
    def pictures(self) -> list[Graph | Network]:
        """One figure has no room for the data beside the network."""
        return [_network(self.found)] if self.found else []


def _share(strength: float) -> str:
    return f"{100 * strength:.{0 if strength >= 0.0095 else 1}f}%" if strength >= 0.001 else "<0.1%"


def _sentence(found: Explanation, link: Link) -> Note:
    data, source, target = found.data, link.source_label, link.target_label
    verb = "raises" if link.sign > 0 else "lowers"
    if not link.directed:
        way = "together" if link.sign > 0 else "oppositely"
        text = f"{source} and {target} move {way} within a row"
    elif link.same_row:
        text = f"{source} {verb} {target} within a row, by the noise's shape"
    else:
        cycles = link.frequency * data.sampling
        where = "fast changes" if cycles > 0.45 else "slow changes"
        if 2 / data.span < cycles <= 0.45:
            where = f"period {wording.duration(data, 1 / cycles, 2)}"
        delay = wording.duration(data, link.delay / data.sampling)
        text = f"{source} {verb} {target} after {delay} ({where})"
    return Note(f"{_share(link.strength):>3} {link.grade}: {text}.", "finding")


def _loop(labels: Sequence[str], loop: Loop) -> Note:
    route = " -> ".join(labels[k] for k in (*loop.channels, loop.channels[0]))
    cut = f"Cutting {' -> '.join(labels[k] for k in loop.cut)}"
    if math.isnan(loop.ratio):
        effect = "With a unit root no variance can judge a cut."
    elif math.isinf(loop.ratio):
        effect = f"{cut} makes the model unstable."
    else:
        effect = (
            f"{cut} multiplies the variance of {labels[loop.channel]} by {number(loop.ratio, 2)}."
        )
    return Note(f"Loop: {route}. {effect}")


def _absence(found: Explanation) -> Iterator[Note]:
    if found.model.channels == 1:
        yield Note("One channel has no links to test.", "finding")
    elif all(link.same_row or link.grade == WEAK for link in found.links):
        what = "No lagged link that matters" if found.links else "Nothing"
        least = _share(max(found.detectable, LEAST_STRENGTH))
        seen = f"A lagged link of strength {least} would be seen 4 times in 5."
        yield Note(f"{what} was found. {seen}", "finding")


def _by_hand(found: Explanation, most: int | None) -> Note:
    model = found.model
    data = model.recording("explain")
    steps = [wording.term_command(term) for term in data.terms]
    if most and len(steps) > most:
        steps[most - 1 :] = [f"{len(steps) - most + 1} more terms (see explain all)"]
    if len(found.glitches):
        steps.insert(
            0, f"transform despike {' '.join(model.labels) if data.inputs else ''}".strip()
        )
    fit = f"refit with order {model.order} fixed and mean {wording.mean_answer(model.terms - 1)}"
    if data.gaps:
        fit += f", and {'n' if model.converged is None else 'y'} at DALL?"
    return Note(f"By hand: {'; '.join([*steps, fit])}{'' if data.gaps else '.'}", "hint")


def _next(found: Explanation) -> Note:
    causes, tips = {note.cause for note in found.notes}, []
    if strong := [link for link in found.links if link.grade != WEAK and not link.same_row]:
        link = strong[0]
        tips.append(f"l {link.target + 1} and irf {link.source + 1} for the response")
    tips += ["breaks or rolling"] if "change" in causes else []
    tips += ["unitroot"] if "unit root" in causes else []
    tips += ["resample"] if "smooth" in causes else []
    tips += ["a to cut paths"] if found.loops else []
    tips += ["P", "check", "report FILE.html"]
    return Note(f"Next: {'; '.join(tips[:4])}.", "hint")


def _notes(found: Explanation, *, together: bool) -> list[Note]:
    treated = [note.text for note in found.notes if note.cause not in INCURABLE]
    if inputs := found.model.recording("explain").inputs:
        treated.append(
            f"Inputs, allowed for and not tested: {wording.listed(i.label for i in inputs)}."
        )
    if not found.notes:
        treated.append("No trend, cycle, step, glitch or other trouble was seen.")
    plain = [Note(" ".join(treated))] if together and treated else list(map(Note, treated))
    return [*plain, *map(warning, found.caveats)]


def _heading(found: Explanation) -> list[Note]:
    if all(link.grade == WEAK for link in found.links):
        return [Note(TITLE, "heading")]
    return [Note(f"{TITLE}, by the share of prediction error that each link removes", "heading")]


def _left_out(links: Sequence[Link], remedy: str) -> list[Note]:
    weak = sum(link.grade == WEAK for link in links)
    counts = [wording.counted(len(links) - weak, "more link")] if len(links) > weak else []
    counts += [f"{wording.counted(weak, 'link')} too weak to matter"] if weak else []
    return [Note(f"Not shown: {' and '.join(counts)}. {remedy}", "hint")] if links else []


def _height(notes: Sequence[Note]) -> int:
    return sum(len(textwrap.wrap(note.text, _WIDTH, break_on_hyphens=False)) for note in notes)


def one_screen(found: Explanation, said: int = 0) -> Answer:
    """As many links and loops as fit 80 x 24, below `said` lines."""
    strong = [link for link in found.links if link.grade != WEAK]
    weak = [link for link in found.links if link.grade == WEAK]
    loops = [_loop(found.model.labels, loop) for loop in found.loops]

    def screen(count: int, loop_count: int, together: bool, hints: int = 2) -> list[Note]:
        return [
            *_heading(found),
            *(_sentence(found, link) for link in strong[:count]),
            *_absence(found),
            *_left_out([*strong[count:], *weak], "Type explain all."),
            *loops[:loop_count],
            *_notes(found, together=together),
            *[_by_hand(found, _MOST_COMMANDS), _next(found)][:hints],
        ]

    counts = range(min(len(strong), _LINES), 0, -1)
    layouts = (
        [(len(strong), len(loops), False), (len(strong), 1, False)] if len(strong) < 15 else []
    )
    layouts += [(count, 1, True) for count in counts if count >= _FEWEST_LINKS]
    options = [screen(*layout) for layout in layouts]
    options += [screen(count, 1, True, hints) for count, hints in ((3, 2), (3, 1), (2, 1), (2, 0))]
    parts = next((one for one in options if _height(one) + said <= _LINES), options[-1])
    return _answer(found, parts)


def in_text(found: Explanation) -> Answer:
    """Every link, loop and note."""
    strong = [link for link in found.links if link.grade != WEAK][:_MOST_SENTENCES]
    parts: list[Part] = [*_heading(found), *(_sentence(found, link) for link in strong)]
    parts += [*_absence(found), *(_loop(found.model.labels, loop) for loop in found.loops)]
    parts += [*_notes(found, together=False), _by_hand(found, None)]
    if found.links:
        parts.append(Note("A driver that was not recorded can fake even a firm link."))
    return _answer(found, [*parts, *_table(found)])


@view_of.register
def explanation(found: Explanation) -> View:
    text = in_text(found).parts
    notes = [part for part in text if isinstance(part, Note)]
    return _answer(found, [*notes, _network(found), *treated_series(found), *text[len(notes) :]])


def _table(found: Explanation) -> Iterator[Table]:
    rows = [
        [
            link.source_label,
            f"{'->' if link.directed else '--'} {link.target_label}",
            *(link.grade, _share(link.strength), p_value(link.q_value), number(link.delay)),
            *("+" if link.sign > 0 else "-", number(link.frequency, 3), ", ".join(link.doubts)),
        ]
        for link in found.links
    ]
    header = ["from", "to", "grade", "share", "q", "delay", "", "freq.", "doubt"]
    if rows:
        unit = found.model.unit
        yield Table(
            f"Every link (delay in {unit}, frequency in cycles per {unit})", header, rows, 2, 1
        )


def _network(found: Explanation) -> Network:
    strong = [link for link in found.links if link.grade != WEAK]
    arrows = [
        Arrow(
            link.source,
            link.target,
            link.grade if not link.same_row else "same row" if link.directed else "undirected",
            math.sqrt(link.strength / strong[0].strength),
        )
        for link in strong
    ]
    return Network("The network", found.model.labels, arrows)


def _answer(found: Explanation, parts: Sequence[Part]) -> Answer:
    def columns() -> Columns:
        named = {"source_label": "from", "target_label": "to"}
        names = [*named, *(field.name for field in fields(Link)[4:-1])]
        cells = [(named.get(n, n), [getattr(link, n) for link in found.links]) for n in names]
        return [*cells, ("doubts", [", ".join(link.doubts) for link in found.links])]

    record = {
        "kind": "explain",
        "labels": found.model.labels,
        "order": found.model.order,
        "sigma": found.model.sigma,
        **({} if found.model.converged is None else {"converged": found.model.converged}),
        "links": [asdict(link) for link in found.links],
        "notes": [note._asdict() for note in found.notes],
        "loops": [loop._asdict() for loop in found.loops],
        "detectable": found.detectable,
    }
    return Answer(TITLE, parts, record, columns, keys=2, found=found)
