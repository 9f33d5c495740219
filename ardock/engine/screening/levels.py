"""What moves a record's level: a trend, steps, slow cycles, and a level for each trial.

They can stand in for each other, so they are chosen together. A mean is judged by the likelihood of
what it leaves, under each channel's own autoregression.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Floats, Ints, floored_cholesky, interpolated
from ardock.engine.model.polynomial import polynomial_basis
from ardock.engine.screening import tails
from ardock.engine.screening.own_lags import OwnLags, own_lags

_MOST_DEGREE, _ROWS_A_DEGREE = 10, 20
_MOST_STEPS, _SHORTEST_LEVEL = 20, 5
_ANSWER_ROWS = 30
_MOST_PLACES, _ROWS_A_PLACE = 60, 10  # about so many places of a step are independent
_PATIENCE = 2  # steps up and down hide each other, so the search goes on past so many failures
_LONGEST_LAG, _ROWS_A_LAG = 4, 25
_ROWS_A_CHANNEL = 10  # with fewer, the channels' correlations are mostly noise
# A random walk with so many terms removed still seems to return to its mean about 5 times for each.
# Their tests are inflated (Dickey and Fuller) until a channel returns well more often than that.
_RETURNS_A_TERM = 12
_SLOW_WAVES = 20  # whose power in the errors shows what memory the lags have missed
_MOST_FOR_A_JUMP = 8.0  # of chi-squared: with heavy tails, one row is little evidence of a step
_PLAINLY_NOTHING = -math.log(0.02)
TREND, TRIALS = "trend", "trials"


class Mean(NamedTuple):
    degree: int = 0
    steps: tuple[int, ...] = ()
    groups: tuple[object, ...] = ()  # of the optional columns

    def with_step(self, place: int) -> "Mean":
        return self._replace(steps=tuple(sorted((*self.steps, place))))

    def without(self, part: object) -> "Mean":
        """A part is TREND, a step's place or a group's name."""
        steps = tuple(place for place in self.steps if place != part)
        groups = tuple(name for name in self.groups if name != part)
        return Mean(0 if part == TREND else self.degree, steps, groups)


class _Fit(NamedTuple):
    basis: Floats  # orthonormal [column, row]
    own: OwnLags
    joint: float  # the criterion of all channels, whose errors may be correlated
    whitening: Floats
    inflation: Floats  # by channel, of a slow term's chi-squared
    joint_inflation: float  # the further one of what the channels do not share
    overlap: float  # channels that lagged links make move together in slow changes


class Shown(NamedTuple):
    evidence: float  # beyond what is needed
    channels: tuple[int, ...]


class LevelSearch:
    """`values` [row, channel] may have gaps. `known` columns are in every mean.

    Where a step test `switches`, a curved trend or a step soon after is its answer, and is left in.
    """

    def __init__(
        self,
        values: Floats,
        times: Ints,
        known: Floats,
        degree: int,
        groups: dict[object, Floats],
        switches: Ints,
    ) -> None:
        self.series, self.rows = np.ascontiguousarray(interpolated(values).T), len(values)
        self.places = min(_MOST_PLACES, self.rows / _ROWS_A_PLACE + 1)
        self.groups, self.least_degree = groups, degree
        starts = np.flatnonzero(np.diff(times, prepend=times[0] + 1) <= 0)
        usual = int(np.median(np.diff([*starts, self.rows])))
        self.lags = int(np.clip(min(self.rows // _ROWS_A_LAG, usual // 5), 1, _LONGEST_LAG))
        # An interpolated first lag would hold part of the value that it predicts.
        self.valid = ~np.isnan(values + np.roll(values, 1, axis=0)).T
        self.valid[:, np.minimum(starts[:, None] + np.arange(self.lags), self.rows - 1)] = False
        highest = 1 if len(switches) else int(np.clip(usual // _ROWS_A_DEGREE, 1, _MOST_DEGREE))
        self.most_degree = max(highest - degree, 0)
        after = switches[:, None] + np.arange(-_SHORTEST_LEVEL, _ANSWER_ROWS)
        self.answering = after.clip(0, self.rows - 1).ravel()
        terms = degree + self.most_degree + 1
        self.powers = polynomial_basis(times, terms, max(int(times.max()), 1))
        numbers = np.arange(1, min(2 * _SLOW_WAVES, self.rows // 3))
        self.waves = np.cos(np.pi * np.outer(np.arange(self.rows) + 0.5, numbers) / self.rows)
        self.known, self.fit = known, cache(self._fit)

    def columns(self, mean: Mean) -> Floats:
        steps = np.arange(self.rows)[:, None] >= np.array(mean.steps)
        powers = self.powers[:, : self.least_degree + mean.degree + 1]
        return np.hstack([powers, self.known, *(self.groups[name] for name in mean.groups), steps])

    def _fit(self, mean: Mean) -> _Fit:
        columns = self.columns(mean)
        basis = np.linalg.inv(floored_cholesky(columns.T @ columns)) @ columns.T
        own = own_lags(self.series - self.series @ basis.T @ basis, self.valid, self.lags)
        products = own.errors @ own.errors.T
        scale = 1 / np.sqrt(np.diag(products) + 1e-300)
        correlations = products * np.outer(scale, scale)
        if self.rows < _ROWS_A_CHANNEL * len(scale):
            correlations = np.eye(len(scale))
        root = np.linalg.cholesky(0.99 * correlations + 0.01 * np.eye(len(scale)))
        count = float(self.valid.sum(axis=1).mean())
        joint = float(own.criterion.sum() + 2 * count * np.log(np.diag(root)).sum())
        terms = len(basis) - self.known.shape[1]
        returns = self.rows * (1 - own.memory).clip(1e-9) / (_RETURNS_A_TERM * terms)
        beyond = self.waves[:, min(terms - 1, self.waves.shape[1] // 2) :][:, :_SLOW_WAVES]
        slow, whitening = own.errors @ beyond, np.linalg.inv(root) * scale
        missed = 2 * (slow**2).mean(axis=1) * scale**2
        further = max(2 * float(((whitening @ slow) ** 2).mean(axis=1).max()) / missed.max(), 1)
        # The fit of many columns to few rows gains more than chi-squared does (Bartlett).
        free = max(1 - (len(basis) + self.lags) / self.rows, 0.01)
        inflation = (1 + returns**-2) * np.maximum(missed, 1) / free
        return _Fit(
            basis,
            own,
            joint,
            whitening * math.sqrt(count),
            inflation,
            further,
            tails.overlap(whitening @ slow),
        )

    def _shown(self, mean: Mean, null: Mean, tries: float) -> Shown:
        fit, base = self.fit(mean), self.fit(null)
        dof, inflation = len(fit.basis) - len(base.basis), fit.inflation
        gains = (base.own.criterion - fit.own.criterion).clip(0)
        total = gains.sum() + 1e-300
        for place in set(mean.steps) - set(null.steps):
            squares = [one.own.errors**2 for one in (base, fit)]
            saved = (squares[0] - squares[1])[:, place : place + self.lags + 1].sum(axis=1)
            saved /= squares[0].mean(axis=1) + 1e-300
            gains = (gains - (saved - _MOST_FOR_A_JUMP).clip(0)).clip(0)
        joint = (base.joint - fit.joint) * (gains @ (1 / inflation)) / total / fit.joint_inflation
        found = tails.evidence(gains / inflation, joint, dof, fit.overlap)
        return Shown(float(found) - tails.needed(tries), tails.showing(gains / inflation, dof))

    def _parts(self, mean: Mean) -> dict[object, Shown]:
        tries: dict[object, float] = {TREND: 1} if mean.degree else {}
        tries |= {name: 1 if name == TRIALS else self.places for name in mean.groups}
        tries |= dict.fromkeys(mean.steps, self.places)
        return {part: self._shown(mean, mean.without(part), tries[part]) for part in tries}

    def _step_scores(self, mean: Mean) -> Floats:
        """[channel, place]: scores for a step, whose errors are a jump and then a shift."""
        fit = self.fit(mean)
        errors, leak = fit.own.errors, (1 - fit.own.memory.clip(0, 1))[:, None]
        errors = errors - errors @ fit.basis.T @ fit.basis
        later = np.cumsum(errors[:, ::-1], axis=1)[:, ::-1]
        explained = (np.cumsum(fit.basis[:, ::-1], axis=1)[:, ::-1] ** 2).sum(axis=0)
        unexplained = (self.rows - np.arange(self.rows) - explained).clip(0)
        variance = 1 - leak**2 + leak**2 * unexplained
        scores = ((1 - leak) * errors + leak * later) / np.sqrt(variance + 1e-9)
        for edge in (0, *mean.steps, self.rows):
            scores[:, max(edge - _SHORTEST_LEVEL - self.lags, 0) : edge + _SHORTEST_LEVEL] = 0
        scores[:, unexplained < 1] = scores[:, self.answering] = 0
        return np.asarray(fit.whitening @ scores)

    def _next_step(self, mean: Mean) -> int:
        return int((self._step_scores(mean) ** 2).sum(axis=0).argmax())

    def _plainly_nothing(self) -> bool:
        """Whether score tests spare the search. Near a unit root they would miss too much."""
        fit = self.fit(Mean())
        if self.groups or self.rows * (1 - fit.own.memory.max()) < _MOST_DEGREE * _RETURNS_A_TERM:
            return False
        powers = np.linalg.qr(self.powers)[0][:, self.least_degree + 1 :]
        trends = np.cumsum((fit.whitening @ fit.own.errors @ powers) ** 2, axis=1).T
        steps = self._step_scores(Mean()) ** 2
        step = steps[:, steps.sum(axis=0).argmax()]
        found = [tails.evidence(one, one.sum(), dof + 1) - 1 for dof, one in enumerate(trends)]
        found.append(tails.evidence(step, step.sum(), 1) - math.log(self.places))
        return bool(np.max(found) < _PLAINLY_NOTHING)

    def _with_steps(self, mean: Mean) -> Mean:
        kept, failures = mean, 0
        while failures <= _PATIENCE and len(mean.steps) < _MOST_STEPS:
            if not (place := self._next_step(mean)):
                break
            mean, null = mean.with_step(place), mean
            failures += 1
            if self._shown(mean, null, self.places).evidence > 0:
                kept, failures = mean, 0
        for place in kept.steps:  # each is placed again, beside the later ones
            rest = kept.without(place)
            moved = rest.with_step(self._next_step(rest) or place)
            kept = min(kept, moved, key=lambda one: self.fit(one).joint)
        return kept

    def _cost(self, mean: Mean) -> float:
        """Hannan and Quinn's criterion, with the price of the search for each step."""
        price = 2 * math.log(math.log(self.rows)) * (1 + len(self.series) / 2)
        fit = self.fit(mean)
        return fit.joint + price * len(fit.basis) + 2 * tails.needed(self.places) * len(mean.steps)

    def _degrees(self, mean: Mean) -> Iterator[Mean]:
        return (mean._replace(degree=one) for one in (1, 2, 3, 5, 7, 10) if one <= self.most_degree)

    def _with_best_degree(self, mean: Mean) -> Mean:
        """A higher degree must pass its own test against the best of the lower ones."""
        best = mean._replace(degree=0)
        for higher in self._degrees(mean):
            if self._shown(higher, best, 0.1 if best.degree else 1).evidence > 0:
                best = higher
        return best

    def _pruned(self, mean: Mean) -> Mean:
        while parts := self._parts(mean):
            parts.pop(TREND, None)
            weakest = min(parts, key=lambda part: parts[part].evidence, default=None)
            if weakest is None or parts[weakest].evidence > 0:
                break
            mean = mean.without(weakest)
        return mean

    def choose(self) -> tuple[Mean, dict[object, Shown]]:
        """The mean, and what shows each of its parts. One search begins with steps, one without."""
        if self._plainly_nothing():
            return Mean(), {}
        start = Mean(groups=tuple(self.groups))
        stepped = self._with_best_degree(self._with_steps(start))
        smooth = self._with_best_degree(start)
        options = [stepped, smooth]
        if stepped.degree or smooth.degree:
            options = [self._with_steps(one) for one in dict.fromkeys(options)]
        if len(stepped.steps) > 1:  # a staircase may stand in for a trend that one large step hid
            options.append(self._with_steps(start._replace(degree=min(self.most_degree, 3))))
        pruned = (self._with_best_degree(self._pruned(one)) for one in dict.fromkeys(options))
        best = min(map(self._pruned, pruned), key=self._cost)
        return best, self._parts(best)
