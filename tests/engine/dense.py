"""Reference answers by dense algebra on the joint normal distribution, without any recursion.

A random array is held as mean + noise @ xi + flat @ delta, where xi is standard normal and delta
has a flat prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov, toeplitz


class Normal(NamedTuple):
    mean: np.ndarray
    noise: np.ndarray
    flat: np.ndarray

    def mapped(self, function):
        return Normal(*map(function, self))

    def pick(self, index):
        return self.mapped(lambda part: part[index])


def _root(covariance):
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0))


def states(system, rows):
    """[row, state] of a StateSpace."""
    size, shocks = system.size, system.noise_root.shape[1]
    transition = np.eye(size, k=-1)
    transition[system.heads] = system.transition
    start = np.pad(_root(system.covariance), ((0, 0), (0, rows * shocks)))
    now, path = Normal(system.mean, start, system.diffuse.T), []
    for t in range(rows):
        now = now.mapped(lambda part: transition @ part)
        now.noise[system.heads, size + t * shocks : size + (t + 1) * shocks] = system.noise_root
        if system.drift is not None:
            now.mean[system.heads[: system.drift.shape[1]]] += system.drift[t]
        path.append(now)
    return Normal(*map(np.array, zip(*path, strict=True)))


def projected(normal, matrix):
    return normal.mapped(lambda part: np.einsum("ks,ts...->tk...", matrix, part))


def _used_up(flat):
    """The first values that between them fix delta."""
    used = np.zeros(len(flat), dtype=bool)
    for row in range(len(flat) if flat.size else 0):
        used[row] = True
        used[row] = np.linalg.matrix_rank(flat[used], 1e-9) == used.sum()
    return used


def _without_delta(target, observed, values):
    """(mean, noise) of the target, once the used-up values have been solved for delta."""
    used = _used_up(observed.flat)
    weights = target.flat @ np.linalg.pinv(observed.flat[used])
    mean = target.mean + weights @ (values - observed.mean)[used]
    return mean, target.noise - weights @ observed.noise[used]


def _whitened(observed, values):
    """(the values not used up, their errors over their deviations, deviations, xi's directions)."""
    rest = ~_used_up(observed.flat)
    mean, noise = _without_delta(observed.pick(rest), observed, values)
    directions, upper = np.linalg.qr(noise.T)
    return rest, np.linalg.solve(upper.T, values[rest] - mean), np.diag(upper), directions


def innovations(observed, values):
    """Each value's error and variance given those before it; NaN if it is missing or used up."""
    seen = ~np.isnan(values)
    rest, white, deviations, _ = _whitened(observed.pick(seen), values[seen])
    seen[seen] = rest
    error, variance = np.full((2, *values.shape), np.nan)
    error[seen], variance[seen] = white * deviations, deviations**2
    return error, variance


def posterior(target, observed, values):
    """The target's mean and variance, given all values."""
    seen = ~np.isnan(values)
    _, white, _, directions = _whitened(observed.pick(seen), values[seen])
    mean, noise = _without_delta(target, observed.pick(seen), values[seen])
    explained = noise @ directions
    return mean + explained @ white, ((noise - explained @ directions.T) ** 2).sum(axis=-1)


def _dynamic(model, values, stationary):
    """The AR part, by inverting its equations for all rows at once."""
    (rows, channels), order = values.shape, model.order
    first = order if stationary else model.initial
    equations = np.eye(rows * channels)
    for lag, matrix in enumerate(model.ar, 1):
        equations -= np.kron(np.eye(rows, k=-lag) * (np.arange(rows) >= first)[:, None], matrix)
    mean = model.polynomial.at(np.arange(rows)) if model.polynomial else np.zeros(values.shape)
    roots, flat = [np.linalg.cholesky(model.sigma)] * (rows - first), np.zeros((mean.size, 0))
    if not stationary:
        mean[:first] = np.nan_to_num(values[:first])
        errors = np.sqrt(model.noise.variance) if model.noise else np.zeros(channels)
        roots = [np.diag(errors)] * first + roots
        flat = np.eye(mean.size)[:, np.flatnonzero(np.isnan(values[:first]))]
    elif order:
        mean[:first] = np.linalg.solve(np.eye(channels) - model.ar.sum(axis=0), mean[0])
        forward = np.eye(order * channels, k=channels)
        forward[-channels:] = np.hstack(model.ar[::-1])
        source = np.pad(model.sigma, ((order - 1) * channels, 0))
        roots = [_root(solve_discrete_lyapunov(forward, source)), *roots]
    whole = Normal(mean.ravel(), block_diag(*roots), flat)
    return whole.mapped(lambda part: np.linalg.solve(equations, part))


def _summed(stencils, variances, rows):
    """For each channel, the series that its stencil turns into white noise, from a flat start."""
    noise, flat = [], []
    for stencil, variance, unit in zip(stencils, variances, np.eye(len(stencils)), strict=True):
        operator = np.tril(toeplitz(np.pad(stencil, (0, rows - len(stencil)))))
        response = np.kron(np.linalg.inv(operator), unit[:, None])
        noise.append(response[:, len(stencil) - 1 :] * np.sqrt(variance))
        flat.append(response[:, : len(stencil) - 1])
    return Normal(np.zeros(len(noise[0])), np.hstack(noise), np.hstack(flat))


def components(model, values):
    """[dynamic, trend, seasonal, their sum with the noise] of one trial, each [row, channel]."""
    rows, channels = values.shape
    white, nothing = [[1.0]] * channels, np.zeros(channels)
    parts = [_dynamic(model, values, bool(model.components or model.subset is not None))]
    if mean := model.components:
        trends = [[1.0, -2, 1] if period else [1.0, -1] for period in mean.periods]
        parts.append(_summed(trends, mean.trend_var, rows))
        parts.append(_summed([np.ones(max(p, 1)) for p in mean.periods], mean.seasonal_var, rows))
    else:
        parts += [_summed(white, nothing, rows)] * 2
    parts.append(_summed(white, model.noise.variance if model.noise else nothing, rows))
    means, noises, flats = zip(*parts, strict=True)
    stacked = Normal(np.concatenate(means), block_diag(*noises), block_diag(*flats))
    stacked = stacked.mapped(lambda part: part.reshape(4, rows, channels, *part.shape[1:]))
    return [*(stacked.pick(n) for n in range(3)), stacked.mapped(lambda part: part.sum(axis=0))]


def evidence(model, values):
    """The values without the first rows, where the model is conditional on those."""
    values = values.copy()
    if not model.components and model.subset is None:
        values[: model.initial] = np.nan
    return values


def loglik(model):
    total, first = 0.0, model.initial if model.subset is None else 0
    for trial in model.data.trials:
        values = model.data.values[trial]
        error, variance = innovations(components(model, values)[3], evidence(model, values))
        total -= np.nansum((np.log(2 * np.pi * variance) + error**2 / variance)[first:]) / 2
    return total
