"""Whether the records imply the site's hazard at other periods (Lin, Haselton and Baker 2013)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.hazard.curves import Hazard

POINTS = 30


def stripe_rates(hazard: Hazard, levels: np.ndarray) -> np.ndarray:
    """The annual rate of the shaking that each stripe stands for, from the stripes' rising levels.

    A stripe reaches halfway to each neighbour, in ln a. The lowest reaches as far down as up, and the highest has no
    upper end.
    """
    log_levels = np.log(levels)
    lowest_edge = 1.5 * log_levels[0] - 0.5 * log_levels[1]
    midpoints = (log_levels[1:] + log_levels[:-1]) / 2
    rates_at_lower_edges = hazard.rate(np.exp(np.append(lowest_edge, midpoints)))
    return -np.diff(np.append(rates_at_lower_edges, 0))


def implied_hazard(measure: str, hazard: Hazard, rates: np.ndarray, values: Sequence[np.ndarray]) -> pd.DataFrame:
    """A measure's hazard beside the one that the records imply. `values` are theirs in g, stripe by stripe.

        implied rate of a level = Σ (a stripe's rate) × (the share of its records that exceed the level)

    Weaker shaking than the lowest stripe's is missing from the sum, so the table begins at that stripe's median.
    """
    outer_medians = [np.median(values[0]), np.median(values[-1])]
    levels = np.geomspace(min(outer_medians), max(outer_medians), POINTS)
    shares_exceeding = [(stripe_values[:, None] > levels).mean(axis=0) for stripe_values in values]
    return pd.DataFrame(
        {
            "measure": measure,
            "level [g]": levels,
            "hazard_rate": hazard.rate(levels),
            "implied_rate": rates @ shares_exceeding,
        }
    )
