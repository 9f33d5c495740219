"""Bands, the SAR search and Granger's tests on large simulated records, in units of one fit."""

from functools import partial

import numpy as np

import ardock
from benchmarks.timing import at_most, bare_fit, require, timed
from tests.engine import plain
from tests.engine.systems import eeg, random_system, values_of


def _record(rows, channels, order):
    return values_of(random_system(channels, order, density=min(6 / channels, 1)), rows)


def _fit(values, order, **options):
    """From the array, so that no fit can use the sums that an earlier one has left."""
    return ardock.fit(values, order, criterion="fixed", **options)


def _size(values, order):
    return f"{len(values):,} x {values.shape[1]}, order {order}"


def _seconds_of_bands(model):
    """The default draws, and the graph that costs most for each of them."""

    def graph():
        draws = ardock.draw(model)
        return draws, ardock.spectrum(model, 0, draws=draws)

    seconds, (draws, _) = timed(graph, repeats=1)
    spread = draws.ar.std(axis=0) / (ardock.coefficients(model).margin / 1.96)
    require(abs(spread.mean() - 1) < 0.02, "the draws' spread and the margins")
    expected = plain.variances(draws.ar[0], draws.sigma[0])
    require(np.allclose(draws.scales[0] ** 2, expected, 1e-4, 0), "a draw's variances")
    return seconds


def _bands(values, order, kind=""):
    unit, model = timed(partial(bare_fit, values, order))
    work = f"Default bands and a spectrum, {_size(values, order)}{kind}"
    return at_most(work, _seconds_of_bands(model), unit, "fits", 100)


def _longer_bands():
    values = _record(1_000_000, 10, 8)
    short, long = (_seconds_of_bands(_fit(part, 8)) for part in (values[:100_000], values))
    work = f"Default bands and a spectrum, {_size(values, 8)}, against 100,000 rows"
    return at_most(work, long, short, "times as long", 11)


def _search(values, order, goal):
    unit, whole = timed(partial(bare_fit, values, order))
    seconds, model = timed(partial(bare_fit, values, order, sar=True), repeats=1)
    require(model.aic < whole.aic, "the searched model's AIC and the whole one's")
    for source in (np.flatnonzero(model.index[-1])[0], np.flatnonzero(model.index[-1])[-1]):
        index = model.index.copy()
        index[-1, source] = False
        require(_fit(values, order, sar=index).aic > model.aic, "a path that the search kept")
    work = f"Fit with the SAR search, {_size(values, order)}, simulated EEG"
    return at_most(work, seconds, unit, "fits", goal)


def _granger(values, order):
    fits = [timed(partial(bare_fit, values, order), repeats=1) for _ in range(3)]
    seconds, found = min(
        (timed(partial(ardock.granger, model), repeats=1) for _, model in fits), key=lambda r: r[0]
    )
    # Wald's statistic is the rise of the sum of squares, over the unbiased variance.
    regressors, targets = plain.design([values], order)
    others = np.delete(regressors, 2 + values.shape[1] * np.arange(order), axis=1)
    whole, less = (np.linalg.lstsq(x, targets[:, 0])[1][0] for x in (regressors, others))
    expected = (less / whole - 1) * (len(regressors) - regressors.shape[1])
    require(np.isclose(found.statistic[0, 1], expected, 1e-6, 0), "Wald's statistic")
    return at_most(f"granger, {_size(values, order)}", seconds, min(t for t, _ in fits), "fits", 1)


def run(full=False):
    values, rhythms = _record(50_000, 64, 10), eeg(64, 50_000).values
    yield _bands(values, 1)
    yield _bands(values, 10)
    if full:
        yield _bands(rhythms, 10, ", simulated EEG with a root at 0.99999")
    yield _longer_bands()
    yield _search(rhythms, 10, 10)
    yield _search(eeg(128, 20_000).values, 5, 30)
    yield _granger(_record(20_000, 256, 2), 2)
