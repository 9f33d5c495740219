"""Experiments on a model: responses, spectra, cuts and forecasts."""
