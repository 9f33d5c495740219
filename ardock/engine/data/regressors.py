"""Known regressors: cycles, steps, pulses and inputs. Each gives its columns for any rows.

`rows` count through the whole recording, and `times` from the start of each row's trial.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Bools, Floats, Ints, interpolated
from ardock.engine.core.errors import InputError

Stamp = Callable[[int], str]


@dataclass(frozen=True)
class Cycle:
    """The regressors sin(2 pi h t / period) and cos(2 pi h t / period), for h = 1 to `harmonics`.

    Attributes
    ----------
    period
        In rows. It need not be whole. t is 0 in the first row of each trial.
    harmonics
        More of them give the cycle a shape other than a sine wave.

    Examples
    --------
    >>> ardock.fit(data, 2, terms=ardock.Cycle(4)).data.regressor_names
    ('cycle 4 cos', 'cycle 4 sin')
    """

    period: float
    harmonics: int = 1

    def __post_init__(self) -> None:
        if not (isinstance(self.period, Real) and 2 <= self.period < np.inf):
            raise InputError(f"The period is {self.period}. Give it in rows, as 2 or more.")
        most = min(int(self.period / 2), limits.REGRESSORS)
        if not (isinstance(self.harmonics, Integral) and 1 <= self.harmonics <= most):
            raise InputError(
                f"A period of {self.period:g} rows has no room for {self.harmonics} harmonics. "
                f"Give 1 to {most}."
            )

    @property
    def width(self) -> int:
        # The sine of a two-row cycle is zero in every row.
        return 2 * self.harmonics - int(2 * self.harmonics == self.period)

    def names(self, stamp: Stamp) -> list[str]:
        periods = self.period / np.arange(1, self.harmonics + 1)
        return [f"cycle {p:.6g} {wave}" for p in periods for wave in ("cos", "sin")][: self.width]

    def columns(self, rows: Ints, times: Ints) -> Floats:
        if len(times) > 2 * self.period and float(self.period).is_integer():
            one_period = np.arange(int(self.period))
            return np.asarray(self.columns(one_period, one_period)[times % len(one_period)])
        angles = np.outer(times, 2 * np.pi * np.arange(1, self.harmonics + 1) / self.period)
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        return waves.reshape(len(times), 2 * self.harmonics)[:, : self.width]

    def within(self, first: int, stop: int) -> "Cycle | None":
        return self


@dataclass(frozen=True)
class _Event:
    row: Any
    kind: ClassVar[str]
    width: ClassVar[int] = 1

    def names(self, stamp: Stamp) -> list[str]:
        return [f"{self.kind} at {stamp(self.row)}"]

    def within(self, first: int, stop: int) -> Self | None:
        """The term for these rows alone, or None if it does not vary there."""
        return replace(self, row=self.row - first) if first < self.row < stop else None


@dataclass(frozen=True)
class Step(_Event):
    """A regressor that is 0 before a row, and 1 from that row on.

    Attributes
    ----------
    row
        Counted from 0, or a date.

    Examples
    --------
    >>> ardock.fit(data, 2, terms=ardock.Step("1981-10")).data.terms
    (Step(row=90),)
    """

    kind = "step"

    def columns(self, rows: Ints, times: Ints) -> Floats:
        return np.asarray(rows[:, None] >= self.row, dtype=float)


@dataclass(frozen=True)
class Pulse(_Event):
    """A regressor that is 1 in one row alone, which takes that row's innovation out of the fit.

    Attributes
    ----------
    row
        Counted from 0, or a date.

    Examples
    --------
    >>> ardock.fit(data, 2, terms=ardock.Pulse(100)).data.regressor_names
    ('pulse at 1984-04',)
    """

    kind = "pulse"

    def columns(self, rows: Ints, times: Ints) -> Floats:
        return np.asarray(rows[:, None] == self.row, dtype=float)


Term = Cycle | Step | Pulse


def cycle_frequencies(terms: Sequence[Term]) -> list[float]:
    """Of each harmonic of the cycles among these terms, in cycles per row."""
    cycles = (term for term in terms if isinstance(term, Cycle))
    return [(h + 1) / cycle.period for cycle in cycles for h in range(cycle.harmonics)]


@dataclass(frozen=True)
class Input:
    """A channel that enters every equation at these lags, and is not modelled itself.

    Attributes
    ----------
    channel
        A label, or a position from 0 in the data.
    lags
        One lag or several. Lag 0 is the same row.

    Examples
    --------
    >>> driven = ardock.fit(data, 2, inputs=ardock.Input("rate", [0, 1]))
    >>> driven.labels, driven.input_weights.shape
    (('growth', 'inflation', 'unemployment'), (2, 3))
    """

    channel: int | str
    lags: Sequence[int] = (0,)

    def __post_init__(self) -> None:
        lags = np.ravel(np.array(self.lags, dtype=object))
        if not (lags.size and all(isinstance(lag, Integral) and int(lag) >= 0 for lag in lags)):
            raise InputError(f"The lags of input {self.channel} must be whole numbers from 0 up.")
        limits.require_at_most(lags.max(), limits.LAGS, "An input's lag", "Use a shorter one.")
        object.__setattr__(self, "lags", tuple(sorted(set(map(int, lags)))))


@dataclass(frozen=True, eq=False)
class InputSeries:
    """An input with its values, which may run on past the last row that is modelled.

    Its columns are (value - centre) / scale, so that its units cannot spoil a fit's arithmetic.
    """

    label: str
    lags: tuple[int, ...]
    values: Floats
    centre: float = 0.0
    scale: float = 1.0

    @property
    def width(self) -> int:
        return len(self.lags)

    def names(self, stamp: Stamp) -> list[str]:
        return [f"{self.label} lag {lag}" for lag in self.lags]

    def columns(self, rows: Ints, times: Ints) -> Floats:
        """Values that are not `known` are interpolated, or held at the nearest one."""
        sources = np.maximum(rows[:, None] - self.lags, (rows - np.maximum(times, 0))[:, None])
        values = interpolated(self.values[:, None])[:, 0]
        return np.asarray((values.take(sources, mode="clip") - self.centre) / self.scale)

    def known(self, rows: Ints, times: Ints) -> Bools:
        """Whether each row's lags were all recorded, in its own trial."""
        missing = np.append(np.isnan(self.values), True).take(
            rows[:, None] - self.lags, mode="clip"
        )
        return np.asarray(~missing.any(axis=1) & (times >= max(self.lags)))

    def within(self, first: int, stop: int) -> "InputSeries":
        return replace(self, values=self.values[first:])
