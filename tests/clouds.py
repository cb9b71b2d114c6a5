"""Tables of runs with a known truth."""

import numpy as np
import pandas as pd

THRESHOLD = 0.01
TRUE_MEDIAN, TRUE_BETA = 0.5, 0.4 / 1.2
"""Of `drift` at `THRESHOLD` against Sa."""


def cloud(seed, records=100, rows=1):
    """ln drift = ln 0.01 + 1.2·ln(Sa / 0.5) + 0.4ε. Most of ε belongs to the record, and half of that shows in PGV."""
    random = np.random.default_rng(seed)
    level, shape, own = np.repeat(random.standard_normal((3, records)), rows, axis=1)
    sa = 0.5 * np.exp(0.5 * level + 0.2 * random.standard_normal(level.size))
    error = np.sqrt(0.4) * (shape + own) + np.sqrt(0.2) * random.standard_normal(level.size)
    return pd.DataFrame(
        {
            "record": np.repeat([f"r{number}" for number in range(records)], rows),
            "Sa(1.0) [g]": sa,
            "PGV [m/s]": sa * np.exp(0.8 * shape),
            "PGA [g]": sa * np.exp(0.5 * random.standard_normal(level.size)),
            "drift": THRESHOLD * (sa / TRUE_MEDIAN) ** 1.2 * np.exp(0.4 * error),
        }
    )
