"""The errors of forecasts on rows that were not fitted."""

from functools import partial

import numpy as np

from ardock.display.view import (
    Columns,
    Fields,
    Graph,
    Line,
    Note,
    Part,
    Table,
    View,
    caveats,
    number,
    percent,
    view_of,
)
from ardock.display.views.data import dated
from ardock.display.views.one_screen import one_screen
from ardock.engine.analysis.backtest import Backtest

_MOST_NAMED = 3
_FIELDS = ("error", "own_error", "last_error", "coverage", "count")


def _verdict(found: Backtest) -> str:
    def named(channels: list[int]) -> str:
        change = found.error[0] / found.own_error[0] - 1
        first = sorted(channels, key=lambda k: -abs(change[k]))[:_MOST_NAMED]
        more = f" and {len(channels) - len(first)} more" if channels[_MOST_NAMED:] else ""
        return ", ".join(f"{found.labels[k]} ({change[k]:+.0%})" for k in first) + more

    others = "other channels and inputs" if found.data.inputs else "other channels"
    if len(found.labels) == 1:
        if not found.data.inputs:
            return "There is no other channel that could help."
        others = "inputs"
    effects = [f"lower the error of {named(found.helped)}"] if found.helped else []
    effects += [f"raise {'that' if effects else 'the error'} of {named(found.harmed)}"] * bool(
        found.harmed
    )
    verdict = "help" if found.helped else "do not help"
    detail = ", and ".join(effects) or "change no error by more than chance"
    return f"The {others} {verdict}: one step ahead they {detail}."


def _method(found: Backtest) -> str:
    data, (low, high) = found.data, (min(found.orders), max(found.orders))
    first = data.stamp(found.cuts[0]) if dated(data) else f"row {found.cuts[0] + 1:,}"
    orders = f"order {low}" if low == high else f"orders {low} to {high}"
    text = f"Forecasts from {first} on, by {len(found.cuts)} refits to earlier rows ({orders})."
    return f"{text} Not chosen anew: the {', '.join(found.kept)}." if found.kept else text


def _table(found: Backtest, look: int, most: int) -> Table:
    """Of so many channels, with the looking one among them."""
    first = min(look // most * most, max(len(found.labels) - most, 0))
    shown = range(len(found.labels))[first : first + most]
    errors = found.error, found.own_error, found.last_error
    rows = [
        [
            found.labels[k],
            *(number(one[0, k]) for one in errors),
            f"{found.coverage[0, k]:.0%}" if found.count[0, k] else "",
        ]
        for k in shown
    ]
    held = f"in {percent(found.level)} interval"
    some = f" ({len(shown)} of {len(found.labels)})" * (len(shown) < len(found.labels))
    return Table("", [f"error at step 1{some}", "model", "own AR", "last value", held], rows)


def _graph(found: Backtest, look: int) -> Graph:
    steps = np.arange(1.0, len(found.error) + 1)
    curves = {"model": found.error, "own AR": found.own_error, "last value": found.last_error}
    lines = [
        Line(steps, errors[:, look], name, "curve" if len(steps) > 1 else "points")
        for name, errors in curves.items()
    ]
    title, held = f"forecast error of {found.labels[look]}", found.coverage[-1, look]
    last = "" if np.isnan(held) or len(steps) == 1 else f"; {held:.0%} held at step {len(steps)}"
    return Graph(title, "steps ahead", f"root mean square{last}", lines, numbers=[look + 1])


@view_of.register(Backtest)
def backtest(found: Backtest, look: int = 0, brief: bool = False) -> View:
    graph, table = _graph(found, look), partial(_table, found, look)
    notes = [Note(_verdict(found), "finding"), *caveats(found), Note(_method(found))]
    parts: list[Part] = [graph, table(len(found.labels)), *notes]
    if brief:
        parts = one_screen(graph if len(found.error) > 1 else None, table, notes)
    record: Fields = {"kind": "backtest", "channels": found.labels, "level": found.level}
    record |= {name: getattr(found, name) for name in (*_FIELDS, "q_value", "orders", "cuts")}

    def columns() -> Columns:
        steps, size = found.error.shape
        keys = [("step", np.arange(1, steps + 1).repeat(size)), ("channel", found.labels * steps)]
        return [*keys, *((name, getattr(found, name).ravel()) for name in _FIELDS)]

    return View("Backtest", parts, record, columns, keys=2)
