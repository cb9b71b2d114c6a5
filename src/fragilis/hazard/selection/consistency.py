"""Whether the records imply the site's hazard at other periods (Lin, Haselton and Baker 2013)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.hazard.curves import Hazard

POINTS = 30


def stripe_rates(hazard: Hazard, levels: np.ndarray) -> np.ndarray:
    """The annual rate that each of these rising levels stands for: from halfway to the one below, to halfway up."""
    logs = np.log(levels)
    edges = np.append(1.5 * logs[0] - 0.5 * logs[1], (logs[1:] + logs[:-1]) / 2)
    return -np.diff(np.append(hazard.rate(np.exp(edges)), 0))


def implied_hazard(measure: str, hazard: Hazard, rates: np.ndarray, values: Sequence[np.ndarray]) -> pd.DataFrame:
    """A measure's hazard beside that implied by its `values` in each stripe, in g.

    Weaker shaking than the lowest stripe's is missing from the sum, so the table begins at that stripe's median.
    """
    ends = np.median(values[0]), np.median(values[-1])
    levels = np.geomspace(min(ends), max(ends), POINTS)
    implied = rates @ [(own[:, None] > levels).mean(axis=0) for own in values]
    return pd.DataFrame(
        {"measure": measure, "level [g]": levels, "hazard_rate": hazard.rate(levels), "implied_rate": implied}
    )
