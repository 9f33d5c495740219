"""The answer of `explain` with its pictures, for a report or a notebook."""

from dataclasses import replace

from ardock.display.view import View, view_of
from ardock.display.views.explain import findings, in_text
from ardock.display.views.link_network import network
from ardock.display.views.treated import response_graph, treated_series
from ardock.engine.explain.results import Explanation


@view_of.register
def explanation(found: Explanation) -> View:
    curves = [response_graph(found, response) for response in found.responses]
    pictures = [network(found), *curves, *treated_series(found)]
    return replace(in_text(found), parts=[*findings(found, commands=False), *pictures])
