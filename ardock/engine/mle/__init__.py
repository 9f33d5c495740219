"""Exact maximum likelihood, and its starting values."""
