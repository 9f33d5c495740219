"""Logarithms and differences, remembered so that forecasts can be turned back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ardock.engine.core.errors import InputError
from ardock.engine.data.recording import Channel, Recording, Transform, channel_position


def _begin(
    data: Recording, channels: Sequence[Channel] | None
) -> tuple[list[int], list[Transform]]:
    chosen = sorted({channel_position(data.labels, channel) for channel in channels or data.labels})
    untouched = [Transform(column) for column in data.values[data.trials[-1]].T]
    return chosen, list(data.transforms) or untouched


def logged(data: Recording, channels: Sequence[Channel] | None = None) -> Recording:
    """The data with these channels, or all, replaced by their natural logarithm."""
    (chosen, transforms), values = _begin(data, channels), data.values.copy()
    for k in chosen:
        if transforms[k].log or transforms[k].differences:
            raise InputError(
                f"{data.labels[k]} is transformed already, and a log must come first. "
                "Open the data again, and take the log before any difference."
            )
        if (values[:, k] <= 0).any():
            row = int(np.argmax(values[:, k] <= 0))
            raise InputError(
                f"{data.labels[k]} is {values[row, k]:g} in row {row + 1}, which has no logarithm. "
                "Name only the channels that stay above zero."
            )
        values[:, k], transforms[k] = np.log(values[:, k]), replace(transforms[k], log=True)
    return replace(data, values=values, transforms=tuple(transforms))


def differenced(
    data: Recording, lag: int = 1, channels: Sequence[Channel] | None = None
) -> Recording:
    """The data with x[t] - x[t-lag] in these channels, or all. Each trial loses `lag` rows."""
    chosen, transforms = _begin(data, channels)
    shortest = min(trial.stop - trial.start for trial in data.trials)
    if not 1 <= lag < shortest - 1:
        raise InputError(f"The lag of a difference is {lag}. Use 1 to {shortest - 2}.")
    parts = []
    for trial in data.trials:
        parts.append(data.values[trial][lag:].copy())
        parts[-1][:, chosen] -= data.values[trial][:-lag, chosen]
    for k in chosen:
        transforms[k] = replace(transforms[k], differences=(*transforms[k].differences, lag))
    return replace(
        data,
        values=np.vstack(parts),
        trial_starts=tuple(start - n * lag for n, start in enumerate(data.trial_starts)),
        timeline=data.timeline and replace(data.timeline, start=data.timeline.at(lag)),
        transforms=tuple(transforms),
    )
