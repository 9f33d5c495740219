"""Group tests and q-values against statsmodels, for each kind of fit. Only macro.dat is real."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2
from statsmodels.api import OLS
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.api import VAR, VARMAX

from ardock.engine.core.errors import InputError
from ardock.engine.inference.granger import granger
from tests.engine import plain
from tests.engine.simulated import with_gaps
from tests.engine.systems import LOOP, fixed, sample, values_of

MACRO = sample("macro.dat").values


def assert_test(found, statistic, dof, rtol=1e-8):
    assert (found.statistic, found.dof) == (pytest.approx(statistic, rel=rtol), dof)
    assert found.p_value == pytest.approx(chi2.sf(found.statistic, dof), rel=1e-9)


def assert_q_values(found):
    tested = ~np.isnan(found.p_value)
    assert_allclose(found.q_value[tested], multipletests(found.p_value[tested], method="fdr_bh")[1])
    assert tested.any()
    assert np.isnan(found.q_value[~tested]).all()


def wald(fitted, columns):
    chosen = np.eye(len(fitted.params))[columns]
    return float(fitted.wald_test(chosen, use_f=False, scalar=True).statistic)


@pytest.mark.parametrize(
    ("source", "target", "causing", "caused"),
    [
        ([1, 2], 0, [1, 2], [0]),
        (0, [3, 1], [0], [1, 3]),
        ([0, 3], [1, 2], [0, 3], [1, 2]),
        (3, None, [3], [0, 1, 2]),
        (None, "x1", [1, 2, 3], [0]),
    ],
)
def test_a_group_of_an_unrestricted_fit(source, target, causing, caused):
    model, peer = fixed(MACRO, 3), VAR(MACRO).fit(3).test_causality(caused, causing, "wald")
    assert_test(granger(model, source, target), peer.test_statistic, peer.df)
    assert_q_values(granger(model))


def test_channels_and_inputs_as_sources():
    model = fixed(MACRO, 2, inputs={3: [0, 1]})
    inputs = np.column_stack([MACRO[:, 3], np.roll(MACRO[:, 3], 1)])
    peer = VAR(MACRO[:, :3], inputs).fit(2).test_causality([0, 1], [2], "wald")
    assert_test(granger(model, 2, [0, 1]), peer.test_statistic, peer.df)

    lags, targets = plain.design([MACRO[:, :3]], 2)
    equations = [OLS(target, np.hstack([lags, inputs[2:]])).fit() for target in targets.T]
    found = granger(model)
    assert_allclose(found.inputs.statistic[:, 0], [wald(fitted, [7, 8]) for fitted in equations])
    assert_test(granger(model, ["x2", "x4"], 0), wald(equations[0], [2, 5, 7, 8]), 4)
    assert_q_values(found)
    assert_q_values(found.inputs)


def test_a_sar_fit_tests_only_the_paths_that_it_keeps():
    index = np.array([[1, 1, 0, 1], [0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 1, 1]], dtype=bool)
    model, (regressors, targets) = fixed(MACRO, 2, sar=index), plain.design([MACRO], 2)
    first, second = (regressors[:, np.r_[True, index[k], index[k]]] for k in (0, 1))
    alone = OLS(targets[:, 0], first).fit()
    assert_test(granger(model, [1, 2, 3], 0), wald(alone, [2, 3, 5, 6]), 4)

    # The second equation is fitted beside the first one's residual.
    weights = OLS(targets[:, 1], np.column_stack([second, alone.resid])).fit().params[:-1]
    errors = np.column_stack([alone.resid, targets[:, 1] - second @ weights])
    pseudo_inverses = np.vstack([np.linalg.pinv(x)[[3, 6]] for x in (first, second)])
    coupling = np.kron(errors.T @ errors / alone.df_resid, np.ones((2, 2)))
    estimates = np.r_[alone.params[[3, 6]], weights[[3, 6]]]
    expected = estimates @ np.linalg.solve(
        coupling * (pseudo_inverses @ pseudo_inverses.T), estimates
    )
    assert_test(granger(model, 3, [0, 1]), expected, 4)

    none = granger(model, [1, 3], 2)
    assert (none.dof, np.isnan(none.p_value)) == (0, True)
    assert_q_values(granger(model))


def test_a_likelihood_fit_uses_the_observed_information():
    values = values_of(LOOP, 150)
    values[1:] = with_gaps(values[1:], 0.05)
    model = fixed(values, 1, maximise=True, mean="none")
    # Leaving out the first row's term makes statsmodels' likelihood conditional, as ours is.
    likelihood = VARMAX(values, order=(1, 0), trend="n", loglikelihood_burn=1)
    root = np.linalg.cholesky(model.sigma)[np.tril_indices(3)]
    peer = likelihood.smooth(np.r_[model.ar.ravel(), root], cov_type="approx")
    assert peer.llf == pytest.approx(model.loglik, rel=1e-9)
    assert_test(granger(model, 0, [1, 2]), wald(peer, [3, 6]), 2, rtol=1e-3)
    assert_test(granger(model, [1, 2], 0), wald(peer, [1, 2]), 2, rtol=1e-3)
    assert granger(model).statistic[2, 1] == pytest.approx(wald(peer, [7]), rel=1e-3)
    assert_q_values(granger(model))


def test_a_channel_cannot_stand_on_both_sides():
    with pytest.raises(InputError, match="none on both"):
        granger(fixed(MACRO, 1), [0, 1], [1, 2])
