"""pelicun's demand samples: one for each level, with the ground as floor 0."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fragilis import run_study
from receiving import exported, in_tool
from support import LINEAR, MODELS, SHARED, needs_data, shaking, write_at2, write_study

PEAKS = np.array([[0.2, 0.3], [0.5, 0.4], [0.7, 0.9], [1.1, 0.6], [0.3, 0.8]])
ONLY_PGA = {"names": ["PGA"], "tune": False}


def sample(path):
    return pd.read_csv(path, index_col=0, skiprows=[1])


def campaign(folder, model=LINEAR, measures=ONLY_PGA, **design):
    design = {"engine": "compiled", "collapse": {"demand": "roof_displacement", "threshold": 0.04}} | design
    return run_study(write_study(folder, model, campaign=design, measures=measures), out=folder / "out")


def test_stripes_get_a_sample_for_each_level_and_their_shares_of_collapse(tmp_path):
    results = campaign(tmp_path, kind="stripes", measure="PGA", levels=[0.1, 0.5, 1.0, 2.0, 30.0])
    exported(results.folder, "pelicun", "p.csv")
    levels = pd.read_csv("p_levels.csv", keep_default_na=False)
    assert list(levels) == ["level", "file", "runs", "collapse_share"] and (levels["runs"] == 12).all()
    assert levels["file"][0] == "p_demands_0.1.csv" and levels["file"][4] == ""
    # The oscillator is linear, so its weakest runs tell all the others.
    per_g = results.demands.query("level == 0.1")["roof_displacement [m]"].to_numpy() / 0.1
    for row in levels.itertuples():
        standing = per_g[per_g * row.level < 0.04] * row.level
        assert row.collapse_share == pytest.approx(1 - len(standing) / 12)
        if row.file:
            np.testing.assert_allclose(sample(row.file)["1-PID-1-1"], standing, rtol=1e-6)
    assert len(sample("p_demands.csv")) == (results.demands["status"] == "ok").sum()


def test_an_adaptive_ida_is_read_at_round_levels(tmp_path):
    results = campaign(tmp_path, kind="ida", measure="PGA")
    exported(results.folder, "pelicun", "p")
    levels = pd.read_csv("p/levels.csv").dropna()
    assert 3 <= len(levels) <= 8 and levels["collapse_share"].between(0.01, 0.99).any()
    weakest = results.demands.drop_duplicates("record")
    per_g = (weakest["roof_displacement [m]"] / weakest["PGA [g]"]).to_numpy()
    for row in levels.itertuples():
        found = sample(f"p/{row.file}")
        exact = np.sort(per_g * row.level)
        assert row.runs == 12 and row.level == float(f"{row.level:.2g}")
        # Collapse is known only within the tolerance of the tracing.
        assert (exact < 0.04).sum() <= len(found) <= (exact < 0.04 * 1.05).sum()
        assert row.collapse_share == pytest.approx(1 - len(found) / 12)
        np.testing.assert_allclose(np.sort(found["1-PID-1-1"])[exact[: len(found)] < 0.038], exact[exact < 0.038], 1e-6)
        np.testing.assert_allclose(found[["1-PGA-1-1", "1-PFA-0-1"]], row.level, rtol=1e-6)


def test_the_ground_is_floor_0_though_pga_is_no_measure(tmp_path):
    far = {"demand": "roof_displacement", "threshold": 1.0}
    results = campaign(tmp_path, measures={"names": ["Sa(T1)"], "tune": False}, collapse=far)
    exported(results, "pelicun", "p")
    np.testing.assert_allclose(sample("p/demands.csv")["1-PFA-0-1"], np.geomspace(0.1, 0.9, 12), rtol=1e-6)


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    for (number, axis), peak in np.ndenumerate(PEAKS):
        write_at2(folder / f"{number}{'xy'[axis]}.AT2", shaking(2 * number + axis, 1.0, peak=peak), 0.01, "xy"[axis])
    (folder / "m.csv").write_text("x,y\n" + "".join(f"{number}x.AT2,{number}y.AT2\n" for number in range(5)))
    design = {"engine": "compiled", "kind": "stripes", "measure": "PGA", "levels": [0.3, 0.6, 1.2]}
    tables = {"records": {"manifest": "m.csv"}, "campaign": design, "measures": ONLY_PGA}
    return run_study(write_study(folder, MODELS / "dgb.toml", threshold=0.002, **tables), out=folder / "out")


def test_each_component_of_a_pair_has_its_own_pga_at_floor_0(pairs):
    exported(pairs.folder, "pelicun", "p")
    expected = 0.6 * PEAKS / np.sqrt(PEAKS.prod(axis=1, keepdims=True))
    np.testing.assert_allclose(sample("p/demands_0.6.csv")[["1-PFA-0-1", "1-PFA-0-2"]], expected, rtol=1e-6)
    assert set(pairs.fragility["measure"]) == {"PGA"}


def test_older_results_without_the_ground_say_how_to_get_it(pairs):
    runs = pairs.demands.drop(columns=pairs.demands.filter(like="ground_acceleration").columns)
    _, said = exported(replace(pairs, tables=pairs.tables | {"demands": runs}), "pelicun", "p")
    assert any("floor 0; run the study again" in warning for warning in said)


FIRST_STOREY = """
import json, sys, pandas
from pelicun.assessment import Assessment
(demands,) = json.loads(sys.argv[1])
part = {"ID": "part", "Incomplete": 0, "Demand-Type": "Peak Floor Acceleration", "Demand-Unit": "g", "Demand-Offset": 0,
        "Demand-Directional": 1, "LS1-Family": "lognormal", "LS1-Theta_0": 0.6, "LS1-Theta_1": 0.001}
