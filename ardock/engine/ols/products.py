"""Sums of lagged products of one series or a stack of them, without the lagged matrix."""

from math import prod

import numpy as np

from ardock.engine.core.arrays import Bools, Floats

_BLOCK_VALUES = 1_500_000
# So many rows, or values of a stack, stay in the processor's cache while every lag passes by.
_CACHED_ROWS, _CACHED_VALUES = 4_096, 50_000
# BLAS is slow on matrices of fewer columns, so rows are laid side by side to fill them.
_COLUMNS = 16


def lag_products(series: Floats, usable: Bools, order: int, basis: Floats) -> Floats:
    """Z'Z, where Z has a row [basis[t], x[t-1], ..., x[t-M], x[t]] for each usable t.

    Shifting both lags by one changes a sum only at the ends of each run of usable rows, so M + 1
    passes over the data give all (M + 1)^2 blocks.
    """
    *stack, length, channels = series.shape
    series, terms = series.reshape(prod(stack), length, channels), basis.shape[1]
    known, lags, now = slice(terms), slice(terms, -channels), slice(-channels, None)
    size = terms + (order + 1) * channels
    products = np.zeros((len(series), size, size))
    chunk = max(_CACHED_VALUES // (length * channels), 1)
    sums = np.concatenate(
        [_by_lag(series[k : k + chunk], usable, order, basis) for k in range(0, len(series), chunk)]
    )
    present, past = sums[..., :channels], sums[..., channels:]
    products[:, known, known] = (basis.T * usable) @ basis
    for rows, part in ((known, slice(terms)), (now, slice(terms, None))):
        products[:, rows, lags], products[:, lags, rows] = past[:, part], past[:, part].mT
        products[:, now, rows], products[:, rows, now] = present[:, part].mT, present[:, part]
    if order:
        lagged, top = products[:, lags, lags], sums[:, terms:, :-channels]
        _add_ends(lagged, series, usable, order)
        lagged[:, :channels] += top
        lagged[:, channels:, :channels] += top[..., channels:].mT
        for end in range(channels, order * channels, channels):
            lagged[:, end : end + channels, channels:] += lagged[
                :, end - channels : end, :-channels
            ]
    return products.reshape(*stack, size, size)


def _by_lag(series: Floats, usable: Bools, order: int, basis: Floats) -> Floats:
    """The sums of [basis[t], x[t]]' [x[t], ..., x[t-M]] over the usable rows."""
    (count, length, channels), terms = series.shape, basis.shape[1]
    fold = max(min(_COLUMNS // channels, order), 1)
    shifts = -(-order // fold) + 1
    reach = (shifts - 1) * fold
    sums = np.zeros((shifts, count, fold * (terms + channels), fold * channels))
    for first in range(order, length, _CACHED_ROWS):
        last = min(first + _CACHED_ROWS, length)
        rows = -(-(last - first) // fold) * fold
        window = _padded(series, first - reach, first + rows).reshape(count, -1, fold * channels)
        present = window[:, shifts - 1 :]
        known = np.zeros((rows, terms))
        known[: last - first] = basis[first:last]
        weights = np.pad(usable[first:last], (0, first + rows - last))[:, None]
        if not usable[first:last].all() or first + rows > last < length:
            present = (present.reshape(count, rows, channels) * weights).reshape(present.shape)
        known = (known * weights).reshape(rows // fold, fold * terms)
        for shift in range(shifts):
            past = window[:, shifts - 1 - shift : window.shape[1] - shift]
            sums[shift, :, : fold * terms] += known.T @ past
            sums[shift, :, fold * terms :] += present.mT @ past
    # Row a of a fold meets its lag in row (a - lag) mod fold, so many folds back.
    place, lag = np.ogrid[:fold, : order + 1]
    back, partner = -((place - lag) // fold), (place - lag) % fold
    parts = (
        part.reshape(shifts, count, fold, -1, fold, channels)[back, :, place, :, partner].sum(0)
        for part in np.split(sums, [fold * terms], axis=2)
        if part.size
    )
    by_lag = np.concatenate(list(parts), axis=2)
    return by_lag.transpose(1, 2, 0, 3).reshape(count, terms + channels, -1)


def _padded(series: Floats, first: int, last: int) -> Floats:
    """These rows of each series, with zeros for those that it lacks."""
    before, after = max(-first, 0), max(last - series.shape[1], 0)
    if not (before or after):
        return series[:, first:last]
    window = np.zeros((len(series), last - first, series.shape[2]))
    window[:, before : last - first - after] = series[:, max(first, 0) : last]
    return window


def _add_ends(lagged: Floats, series: Floats, usable: Bools, order: int) -> None:
    """Add the lags' products at the first row of each run, less those just after its last."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    batch = 2 * max(_BLOCK_VALUES // (len(series) * lagged.shape[-1]), 1)
    for first in range(0, len(edges), batch):
        chosen = edges[first : first + batch, None] - np.arange(1, order + 1)
        window = series[:, chosen].reshape(len(series), len(chosen), -1)
        lagged += (window.mT * np.resize([1.0, -1.0], len(chosen))) @ window
