"""Masks: True at [i, j] keeps the path from channel j to channel i."""

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Channel
from ardock.engine.model.ar_model import ARModel


def cut(model: ARModel, *paths: tuple[Channel, Channel]) -> Bools:
    """The mask without these paths, each given as (from, to)."""
    mask = np.ones((model.channels, model.channels), dtype=bool)
    for source, target in paths:
        if model.position(source) == model.position(target):
            raise InputError("A channel's own past cannot be cut. Name two different channels.")
        mask[model.position(target), model.position(source)] = False
    return mask


def open_loop(model: ARModel, channel: Channel) -> Bools:
    """The mask that keeps only the paths into one channel."""
    mask = np.eye(model.channels, dtype=bool)
    mask[model.position(channel)] = True
    return mask


def flipped(matrix: Bools, corner: tuple[int, int], opposite: tuple[int, int]) -> Bools:
    """The matrix with the rectangle between two corners reversed."""
    (top, bottom), (left, right) = map(sorted, zip(corner, opposite, strict=True))
    result = matrix.copy()
    result[top : bottom + 1, left : right + 1] ^= True
    return result
