"""Links that are not linear: further columns of the same regression, and the same test.

Every shape of every source is screened against the linear errors. The few that stand out are then
tested beside the target's own nonlinear dynamics, which they could otherwise mimic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools, Floats, Ints, floored_cholesky, standardised
from ardock.engine.explain.gaps import filled
from ardock.engine.explain.path_tests import Paths, padded, rows_of
from ardock.engine.explain.scales import Scale
from ardock.engine.ols.lagged import Lagged
from ardock.engine.ols.wald import group_tests, wald
from ardock.engine.screening.own_lags import neighbour_correlation

LEVEL = 0.01  # for all pairs together: on real records most marginal findings were false
LEAST_SHARE = 0.02
_STEPS = (0.25, 0.5, 0.75)  # the quantiles at which a source may switch
_OWN_SHAPES, _OWN_LAGS = 1 + len(_STEPS), 2
_SHAPES = _OWN_SHAPES + 1
_FEWEST_LAGS, _MOST_LAGS = 3, 6
_ROWS_A_SOURCE, _MOST_SOURCES = 50, 4
_SCREENED_VALUES, _FEWEST_ROWS, _MOST_ROWS = 1_000_000, 1_000, 10_000
_ALL_PRODUCTS, _PRODUCT_WORK = 15, 3e8  # pairs that need no screen; multiplications for one
_LEVELS_OF_A_SWITCH = 3
_LARGEST = 5.0  # deviations: a source is clipped there, or one value would rule its shapes
# A slow source times the target's own past is a coefficient that drifts, which many things cause.
_SLOW = 0.9


class Nonlinear(NamedTuple):
    """`response` is the target's answer to the source's value `inputs`, `lag` rows before.

    With a partner, `inputs` are the products. Both are standardised.
    """

    target: int
    source: int
    partner: int | None
    lag: int
    share: float
    q_value: float
    rows: Ints
    inputs: Floats
    response: Floats

    @property
    def between_levels(self) -> bool:
        """A source of two levels has no bend. Only its mean over two rows can show one."""
        return len(np.unique(self.inputs.round(6))) <= _LEVELS_OF_A_SWITCH


def _shapes(values: Floats) -> Floats:
    """[row, shape * channels + source]: its size, a step at each quantile, and its recent size."""
    recent = (values + np.roll(values, 1, axis=0)) / 2
    steps = [values > level for level in np.quantile(values, _STEPS, axis=0)]
    return np.hstack([np.abs(values), *steps, np.abs(recent)])


def _pairs(values: Floats, errors: Floats, rows: Ints) -> list[tuple[int, int]]:
    """The products worth a column: all of a few channels, or else those nearest to some errors."""
    channels = values.shape[1]
    if channels * (channels - 1) <= 2 * _ALL_PRODUCTS:
        return list(combinations(range(channels), 2))
    count, best = int(_PRODUCT_WORK / channels**3), np.zeros((channels, channels))
    if count < _ROWS_A_SOURCE:
        return []
    for lag in range(1, _FEWEST_LAGS + 1):
        past = values[rows[:count] - lag]
        spread = (past**2).T @ past**2 + 1e-9
        for error in errors[:count].T:
            best = np.maximum(best, ((past.T * error) @ past) ** 2 / spread / (error.var() + 1e-30))
    ranked = np.argsort(-np.triu(best, 1), axis=None)[: max(_ALL_PRODUCTS, 2 * channels)]
    return [divmod(int(place), channels) for place in ranked]


def _screen(base: Lagged, features: Floats, errors: Floats, lags: int) -> Floats:
    """[target, feature]: the plain chi-squared of a feature's lags, beside the linear columns."""
    regressors = np.vstack([block[:, : base.width] for _, block in base.blocks()])
    basis = np.linalg.inv(floored_cholesky(regressors.T @ regressors)) @ regressors.T
    errors = errors - basis.T @ (basis @ errors)
    errors /= errors.std(axis=0) + 1e-30
    lagged = np.ascontiguousarray(features.T).take(base.rows - np.arange(1, lags + 1)[:, None], 1)
    explained = (lagged.reshape(-1, len(errors)) @ basis.T).reshape(len(lagged), lags, -1)
    # A shape of a channel with two levels is linear. The ridge leaves it nothing to explain.
    products = lagged @ lagged.mT - explained @ explained.mT + 1e-6 * len(errors) * np.eye(lags)
    return wald(np.linalg.cholesky(products), lagged @ errors)[:, -1].T


