"""What a report keeps of a session's views: each finding once, and nothing to type."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ardock.display.view import Network, Note, Part, Table, View
from ardock.display.views import link_words as words
from ardock.display.views.explain import TITLE, Answer
from ardock.display.views.illustrated import graded_tables
from ardock.engine.explain.explanation import Explanation, Link

Cleaner = Callable[[str], str]


def _identity(link: Link) -> tuple[object, ...]:
    return link.source_label, link.target_label, link.grade, link.effect > 0


def _other_answer(found: Explanation, links: Sequence[Link]) -> View:
    """Of another stretch of the data, say, or under other assumptions."""
    data, assumed = found.data, words.assumptions(found.assumptions) or "nothing"
    about = (
        f"This was of {data.rows:,} rows of {data.channels} channels. Assumed: {assumed}. "
        "Only links that differ from the findings above are listed."
    )
    return View("Another run of the analysis", [Note(about), *graded_tables(found, links)])


def _tells_a_link(story: View) -> bool:
    """The tables hold a pair's link. Only why it has none is news."""
    openings = ("Firm:", "Tentative:", "Within a row,")
    return any(isinstance(part, Note) and part.text.startswith(openings) for part in story.parts)


def _with_news(found: Explanation | None, views: Sequence[View]) -> Iterator[View]:
    told = set(map(_identity, words.named_links(found))) if found else set()
    for view in views:
        if not (isinstance(view, Answer) and view.found):
            yield view
            continue
        if news := [k for k in words.named_links(view.found) if _identity(k) not in told]:
            told.update(map(_identity, news))
            yield _other_answer(view.found, news)
        if view.title != TITLE and not _tells_a_link(view):
            yield view


def _cleaned(view: View, clean: Cleaner) -> View:
    parts: list[Part] = []
    for part in view.parts:
        if isinstance(part, Table):
            parts.append(replace(part, title=clean(part.title)))
        elif not isinstance(part, Note) or part.tone == "verbatim":
            parts.append(part)
        elif text := clean(part.text):
            parts.append(replace(part, text=text))
    return View(view.title, parts)


def _is_finding(part: Part) -> bool:
    return isinstance(part, Network) or (
        isinstance(part, Note) and part.tone in ("finding", "warning")
    )


def contents(
    opening: View | None, found: Explanation | None, views: Sequence[View], clean: Cleaner
) -> tuple[View | None, list[View]]:
    """(the opening, the views that follow). `found` is what the opening tells, if anything."""
    opening = opening and _cleaned(opening, clean)
    said = list(filter(_is_finding, opening.parts)) if opening else []
    kept: list[View] = []
    for view in _with_news(found, views):
        parts = [part for part in _cleaned(view, clean).parts if part not in said]
        if parts and not any(parts == earlier.parts for earlier in kept):
            kept.append(View(view.title, parts))
    return opening, kept
