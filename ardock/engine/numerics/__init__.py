"""Numerical methods that know nothing of recordings or models."""
