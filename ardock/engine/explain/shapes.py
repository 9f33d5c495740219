"""The shape of a link that is not linear, as a word, a level and a curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ardock.engine.core.arrays import Floats, standardised
from ardock.engine.data.recording import Recording
from ardock.engine.explain.explanation import LINEAR, TENTATIVE, WEAK, Link, Response
from ardock.engine.explain.nonlinear import Nonlinear
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.wald import group_tests

_LEVELS = np.linspace(0.1, 0.9, 17)  # the quantiles at which a bend is tried
_BINS, _ROWS_A_BIN = 12, 20
_NOTABLE = 1 / 10  # of a linear link's share: a smaller bend is not worth a word
_STRAIGHTENED = 1 / 4  # of the nonlinear share, at most, that logarithms may leave


def _templates(inputs: Floats) -> Iterator[tuple[str, float, Floats]]:
    """(shape, level, curve). A ramp that is flat on its shorter side has levelled off."""
    middle = float(np.median(inputs))
    yield LINEAR, math.nan, inputs
    for level in np.unique(np.quantile(inputs, _LEVELS)).tolist():
        yield "above" if level >= middle else "below", level, 1.0 * (inputs > level)
        yield "above" if level >= middle - 0.5 else "saturation", level, np.maximum(inputs, level)
        yield "below" if level <= middle + 0.5 else "saturation", level, np.minimum(inputs, level)
        yield "even", level, np.abs(inputs - level)
        yield "even", level, (inputs - level) ** 2
        if level > middle:
            clipped = inputs.clip(2 * middle - level, level)
            yield "saturation", level, clipped
            yield "dead band", level, inputs - clipped


def _best_template(found: Nonlinear) -> tuple[str, float, int]:
    """(shape, level, sign). The sign is that of the response where the source acts."""
    if found.partner is not None:
        return "product", math.nan, 1 if np.cov(found.inputs, found.response)[0, 1] > 0 else -1
    templates = list(_templates(found.inputs))
    if found.between_levels:
        templates = [("even", 0.0, np.abs(found.inputs))]
    shapes, levels, curves = zip(*templates, strict=True)
    fits = found.response @ standardised(np.column_stack(curves))
    best = int(np.abs(fits).argmax())
    return shapes[best], levels[best], 1 if fits[best] > 0 else -1


def _logs_straighten(data: Recording, found: Nonlinear) -> bool:
    """Whether the bend is gone between the channels' logarithms, where they have any."""
    channels = [found.target, found.source, *([] if found.partner is None else [found.partner])]
    values = data.values[: found.rows[-1] + 1, channels]
    if not np.nanmin(values) > 0:
        return False
    logs = np.nan_to_num(standardised(np.log(values)))
    bend = np.abs(logs[:, 1]) if found.partner is None else logs[:, 1] * logs[:, 2]
    series, lags = np.column_stack([logs, bend]), np.arange(1, found.lag + 2)
    rows, constant = found.rows[found.rows > found.lag], np.ones((len(series), 1))
    lagged = Lagged(series, constant, 0, data.times(), lags, rows, targets=np.array([0]))
    result = group_tests(lagged, lags[None] * series.shape[1] - 1)
    return bool((result.scores**2).sum() - len(lags) < _STRAIGHTENED * found.share * len(rows))


def _response(data: Recording, found: Nonlinear) -> Response:
    """Means over about equal counts of rows, in the data's units."""
    values = data.values[: found.rows[-1] + 1]
    inputs = found.inputs * np.nanstd(values[:, found.source])
    if found.partner is None:
        inputs = inputs + np.nanmean(values[:, found.source])
    else:
        inputs = inputs * np.nanstd(values[:, found.partner])
    response = (found.response - found.response.mean()) * np.nanstd(data.values[:, found.target])
    count = int(np.clip(len(inputs) // _ROWS_A_BIN, 3, _BINS))
    edges = np.unique(np.quantile(inputs, np.arange(1, count) / count, method="lower"))
    places = np.searchsorted(edges, inputs)
    bins = [np.flatnonzero(places == place) for place in np.unique(places)]
    return Response(
        source=found.source,
        target=found.target,
        x=np.array([inputs[rows].mean() for rows in bins]),
        y=np.array([response[rows].mean() for rows in bins]),
        error=np.array([response[rows].std() / len(rows) ** 0.5 for rows in bins]),
        logs=_logs_straighten(data, found),
    )


def with_shapes(
    data: Recording, links: Sequence[Link], found: Sequence[Nonlinear]
) -> tuple[list[Link], tuple[Response, ...]]:
    """A linear link gains its shape, and a pair without one gains a tentative link.

    A stronger link in the other direction, or within a row, bends the pair's errors by itself.
    """
    linear = {(link.target, link.source): link for link in links if not link.same_row}
    rivals = [link for link in links if link.grade != WEAK]
    responses = []
    for one in found:
        link, pair = linear.get((one.target, one.source)), {one.target, one.source}
        own = link and link.grade != WEAK
        others = [k for k in rivals if {k.source, k.target} == pair and (k is link) == bool(own)]
        (shape, level, sign), rival = _best_template(one), max([0, *(k.strength for k in others)])
        # A bend refines a linear link. A shape that denies its sign must be stronger than it.
        refines = own and shape not in ("even", "product")
        if one.share < rival * (_NOTABLE if refines else 1) or (own and shape == LINEAR):
            continue
        shape = "curved" if shape == LINEAR else shape
        column = data.values[: one.rows[-1] + 1, one.source]
        response = _response(data, one)
        told = {
            "shape": shape,
            "level": float(level * np.nanstd(column) + np.nanmean(column)),
            "partner": "" if one.partner is None else data.labels[one.partner],
            "strength": 1 - (1 - one.share) * (1 - (link.strength if link else 0)),
        }
        if not (link and own):
            link = Link(
                source=one.source,
                target=one.target,
                source_label=data.labels[one.source],
                target_label=data.labels[one.target],
                same_row=False,
                directed=True,
                grade=TENTATIVE,
                strength=one.share,
                q_value=one.q_value,
                delay=float(one.lag * data.sampling),
                sign=sign,
                frequency=math.nan,
                doubts=("nonlinear",),
            )
        linear[one.target, one.source] = replace(link, **told)  # type: ignore[arg-type]
        responses.append(response)
    return [*linear.values(), *(link for link in links if link.same_row)], tuple(responses)
