"""19 measures and their 171 pairs by regression and by likelihood, against a statsmodels loop."""

from itertools import combinations

import numpy as np
import statsmodels.api as sm

from common import finish, report, side_by_side
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_problems


def runs(count):
    random = np.random.default_rng(1)
    logs = 0.6 * random.standard_normal((count, 1)) + 0.3 * random.standard_normal((count, 19))
    return np.exp(logs), np.exp(0.8 * logs[:, 0] + 0.3 * logs[:, 1] + 0.3 * random.standard_normal(count))


def ours(values, demand):
    """With the AUC, the ranks and the tables, which the loop leaves out."""
    rows = np.arange(demand.size)
    points = Observations(values, rows, rows, np.full(demand.size, "ok"), demand)
    problem = Problem("", [Predictor(str(n), "", 1) for n in range(19)], points, ["regression", "likelihood"], "d", 1.3)
    fits = fit_problems([problem], FitOptions(bootstrap=0, cross_validate=False))
    return sorted([*fits.scalar["aic"], *fits.vector["aic"]])


def theirs(values, demand):
    logs, y, failed, found = np.log(values), np.log(demand), 1.0 * (demand > 1.3), []
    for columns in [*combinations(range(19), 1), *combinations(range(19), 2)]:
        design = sm.add_constant(logs[:, columns])
        found += [sm.OLS(y, design).fit().aic, sm.Probit(failed, design).fit(disp=0).aic]
    return sorted(found)


if __name__ == "__main__":
    small, large = runs(5000), runs(50_000)
    np.testing.assert_allclose(ours(*small), theirs(*small), rtol=1e-6)
    loop, own, tenfold = side_by_side(lambda: theirs(*small), lambda: ours(*small), lambda: ours(*large))
    report(f"5,000 runs: statsmodels {loop:.2f} s, ours {own:.3f} s; ratio", loop / own, least=5)
    report(f"50,000 runs: {tenfold:.2f} s; over 5,000 runs", tenfold / own, most=12)
    finish()
