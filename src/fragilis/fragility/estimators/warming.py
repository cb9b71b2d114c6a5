"""Compiling or loading the fits' kernels ahead of their use, while a command would otherwise wait for its workers."""

import numpy as np

from fragilis.fragility.estimators import censored, kernels
from fragilis.fragility.ranking import scores


def warm_fits() -> None:
    x, y, records, counts = np.eye(4, 2), np.array([0.0, 1, 0, 1]), np.arange(4), np.ones((1, 4), np.int32)
    kernels.moments(x, y, y, records, counts)
    kernels.probit(x, y, records, counts, np.zeros(3), False, 1e-3)
    censored.tobit(x, y, y, records, counts, 1e-3)
    scores.auc(y, y)
