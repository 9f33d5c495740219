"""The steps of a likelihood fit: BAYSEA and DALL."""

from collections.abc import Sequence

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
    fixed,
    number,
    view_of,
    warning,
)
from ardock.display.views.data import along_time, stamps
from ardock.engine.data.recording import Recording, as_recording
from ardock.engine.mle.baysea import Adjustment
from ardock.engine.mle.multistart import SAME_MAXIMUM, Maximisation

_MOST_PARAMETERS_SHOWN = 60


def weights_table(labels: Sequence[str], found: Sequence[Sequence[Adjustment]]) -> Table:
    rows = [
        [label, str(one.period), number(one.dd), number(one.rigid), fixed(one.abic)]
        for label, trials in zip(labels, found, strict=True)
        for one in trials
    ]
    return Table("", ["BAYSEA", "period", "DD", "RIGID", "ABIC"], rows)


def adjustment(data: Recording, channel: int, trials: Sequence[Adjustment]) -> View:
    trend, seasonal, irregular = (
        np.concatenate([getattr(one, part) for one in trials])
        for part in ("trend", "seasonal", "irregular")
    )
    rows, label, values = np.arange(float(data.rows)), data.labels[channel], data.values[:, channel]
    lines = [Line(rows, trend, "trend"), Line(rows, values, "data", "reference")]
    graphs = [along_time(data, f"trend of {label}", lines, channel)]
    if trials[0].period > 1:
        graphs.append(
            along_time(data, f"seasonal part of {label}", [Line(rows, seasonal)], channel)
        )
    doubts = dict.fromkeys(note for one in trials for note in caveats(one))
    record: Fields = {"kind": "baysea", "channel": label, "trend": trend, "seasonal": seasonal}
    record |= {"dd": trials[0].dd, "rigid": trials[0].rigid, "abic": sum(t.abic for t in trials)}
    record["searched"] = trials[0].searched
    parts = {label: values, "trend": trend, "seasonal": seasonal, "irregular": irregular}
    return View(
        f"Seasonal adjustment of {label}",
        [*graphs, weights_table([label], [trials]), *doubts],
        record,
        lambda: [("time", stamps(data)), *parts.items()],
    )


@view_of.register
def _one_adjustment(found: Adjustment) -> View:
    return adjustment(
        found.data or as_recording(found.trend + found.seasonal + found.irregular), 0, [found]
    )


def _verdict(found: Maximisation) -> list[Note]:
    model = found.model
    if found.interrupted:
        return [warning("Interrupted. The best point so far is kept, and y goes on from it.")]
    if not model.converged:
        return [warning("DALL did not converge. Answer y to go on, or fit a simpler model.")]
    text = "Converged: this is a maximum."
    if model.undetermined:
        text = "Converged to a ridge, and not to one point: log L is at its maximum all along it."
    elif found.maxima and max(found.maxima) - min(found.maxima) > SAME_MAXIMUM:
        text += " It is the best of several that different starts led to."
    notes = [Note(text, "finding")]
    if zeros := [name for name in model.boundary if " variance " in name]:
        notes.append(Note(f"At the bound of zero: {'; '.join(zeros)}."))
    return notes


def maximisation(found: Maximisation) -> View:
    model, start = found.model, found.start_loglik
    assert model.loglik is not None
    rows = [
        [name, number(before, 5), number(after, 5)]
        for name, before, after in zip(found.names, found.before, found.after, strict=True)
    ]
    title = "Parameters"
    if len(rows) > _MOST_PARAMETERS_SHOWN:
        title += f": the last {_MOST_PARAMETERS_SHOWN} of {len(rows)}; coef shows the AR part"
    parts: list[Part] = [Table(title, ["", "start", "end"], rows[-_MOST_PARAMETERS_SHOWN:])]
    if len(found.profile):
        profile = Line(np.linspace(0, 1, len(found.profile)), found.profile)
        parts.append(Graph("profile", "from the start (0) to the end (1)", "log L", [profile]))
    parts.append(
        Note(
            f"log L went from {fixed(start, 3)} to {fixed(model.loglik, 3)}: a gain of "
            f"{fixed(model.loglik - start, 3)}, in {found.evaluations:,} evaluations."
        )
    )
    parts += _verdict(found)
    columns: Columns = [("parameter", found.names), ("start", found.before), ("end", found.after)]
    return View("Likelihood maximisation", parts, columns=lambda: columns)