class _Search:
    def __init__(self, raw: Floats, scale: Scale, paths: Paths, errors: Floats) -> None:
        channels = self.channels = raw.shape[1]
        self.lags = int(np.clip(paths.order + 1, _FEWEST_LAGS, _MOST_LAGS))
        stop = np.clip(
            _SCREENED_VALUES // (channels * _SHAPES * self.lags), _FEWEST_ROWS, _MOST_ROWS
        )
        self.scale, self.paths = scale, paths
        self.values = filled(standardised(raw[:stop])).clip(-_LARGEST, _LARGEST)
        longest = max(self.lags + 1, len(paths.ar))
        rows = np.flatnonzero((scale.usable & (scale.times >= longest))[:stop])
        self.base = Lagged(
            scale.series, scale.known, 0, scale.times, rows[:0], rows, None, paths.columns
        )
        self.errors = np.nan_to_num(errors[rows])

    def found(self, allowed: Bools) -> Iterator[Nonlinear]:
        from scipy.special import chdtrc

        channels, values = self.channels, self.values
        pairs = _pairs(values, self.errors, self.base.rows)
        products = [values[:, one] * values[:, other] for one, other in pairs]
        self.features = np.column_stack([_shapes(values), *products])
        self.owners = [(k % channels,) for k in range(_SHAPES * channels)] + list(pairs)
        self.tries = (_SHAPES + (channels - 1) / 2) * allowed.sum()
        statistics = _screen(self.base, self.features, self.errors, self.lags)
        slow = neighbour_correlation(values) > _SLOW
        for target, row in enumerate(statistics):
            chosen, taken = list[int](), set[int]()
            for feature in np.argsort(-row)[: 4 * _MOST_SOURCES].tolist():
                sources = set(self.owners[feature]) - {target}
                drifting = target in self.owners[feature] and slow[list(sources)].any()
                clear = chdtrc(self.lags, row[feature]) * self.tries < LEVEL
                if clear and sources - taken and allowed[target, list(sources)].all() > drifting:
                    chosen.append(feature)
                    taken |= sources
            most = min(_MOST_SOURCES, len(self.base.rows) // _ROWS_A_SOURCE)
            yield from self._tested(target, chosen[:most]) if chosen else ()

    def _tested(self, target: int, chosen: Sequence[int]) -> Iterator[Nonlinear]:
        from scipy.special import fdtrc

        channels, stop = self.channels, len(self.values)
        own = [shape * channels + target for shape in range(_OWN_SHAPES)]
        named = sorted({target, *(k for feature in chosen for k in self.owners[feature])})
        series = np.hstack([self.scale.series[:stop], self.features[:, [*own, *chosen]]])
        count, every = series.shape[1], np.arange(1, self.lags + 1)
        lags, sources = np.divmod(self.paths.columns, channels)
        needed = np.isin(sources, named) | (self.paths.p_value[target, sources] < LEVEL)
        linear = np.union1d((lags * count + sources)[needed], every[:, None] * count + named)
        shaped = every[:_OWN_LAGS, None] * count + channels + np.arange(len(own))
        tested = every * count + channels + len(own) + np.arange(len(chosen))[:, None]
        # A further lag goes untested, or the shapes of a drifting source would fit any slow change.
        columns = np.concatenate([linear, shaped.ravel(), tested[:, -1] + count, tested.ravel()])
        rows = rows_of(self.scale, self.base.rows, target, self.paths.order)
        if len(rows) < 2 * (len(columns) + self.base.known.shape[1]):
            return
        lagged = replace(
            self.base, series=series, rows=rows, columns=columns, targets=np.r_[target]
        )
        groups = padded(list(np.arange(len(columns))[-tested.size :].reshape(tested.shape)))
        result = group_tests(lagged, groups)
        weights = dict(zip(columns.tolist(), result.coefficients[:, 0], strict=True))
        for place, feature in enumerate(chosen):
            plain = float((result.scores[0, place] ** 2).sum())
            share = max(plain - self.lags, 0) / (plain + result.freedom)
            chance = fdtrc(self.lags, result.freedom, result.statistic[0, place, -1] / self.lags)
            if chance * self.tries >= LEVEL or share < LEAST_SHARE:
                continue
            sizes = np.abs([weights[column] for column in tested[place].tolist()])
            lag = 1 + int(np.argmax(sizes >= sizes.max() / 2))
            column = int(tested[place, lag - 1])
            response = result.errors[:, 0] + weights[column] * series[rows - lag, column % count]
            for source in sorted(set(self.owners[feature]) - {target}):
                partner = next((k for k in self.owners[feature] if k != source), None)
                inputs, whole = self.features[rows - lag, feature], response
                if partner is None:
                    inputs = self.values[rows - lag, source]
                    whole = response + weights[lag * count + source] * series[rows - lag, source]
                if feature // channels == _OWN_SHAPES:
                    inputs, whole = (inputs + self.values[rows - lag - 1, source]) / 2, response
                q_value = float(chance * self.tries)
                yield Nonlinear(target, source, partner, lag, share, q_value, rows, inputs, whole)


def nonlinear_paths(
    raw: Floats, scale: Scale, paths: Paths, errors: Floats, allowed: Bools
) -> list[Nonlinear]:
    """The clearest for each `allowed` [target, source]. A long record's first rows decide."""
    search = _Search(raw, scale, paths, errors)
    if not allowed.any() or len(search.base.rows) < max(_ROWS_A_SOURCE, 3 * search.base.width):
        return []
    found = sorted(search.found(allowed), key=lambda one: one.share)
    return list({(one.target, one.source): one for one in found}.values())
