"""The shipped studies beside their papers. Records and backbones differ, so findings are asserted, not digits."""

import pandas as pd
import pytest

from fragilis import compare_estimators, run_study
from support import WORKFLOWS, G

pytestmark = pytest.mark.validation
METIS = ["PGA", "Sa(T1)", "SaAvg(0.05-0.15)", "SaAvg(0.1-0.2)", "SaAvg(0.1-0.4)"]


@pytest.mark.parametrize("kind", ["cloud", "ida"])
def test_metis_finds_sa_t1_best_for_drift(out, show, kind):
    results = run_study(WORKFLOWS / f"dgb_{kind}.toml", engine="compiled", out=out / kind)
    table = results.fragility.pivot(index=["limit_state", "method"], columns="measure", values="beta")[METIS]
    pairs = results.vector_fragility.query("rank == 1").set_index(["limit_state", "method"])
    show(f"β, {kind}", table.join(pairs[["measure_1", "measure_2", "beta_amplitude"]]))
    for method in ("regression", "likelihood"):
        assert table.loc["cracking", method].idxmin() == "Sa(T1)"


@pytest.mark.parametrize("kind", ["cloud", "ida"])
def test_smart2013_capacities_are_of_the_papers_order(out, show, kind):
    rows = run_study(WORKFLOWS / f"smart2013_{kind}.toml", out=out / kind).fragility
    table = rows.assign(median=rows["median"] * G).set_index(["limit_state", "method", "measure"])
    show(f"SMART2013 {kind}, m/s²", table[["median", "beta", "rank", "failures"]])
    method, published = {"cloud": ("regression", (9.69, 16.77)), "ida": ("capacity-likelihood", (10.03, 13.87))}[kind]
    for state, median in zip(("1 % drift", "2 % drift"), published, strict=True):
        assert 0.5 < table["median"][state, method, "PGA"] / median < 2


def test_le_finds_scaled_stripes_ten_times_worse(out, show):
    names = ("linear", "bouc_wen", "coulomb", "frame8")
    table = pd.concat({n: compare_estimators(WORKFLOWS / f"compare_{n}.toml", out=out / n).table for n in names})
    table = table.droplevel(1).set_index(["limit_state", "method"], append=True)
    mse, rer = (table[column].unstack(sort=False) for column in ("mse", "rer"))
    show("MSE × 1000", 1000 * mse)
    show("RER in %", 100 * rer)
    assert (mse["stripes"] / mse[["likelihood", "regression"]].max(axis=1)).median() >= 10
