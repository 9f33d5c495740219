"""The links of `explain` as a network."""

import math

from ardock.display.view import Arrow, Network
from ardock.display.views import link_words as words
from ardock.engine.explain.explanation import LINEAR, WEAK, Explanation, Link

_ONE_WAY = ("above", "below", "saturation", "dead band")  # shapes that only rise or only fall


def _sign(found: Explanation, link: Link) -> str:
    rise = link.effect if link.directed else link.sign
    if link.shape != LINEAR:
        if link.shape not in _ONE_WAY:
            return "±"
        curve = next(one for one in found.responses if one[:2] == (link.source, link.target))
        rise = curve.y[-1] - curve.y[0]
    return "+" if rise > 0 else "\N{MINUS SIGN}"


def _joining(found: Explanation) -> list[Link]:
    """The strongest links that hold each group together. All of them would hide the arrows."""
    group = {k: {k} for k in range(found.model.channels)}
    named = [{link.source, link.target} for link in words.named_links(found)]
    chosen = []
    for link in found.links:
        if link.directed or link.grade == WEAK or {link.source, link.target} in named:
            continue
        if link.target not in group[link.source]:
            joined = group[link.source] | group[link.target]
            group |= dict.fromkeys(joined, joined)
            chosen.append(link)
    return chosen


def network(found: Explanation) -> Network:
    links = [*words.named_links(found), *_joining(found)]
    strongest = max((link.strength for link in links), default=1.0)
    arrows = [
        Arrow(
            link.source,
            link.target,
            link.grade if link.directed else "together",
            math.sqrt(link.strength / strongest),
            f"({_sign(found, link)}) {words.delay(found, link)}{'*' * link.assumed}",
        )
        for link in links
    ]
    legend = ["Each bears (+) if it raises or (\N{MINUS SIGN}) if it lowers, and its delay."]
    if any(arrow.label.startswith("(±)") for arrow in arrows):
        legend.append("With (±), the sign depends on the levels.")
    if any(link.assumed for link in links):
        legend.append("* rests on an assumption.")
    return Network("The network", found.model.labels, arrows, " ".join(legend))
