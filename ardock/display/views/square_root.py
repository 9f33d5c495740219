"""The results of the square-root filter, which only the library shows."""

import numpy as np

from ardock.display.view import Columns, Note, Table, View, number, view_of
from ardock.display.views.data import stamps
from ardock.engine.data.recording import as_recording
from ardock.engine.kalman.estimates import Estimate, Run, Update


@view_of.register
def estimate(found: Estimate) -> View:
    state, deviations = np.asarray(found.state), np.linalg.norm(found.root, axis=1)
    header = ["state", "estimate", "standard error"]
    rows = [[str(k), number(a, 6), number(deviations[k], 6)] for k, a in enumerate(state)]
    columns: Columns = list(zip(header, (range(len(state)), state, deviations), strict=True))
    return View("State", [Table("", header, rows)], columns=lambda: columns)


def _outcome(title: str, found: Update | Run, columns: Columns) -> View:
    parts = [Note(f"Deviance = {number(found.deviance, 6)}"), *estimate(found.estimate).parts]
    return View(title, parts, columns=lambda: columns)


@view_of.register
def update(found: Update) -> View:
    columns: Columns = [("channel", range(len(found.residual))), ("residual", found.residual)]
    return _outcome("Filter step", found, columns)


@view_of.register
def run(found: Run) -> View:
    data = found.data or as_recording(found.residuals)
    residuals = zip(data.labels, found.residuals.T, strict=True)
    return _outcome("Filtered series", found, [("time", list(stamps(data))), *residuals])
