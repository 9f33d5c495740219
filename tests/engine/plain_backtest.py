"""A backtest as a user of statsmodels would write it, for the tests and the benchmarks."""

from itertools import pairwise

import numpy as np
from statsmodels.tsa.api import VAR, AutoReg


def statsmodels_backtest(values, order, steps, cuts):
    """(error, own error, coverage), each [step, channel], with a refit at each of the cuts."""
    ahead = np.pad(values, ((0, steps), (0, 0)), constant_values=np.nan)
    errors, own_errors, held = [], [], []
    for cut, stop in pairwise([*cuts, len(values)]):
        fit = VAR(values[:cut]).fit(order)
        own = [AutoReg(column, order).fit().params for column in values[:cut].T]
        for origin in range(cut, stop):
            past, actual = values[origin - order : origin], ahead[origin : origin + steps]
            mean, lower, upper = fit.forecast_interval(past, steps)
            alone = list(past)
            for _ in range(steps):
                lags = np.array([np.ones(len(own)), *alone[: -order - 1 : -1]])
                alone.append((lags * np.transpose(own)).sum(axis=0))
            errors.append(actual - mean)
            own_errors.append(actual - alone[order:])
            held.append(np.where(np.isnan(actual), np.nan, (lower <= actual) & (actual <= upper)))
    sizes = (np.sqrt(np.nanmean(np.square(one), axis=0)) for one in (errors, own_errors))
    return *sizes, np.nanmean(held, axis=0)
