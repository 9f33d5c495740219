"""The peers of `explain`: tigramite's PCMCI and PCMCI+, and lingam's VARLiNGAM.

pip install tigramite six lingam. lingam pins an old scipy, so give it an environment of its own.
Each method gives [target, source], with both directions for a link that it leaves undirected.
"""

from importlib import import_module

import numpy as np

from ardock.engine.core.arrays import interpolated
from benchmarks.peers import Missing

_GAP = 1e99


def _imported(module, package):
    try:
        return import_module(module)
    except ImportError:
        raise Missing(f"{package} is not installed (pip install {package})") from None


def _tigramite(values, test=None):
    frames = _imported("tigramite.data_processing", "tigramite")
    tests = _imported("tigramite.independence_tests.parcorr", "tigramite")
    gaps = {"missing_flag": _GAP} if np.isnan(values).any() else {}
    frame = frames.DataFrame(np.nan_to_num(values, nan=_GAP), **gaps)
    return _imported("tigramite.pcmci", "tigramite").PCMCI(frame, test or tests.ParCorr())


def pcmci(values, lags):
    found = _tigramite(values).run_pcmci(
        tau_min=1, tau_max=lags, pc_alpha=0.05, fdr_method="fdr_bh"
    )
    return (found["graph"] == "-->").any(axis=2).T


def pcmci_neighbours(values, lags):
    """With the nonlinear test CMIknn, which shuffles each link 200 times."""
    tests = _imported("tigramite.independence_tests.cmiknn", "tigramite")
    test = tests.CMIknn(sig_samples=200, sig_blocklength=1, workers=1)
    found = _tigramite(values, test).run_pcmci(
        tau_min=1, tau_max=lags, pc_alpha=0.05, alpha_level=0.01
    )
    return (found["graph"] == "-->").any(axis=2).T


def pcmci_plus(values, lags, undirected=("o-o", "x-x")):
    """At its default level of 1%."""
    graph = _tigramite(values).run_pcmciplus(tau_max=lags)["graph"]
    return np.isin(graph, ["-->", *undirected]).any(axis=2).T


def varlingam(values, lags):
    """With its defaults: the order by BIC, and pruning by the adaptive lasso. It takes no gaps."""
    model = _imported("lingam", "lingam").VARLiNGAM(lags).fit(interpolated(values))
    return np.any(model.adjacency_matrices_, axis=0)
