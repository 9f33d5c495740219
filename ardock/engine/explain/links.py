"""From the tests to graded links, each with its delay, sign and frequency."""

import math
from collections.abc import Iterator

import numpy as np

from ardock.engine.core.arrays import Bools, Floats
from ardock.engine.explain.direction import direction, on_a_skewed_scale
from ardock.engine.explain.drift import rests_on_drift
from ardock.engine.explain.paths import block_share
from ardock.engine.explain.results import FIRM, TENTATIVE, WEAK, Link
from ardock.engine.explain.testing import Tested
from ardock.engine.inference.levels import q_values

LEVEL = 0.05
LEAST_STRENGTH = 0.01
LEAST_TIED = 0.02  # the least strength that matters, between channels whose innovations are tied
_LEAST_OWN_PART = 1 / 8
_ANY_TIE = 0.03  # the level at which innovations count as tied at all
_LIKELY_TIE = 0.1
_TIE_TO_LINK = 1 / 25  # a tie this much smaller than a link cannot have faked it
_FEWEST_FREE_ROWS = 30
_CLEAR_LAG = 9.0  # chi-squared
_FREQUENCIES = 256


def graded_links(tested: Tested) -> tuple[list[Link], Bools]:
    """(the links, strongest first; the channels with ties that matter)."""
    same_row = list(_same_row(tested))
    passed = (tested.q_value < LEVEL) | (tested.pooled_q < LEVEL)
    ties = _tie_strengths(tested, passed, same_row)
    clearest = np.argmax([stretch.whole for stretch in tested.stretches], axis=0)
    drifting = np.zeros_like(passed)
    for k, stretch in enumerate(tested.stretches):
        drifting |= rests_on_drift(
            tested.design, tested.lags, stretch.rows, passed & (clearest == k)
        )
    paths = np.argwhere(passed).tolist()
    lagged = [_lagged(tested, i, j, ties[i, j], drifting[i, j]) for i, j in paths]
    links = sorted([*lagged, *same_row], key=lambda link: -link.strength)
    tied = np.zeros(tested.design.channels, dtype=bool)
    for link in links:
        tied[[link.source, link.target]] |= "same row" in link.doubts
    return links, tied | (tested.ties.marginal**2 * (tested.ties.marginal_p < 1e-6) > 0.1).any(
        axis=0
    )


def few_rows(tested: Tested) -> bool:
    return bool(tested.pooled.freedom.min() < _FEWEST_FREE_ROWS)


def detectable(tested: Tested) -> float:
    """The strength of a lone link that the joint test finds four times in five."""
    from scipy.special import chdtri, chndtrinc

    channels, dof = tested.design.channels, tested.lags.order * len(tested.stretches)
    level = LEVEL * block_share(tested.design, tested.lags) / max(channels * (channels - 1), 1)
    needed = float(chndtrinc(chdtri(dof, level), dof, 0.2))
    return needed / (needed + float(tested.pooled.freedom.min()))


def _same_row(tested: Tested) -> Iterator[Link]:
    """A pair must be tied both by itself and given the others, or a common effect could tie it."""
    ties, labels = tested.ties, tested.design.data.labels
    chance = np.where(
        ties.marginal * ties.partial > 0, np.maximum(ties.marginal_p, ties.partial_p), 1
    )
    chance[np.tril_indices(len(labels))] = np.nan
    q_value = q_values(chance)
    if not (q_value < _ANY_TIE).any():
        return
    skewed = [on_a_skewed_scale(column) for column in tested.design.data.values.T]
    for i, j in np.argwhere(q_value < LEVEL).tolist():
        strength = float(ties.partial[i, j] ** 2)
        # What is left of a tie that many channels share says little about the pair.
        matters = strength >= max(LEAST_TIED, _LEAST_OWN_PART * ties.marginal[i, j] ** 2)
        way = (
            direction(tested.errors, ties.precision, i, j, skewed[i] or skewed[j]) if matters else 0
        )
        source, target = (j, i) if way < 0 else (i, j)
        yield Link(
            *(source, target, labels[source], labels[target], True, way != 0),
            *(TENTATIVE if matters else WEAK, strength, float(q_value[i, j])),
            *(0.0, int(np.sign(ties.partial[i, j])), math.nan),
            doubts=("same row",) if matters else (),
        )


def _tie_strengths(tested: Tested, passed: Bools, same_row: list[Link]) -> Floats:
    """[i, j]: the strongest tie that could fake a lagged link, directly or through a chain."""
    ties, linked = tested.ties, np.triu(passed | passed.T)
    chance = np.minimum(2 * np.minimum(ties.marginal_p, ties.partial_p), 1)
    strengths = np.maximum(ties.marginal**2, ties.partial**2)
    strengths *= q_values(np.where(linked, chance, np.nan)) < _ANY_TIE / 2
    for link in same_row:
        strengths[link.source, link.target] = max(
            strengths[link.source, link.target], link.strength
        )
    strengths = np.maximum(strengths, strengths.T)
    # Beside a channel that is known to be tied, a slighter sign is enough.
    suspect = strengths.max(axis=0) >= LEAST_TIED
    likely = (suspect | suspect[:, None]) & (ties.marginal_p < _LIKELY_TIE)
    strengths = np.maximum(strengths, likely * ties.marginal**2)
    for k in range(len(strengths)):  # a chain is as strong as its weakest tie
        strengths = np.maximum(strengths, np.minimum.outer(strengths[k], strengths[k]))
    return np.asarray(strengths)


def _lagged(tested: Tested, target: int, source: int, tie: float, drifting: bool) -> Link:
    data, stretches = tested.design.data, tested.stretches
    q_value = float(tested.q_value[target, source])
    doubts = {
        "smooth": tested.filtered[[source, target]].any(),
        "change": q_value >= LEVEL or (len(stretches) == 1 and tested.changing[target]),
        "drift": drifting,
        "few rows": few_rows(tested),
    }
    if q_value >= LEVEL:
        q_value, stretches = float(tested.pooled_q[target, source]), [tested.pooled]
    shares = [stretch.share[target, source] for stretch in stretches]
    strength = float(np.average(shares, weights=[len(stretch.rows) for stretch in stretches]))
    doubts["same row"] = tie > _TIE_TO_LINK * strength
    matters = strength >= (LEAST_TIED if doubts["same row"] else LEAST_STRENGTH)
    causes = tuple(cause for cause, holds in doubts.items() if holds and matters)
    clearest = max(stretches, key=lambda stretch: stretch.whole[target, source])
    lags, sources = np.divmod(tested.lags.columns, data.channels)
    own = sources == source
    single = np.where(own, clearest.single[target], -1)
    clear = single >= min(single.max() / 2, _CLEAR_LAG)
    peak = int(np.argmax(np.abs(clearest.coefficients[target]) * clear))
    waves = np.exp(-1j * np.outer(lags[own] + 1, np.linspace(0, np.pi, _FREQUENCIES + 1)))
    # The source's own noise, shaped by its own lags, as it arrives in the target's equation.
    path, shaping = clearest.coefficients[[target, source]][:, own] @ waves
    power = np.abs(path) ** 2 / (np.abs(1 - shaping) ** 2 + 1e-12)
    return Link(
        *(source, target, data.labels[source], data.labels[target], False, True),
        TENTATIVE if causes else FIRM if matters else WEAK,
        *(strength, q_value, float((lags[peak] + 1) * data.sampling)),
        int(np.sign(clearest.coefficients[target, peak])),
        int(power.argmax()) / (2 * _FREQUENCIES * data.sampling),
        causes,
    )
