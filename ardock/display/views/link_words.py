"""Links, their doubts and the user's assumptions in words, for the screen and the report."""

import math
import re
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from ardock.display.view import Note, number
from ardock.engine.core.wording import listed
from ardock.engine.explain.explanation import FIRM, LINEAR, TENTATIVE, WEAK, Explanation, Link, Loop
from ardock.engine.model.spec import Assumptions
from ardock.engine.screening.descriptions import duration

WIDEST_LABEL, _TYPED_LABEL = 24, 15
_SHAPES = {
    "above": "only above {}",
    "below": "only below {}",
    "saturation": "levels off at {}",
    "dead band": "dead band to {}",
    "even": "either way",
    "curved": "not linear",
}
# Doubts that say only that a link may be reversed.
_OF_DIRECTION = {"same row", "smooth", "gaps"}


class Names:
    """The channels' labels, with the long ones shortened. Those that were used make the key."""

    def __init__(self, found: Explanation, widest: int = WIDEST_LABEL) -> None:
        self.labels, self.numbers, self.widest = found.model.labels, found.data.labels, widest
        self.used: dict[str, str] = {}

    def __call__(self, channel: int | str) -> str:
        label = channel if isinstance(channel, str) else self.labels[channel]
        if cell_len(label) <= self.widest or label not in self.numbers:
            return label
        start = f"{self.numbers.index(label) + 1}:"
        # Labels often differ only at their ends, so both ends are kept.
        tail = (self.widest - len(start)) // 3
        head = set_cell_size(label, self.widest - len(start) - cell_len(label[-tail:]) - 1)
        short = f"{start}{head.rstrip()}~{label[-tail:].lstrip()}"
        self.used[short] = label
        return short

    def typed(self, channel: int) -> str:
        """As a command takes it: by number, unless the label is one short word."""
        label = self.labels[channel]
        plain = re.fullmatch(r"[^\W\d][\w.]*", label) and cell_len(label) <= _TYPED_LABEL
        return label if plain and label.lower() != "all" else str(self.numbers.index(label) + 1)

    def key(self) -> list[Note]:
        pairs = "; ".join(
            f"{short.partition(':')[0]} {label}" for short, label in self.used.items()
        )
        return [Note(f"Key: {pairs}.", "hint")] if pairs else []


def share(strength: float) -> str:
    return f"{100 * strength:.{0 if strength >= 0.0095 else 1}f}%" if strength >= 0.001 else "<0.1%"


def time(found: Explanation, length: float) -> str:
    return duration(found.data, length / found.data.sampling, 3)


def named_links(found: Explanation) -> list[Link]:
    """The firm ones first. A pair that acts both within a row and later stands once."""
    named = [link for link in found.links if link.grade != WEAK and link.directed]
    named.sort(key=lambda link: (link.grade != FIRM, link.same_row))
    once = {(link.source, link.target): link for link in reversed(named)}
    return sorted(once.values(), key=lambda link: (link.grade != FIRM, -link.strength))


def groups(found: Explanation) -> list[list[int]]:
    """Channels that move together within a row, with no sign of which leads."""
    joined: list[list[int]] = []
    told = [{link.source, link.target} for link in named_links(found)]
    for link in found.links:
        if link.grade != WEAK and not link.directed and {link.source, link.target} not in told:
            ends = [link.source, link.target]
            touched = [group for group in joined if set(group) & set(ends)]
            place = joined.index(touched[0]) if touched else len(joined)
            joined = [group for group in joined if group not in touched]
            joined.insert(place, list(dict.fromkeys(k for one in (*touched, ends) for k in one)))
    return joined


def shape(link: Link, names: Names) -> str:
    """As in "only above 21 °C", with the unit that the source's label states."""
    if link.shape == "product":
        own = link.partner == link.target_label
        return "varies with its level" if own else f"together with {names(link.partner)}"
    unit = re.search(r"[(\[]([^()\[\]]{1,8})[)\]]\s*$", link.source_label)
    return _SHAPES[link.shape].format(number(link.level, 3) + (f" {unit[1]}" if unit else ""))


