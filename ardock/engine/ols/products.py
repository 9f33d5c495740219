"""Sums of lagged products of one series or a stack of them, without the lagged matrix."""

from math import prod

import numpy as np

from ardock.engine.core.arrays import Bools, Floats

_BLOCK_VALUES = 1_500_000
# So many rows stay in the processor's cache while every lag passes over them.
_CACHED_ROWS = 4_096
# BLAS is slow on narrow matrices, so rows of few channels are folded: laid side by side.
_FEWEST_COLUMNS, _FEW_CHANNELS = 8, 16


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
    sums = _sums_by_lag(series, usable, order, basis)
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


def _sums_by_lag(series: Floats, usable: Bools, order: int, basis: Floats) -> Floats:
    """The sums of [basis[t], x[t]]' [x[t], ..., x[t-M]] over the usable rows."""
    (count, length, channels), terms = series.shape, basis.shape[1]
    fold = max(_FEWEST_COLUMNS // channels, 2) if order > 1 and channels <= _FEW_CHANNELS else 1
    shifts = -(-order // fold) + 1
    start = min((shifts - 1) * fold, length)
    stop, block = length - (length - start) % fold, _CACHED_ROWS // fold * fold
    known = np.zeros((shifts, count, fold * terms, fold * channels))
    own = np.zeros((shifts, count, fold * channels, fold * channels))
    for first in range(start, stop, block):
        rows = slice(first, min(first + block, stop))
        columns, present, folds = basis[rows], series[:, rows], (rows.stop - first) // fold
        if not usable[rows].all():
            columns, present = columns * usable[rows, None], present * usable[rows, None]
        columns, present = columns.reshape(folds, fold * terms), present.reshape(count, folds, -1)
        for shift in range(shifts):
            past = series[:, first - shift * fold : rows.stop - shift * fold].reshape(present.shape)
            known[shift] += columns.T @ past
            own[shift] += present.mT @ past

    # The few rows outside the folds are multiplied out.
    rest = np.r_[order:start, stop:length]
    rest = rest[usable[rest]]
    lagged = series[:, rest[:, None] - np.arange(order + 1)]
    lagged = lagged.reshape(count, len(rest), (order + 1) * channels)
    sums = np.concatenate([basis[rest].T @ lagged, series[:, rest].mT @ lagged], axis=1)
    for folded, part in ((known, sums[:, :terms]), (own, sums[:, terms:])):
        folded = folded.reshape(shifts, count, fold, part.shape[1], fold, channels)
        # With the past folds unfolded, latest row first, a row's lags 0 to M stand side by side.
        behind = folded[..., ::-1, :].transpose(2, 1, 3, 0, 4, 5)
        behind = behind.reshape(fold, *part.shape[:2], shifts * fold * channels)
        for place in range(fold):
            part += behind[place, ..., (fold - 1 - place) * channels :][..., : part.shape[2]]
    return np.asarray(sums)


def _add_ends(lagged: Floats, series: Floats, usable: Bools, order: int) -> None:
    """Add the lags' products at the first row of each run, less those just after its last."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    batch = 2 * max(_BLOCK_VALUES // (len(series) * lagged.shape[-1]), 1)
    for first in range(0, len(edges), batch):
        chosen = edges[first : first + batch, None] - np.arange(1, order + 1)
        window = series[:, chosen].reshape(len(series), len(chosen), -1)
        lagged += (window.mT * np.resize([1.0, -1.0], len(chosen))) @ window
