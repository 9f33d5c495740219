"""Find out what drives what in a recorded system, by experiments on a multivariate AR model."""

__version__ = "0.1.0"
