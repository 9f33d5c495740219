"""Simulated systems with known coefficients, for the least-squares tests and the benchmarks."""

from pathlib import Path

import numpy as np

from ardock.engine.data.recording import as_recording, default_labels
from ardock.engine.fit.keywords import fit
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.simulation import simulate
from ardock.engine.numerics.companion import damped
from ardock.files.data import read_data

SAMPLES = Path(__file__).parents[2] / "samples"


def system(ar, sigma=None, **fields):
    ar = np.array(ar, dtype=float)
    channels = ar.shape[-1]
    sigma = np.eye(channels) if sigma is None else np.array(sigma, dtype=float)
    return ARModel(ar, sigma, default_labels(channels), **fields)


def random_system(channels, order, radius=0.9, seed=0, density=1.0):
    """Random paths and correlated innovations, with the largest root at `radius`."""
    random = np.random.default_rng(seed)
    fading = 0.7 ** np.arange(order)[:, None, None]
    ar = random.normal(size=(order, channels, channels)) * fading / np.sqrt(4 * channels)
    ar[0] += 0.4 * np.eye(channels)
    ar *= (random.random((channels, channels)) < density) | np.eye(channels, dtype=bool)
    mixing = np.eye(channels) + random.normal(size=(channels, channels)) / np.sqrt(8 * channels)
    sigma = mixing @ mixing.T
    return system(damped(ar, radius / np.abs(system(ar, sigma).roots).max()), sigma)


# x1 drives x2, x2 and x3 form a loop, and nothing acts on x1.
LOOP = system(
    [
        [[0.9, 0, 0], [0.4, 0.5, -0.4], [0, 0.5, 0.3]],
        [[-0.5, 0, 0], [-0.1, -0.1, 0.1], [0, 0.1, 0.1]],
    ],
    [[1, 0.3, 0], [0.3, 2, -0.4], [0, -0.4, 0.5]],
    sampling=0.25,
)
X_DRIVES_Y = system([[[0.6, 0], [0.7, 0.3]]])


def values_of(model, rows, seed=0):
    return simulate(model, rows, seed=seed).values


def fixed(values, order, **options):
    """By least squares wherever that gives a finished fit, also with gaps."""
    if not {"periods", "noise"} & set(options):
        options.setdefault("maximise", False)
    return fit(values, order, criterion="fixed", **options)


def sample(name):
    return read_data(SAMPLES / name)


def eeg(channels=64, rows=50_000, seed=0):
    """Like an EEG at 250 Hz: rhythms coupled along a ring, slow drifts, and hum from the mains."""
    from scipy.signal import lfilter

    random = np.random.default_rng(seed)
    ar = np.zeros((3, channels, channels))
    for k, hertz in enumerate(random.uniform(4, 30, channels)):
        ar[:2, k, k] = 2 * 0.95 * np.cos(2 * np.pi * hertz / 250), -(0.95**2)
        ar[2, k, [k - 1, k - 5]] = random.normal(size=2) * 0.02
    ring = system(ar)
    rhythms = values_of(system(damped(ar, 0.98 / np.abs(ring.roots).max())), rows, seed)
    drifts = lfilter([0.5], [1, -0.998], random.normal(size=(rows, channels)), axis=0)
    hum = np.sin(2 * np.pi * 50 / 250 * np.arange(rows))[:, None] * random.normal(size=channels)
    sources = rhythms + drifts + 10 * hum + 0.3 * random.normal(size=(rows, channels))
    return as_recording(sources + 0.4 * np.roll(sources, 1, axis=1), sampling=1 / 250, unit="s")
