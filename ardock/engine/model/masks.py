"""Masks: True at [i, j] keeps the path from channel j to channel i."""

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Channel
from ardock.engine.model.ar_model import ARModel


def cut(model: ARModel, *paths: tuple[Channel, Channel]) -> Bools:
    """The mask without these paths, each given as (from, to).

    A cut sets the path's coefficients to zero at every lag, and leaves all others as fitted.

    Parameters
    ----------
    model
        Any model.
    *paths
        Pairs of labels or positions.

    Returns
    -------
    array
        (K, K) for `mask=`. True at [i, j] keeps the path from j to i.

    Examples
    --------
    >>> ardock.cut(model, ("inflation", "rate"))[3]
    array([ True, False,  True,  True])
    """
    mask = np.ones((model.channels, model.channels), dtype=bool)
    for path in paths:
        if np.array(path, dtype=object).shape != (2,):
            raise InputError(f"{path!r} is no path. Give each as a pair: (from, to).")
        source, target = path
        if model.position(source) == model.position(target):
            raise InputError("A channel's own past cannot be cut. Name two different channels.")
        mask[model.position(target), model.position(source)] = False
    return mask


def open_loop(model: ARModel, channel: Channel) -> Bools:
    """The mask that keeps only the paths into one channel.

    No feedback is left, so each other channel moves by its own past alone.

    Parameters
    ----------
    model, channel
        The model, and the channel's label or position.

    Returns
    -------
    array
        (K, K) for `mask=`, as from `cut`.

    Examples
    --------
    >>> int(ardock.open_loop(model, "rate").sum())
    7
    """
    mask = np.eye(model.channels, dtype=bool)
    mask[model.position(channel)] = True
    return mask


def flipped(matrix: Bools, corner: tuple[int, int], opposite: tuple[int, int]) -> Bools:
    """The matrix with the rectangle between two corners reversed."""
    (top, bottom), (left, right) = map(sorted, zip(corner, opposite, strict=True))
    result = matrix.copy()
    result[top : bottom + 1, left : right + 1] ^= True
    return result
