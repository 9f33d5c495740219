"""Simulated records that do or do not change, and short records of many channels."""

import numpy as np

from ardock.engine.model.simulation import respond

ROWS = 1_000


def _chain(channels, own=0.5):
    return (own * np.eye(channels) + 0.3 * np.eye(channels, k=-1))[None]


def _garch(generator, shape):
    noise, variance = generator.standard_normal(shape), 1.0
    for row in noise:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * np.mean(row**2) + 0.85 * variance
    return noise


def _normal(generator, shape):
    return generator.standard_normal(shape)


def _filtered(generator, shape):
    """Low-passed with a fourfold zero at the Nyquist frequency, which no AR model can follow."""
    from scipy.signal import butter, lfilter

    return lfilter(*butter(4, 0.05), generator.standard_normal(shape), axis=0)


def _seasonal(generator, shape):
    return generator.standard_normal(shape) + 2 * np.sin(np.arange(shape[0]) / 16)[:, None]


_SWINGS = np.array([[[1.27, 0], [0.6, 0.2]], [[-0.81, 0], [0, 0]]])
# (ar, noise) of records in which nothing changes.
UNCHANGED = {
    "3 channels": (_chain(3), _normal),
    "8 channels": (_chain(8), _normal),
    "resonant": (_SWINGS, _normal),
    "persistent": (_chain(3, 0.9), _normal),
    "random walks": (np.eye(3)[None], _normal),
    "heavy tails": (_chain(3), lambda generator, shape: generator.standard_t(3, shape)),
    "GARCH noise": (_chain(3), _garch),
    "low-pass filtered": (_chain(3), _filtered),
    "a cycle that is not modelled": (_chain(3), _seasonal),
    "a glitch": (_chain(3), _normal),
}


def unchanged(kind, seed, rows=ROWS):
    ar, noise = UNCHANGED[kind]
    values = respond(ar, noise(np.random.default_rng(seed), (rows + 200, ar.shape[-1])))[200:]
    if kind == "a glitch":
        values[rows // 3, 0] += 10.0 ** (1 + seed % 5)
    return values


def switching(ars, starts, seed, rows=ROWS):
    """Order 1, with each matrix in force from its start on."""
    values = np.random.default_rng(seed).standard_normal((rows, len(ars[0])))
    regime = np.searchsorted(starts, np.arange(rows), "right") - 1
    for row in range(1, rows):
        values[row] += ars[regime[row]] @ values[row - 1]
    return values


def planted(seed, size=0.5, channels=3):
    """(values, row): from a random row on, the last channel drives the first with this weight."""
    row = int(np.random.default_rng([seed, 1]).integers(200, 800))
    before = _chain(channels)[0]
    after = before - size * np.eye(channels, k=channels - 1)
    return switching([before, after], [0, row], seed), row


def sparse_system(seed, channels=30, rows=150, own=0.5):
    """(values to fit, their continuation) of order 1, with two sources a channel on average."""
    generator = np.random.default_rng(seed)
    links = (generator.random((channels, channels)) < 2 / channels) & ~np.eye(channels, dtype=bool)
    ar = own * np.eye(channels) + links * generator.choice([-0.3, 0.3], links.shape)
    ar *= min(1, 0.95 / np.abs(np.linalg.eigvals(ar)).max())
    values = respond(ar[None], generator.standard_normal((rows + 1_100, channels)))[100:]
    return values[:rows], values[rows:]


def one_step_error(model, values):
    """The mean squared error of a model with a constant mean, on these rows."""
    errors = values[model.order :] - model.polynomial.coefficients[0]
    for lag, matrix in enumerate(model.ar, 1):
        errors = errors - values[model.order - lag : -lag] @ matrix.T
    return float(np.mean(errors**2))
