"""A model's data with what was treated: the mean of its terms, and the values set aside."""

from collections.abc import Iterator, Sequence

import numpy as np

from ardock.display.view import Graph, Line, Note, Part
from ardock.display.views.data import along_time
from ardock.engine.core.arrays import Floats, Ints, spread_out
from ardock.engine.data.recording import Recording
from ardock.engine.data.regressors import Pulse
from ardock.engine.explain.explanation import FIRM, Explanation, Response
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.polynomial import polynomial_basis

_MOST_PLOTS, _MOST_POINTS = 8, 200
_BLOCKS, _FITTED_ROWS = 1_000, 10_000


def treated_series(found: Explanation) -> list[Part]:
    """The channels with most notes and firm links come first, if not all can be drawn."""
    noted = [k for note in found.notes for k in note.channels]
    noted += [k for link in found.links if link.grade == FIRM for k in (link.source, link.target)]
    ranked = np.argsort(
        -np.bincount(np.array(noted, int), minlength=found.model.channels), kind="stable"
    )
    return model_series(found.model, ranked.tolist(), found.glitches, found.glitch_values)


def response_graph(found: Explanation, response: Response) -> Graph:
    """The curve of a link that is not linear, within two standard errors."""
    link = next(
        link
        for link in found.links
        if (link.source, link.target, link.same_row) == (response.source, response.target, False)
    )
    source = f"{link.source_label} x {link.partner}" if link.partner else link.source_label
    edges = [Line(response.x, response.y + sign * response.error, role="band") for sign in (2, -2)]
    lines = [*edges, Line(response.x, response.y)]
    return Graph(f"Response of {link.target_label} to {source}", source, "", lines)


def model_series(
    model: ARModel,
    channels: Sequence[int],
    glitches: Ints | None = None,
    glitch_values: Floats | None = None,
) -> list[Part]:
    data, graphs = model.recording("A plot"), list[Graph]()
    for k in sorted(channels[:_MOST_PLOTS]):
        values = data.values[:, k]
        rows = _extreme_rows(values)
        lines = [Line(rows * 1.0, values[rows]), *_mean(data, model.terms, values, rows)]
        if (
            glitches is not None
            and glitch_values is not None
            and (own := glitches[:, 1] == k).any()
        ):
            low, high = np.nanmin(values[rows]), np.nanmax(values[rows])
            shown = np.clip(glitch_values[own], 1.5 * low - high / 2, 1.5 * high - low / 2)
            every = len(shown) // _MOST_POINTS + 1
            lines.append(
                Line(glitches[own, 0][::every] * 1.0, shown[::every], "set aside", "points")
            )
        graphs.append(along_time(data, f"series {data.labels[k]}", lines, k))
    parts: list[Part] = [*graphs]
    if glitches is not None and len(glitches):
        parts.append(
            Note("A value set aside that is far off the scale is drawn at the edge.", "hint")
        )
    if len(channels) > _MOST_PLOTS:
        parts.append(Note(f"These are {_MOST_PLOTS} of the {len(channels)} channels.", "hint"))
    return parts


def _extreme_rows(values: Floats) -> Ints:
    """The rows of each block's least and greatest value, which draw the same picture as all."""
    size = len(values) // _BLOCKS
    if size < 3:
        return np.arange(len(values))
    rows = []
    for first in range(0, len(values), size):
        block = values[first : first + size]
        rows += [first + np.nan_to_num(sign * block, nan=np.inf).argmin() for sign in (1, -1)]
    return np.unique(rows)


def _mean(data: Recording, polynomial_terms: int, values: Floats, rows: Ints) -> Iterator[Line]:
    """The least-squares fit of the model's polynomial, cycles and steps alone."""
    terms = [term for term in data.terms if not isinstance(term, Pulse)]
    if not terms and polynomial_terms < 2:
        return
    starts = np.array(data.trial_starts)

    def columns(at: Ints) -> Floats:
        times = at - starts[np.searchsorted(starts, at, side="right") - 1]
        polynomial = polynomial_basis(times, max(polynomial_terms, 1), data.span)
        return np.hstack([polynomial, *(term.columns(at, times) for term in terms)])

    fitted = spread_out(np.flatnonzero(~np.isnan(values)), _FITTED_ROWS)
    weights = np.linalg.lstsq(columns(fitted), values[fitted])[0]
    yield Line(rows * 1.0, columns(rows) @ weights, "modelled")
