"""The proving ground for β, the annual rate and the 1 % point, in clouds and in stripes.

The rules were settled on the synthetic populations, with seed 0. These figures are of the real ones, with another.
"""

import pandas as pd
import pytest

from populations import STRUCTURES, population, real_motions, stripes
from proving_rates import fine_levels, summary, thresholds_of, trials
from support import needs_data

pytestmark = [pytest.mark.validation, needs_data]
SEED = 1


@pytest.fixture(scope="module")
def clouds(worker):
    motions = real_motions()
    return {name: population(worker, name, *motions) for name in STRUCTURES}


@pytest.fixture(scope="module")
def all_stripes(worker, clouds):
    motions, _ = real_motions()
    return {name: stripes(worker, name, motions, fine_levels(clouds[name])) for name in STRUCTURES}


@pytest.mark.parametrize(("runs", "studies"), [(100, 50), (30, 10), (15, 10), (7, 10)])
def test_clouds(clouds, show, runs, studies):
    table = pd.concat(
        trials(cloud, "cloud", thresholds_of(cloud), runs, studies, SEED, ("Sa(T1)", "PGA")).assign(structure=name)
        for name, cloud in clouds.items()
    )
    by_demand = summary(table, "demand")
    show(f"{studies} clouds of {runs} runs in each case", by_demand)
    by_case = summary(table, ["structure", "demand", "share", "measure"])
    show("The worst cases", by_case.nsmallest(5, "annual_rate covers"))
    assert by_demand.loc[["storey_drift", "floor_acceleration"], "floored"].max() <= 0.02
    if runs == 100:
        assert by_demand["annual_rate covers"].min() >= 0.88


@pytest.mark.parametrize("records", [44, 22, 11, 7])
def test_stripes(clouds, all_stripes, show, records):
    table = pd.concat(
        trials(all_stripes[name], "stripes", thresholds_of(clouds[name]), records, 10, SEED) for name in STRUCTURES
    )
    by_demand = summary(table, "demand")
    show(f"10 studies of {records} records in each case", by_demand)
    show("By the method that gave the curve", summary(table, "method"))
    assert by_demand.loc[["storey_drift", "floor_acceleration"], "floored"].max() <= 0.02
