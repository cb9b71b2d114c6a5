"""Tables of runs with a known truth."""

import numpy as np
import pandas as pd
from scipy import stats

from fragilis import fit_table
from fragilis.fragility.ranking.standings import standings
from fragilis.results.results import answer_of, fits_of

THRESHOLD = 0.01
TRUE_MEDIAN, TRUE_BETA = 0.5, 0.4 / 1.2
"""Of `drift` at `THRESHOLD` against Sa."""
STANDING, COLLAPSE = stats.lognorm(0.15, scale=1.0), stats.lognorm(0.6, scale=2.0)
"""The two parts of `sudden_collapses` at a threshold of 1."""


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


def sudden_collapses(seed, count=4000):
    """D = Sa·exp(0.15ε), and a collapse that has nothing to do with D."""
    random = np.random.default_rng(seed)
    level = 0.7 * np.exp(0.7 * random.standard_normal(count))
    fell = random.random(count) < COLLAPSE.cdf(level)
    demand = level * np.exp(0.15 * random.standard_normal(count))
    return pd.DataFrame({"Sa(1.0) [g]": level, "D": demand, "status": np.where(fell, "collapsed", "ok")})


def table_of(seed, helps=0.0, measures=19, records=100):
    """The demand follows the first measure, and by the share `helps` the second. The others are noise."""
    random = np.random.default_rng(seed)
    logs = 0.6 * random.standard_normal((records, measures))
    demand = np.exp(logs[:, 0] + helps * logs[:, 1] + 0.3 * random.standard_normal(records))
    return pd.DataFrame(np.exp(logs), columns=[f"im{number}" for number in range(measures)]).assign(D=demand)


def standings_of(results):
    """Each limit state's ranking, by its name."""
    found = standings(fits_of(results), answer_of(results), results.tables.get("tuned_measures"))
    return {standing.limit_state: standing for standing in found}


def praised(table):
    """The best pair's two measures, if it is said to be better than the best single one."""
    (standing,) = standings_of(fit_table(table, demand="D", thresholds=[1.3], bootstrap=0)).values()
    return {standing.pair["measure_1"], standing.pair["measure_2"]} if standing.pair_verdict == "better" else set()
