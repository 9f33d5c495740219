"""Small parts of the multivariate normal law."""

import numpy as np

from ardock.engine.core.arrays import Floats

LOG_2PI = float(np.log(2 * np.pi))


def correlation_matrix(covariance: Floats) -> Floats:
    deviations = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(deviations, deviations))
