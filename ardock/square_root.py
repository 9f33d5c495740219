"""The square-root Kalman filter, for any linear Gaussian state-space model.

x[t+1] = A x[t] + B w[t],    y[t] = C x[t] + v[t],    with var w = Q and var v = R
"""

from ardock.engine.kalman.estimates import Estimate, Run, Update
from ardock.engine.kalman.square_root import (
    invariant_filter,
    observer_hessenberg,
    predict,
    stationary_start,
    step,
    triangular_root,
    triangularised,
)

__all__ = [
    "Estimate",
    "Run",
    "Update",
    "invariant_filter",
    "observer_hessenberg",
    "predict",
    "stationary_start",
    "step",
    "triangular_root",
    "triangularised",
]
