"""What `explain` returns."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.results import Plotted
from ardock.engine.core.wording import listed
from ardock.engine.data.recording import Recording
from ardock.engine.model.ar_model import ARModel
from ardock.engine.model.spec import Assumptions

FIRM, TENTATIVE, WEAK = "firm", "tentative", "weak"
LINEAR = "linear"
LEAST_STRENGTH = 0.01
INCURABLE = (
    "assumption",
    "smooth",
    "same row",
    "change",
    "drift",
    "marginal",
    "indirect",
    "nonlinear",
    "slow",
    "few rows",
)
FILLED = (
    "The exact likelihood would take too long, so the model was fitted with forecasts in the gaps."
)
NO_ROOM = "The tests allowed for the terms that were found, but the model has no room for them."


@dataclass(frozen=True)
class Link:
    """A path that passed its test.

    Attributes
    ----------
    source, target
        Positions among the model's channels.
    source_label, target_label
        Their names.
    same_row
        True if it acts within one row, and False if through lags.
    directed
        False where the data do not tell which way a same-row link runs.
    grade
        "firm": nothing that is suspected could have faked it. "tentative": a cause in `doubts`
        could. "weak": too small to matter, or a mere echo of the link in the other direction.
    strength
        The share of the target's prediction error (its variance) that the source removes, at
        the link's `scale`.
    q_value
        The p-value, corrected for all pairs by Benjamini and Hochberg's rule.
    delay
        When it first acts in strength, in the data's unit of time. It is 0 within a row.
    sign
        1 if a rise in the source raises the target at that delay, and -1 if it lowers it.
    frequency
        Where in the spectrum it acts most, in cycles per unit of time. It is NaN within a row,
        and for a link without a linear part.
    doubts
        The causes of the notes that make it tentative, or an echo.
    effect, effect_time
        How far the target moves, in its own units, when the source rises by 1 and is held there, by
        this path and through the other channels; and by when nine tenths of that are reached.
    scale
        The link is strongest between means of so many rows.
    shape, level, partner
        "linear"; only "above" or "below" the source's `level`; "saturation" or a "dead band" that
        ends there; "even" about it; a "product" with the channel labelled `partner`; or "curved".
    assumed
        True if its direction or its grade rests on an assumption.

    Examples
    --------
    >>> link = ardock.explain(data).links[0]
    >>> link.source_label, link.target_label, link.same_row
    ('growth', 'unemployment', True)
    """

    source: int
    target: int
    source_label: str
    target_label: str
    same_row: bool
    directed: bool
    grade: str
    strength: float
    q_value: float
    delay: float
    sign: int
    frequency: float
    doubts: tuple[str, ...] = ()
    effect: float = math.nan
    effect_time: float = math.nan
    scale: int = 1
    shape: str = LINEAR
    level: float = math.nan
    partner: str = ""
    assumed: bool = False


class Response(NamedTuple):
    """The curve of a link that is not linear.

    Attributes
    ----------
    source, target
        Positions among the model's channels.
    x, y, error
        The source's values, the target's mean response to each, and its standard error. For a
        product, x is that of the two sources' distances from their means.
    logs
        True if the link is linear between the channels' logarithms.

    Examples
    --------
    >>> values = np.random.default_rng(0).normal(size=(500, 2))
    >>> values[1:, 1] += values[:-1, 0] ** 2
    >>> (curve,) = ardock.explain(values).responses
    >>> bool(curve.y[0] > curve.y[6] < curve.y[-1])
    True
    """

    source: int
    target: int
    x: Floats
    y: Floats
    error: Floats
    logs: bool


class Diagnosis(NamedTuple):
    """A note of `explain`: something seen in the record, and what was done about it.

    Attributes
    ----------
    cause
        Treated: "left out", "spikes", "gaps", "schedule", "trend", "cycle", "step", "unit root" or
        "volatility". Not curable: "assumption", "change", "smooth", "same row", "drift",
        "marginal", "indirect", "nonlinear", "slow" or "few rows".
    channels
        The positions of the channels concerned.
    text
        What was seen and done.

    Examples
    --------
    >>> "same row" in [note.cause for note in ardock.explain(data).notes]
    True
    """

    cause: str
    channels: tuple[int, ...]
    text: str


class Loop(NamedTuple):
    """A feedback loop of lagged links, and the cut of one of them that matters most.

    Attributes
    ----------
    channels
        Positions in the order of the links; the last acts on the first.
    cut
        (source, target) of that link.
    channel, ratio
        The loop's channel that the cut moves most, and its variance after the cut over that before.
        The ratio is infinite if the cut leaves the model unstable, and NaN if a channel wanders.

    Examples
    --------
    >>> all(len(loop.channels) > 1 for loop in ardock.explain(data).loops)
    True
    """

    channels: tuple[int, ...]
    cut: tuple[int, int]
    channel: int
    ratio: float


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Plotted):
    """What drives what in a record, with what was treated and what remains in doubt.

    Attributes
    ----------
    model
        The AR model of the treated record, with the terms that were chosen.
    links
        Each `Link` that passed its test, the strongest first.
    notes
        A `Diagnosis` for each thing seen. Clean data get none.
    loops
        The strongest feedback `Loop`s among the links.
    detectable
        The least strength at which a lagged link is found four times in five.
    data
        The record with gaps for its glitches, and with any input channels.
    glitches, glitch_values
        [glitch, (row, channel of the model)], and the values that were set aside.
    responses
        A `Response` for each link that is not linear.
    assumptions
        What was assumed, by label: `outside`, `never` and `orderings`.
    longest_delay
        The longest that was tried, in the data's unit of time.

    Examples
    --------
    >>> found = ardock.explain(data)
    >>> list(found.to_frame().columns[:3])
    ['same_row', 'directed', 'grade']
    """

    model: ARModel
    links: tuple[Link, ...]
    notes: tuple[Diagnosis, ...]
    loops: tuple[Loop, ...]
    detectable: float
    data: Recording
    glitches: Ints
    glitch_values: Floats
    responses: tuple[Response, ...] = ()
    assumptions: Assumptions = field(default_factory=Assumptions)
    longest_delay: float = math.nan

    @property
    def caveats(self) -> tuple[str, ...]:
        incurable = (note.text for note in self.notes if note.cause in INCURABLE)
        return (*incurable, *(note for note in self.model.notes if note in (NO_ROOM, FILLED)))

    def __repr__(self) -> str:
        grades = [link.grade for link in self.links]
        counts = ", ".join(f"{grades.count(grade)} {grade}" for grade in (FIRM, TENTATIVE, WEAK))
        causes = ", ".join(dict.fromkeys(note.cause for note in self.notes)) or "none"
        return f"<Explanation of {listed(self.model.labels, 8)}: {counts}; notes: {causes}>"
