"""A model's residuals, and whether they are what it assumes: white, normal, even and unchanging."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ardock.engine.core import limits
from ardock.engine.core.arrays import Floats, Ints
from ardock.engine.core.errors import InputError, either
from ardock.engine.core.results import Plotted
from ardock.engine.core.tracing import self_comment
from ardock.engine.data.recording import Recording
from ardock.engine.inference import diagnostics
from ardock.engine.inference.diagnostics import Test
from ardock.engine.inference.granger import SIGNIFICANCE
from ardock.engine.inference.uncertainty import require_estimate
from ardock.engine.mle.likelihood import Likelihood
from ardock.engine.model.ar_model import FIRST_GUESS, LIKELIHOOD, ARModel
from ardock.engine.model.simulation import require_count
from ardock.engine.ols.least_squares import regression_residuals
from ardock.engine.screening.alarms import alarms

USUAL_LAGS = 20
_NORMAL_95 = 1.96


@dataclass(frozen=True, eq=False, repr=False)
class Whiteness(Plotted):
    """The Li-McLeod test that residuals are uncorrelated in time, and three further tests.

    Attributes
    ----------
    labels
        The channels.
    statistic, dof, p_value
        The Li-McLeod test.
    autocorrelation, limit
        [lag - 1, channel]: the residuals' own correlations, and their 95% limits under whiteness.
    tests
        Under "normality" (Jarque-Bera), "arch" (Engle) and "stability" (Nyblom and Hansen), each
        test's `statistic`, `dof`, `p_value` and worst `channel`, where the rows suffice for it.
    alarms
        What the record holds and the model ignores, such as a trend or a step, with the remedy.

    Examples
    --------
    >>> found = ardock.check(model)
    >>> found.adequate, found.tests["normality"].dof
    (False, 8)
    """

    labels: tuple[str, ...]
    statistic: float
    dof: int
    p_value: float
    autocorrelation: Floats
    limit: Floats
    tests: dict[str, Test] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()

    @property
    def normality(self) -> float | None:
        """The multivariate Jarque-Bera statistic."""
        return self.tests["normality"].statistic if "normality" in self.tests else None

    def fails(self, test: str) -> bool:
        return test in self.tests and self.tests[test].p_value < SIGNIFICANCE

    @property
    def adequate(self) -> bool:
        """Whether the dynamics are in order. The innovations' law plays no part in that."""
        return not (self.p_value < SIGNIFICANCE or self.fails("stability") or self.alarms)

    @property
    def caveats(self) -> tuple[str, ...]:
        found, explain = [], either(prompt="explain", python="ardock.explain")
        if self.p_value < SIGNIFICANCE:
            found.append("The residuals are correlated. Try a higher order or another mean.")
        if self.fails("stability"):
            breaks = either(prompt="Type breaks", python="Use ardock.breaks")
            found.append(f"The dynamics seem to change. {breaks} to look for where.")
        if self.fails("arch"):
            found.append(
                f"With bursts, p-values may be too small. Those of {explain} allow for them."
            )
        return (*found, *self.alarms)

    def __repr__(self) -> str:
        return f"<Li-McLeod: {self.statistic:.2f} on {self.dof} dof, p = {self.p_value:.3g}>"


def _uses_the_filter(model: ARModel) -> bool:
    """Whether the fit saw its data through the Kalman filter."""
    gaps = model.recording("check").gaps and model.method in (LIKELIHOOD, FIRST_GUESS)
    return bool(model.components or model.noise or gaps)


def _errors(model: ARModel) -> Floats:
    if not _uses_the_filter(model):
        return regression_residuals(model)
    likelihood = Likelihood(model)
    return likelihood.innovations(likelihood.start)


@self_comment(1)
def residuals(model: ARModel) -> Recording:
    """The one-step errors e[t] = x[t] - known terms - sum A_m x[t-m], which `check` tests.

    A fit with trends, seasons or noise, or a likelihood fit through gaps, has the Kalman filter's
    errors instead. Each is given all values before it, and is in units of its own deviation.

    Parameters
    ----------
    model
        A fit to data.

    Returns
    -------
    Recording
        On the data's rows and dates, with NaN where no error was counted. Its `title` says which
        of the two kinds they are.

    Examples
    --------
    >>> errors = ardock.residuals(model).values[2:]
    >>> bool(np.allclose(errors.T @ errors / 200, model.sigma))
    True
    """
    data = model.recording("A residual")
    title = "Standardised residuals" if _uses_the_filter(model) else "Residuals"
    return Recording(
        _errors(model),
        data.labels,
        sampling=data.sampling,
        unit=data.unit,
        title=title,
        timeline=data.timeline,
        trial_starts=data.trial_starts,
    )


