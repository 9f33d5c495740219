"""The variances of stacks of simulated models, against scipy's Lyapunov solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter

from ardock.engine.numerics import variances
from ardock.engine.numerics.companion import stationary_variances
from tests.engine import plain
from tests.engine.systems import random_system, system


def _found(models, guide):
    ar, sigma = (np.array([getattr(m, name) for m in models]) for name in ("ar", "sigma"))
    return variances.variances_near(guide.roots, ar, sigma, subspace=True)


def _expected(models):
    unknown = np.full(models[0].channels, np.nan)
    return [plain.variances(m.ar, m.sigma) if m.stationary else unknown for m in models]


@pytest.mark.parametrize(("channels", "order"), [(1, 1), (1, 6), (3, 2), (4, 10)])
@pytest.mark.parametrize("guide", [0, 3, 4])
def test_quick_slow_and_unstable_models_share_a_stack(channels, order, guide):
    radii = 0.2, 0.6, 0.9, 0.999, 1.01, 3
    models = [random_system(channels, order, radius, seed) for seed, radius in enumerate(radii)]
    assert_allclose(_found(models, models[guide]), _expected(models), rtol=1e-9)


def test_slow_modes_of_a_large_model_need_no_equation_of_its_size(monkeypatch):
    def with_slow_root(root):
        """The first channel is summed with this leak, and then all are mixed."""
        quick, leak = random_system(40, 5, 0.6), np.diag(np.r_[root, np.zeros(39)])
        lagged = np.concatenate([np.eye(40)[None], -quick.ar])
        ar = np.concatenate([quick.ar, 0 * quick.ar[:1]]) + lagged @ leak
        mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0]
        return system(mixing @ ar @ mixing.T, quick.sigma)

    models = [with_slow_root(root) for root in (0.999, 0.99999, 1.0001)]
    monkeypatch.delattr(variances, "stationary_variances")
    assert_allclose(_found(models, models[0]), _expected(models), rtol=1e-6)


def test_clustered_roots_keep_their_digits():
    model = system(-butter(8, 0.05)[1][1:].reshape(8, 1, 1))
    guide = random_system(1, 8, 0.5)
    assert_allclose(_found([model], guide)[0], stationary_variances(model.ar, model.sigma), 1e-9)
