"""The answer of `explain` with its pictures, for a report or a notebook."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ardock.display.view import Note, Part, Table, View, p_value, view_of, warning
from ardock.display.views import link_words as words
from ardock.display.views.explain import Answer, findings, in_text, link_table
from ardock.display.views.link_network import network
from ardock.display.views.link_responses import responses
from ardock.display.views.link_words import Names
from ardock.display.views.treated import treated_series
from ardock.engine.core.wording import listed
from ardock.engine.explain.explanation import FIRM, TENTATIVE, WEAK, Explanation, Link
from ardock.engine.model.spec import Assumptions

_TITLES = {
    FIRM: "Firm links: nothing seen in the record could have faked them",
    TENTATIVE: "Tentative links: each passed its test, but could be false or reversed",
}
_DOUBTS = {
    "same row": "faster than the rows",
    "smooth": "filter or sensor noise",
    "change": "changing dynamics",
    "drift": "slow changes only",
    "marginal": "passes narrowly",
    "indirect": "a third channel",
    "nonlinear": "not linear",
}
_LEGEND = (
    "Effect of +1: how far the second channel moves, in its own units, when the first rises by 1 "
    "and stays, and by when. Delay: when it first acts. Share: of the prediction error that the "
    "link removes. q: the p-value, corrected for all pairs."
)


def _doubts(link: Link) -> str:
    return ", ".join(_DOUBTS.get(cause, cause) for cause in link.doubts)


def graded_tables(found: Explanation, links: Sequence[Link]) -> Iterator[Table]:
    """The screen's table, with a table for each grade in place of the column."""
    for grade, title in _TITLES.items():
        own = [link for link in links if link.grade == grade]
        for table in link_table(found, own, Names(found, sys.maxsize)):
            doubted = grade == TENTATIVE
            rows = [
                [source, target + " *" * link.assumed, *cells, p_value(link.q_value)]
                + [_doubts(link)] * doubted
                for link, (source, target, *cells, _) in zip(own, table.rows, strict=True)
            ]
            header = [*table.header[:-1], "q"] + ["doubt"] * doubted
            yield Table(title, header, rows, table.labels, grade=grade)


def _assumptions(found: Explanation, links: Sequence[Link]) -> Iterator[Note]:
    if not found.assumptions:
        return
    yield Note("What was assumed", "heading")
    yield Note(f"Taken as given: {words.assumptions(found.assumptions)}.")
    if resting := [f"{k.source_label} → {k.target_label}" for k in links if k.assumed]:
        paths = listed(resting, len(resting))
        yield Note(f"The direction or the grade of {paths} rests on that, and is marked *.")
    else:
        yield Note("No link's direction or grade rests on that.")


def _weak(found: Explanation) -> Iterator[Table]:
    rows = [
        [
            link.source_label,
            link.target_label,
            words.delay(found, link) + ", either way" * (not link.directed),
            words.share(link.strength),
            p_value(link.q_value),
        ]
        for link in found.links
        if link.grade == WEAK
    ]
    if rows:
        title = "Weak paths: too small to matter, or an echo of another link"
        yield Table(title, ["from", "to", "delay", "share", "q"], rows, 2, grade=WEAK)


def illustrated(found: Explanation, seed: int = 0) -> list[Part]:
    links = words.named_links(found)
    # The assumptions get a section of their own.
    told = findings(replace(found, assumptions=Assumptions()), commands=False)
    told = [part for part in told if not (isinstance(part, Note) and part.tone == "heading")]
    table = next((k for k, part in enumerate(told) if isinstance(part, Table) and links), 0)
    # The screen gives an example of each doubt. Here every link has its own, in the table.
    examples = list(map(warning, words.advice(found, links, Names(found, sys.maxsize), False)))
    notes = [part for part in told[table:] if isinstance(part, Note) and part not in examples]
    diagram = network(found)
    return [
        *told[:table],
        *([diagram] if diagram.arrows else []),
        *graded_tables(found, links),
        *([Note(_LEGEND, "hint")] if links else []),
        *(note for note in notes if note.tone == "finding"),
        *_assumptions(found, links),
        *responses(found, seed),
        Note("Notes and doubts", "heading"),
        *(note for note in notes if note.tone != "finding"),
        *_weak(found),
        Note("The record", "heading"),
        *treated_series(found),
    ]


class _Illustrated(Answer):
    @property
    def page_parts(self) -> Sequence[Part]:
        return illustrated(self.found) if self.found else self.parts


@view_of.register
def explanation(found: Explanation) -> View:
    return _Illustrated(**vars(in_text(found)))
