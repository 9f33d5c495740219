"""The links of `explain` as a network."""

import math

from ardock.display.view import Arrow, Network
from ardock.engine.explain.results import WEAK, Explanation


def network(found: Explanation) -> Network:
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