def effect(found: Explanation, link: Link, names: Names) -> str:
    if link.shape != LINEAR:
        return shape(link, names)
    size = ("+" if link.effect > 0 else "") + number(link.effect, 2)
    return f"{size} in {time(found, link.effect_time)}" if link.effect_time else size


def delay(found: Explanation, link: Link) -> str:
    return "same row" if link.same_row else time(found, link.delay)


def grade(link: Link) -> str:
    return link.grade + "*" * link.assumed


def loop(found: Loop, names: Names) -> str:
    route = " -> ".join(map(names, (*found.channels, found.channels[0])))
    cut = f"Cutting {' -> '.join(map(names, found.cut))}"
    if math.isnan(found.ratio):
        return f"Loop: {route}."
    if math.isinf(found.ratio):
        return f"Loop: {route}. {cut} makes the model unstable."
    ratio = number(found.ratio, 2)
    return f"Loop: {route}. {cut} multiplies the variance of {names(found.channel)} by {ratio}."


def assumptions(assumed: Assumptions, names: Names | None = None) -> str:
    def name(label: str) -> str:
        return names(label) if names else label

    parts = (
        [f"no other channel drives {listed(map(name, assumed.outside), 6, 'or')}"]
        if assumed.outside
        else []
    )
    parts += [f"{name(source)} never drives {name(target)}" for source, target in assumed.never]
    parts += [f"within a row, {' before '.join(map(name, one))}" for one in assumed.orderings]
    return "; ".join(parts)


def settled_by_direction(link: Link) -> bool:
    """Whether to rule out the reverse link would make this one firm."""
    return link.grade == TENTATIVE and set(link.doubts) <= _OF_DIRECTION


def advice(
    found: Explanation,
    links: Sequence[Link],
    names: Names,
    commands: bool = True,
    drawn: bool = False,
) -> list[str]:
    """Why these links are tentative or odd, and what to do: one sentence for each kind of doubt."""
    sentences: dict[str, str] = {}
    named = {(link.source, link.target) for link in named_links(found)}
    logs = {(one.source, one.target) for one in found.responses if one.logs}
    for link in links:
        source, target = names(link.source), names(link.target)
        path, (first, second) = (
            f"{source} -> {target}",
            map(names.typed, (link.source, link.target)),
        )
        told = {
            "change": (f"{path} may come of a change in the dynamics.", "Type breaks."),
            "indirect": (
                f"{path} may only reflect a third channel that drives both.",
                "Compare their links.",
            ),
            "marginal": (f"{path} passes only narrowly.", "More rows would settle it."),
            "drift": (f"{path} shows only in slow changes.", "A longer record would settle it."),
            "few rows": ("The rows are too few to check what fakes links.", "Record more."),
        }
        causes = [cause for cause in link.doubts if cause in told]
        if link.shape != LINEAR:
            causes = ["nonlinear"]
            remedy = f"Type explain {first} {second} for its curve." * (not drawn)
            if (link.source, link.target) in logs:
                remedy = "In logs it is: type transform log, and explain."
            told["nonlinear"] = f"{path} is not linear, so P and irf miss part of it.", remedy
        if settled_by_direction(link) and (link.target, link.source) in named:
            causes.append("echo")
            told["echo"] = (
                f"{path} may only be an echo of the link the other way.",
                "Faster rows would tell.",
            )
        elif settled_by_direction(link):
            causes.append("direction")
            remedy = f"If you know it is not, type: assume never {second} {first}"
            told["direction"] = f"{path} may be reversed.", remedy
        for cause in causes:
            sentences.setdefault(cause, " ".join(told[cause][: 1 + commands]).strip())
    return list(sentences.values())
