"""The square-root Kalman filter, for any linear Gaussian state-space model."""

from ardock.engine.kalman.square_root import (
    Estimate,
    Run,
    Update,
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
