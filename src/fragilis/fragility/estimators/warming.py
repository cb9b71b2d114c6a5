"""Compiling or loading the fits' kernels ahead of their use, while a command would otherwise wait for its workers."""

import numpy as np

from fragilis.fragility.estimators import censored, kernels
from fragilis.fragility.ranking import scores


def warm_fits() -> None:
    """Call each kernel once on four made-up rows, of the types that real fits pass."""
    x = np.eye(4, 2)
    y = np.array([0.0, 1, 0, 1])
    records = np.arange(4)
    counts = np.ones((1, 4), np.int32)
    kernels.moments(x, y, y, records, counts)
    kernels.probit(x, y, records, counts, np.zeros(3), False, 1e-3)
    censored.tobit(x, y, y, records, counts, 1e-3)
    scores.auc(y, y)
