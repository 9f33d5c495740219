"""Rolling windows against a statsmodels loop; how often changes are found; ridge's error."""

import time
import warnings

import numpy as np
from statsmodels.tsa.vector_ar.var_model import VAR

import ardock
from benchmarks.timing import Row, in_turn, require
from tests.engine.changing import UNCHANGED, one_step_error, planted, sparse_system, unchanged

RECORDS, WINDOWS, WINDOW = 200, 1_000, 200


def _loop(values, order):
    """One fit a window. Its tests are read from one covariance, which is the quickest way."""
    channels = values.shape[1]
    statistic = np.empty((WINDOWS, channels, channels))
    for start in range(WINDOWS):
        fit = VAR(values[start : start + WINDOW]).fit(order)
        inverse = np.linalg.inv(fit.endog_lagged.T @ fit.endog_lagged)
        for source in range(channels):
            own = slice(1 + source, None, channels)
            weighted = np.linalg.solve(inverse[own, own], fit.params[own])
            statistic[start, :, source] = (fit.params[own] * weighted).sum(0) / np.diag(fit.sigma_u)
    return np.where(np.eye(channels), np.nan, statistic)


def _rolling(kind, order):
    values, found = unchanged(kind, 0, WINDOWS + WINDOW - 1), {}
    model = ardock.fit(values, order, criterion="fixed")

    def seconds(name, work):
        start = time.process_time()
        found[name] = work()
        return time.process_time() - start

    ours, peer = in_turn(
        lambda: seconds("ours", lambda: ardock.rolling(model, WINDOW, 1).statistic),
        lambda: seconds("peer", lambda: _loop(values, order)),
        repeats=5,
    )
    require(np.allclose(found["ours"], found["peer"], 1e-6, 1e-9, True), "rolling statistics")
    return Row(
        f"rolling, {WINDOWS:,} windows of {WINDOW} rows, {kind}, order {order}",
        f"{ours / peer:.1%} of the loop ({ours:.3g} s, peer {peer:.3g} s)",
        "5%",
        ours <= 0.05 * peer,
    )


def _fitted(values):
    return ardock.fit(values, 4, min_order=1)


def _false_alarms(kind):
    models = [_fitted(unchanged(kind, seed)) for seed in range(RECORDS)]
    split = np.mean([len(ardock.breaks(model).starts) > 1 for model in models])
    told = np.mean([bool(ardock.rolling(model, 150, 400).changes) for model in models])
    measured = f"{split:.1%} split by breaks; {told:.1%} get a statement from rolling"
    return Row(f"{RECORDS} unchanged records, {kind}", measured, "5%", max(split, told) <= 0.05)


def _found(size, goal):
    placed = named = 0
    for seed in range(RECORDS):
        values, row = planted(seed, size)
        model = _fitted(values)
        rows = ardock.breaks(model).starts[1:]
        placed += len(rows) == 1 and abs(rows[0] - row) <= 25
        changes = ardock.rolling(model, 150, 400).changes
        named += (2, 0, "appears") in [(one.source, one.target, one.kind) for one in changes]
    return Row(
        f"{RECORDS} records of 1,000 x 3 in which one coefficient moves by {size}",
        f"{placed / RECORDS:.1%} get one break within 25 rows; rolling names {named / RECORDS:.1%}",
        *(("90%", placed >= 0.9 * RECORDS) if goal else ()),
    )


def _ridge(max_order):
    errors = []
    for seed in range(30):
        values, new = sparse_system(seed, own=(0, 0.5, 0.9)[seed % 3])
        fits = (ardock.fit(values, max_order, ridge=ridge) for ridge in (True, False))
        errors.append([one_step_error(model, new) for model in fits])
    (ours, plain), wins = np.mean(errors, axis=0), sum(a < b for a, b in errors)
    return Row(
        f"One-step error, sparse 30 x 150, orders up to {max_order}; the true model's is 1",
        f"ridge {ours:.2f}, least squares at AIC's order {plain:.2f}; lower in {wins} of 30",
        "lower",
        ours < plain,
    )


def run() -> list[Row]:
    with warnings.catch_warnings(action="ignore", category=ardock.ArdockWarning):
        return [
            _rolling("3 channels", 2),
            _rolling("8 channels", 2),
            *map(_false_alarms, UNCHANGED),
            *(_found(size, goal=size >= 0.5) for size in (0.3, 0.4, 0.5, 0.6)),
            _ridge(1),
            _ridge(3),
        ]
