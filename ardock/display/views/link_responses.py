"""A graph for each firm link, and for each link that is not linear."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ardock.display import axes
from ardock.display.view import Graph, Line, Note, Part, percent
from ardock.display.views import link_words as words
from ardock.display.views.treated import response_graph
from ardock.engine.explain.explanation import FIRM, LINEAR, Explanation, Link
from ardock.engine.explain.held_steps import LEVEL, HeldStep, held_steps

_MOST_GRAPHS = 100  # each takes about a tenth of a second
_MOST_ROOM = 1.5  # for the band on each side, in heights of the curve
_FAR = 2  # the factor by which two estimates of an effect must differ to be worth a warning


def _title(link: Link) -> str:
    return f"Response: {link.source_label} → {link.target_label}"


def _doubt(found: Explanation, link: Link, step: HeldStep) -> str:
    if round(link.delay / found.model.sampling) > found.model.order:
        return "This link is slower than the model's lags, so the curve misses it."
    reached = np.sign(link.effect) * (step.response[None] if step.band is None else step.band)
    # Either end of the band may lie nearer, and a response may overshoot and fall back.
    if reached.max() * _FAR > abs(link.effect) > reached.min(axis=0).max() / _FAR:
        unsure = step.band is not None and not (step.band.prod(axis=0) > 0).any()
        return "The band includes 0 throughout, so the model leaves the size open." * unsure
    means = words.time(found, link.scale * found.model.sampling)
    how = f", measured between means of {means}," if link.scale > 1 else ""
    return f"The table's effect{how} is far from this curve. Neither size is reliable."


def _frame(link: Link, step: HeldStep) -> tuple[float, float] | None:
    """A draw that explodes must not flatten the curve."""
    if step.band is None:
        return None
    known = np.r_[0, link.effect, step.response]
    room = _MOST_ROOM * np.ptp(axes.extent(known))
    return axes.rounded(*axes.extent(known, step.band.clip(known.min() - room, known.max() + room)))


def _step_graph(found: Explanation, link: Link, step: HeldStep) -> Graph:
    time, model = step.time, found.model
    lines = [Line(time, step.response, "response")]
    if step.band is not None:
        lower, upper = step.band
        lines += [
            Line(time, lower, f"{percent(LEVEL)} band", "band"),
            Line(time, upper, "", "band"),
        ]
    lines.append(Line(time[[0, -1]], np.full(2, link.effect), "table's effect", "reference"))
    counted = model.sampling == 1 and model.unit in ("", "step")
    xlabel = "rows after the rise" if counted else f"time after the rise ({model.unit})"
    frame, caption = _frame(link, step), _doubt(found, link, step)
    return Graph(_title(link), xlabel, "", lines, frame, caption=caption)


def _linear(found: Explanation, links: list[Link], seed: int) -> Iterator[Part]:
    steps = held_steps(found.model, links[:_MOST_GRAPHS], seed)
    yield Note("How each firm link responds", "heading")
    yield Note(
        "The first channel rises by 1 and is held there. The curve shows how the second then moves "
        "in the model, in its own units, while the other channels respond too."
    )
    if steps[0].band is None:
        why = "its weights are shrunk (ridge)" if found.model.ridge else "its fit is approximate"
        yield Note(
            f"There are no bands: the model has no margins, because {why}. The curves give the "
            "shape and a rough size. The links' tests do not rest on this fit.",
            "warning",
        )
    yield from (_step_graph(found, link, step) for link, step in zip(links, steps, strict=False))
    if len(links) > len(steps):
        yield Note(f"These are the strongest {len(steps)} of {len(links)}.", "hint")


def _curves(found: Explanation, links: list[Link]) -> Iterator[Part]:
    yield Note("Links that are not linear", "heading")
    yield Note(
        "The linear model does not hold these. Each curve comes from the data: the mean response "
        "to the cause's level, within two standard errors."
    )
    curves = {(one.source, one.target): one for one in found.responses}
    for link in links:
        graph = response_graph(found, curves[link.source, link.target])
        lower, upper, mean = graph.lines[1], graph.lines[0], graph.lines[2]
        lines = [replace(mean, label="response"), replace(lower, label="band"), upper]
        caption = "" if link.grade == FIRM else "This link is tentative."
        yield replace(graph, title=_title(link), lines=lines, caption=caption)


def responses(found: Explanation, seed: int = 0) -> list[Part]:
    links = words.named_links(found)
    linear = [link for link in links if link.grade == FIRM and link.shape == LINEAR]
    curved = [link for link in links if link.shape != LINEAR]
    return [
        *(_linear(found, linear, seed) if linear else ()),
        *(_curves(found, curved) if curved else ()),
    ]
