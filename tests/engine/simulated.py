"""Simulated records with known parameters, and one model of each kind fitted to them."""

from dataclasses import replace
from functools import cache

import numpy as np

from ardock.engine.data.recording import as_recording
from ardock.engine.fit.keywords import fit
from ardock.engine.model.ar_model import Controller
from ardock.engine.numerics.companion import damped
from ardock.engine.subset.chosen_lags import subset

AR = np.array(
    [
        [[0.6, 0.1, 0.4], [-0.2, 0.5, 0.3], [-0.3, -0.1, 0.3]],
        [[-0.2, 0.0, 0.1], [0.1, -0.1, 0.0], [0.0, 0.1, -0.1]],
    ]
)
ROOT = np.array([[1.0, 0, 0], [0.4, 0.8, 0], [0, 0, 0.6]])
UNITS = np.array([1.0, 30.0, 0.2])
INDEX = np.array([[1, 0, 1], [1, 1, 1], [0, 1, 1]], dtype=bool)
CONTROLLER = Controller(1, 0.8, np.array([0.5, 2]) / UNITS[1:] ** 2, 0.3 / UNITS**2)


def autoregression(rows, seed=0, ar=AR, root=ROOT):
    values = np.random.default_rng(seed).normal(size=(rows + 100, len(root))) @ root.T
    weights = np.hstack(ar[::-1])
    for t in range(len(ar), len(values)):
        values[t] += weights @ values[t - len(ar) : t].ravel()
    return values[100:]


def trend_and_season(rows, period, trend_sd, seasonal_sd, seed=0):
    random = np.random.default_rng(seed)
    season = seasonal_sd * random.normal(size=rows)
    season[: period - 1] = 3 * random.normal(size=period - 1)
    for t in range(period - 1, rows):
        season[t] -= season[t - period + 1 : t].sum()
    return (trend_sd * random.normal(size=rows)).cumsum().cumsum() + season * (period > 1)


def with_gaps(values, share=0.1, seed=0):
    return np.where(np.random.default_rng(seed).random(np.shape(values)) < share, np.nan, values)


def record(rows=60, seed=0, gaps=False):
    """Three channels in unlike units. Gaps fall at both ends, on a whole row and at random."""
    values = autoregression(rows, seed)
    values[:, 0] += trend_and_season(rows, 4, 0.03, 0.2, seed + 1)
    values = (values + 20) * UNITS
    if gaps:
        values = with_gaps(values, 0.04, seed)
        values[1, 0] = values[rows // 2] = values[-1, 1] = values[-2, 0] = np.nan
    return values


def first_fit(values, order=2, **options):
    return fit(values, order, criterion="fixed", **{"maximise": False, **options})


def _explosive():
    model = first_fit(record(gaps=True))
    return replace(model, ar=damped(model.ar, 1.03 / np.abs(model.roots).max()))


KINDS = {
    "plain": lambda: first_fit(record()),
    "order 0": lambda: first_fit(record(), 0),
    "order 0 with gaps": lambda: first_fit(record(gaps=True), 0),
    "order 0 with a season": lambda: first_fit(record(), 0, periods=[4, 1, 0]),
    "one channel": lambda: first_fit(record(gaps=True)[:, 0], periods=[4]),
    "no mean": lambda: first_fit(record(gaps=True) - 20 * UNITS, mean="none"),
    "quadratic mean": lambda: first_fit(record(gaps=True), mean=2, initial=4),
    "SAR": lambda: first_fit(record(), sar=INDEX),
    "TAR": lambda: first_fit(record(gaps=True), controller=CONTROLLER),
    "subset": lambda: subset(as_recording(record()), [1, 4]).model,
    "seasonal": lambda: first_fit(record(), periods=[4, 1, 0]),
    "seasonal with gaps": lambda: first_fit(record(gaps=True), periods=[4, 3, 1], noise=True),
    "gaps": lambda: first_fit(record(gaps=True)),
    "trials": lambda: first_fit([record(40), record(50, 1, True)], mean="linear"),
    "seasonal trials": lambda: first_fit([record(40), record(50, 1, True)], periods=[4, 1, 0]),
    "noise": lambda: first_fit(record(gaps=True), noise=[True, False, True]),
    "non-stationary": _explosive,
}


@cache
def model_of(kind):
    return KINDS[kind]()
