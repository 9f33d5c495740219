"""Simulated records whose innovations are not normal."""

import numpy as np

from ardock.engine.model.simulation import respond

_RUN_IN, _DOF = 500, 6


def heavy_tailed(model, rows, seed=0):
    """Student's t with 6 degrees of freedom has twice the normal law's kurtosis."""
    noise = np.random.default_rng(seed).standard_t(_DOF, (_RUN_IN + rows, model.channels))
    root = np.linalg.cholesky(model.sigma * (_DOF - 2) / _DOF)
    return respond(model.ar, noise @ root.T)[_RUN_IN:]
