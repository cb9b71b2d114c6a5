"""In stripes and IDA, a curve in a measure that was not scaled must not depend on the levels, or else be marked."""

import numpy as np
import pytest

from fragilis import FragilisWarning, InputError, assess_risk, export_results, load_results, run_study
from support import DATA, SHARED, needs_data, write_study

MEASURES = {"names": ["PGA", "PGV", "Sa(T1)", "Sd(T1)"]}


def study(folder, **campaign):
    campaign = {"engine": "compiled", "max_scale": 200} | campaign
    path = write_study(folder, count=30, threshold=0.04, campaign=campaign, measures=MEASURES)
    return run_study(path, out=folder / "out")


def test_stripes_keep_unscaled_measures_from_the_headline_the_default_curve_and_exports(tmp_path):
    results = load_results(study(tmp_path, kind="stripes", levels=[0.4, 0.6, 0.8, 1.1, 1.5]).folder)
    marks = results.fragility.query("method == 'likelihood'").set_index("measure")["level_dependent"]
    assert marks.to_dict() == {"PGA": True, "PGV": True, "Sa(T1)": False, "Sd(T1)": False}
    pairs = results.vector_fragility
    assert set(pairs.loc[pairs["level_dependent"], "measure_2"]) == {"PGV"}
    assert results.best["measure"][0] == "Sa(T1)" and results.curve("damage") == results.curve("damage", "Sa(T1)")
    with pytest.warns(FragilisWarning, match="depends on the levels"):
        results.curve("damage", "PGV")
    assert "depends on the levels" in assess_risk(results, k0=1e-4, k=2, measure="PGV").warnings[0]
    with pytest.raises(InputError, match=r"depends on the levels .* scale the records by PGV"):
        export_results(results, to="openquake", out="pgv.xml", measure="PGV")
    cured = study(tmp_path, kind="stripes", measure="PGV", levels=[0.15, 0.2, 0.3, 0.4, 0.6])
    assert 'imt="PGV"' in export_results(cured, to="openquake", out="pgv.xml", measure="PGV")[0].read_text()


def test_capacities_in_an_unscaled_measure_are_the_same_at_other_levels_and_marked_once_censored(tmp_path):
    first, second, short = (
        study(tmp_path, kind="ida", levels=levels.tolist())
        for levels in (np.geomspace(0.2, 6, 40), np.linspace(0.3, 4, 50), np.linspace(0.2, 0.8, 7))
    )
    one, other = (results.curve("damage", "PGV") for results in (first, second))
    assert (one.median, one.beta) == pytest.approx((other.median, other.beta), rel=0.02)
    assert not first.fragility.query("method == 'capacity-likelihood'")["level_dependent"].any()
    assert short.capacities["censored"].mean() > 0.1
    assert short.fragility.query("measure == 'PGV'")["level_dependent"].all()


@needs_data
@pytest.mark.parametrize("levels", [np.linspace(0.1, 0.5, 5), np.linspace(0.35, 0.8, 4)], ids=["low", "high"])
def test_the_bilinear_oscillator_under_p695_is_headed_by_the_scaled_measure(tmp_path, cli, levels):
    path = write_study(
        tmp_path,
        SHARED / "cases/curves/bilinear.toml",
        records={"files": str(DATA / "records/p695")},
        campaign={"kind": "stripes", "engine": "compiled", "levels": levels.tolist()},
        limit_states=[{"name": "damage", "demand": "roof_drift", "threshold": 0.0083}],
    )
    summary, results = cli("run", path).out, load_results("results/study")
    assert "depend on the levels chosen" in summary and results.best["measure"][0] == "Sa(T1)"
    assert results.fragility.query("measure == 'PGV'")["note"].str.contains("depends on the levels").all()
