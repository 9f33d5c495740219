"""Trend + season + AR on statsmodels' state-space class. It imports nothing of ardock.

As a program it fits the problem in a .npz file, and prints the log likelihood that it reaches and
the seconds that the fit itself took.
"""

import sys
import time

import numpy as np
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel


class SeasonalAR(MLEModel):
    """The parameters are [A1 ... AM], Sigma's Cholesky factor, and the components' deviations."""

    def __init__(self, values, order, period):
        channels, chain = values.shape[1], period + 1
        self.lagged = order * channels
        size = self.lagged + channels * chain
        # The exact diffuse start uses up period + 1 rows, which both programs leave out.
        super().__init__(values, size, k_posdef=3 * channels, loglikelihood_burn=chain)
        trends = self.lagged + chain * np.arange(channels)
        heads = np.r_[:channels, trends, trends + 2]
        transition = np.eye(size, k=-1)
        transition[: self.lagged, : self.lagged] = np.eye(self.lagged, k=-channels)
        for head in trends:
            transition[[head, head + 2]] = 0
            transition[head, head : head + 2] = 2, -1
            transition[head + 2, head + 2 : head + chain] = -1
        self["transition"], self["selection"] = transition, np.eye(size)[:, heads]
        self["design"] = np.eye(size)[heads].reshape(3, channels, size).sum(axis=0)
        start = Initialization(size)
        start.set((0, self.lagged), "stationary")
        start.set((self.lagged, size), "diffuse")
        self.ssm.initialize(start)

    def update(self, params, **options):
        params, channels = super().update(params, **options), self.k_endog
        weights, lower, deviations = np.split(params, [channels * self.lagged, -2 * channels])
        root = np.diag(np.r_[np.zeros(channels), deviations])
        root[np.tril_indices(channels)] = lower
        self["transition", :channels, : self.lagged] = weights.reshape(channels, -1)
        self["state_cov"] = root @ root.T


def maximum(values, order, period, start):
    peer = SeasonalAR(values, int(order), int(period))
    return peer.loglike(peer.fit(start, maxiter=1000, maxfun=10**6, disp=0, return_params=True))


if __name__ == "__main__":
    began = time.perf_counter()
    print(maximum(**np.load(sys.argv[1])), time.perf_counter() - began)
