"""What was seen in the record and done about it, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import either
from ardock.engine.core.wording import counted, listed
from ardock.engine.data.recording import Recording
from ardock.engine.explain.explanation import LINEAR, WEAK, Diagnosis, Link
from ardock.engine.explain.grading import FEWEST_FREE_ROWS, Suspected
from ardock.engine.explain.path_tests import Paths
from ardock.engine.explain.treatment import Treated
from ardock.engine.screening import descriptions

_NOTABLE_CORRELATION, _BEYOND_DOUBT = 0.3, 1e-6


def _note(data: Recording, cause: str, flags: Bools | Sequence[int], text: str) -> list[Diagnosis]:
    """A note if any channel is flagged. `text` has @ for their names."""
    channels = (
        tuple(np.unique(np.arange(data.channels)[np.array(flags)]).tolist()) if len(flags) else ()
    )
    if not channels:
        return []
    before, _, after = text.partition("@")
    names = descriptions.channel_names(data.labels, channels)
    return [Diagnosis(cause, channels, f"{before}{names}{after}")]


def treatment_notes(
    treated: Treated, wandering: Sequence[int], volatile: Bools
) -> Iterator[Diagnosis]:
    data, glitches = treated.modelled, treated.glitches
    if treated.left_out.left_out:
        yield Diagnosis("left out", (), f"Left out: {treated.left_out.reasons}.")
    spikes = np.bincount(glitches[:, 1], minlength=data.channels)
    gaps = np.isnan(data.values).sum(axis=0) - spikes
    if len(glitches):
        rows = np.unique(glitches[:, 0])
        where = f"{'at' if len(rows) == 1 else 'from'} {descriptions.moment(data, int(rows[0]))}"
        text = f"{counted(len(glitches), 'bad value')} in @, {where}: set aside."
        yield from _note(data, "spikes", spikes > 0, text)
    text = f"{counted(int(gaps.sum()), 'missing value')} in @: the tests work around them."
    yield from _note(data, "gaps", gaps > 0, text)
    text = "Set by a schedule, so nothing is taken to drive it: @."
    yield from _note(data, "schedule", treated.findings.signals.scheduled, text)
    for cause, group in descriptions.by_cause(treated.findings.found).items():
        seen = descriptions.seen(data, group)
        text = f"{seen[0].upper()}{seen[1:]}: modelled."
        yield Diagnosis("step" if cause == "levels" else cause, descriptions.concerned(group), text)
    yield from _note(
        data, "unit root", wandering, "A possible unit root in @: the tests allow for it."
    )
    yield from _note(
        data, "volatility", volatile, "The noise level moves in @: the tests allow for it."
    )


def doubt_notes(
    data: Recording, paths: Paths, links: Sequence[Link], suspected: Suspected, change: int | None
) -> Iterator[Diagnosis]:
    """`change` is the row at which the dynamics change."""
    named = [link for link in links if link.grade != WEAK]

    def ends(cause: str) -> list[int]:
        return [k for link in named if cause in link.doubts for k in (link.source, link.target)]

    if change:
        text = f"The dynamics of @ change near {descriptions.moment(data, change)}"
        remedy = either(prompt="Type breaks", python="Call breaks")
        text += f", so each link is an average. {remedy} for the stretches."
        yield from _note(data, "change", suspected.changing, text)
    text = "A filter or a noisy sensor shows in @. It can make a link seem to run both ways."
    yield from _note(data, "smooth", suspected.filtered, text)
    tied = paths.correlations
    plain = (np.abs(tied.marginal) > _NOTABLE_CORRELATION) & (tied.marginal_p < _BEYOND_DOUBT)
    text = (
        "Within a row, @ move together. A link faster than the rows, a hidden driver or a noisy "
        "sensor does that, and can fake small links."
    )
    yield from _note(data, "same row", [*ends("same row"), *np.nonzero(plain)[0].tolist()], text)
    text = "A link between @ passes too narrowly for a model that only approximates them."
    yield from _note(data, "marginal", ends("marginal"), text)
    text = "Links between @ show only in slow changes, of which the record holds few."
    yield from _note(data, "drift", ends("drift"), text)
    text = "A link between @ may only reflect a third channel that drives both."
    yield from _note(data, "indirect", ends("indirect"), text)
    bent = [k for link in named if link.shape != LINEAR for k in (link.source, link.target)]
    text = "Links between @ are not linear. The model is, so its spectra and responses miss that."
    yield from _note(data, "nonlinear", bent, text)
    tested = paths.freedom > 0
    text = (
        "The rows are too few to test all sources of @ at once, so only the clearest were tested."
    )
    yield from _note(data, "few rows", paths.screened, text)
    few = tested & ~paths.screened & (paths.freedom < FEWEST_FREE_ROWS)
    yield from _note(data, "few rows", few, "The rows are too few to check what fakes links to @.")


def untested_note(data: Recording, untested: Bools) -> list[Diagnosis]:
    return _note(
        data, "few rows", untested, "The values of @ are too few to test what drives them."
    )


def contradiction_notes(links: Sequence[Link]) -> Iterator[Diagnosis]:
    """Of the links that the data show plainly, and an assumption rules out."""
    if links:
        way = "{} moves with {}", "{} predicts {}"
        paths = listed(way[k.directed].format(k.source_label, k.target_label) for k in links)
        text = (
            f"The data contradict what was assumed: {paths}. A hidden driver can do that, or a "
            "clock that is off. Check when each channel was logged."
        )
        channels = sorted({k for link in links for k in (link.source, link.target)})
        yield Diagnosis("assumption", tuple(channels), text)


def late_link_note(data: Recording, links: Sequence[Link], order: int) -> list[Diagnosis]:
    late = [k.target for k in links if k.grade != WEAK and round(k.delay / data.sampling) > order]
    remedy = either(prompt="Type resample", python="Resample the data")
    text = f"A link to @ is slower than the model's {order} lags can hold. {remedy} to model it."
    return _note(data, "slow", late, text)
