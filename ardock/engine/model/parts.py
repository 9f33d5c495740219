"""What a model may have beside its lags, its innovations and its known terms."""

from dataclasses import dataclass

import numpy as np

from ardock.engine.core.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Components:
    """Each channel's stochastic mean. Period 0 is a constant, 1 a trend, more a season too."""

    periods: tuple[int, ...]
    trend_var: Floats
    seasonal_var: Floats


@dataclass(frozen=True, eq=False)
class Noise:
    """White observation noise on the chosen channels."""

    chosen: Bools
    variance: Floats


@dataclass(frozen=True, eq=False)
class Controller:
    """The cost that the last `size` channels minimise (the monograph's TAR model, section 2.6).

    The cost is the sum over time, discounted by `sight`, of the weighted squares of the channels
    and of their changes. As an argument of `fit` it is the first guess.

    Attributes
    ----------
    size
        The number of controls.
    sight
        Above 0, and at most 1.
    v_weights
        On the values of channels 2 to K, in the data's units. Channel 1 has weight 1.
    d_weights
        On the changes of all K channels.
    sight_margin, v_weights_margin, d_weights_margin
        Their 95% margins, once the likelihood is maximised. NaN for those that the data do not
        determine, or that are at a bound.

    Examples
    --------
    >>> cost = ardock.Controller(1, 0.9, np.ones(3), np.ones(4))
    >>> ardock.fit(data, 2, controller=cost).controller.sight
    0.9
    """

    size: int
    sight: float
    v_weights: Floats
    d_weights: Floats
    sight_margin: float | None = None
    v_weights_margin: Floats | None = None
    d_weights_margin: Floats | None = None


@dataclass(frozen=True, eq=False)
class LongRun:
    """The long-run relations of a cointegrated model: A1 + ... + AM - I = loadings @ relations.

    Attributes
    ----------
    relations
        [relation, channel]. Each is a weighted sum of the channels that is stationary. It has the
        weight 1 on a channel of its own, which the other relations leave out.
    loadings
        [channel, relation]: how far a channel moves in one row for each unit of a relation.
    relation_errors, loading_errors
        Their standard errors, if the rank is right. A weight that is fixed at 1 or 0 has none.

    Examples
    --------
    >>> ardock.fit(data, 2, criterion="fixed", rank=2).long_run.relations.shape
    (2, 4)
    """

    relations: Floats
    loadings: Floats
    relation_errors: Floats
    loading_errors: Floats


@dataclass(frozen=True, eq=False)
class Tests:
    """What `explain` found in the making of a model. Matrices are [target, source]."""

    ar: Floats
    statistic: Floats
    dof: Floats
    p_value: Floats
    q_value: Floats
    named: Bools  # the paths that it graded firm or tentative
    change: int | None  # the row at which the dynamics change most
    change_order: int  # that of the search for it

    def made_for(self, ar: Floats) -> bool:
        return bool(np.array_equal(self.ar, ar))
