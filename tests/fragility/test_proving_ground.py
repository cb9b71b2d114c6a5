"""A small proving ground, under synthetic records. The full one is in `validation/`."""

import pandas as pd

from populations import DEMANDS, population, synthetic_motions
from proving import by_case, trials


def test_on_nonlinear_structures_the_leading_intervals_hold_the_truth_and_a_straight_lines_do_not(worker):
    motions = synthetic_motions(400)
    runs = {name: population(worker, name, *motions) for name in ("softening", "P-delta")}
    table = pd.concat(
        trials(runs[name], 100, 30, 200, [(demand, 0.75) for demand in DEMANDS]).assign(structure=name) for name in runs
    )
    local, straight = (by_case(table).loc[method] for method in ("local", "regression"))
    assert local["covers"].mean() >= 0.9 and local["bias"].abs().max() <= 0.06 and local["rejected"].mean() <= 0.05
    assert straight["covers"].mean() < 0.8 and straight["rejected"].max() > 0.5
