"""A channel's spectrum above the shares of its sources, and the strongest of them in words."""

from dataclasses import replace

import numpy as np

from ardock.display import axes
from ardock.display.tiers import Tier
from ardock.display.view import (
    Fields,
    Graph,
    Line,
    Note,
    Part,
    View,
    caveats,
    number,
    percent,
    view_of,
)
from ardock.display.views.blocks import slight_correlation
from ardock.display.views.curves import (
    at_period,
    columns_of,
    fields_of,
    lines_of,
    looking,
    reservations,
    share_panels,
    stacked,
)
from ardock.engine.analysis.blocks import LARGE_EFFECT, block_slices
from ardock.engine.analysis.curves import Curve
from ardock.engine.analysis.spectra import Spectrum

_MOST_FINDINGS = 2
_SPLITS = {
    "average": "mean over the orders",
    "cholesky": "Cholesky's shocks",
    "longrun": "long-run shocks",
    "ica": "independent shocks",
}


def _own_block(found: Spectrum) -> int:
    return int(np.searchsorted(found.boundaries, found.power.channel + 1))


def _span(low: float, high: float) -> str:
    return f"{100 * low:.0f}-{100 * high:.0f}"


def _where(curve: Curve, top: int) -> str:
    """A peak that hardly rises above the value at frequency 0 marks no period."""
    level = curve.x[0] == 0 and not (curve.y[: top + 1] < 0.95 * curve.y[top]).any()
    return at_period(0 if level else curve.x[top], curve.x_unit)


def _power_tier(found: Spectrum) -> Tier:
    power, full, lines = found.power, found.fine.full, lines_of(found.power)
    if (found.order_effect or 0) >= LARGE_EFFECT:
        lines[0] = replace(lines[0], label=lines[0].label or "in blocks")
        lines.append(Line(full.x, full.y, "full covariance", "reference"))
    low, high = axes.extent(*(axes.logarithm(line.y) for line in lines))
    room = max((high - low) / 20, (0.5 - high + low) / 2)
    y, remarks = power.peak.y, []
    if found.stationary and np.ptp(found.fine.power.y) > 1e-9 * y:
        remarks = [
            f"peak {number(float(y), 3)}",
            _where(found.fine.power, int(np.nanargmax(found.fine.power.y))),
        ]
    return Tier(
        power.name,
        power.x_unit,
        "log",
        lines,
        (10 ** max(low - room, -300), 10 ** min(high + room, 300)),
        log=True,
        figtype="spectrum",
        numbers=[power.channel + 1],
        remarks=remarks,
        weight=0.7,
    )


def _share_tier(found: Spectrum) -> Tier:
    shares, ends, figures = found.contribution, found.overall_range, []
    areas, groups = zip(*stacked(shares, _own_block(found)), strict=True)
    for rows in groups if found.stationary else ():
        figures.append(f"{found.overall[rows].sum():4.0%}")
        if ends and len(rows) == 1:
            figures[-1] += f" ({_span(ends[0][rows[0]], ends[1][rows[0]])})"
    title = "share by source" + (f", {_SPLITS[shares.shocks]}" if shares.shocks else "")
    heading = "of all power (by order)" if ends else "of all power"
    return Tier(
        title,
        shares.x_unit,
        "",
        areas,
        (0, 1),
        figures=figures,
        heading=heading if figures else "",
        quiet=len(areas) - 1,
    )


def _finding(found: Spectrum, source: int) -> Note:
    shares = found.contribution.part("", source)
    if shares.lower is None:  # a band is known only at the even points
        shares = shares.fine or shares
    top, doubt = int(np.nan_to_num(shares.y).argmax()), ""
    if shares.lower is not None and shares.upper is not None:
        doubt = f" ({percent(shares.level)} band {_span(shares.lower[top], shares.upper[top])})"
    elif shares.least is not None and shares.greatest is not None:
        doubt = f" ({_span(shares.least[top], shares.greatest[top])} by order)"
    path = f"From {shares.rows[source]} to {shares.labels[shares.channel]}"
    return Note(f"{path}: up to {shares.y[top]:.0%}{doubt}, {_where(shares, top)}.", "finding")


def _findings(found: Spectrum) -> list[Part]:
    """Only sources with a direct path that passes the test are named."""
    k, labels, own = found.power.channel, found.power.labels, _own_block(found)
    if len(found.boundaries) == 1:
        one = "One block cannot be split by source. Type shocks average."
        return [Note(one, "hint")] if len(labels) > 1 else []
    tops = np.nan_to_num(found.fine.contribution.y).max(axis=1)
    sources = [int(b) for b in np.argsort(-tops, kind="stable") if b != own and tops[b] >= 0.005]
    if not sources:
        return [Note(f"No power comes to {labels[k]} from outside its block.", "finding")]
    evidence, blocks = found.evidence(), block_slices(len(labels), found.boundaries)
    sources = [b for b in sources if (evidence.paths & found.mask)[k, blocks[b]].any()]
    if sources:
        return [*(_finding(found, b) for b in sources[:_MOST_FINDINGS]), *reservations(evidence)]
    if not evidence.tested:
        return [Note(f"Power comes to {labels[k]} by no direct path.", "finding")]
    which = "path" if found.mask.all() else "remaining path"
    text = f"No {which} to {labels[k]} passes the corrected Granger test, so the shares may be"
    return [Note(f"{text} chance, or come by way of other channels or within the row.", "finding")]


def _gfile_graphs(found: Spectrum, top: Tier) -> list[Graph]:
    power, shares = replace(found.power, fine=None), found.contribution
    label, highest = power.labels[power.channel], axes.extent(*(line.y for line in top.lines))[1]
    graphs: list[Graph] = [replace(top, lines=lines_of(power), limits=(0, highest), subject=label)]
    # A gfile holds the shares cumulated, without the last sum, which is 1.
    if sums := [Line(power.x, level) for level in shares.y.cumsum(axis=0)[:-1]]:
        stack = Graph(shares.name, power.x_unit, label, sums, (0, 1), figtype="contribution")
        graphs.append(replace(stack, numbers=found.boundaries))
    return graphs


@view_of.register
def spectrum_view(found: Spectrum) -> View:
    power, shares, top = found.power, found.contribution, _power_tier(found)
    parts: list[Part] = [top]
    if len(shares.rows) > 1:
        parts.append(_share_tier(found))
        if shares.lower is not None:
            heading = Note("Above, each share with its band; below, all together.", "hint")
            parts[:0] = [*share_panels(shares, power.labels[power.channel]), heading]
    if found.meaningful:
        parts += _findings(found)
    if found.meaningful and not found.stationary:
        parts.append(Note("The common trends make the power infinite at frequency 0."))
    parts += slight_correlation(found.order_effect)
    record: Fields = {"kind": "spectrum", "x": power.x, "y": power.y, "y_full": found.full.y}
    record |= {"contribution": shares.y, "boundaries": found.boundaries, **looking(power)}
    record |= {"shocks": shares.shocks or "blocks", **fields_of(power)}
    for name, values in fields_of(shares).items():
        record[name if name in ("least", "greatest") else f"contribution_{name}"] = values
    columns = [(power.x_unit, power.x), (power.name, power.y), (found.full.name, found.full.y)]
    columns += fields_of(power).items()
    for k, name in enumerate(shares.rows):
        columns += columns_of(shares.part("", k), f"share from {name}")
    parts += caveats(found)
    return View(power.name, parts, record, lambda: columns, _gfile_graphs(found, top))
