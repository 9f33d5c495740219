"""Models on a chosen set of lags."""