pandas.DataFrame([part]).to_csv("part.csv", index=False)
job = Assessment({"Seed": 1})
job.stories = 4
job.demand.load_sample(demands)
job.demand.calibrate_model({"ALL": {"DistributionFamily": "empirical"}})
job.demand.generate_sample({"SampleSize": 1000, "PreserveRawOrder": True})
place = {"Units": "ea", "Location": "1", "Direction": "1,2", "Theta_0": 1}
job.asset.load_cmp_model({"marginals": pandas.DataFrame(place, index=["part"])})
job.asset.generate_cmp_sample()
job.damage.load_model_parameters(["part.csv"], {"part"})
job.damage.calculate()
print(json.dumps(job.damage.ds_model.sample.mean().xs("1", level="ds").tolist()))
"""


@pytest.mark.exchange
def test_pelicun_damages_the_first_storey_by_each_component_of_the_ground(pairs):
    exported(pairs, "pelicun", "p")
    stronger = np.bincount(PEAKS.argmax(axis=1)) / len(PEAKS)
    assert in_tool("pelicun", FIRST_STOREY, "p/demands_0.6.csv") == pytest.approx(stronger)


@needs_data
def test_the_field_cases_get_their_scenarios_and_their_ground():
    options = {"engine": "compiled", "report": False, "jobs": 1}
    exported(run_study(SHARED / "cases/field/stripes.toml", **options).folder, "pelicun", "p")
    logs = np.log([sample(f"p/demands_{level}.csv")["1-PID-2-1"] for level in (0.1, 0.3, 0.9)])
    assert np.exp(logs.mean(axis=1)) == pytest.approx([0.0011, 0.0034, 0.0079], abs=6e-5)
    assert logs.std(axis=1) == pytest.approx([0.25, 0.25, 0.17], abs=0.01)
    exported(run_study(SHARED / "cases/field/pairs.toml", **options).folder, "pelicun", "q")
    ground = sample("q/demands_0.3.csv")[["1-PFA-0-1", "1-PFA-0-2"]].to_numpy()
    assert np.sqrt(ground.prod(axis=1)) == pytest.approx(0.3) and (ground[:, 0] != ground[:, 1]).all()
