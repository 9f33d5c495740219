"""Autodock: cut each path in turn, and see what becomes of every channel's variance."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from ardock.engine.analysis.conditions import require_draws
from ardock.engine.analysis.cuts import ratios_by_frequency, ratios_by_growth, ratios_by_recursion
from ardock.engine.analysis.doubts import Doubted
from ardock.engine.analysis.evidence import Evidence, evidence
from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats, Ints
from ardock.engine.core.errors import InputError
from ardock.engine.core.jobs import Progress, run_jobs, silent
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Channel, Channels, channel_position, channel_positions
from ardock.engine.inference.draws import Draws
from ardock.engine.model.ar_model import ARModel
from ardock.engine.numerics.companion import in_innovation_units

DAMPS_ABOVE, FEEDS_BELOW = 1.1, 0.9
_DRAWS_A_JOB = 25
# The accuracy of the integrals. A sign needs far fewer digits than a ratio that is shown.
_RATIO_TOLERANCE, _SIGN_TOLERANCE = 1e-9, 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Autodock(Doubted, Plotted):
    """What the cut of each path does to each channel's variance.

    Attributes
    ----------
    labels
        The channels.
    ratio
        `ratio[k, i, j]` is channel k's variance without the path from j to i, over that with it.
    watching
        The positions of the channels that `signs` sums up. `diagram` has those of any one channel.
    signs
        `signs[i][j]` is `-` if the path damps a watched channel, `+` if it feeds one, `*` for both
        and `.` for neither.
    agreement
        With draws, [i, j] is the share of them that have that sign.
    evidence
        Call it for `paths` [to, from], those that pass the corrected Granger test.
    stationary, doubts
        Whether the model is, and the caveats.

    Examples
    --------
    >>> docked = ardock.autodock(model)
    >>> docked.diagram("rate")
    ('....', '...+', '....', '.+..')
    """

    labels: tuple[str, ...]
    ratio: Floats
    watching: tuple[int, ...]
    signs: tuple[str, ...]
    agreement: Floats | None
    evidence: Callable[[], Evidence]
    stationary: bool
    doubts: tuple[str, ...]

    def diagram(self, channel: Channel) -> tuple[str, ...]:
        """The signs with one channel watched alone."""
        return _signs(sign_codes(self.ratio[[channel_position(self.labels, channel)]]))

    def findings(self, count: int = 4) -> list[tuple[int, int, int, float]]:
        """(source, target, watched channel, ratio) of the strongest paths, tested or not."""
        watched = self.ratio[list(self.watching)]
        with np.errstate(divide="ignore"):
            strength = np.nan_to_num(np.abs(np.log(watched)))
        found: list[tuple[int, int, int, float]] = []
        for flat in np.argsort(-strength.max(axis=0), axis=None, kind="stable"):
            i, j = divmod(int(flat), len(self.labels))
            if self.signs[i][j] != "." and len(found) < count:
                k = self.watching[int(np.argmax(strength[:, i, j]))]
                found.append((j, i, k, float(self.ratio[k, i, j])))
        return found

    def __repr__(self) -> str:
        return f"<Autodock of {', '.join(self.labels)}, from column to row: {' '.join(self.signs)}>"


def sign_codes(ratio: Floats) -> Ints:
    """Positions in ".-+*", from the ratios of the watched channels."""
    damps, feeds = (ratio > DAMPS_ABOVE).any(axis=0), (ratio < FEEDS_BELOW).any(axis=0)
    return np.asarray(damps + 2 * feeds)


def _signs(codes: Ints) -> tuple[str, ...]:
    return tuple("".join(".-+*"[code] for code in row) for row in codes)


def _ratios(
    ar: Floats,
    sigma: Floats,
    stationary: bool,
    tolerance: float,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Floats:
    ar, sigma = in_innovation_units(ar, sigma)
    channels = len(sigma)
    paths: Bools = np.asarray(ar.any(axis=0)) & ~np.eye(channels, dtype=bool)
    ratio: Floats = np.ones((channels,) * 3)
    if stationary and paths.any():
        ratio, paths = ratios_by_frequency(ar, sigma, paths, tolerance, executor, progress)
    elif paths.any():
        ratio, paths = ratios_by_growth(ar, sigma, paths, executor, progress)
    if paths.any():
        ratio[:, paths] = ratios_by_recursion(ar, sigma, np.argwhere(paths), executor, progress).T
    return ratio


def _draw_signs(watching: list[int], stationary: bool, models: tuple[Floats, Floats]) -> Ints:
    drawn = zip(*models, strict=True)
    ratios = (_ratios(ar, sigma, stationary, _SIGN_TOLERANCE) for ar, sigma in drawn)
    return np.stack([sign_codes(ratio[watching]) for ratio in ratios])


@self_comment(1)
def autodock(
    model: ARModel,
    watching: Channels | None = None,
    *,
    draws: Draws | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Autodock:
    """Cut each path of the unmasked model, and compare the variances that the channels tend to.

    That is the limit (62) of the monograph. A ratio above 1.1 means that the path damps a channel,
    and one below 0.9 that it feeds it.

    Parameters
    ----------
    model
        Any model.
    watching
        The channel or channels whose ratios give the signs; all by default.
    draws
        Models from `draw`, to count how many agree with each sign.
    executor, progress
        A `concurrent.futures.Executor` to share the work, and a progress callback.

    Returns
    -------
    Autodock

    Examples
    --------
    >>> ardock.autodock(model, "inflation").ratio.shape
    (4, 4, 4)
    """
    if draws is not None:
        require_draws(draws, model)
    watched = sorted(set(channel_positions(model.labels, watching)))
    if not watched:
        raise InputError("The watching set is empty. Watch at least one channel.")
    limits.require_at_most(
        model.channels**3, limits.RESULT_VALUES, "Channels^3", "Select fewer channels."
    )
    ratio = _ratios(model.ar, model.sigma, model.stationary, _RATIO_TOLERANCE, executor, progress)
    codes, agreement = sign_codes(ratio[watched]), None
    if draws is not None:
        starts = range(0, len(draws), _DRAWS_A_JOB)
        jobs = [(draws.ar[s : s + _DRAWS_A_JOB], draws.sigma[s : s + _DRAWS_A_JOB]) for s in starts]
        signs_of = partial(_draw_signs, watched, model.stationary)
        drawn = run_jobs(signs_of, jobs, executor, progress, "autodock of each draw")
        agreement = (np.concatenate(drawn) == codes).mean(axis=0)
    growing = "The model is not stationary, so these are ratios of growing powers."
    doubts, tested = () if model.stable else (growing,), partial(evidence, model)
    return Autodock(
        model.labels,
        ratio,
        tuple(watched),
        _signs(codes),
        agreement,
        tested,
        model.stationary,
        doubts,
    )
