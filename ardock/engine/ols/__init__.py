"""Least-squares fits, all read from one factor of the lagged data."""
