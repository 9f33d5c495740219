"""What was seen in the record and done about it, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from ardock.engine.core.arrays import Bools, Ints
from ardock.engine.data.recording import Recording
from ardock.engine.explain.links import few_rows
from ardock.engine.explain.results import Diagnosis, Link
from ardock.engine.explain.testing import Tested
from ardock.engine.screening import wording
from ardock.engine.screening.findings import Finding

_DONE = {"unit root": "tested with a further lag"}


def _note(data: Recording, cause: str, flags: Bools, text: str) -> Iterator[Diagnosis]:
    """A note if any channel is flagged. `text` has @ for their names."""
    if channels := tuple(np.flatnonzero(flags).tolist()):
        before, _, after = text.partition("@")
        names = wording.channel_names(data.labels, channels)
        yield Diagnosis(cause, channels, f"{before}{names}{after}")


def treatment_notes(
    data: Recording, glitches: Ints, findings: Sequence[Finding]
) -> Iterator[Diagnosis]:
    """`data` are despiked already."""
    spikes = np.bincount(glitches[:, 1], minlength=data.channels)
    gaps = np.isnan(data.values).sum(axis=0) - spikes
    if len(glitches):
        rows = np.unique(glitches[:, 0])
        where = f"{'at' if len(rows) == 1 else 'from'} {wording.moment(data, int(rows[0]))}"
        text = f"{wording.counted(len(glitches), 'bad value')} in @, {where}: set aside."
        yield from _note(data, "spikes", spikes > 0, text)
    text = f"{wording.counted(gaps.sum(), 'missing value')} in @: the tests work around them."
    yield from _note(data, "gaps", gaps > 0, text)
    for cause, group in wording.by_cause(findings).items():
        seen = wording.seen(data, group)
        text = f"{seen[0].upper()}{seen[1:]}: {_DONE.get(cause, 'modelled')}."
        yield Diagnosis("step" if cause == "levels" else cause, wording.concerned(group), text)


def symptom_notes(tested: Tested, links: Sequence[Link], tied: Bools) -> Iterator[Diagnosis]:
    data = tested.design.data
    done = "noisy rows weigh less" if tested.weighted else "the tests allow for it"
    yield from _note(data, "volatility", tested.volatile, f"The noise level moves in @: {done}.")
    if changes := [wording.moment(data, int(one.rows[0])) for one in tested.stretches[1:]]:
        text = f" near {wording.listed(changes)}. The tests allow for it; the model does not."
    else:
        text = " within the record, which can fake links."
    yield from _note(data, "change", tested.changing, f"The dynamics of @ change{text}")
    text = "Filtering or oversampling shows in @. It can fake links and reverse them."
    yield from _note(data, "smooth", tested.filtered, text)
    text = (
        "The innovations of @ are tied. A fast link, a hidden driver, measurement noise or slow "
        "sampling does that, and can fake lagged links."
    )
    yield from _note(data, "same row", tied, text)
    ends = [k for link in links if "drift" in link.doubts for k in (link.source, link.target)]
    text = "Links between @ rest on slow changes, which a drift or a hidden driver can fake."
    yield from _note(data, "drift", np.isin(np.arange(data.channels), ends), text)
    text = f"{len(tested.design.rows)} usable rows are too few to check @ for what fakes links."
    yield from _note(data, "few rows", np.full(data.channels, few_rows(tested)), text)
