"""The evidence for a change of a record's mean.

Every change is a likelihood ratio test beside each channel's own lags, so a resonance, which lags
explain, is not taken for a cycle. Its evidence is -log of the p-value, corrected for the number of
places tried, less -log of the level. A term with evidence above 0 is kept.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats
from ardock.engine.screening.evidence import pooled_surprise, surprise
from ardock.engine.screening.panel import Fit, Mean, Panel

_LEVEL = 0.001
_COST_OF_A_COLUMN = 0.5
_ROWS_A_COLUMN = 6
# Terms can hide each other, so a few are tried on credit, while the debt of evidence stays small.
MOST_DEBT = 5.5


class Change(NamedTuple):
    mean: Mean
    evidence: float
    channels: tuple[int, ...]  # those that show it by themselves


def best_change(
    panel: Panel,
    fit: Fit,
    null: Mean,
    options: Sequence[Mean],
    tries: float | Floats,
    inflation: Floats | float,
) -> Change:
    """The option with the most evidence against the null. `tries` counts the places searched."""
    if not options:
        return Change(null, -math.inf, ())
    gains, widths = panel.gains(null, options, fit.weights)
    room = len(panel.fitted) // _ROWS_A_COLUMN - sum(t.width for t in null.terms(panel.data))
    widths, scaled = np.maximum(widths, 1), gains / inflation
    cost = np.where(widths + null.degree <= room, _COST_OF_A_COLUMN * widths, np.inf)
    cost += np.log(tries / _LEVEL)

    def weighed(overlap: float) -> Floats:
        pairs = zip(scaled, widths.tolist(), strict=True)
        return np.asarray([pooled_surprise(gain, width, overlap) for gain, width in pairs] - cost)

    evidence = weighed(fit.overlap)
    if null == fit.mean and evidence.max() < 0 < (hoped := weighed(1)).max():
        # The channels may look alike only because they share this very term.
        k = int(hoped.argmax())
        evidence[k] = weighed(panel.fit(options[k], fit.weights).overlap)[k]
    k = int(evidence.argmax())
    shown = [
        channel
        for channel, gain in enumerate(gains[k])
        if surprise(gain, widths[k]) > 5 or gain >= 0.6 * gains[k].max()
    ]
    return Change(options[k], float(evidence[k]), tuple(shown))


def wander(panel: Panel, fit: Fit, frequency: float = 0) -> Floats:
    """By channel, how much a root near the unit circle inflates the test of a term there.

    The statistic then tends to Dickey and Fuller's, which is about twice a chi-squared.
    """
    slow = 1 if frequency else 1 + panel.degree + fit.mean.degree + len(fit.mean.steps)
    damping = 1 - fit.ar @ np.exp(-2j * np.pi * frequency * np.arange(1, panel.order + 1))
    returns = np.maximum(len(panel.rows) * np.abs(damping), 1)
    return np.asarray(1 + (0.8 if frequency else 1.2) * np.minimum(12 * slow / returns, 1))