def _strongest_regressors(model: ARModel) -> list[Ints]:
    """For each equation, the (lag, channel) of its free coefficients, the largest first."""
    sizes, regressors = np.abs(model.ar) * np.sqrt(np.diag(model.sigma)), []
    for k in range(model.channels):
        free = np.argwhere(model.free[:, k])
        largest = np.argsort(-sizes[free[:, 0], k, free[:, 1]], stable=True)
        regressors.append(free[largest] + np.array([1, 0]))
    return regressors


@self_comment(1)
def check(model: ARModel, lags: int | None = None) -> Whiteness:
    """Test the residuals for correlation (Li and McLeod), normality, ARCH and stable coefficients.

    Parameters
    ----------
    model
        A fit to data.
    lags
        How far correlations are tested: 20, unless the order needs more.

    Returns
    -------
    Whiteness

    Examples
    --------
    >>> ardock.check(model, 8).dof
    96
    """
    if model.ridge:  # shrinkage leaves correlation on purpose, so the tests would reject right fits
        require_estimate(model, "check")
    data, alarm_texts = model.recording("check"), tuple(alarm.text for alarm in alarms(model))
    errors = _errors(model)
    fitted = model.coefficient_count + (2 * model.channels if model.controller else 0)
    # Under a stochastic mean the data's lags are not the AR part's, but the errors' lags serve.
    past = errors if model.components or model.noise else data.values
    stability = diagnostics.stability(errors, past, _strongest_regressors(model))
    trials = [errors[trial] for trial in data.trials]
    found = whiteness(trials, model.labels, fitted, model.order, lags, stability)
    return replace(found, alarms=alarm_texts)


def whiteness(
    trials: Sequence[Floats],
    labels: tuple[str, ...],
    fitted: int,
    order: int,
    lags: int | None,
    stability: Test | None = None,
) -> Whiteness:
    """Li and McLeod's statistic for residuals with gaps, after `fitted` free coefficients.

    Each sum of products is weighted by its number of pairs; without gaps that changes nothing.
    """
    from scipy.special import chdtrc

    channels, trials = len(labels), [_trimmed(trial) for trial in trials]
    fewest, most = fitted // channels**2 + 1, max(map(len, trials)) - 2
    if lags is None:
        lags = max(min(USUAL_LAGS if order < USUAL_LAGS else order + 5, most), fewest)
    require_count(lags, "The number of lags")
    limits.require_at_most(lags, limits.LAGS, "The number of lags", "Ask for fewer.")
    if fewest > most:
        raise InputError("The residuals are too few for a test. Choose a lower order.")
    if not fewest <= lags <= most:
        raise InputError(f"The test cannot use {lags} lags here. Give {fewest} to {most}.")
    rows, (sums, pairs, own) = sum(map(len, trials)), diagnostics.lagged_products(trials, lags)
    dof, shares = int(np.count_nonzero(pairs)) - fitted, 1 - np.arange(1, lags + 1) / rows
    if dof < 1:
        raise InputError("The gaps leave too few pairs of residuals for a test. Give more lags.")
    counts = np.where(pairs > 0, pairs, np.nan) / shares[:, None, None]
    statistic = float(np.nansum(sums**2 / counts)) + channels**2 * lags * (lags + 1) / (2 * rows)
    counts = np.einsum("lkk->lk", counts)
    found = Whiteness(
        labels,
        statistic,
        dof,
        float(chdtrc(dof, statistic)),
        own / counts,
        _NORMAL_95 / np.sqrt(counts),
    )
    if stability is None:  # the residuals' own last value stands for a regressor
        joined, first_lags = np.vstack(trials), [np.array([[1, k]]) for k in range(channels)]
        stability = diagnostics.stability(joined, joined, first_lags)
    tests = diagnostics.normality(trials), diagnostics.arch(trials), stability
    named = zip(("normality", "arch", "stability"), tests, strict=True)
    return replace(found, tests={name: test for name, test in named if test})


def _trimmed(errors: Floats) -> Floats:
    rows = np.flatnonzero(~np.isnan(errors).all(axis=1))
    return errors[rows[0] : rows[-1] + 1] if len(rows) else errors[:0]
