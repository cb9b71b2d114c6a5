"""Tuning, where the true measure is known."""

import numpy as np
import pytest

from clouds import standings_of
from fragilis import load_results, run_study
from support import LINEAR, MODELS, write_study, write_toml
from tuned import announced


def study(folder, model=LINEAR, threshold=0.08, pairs=False, campaign=None, **tables):
    write_toml(
        folder / "s.toml", {"count": 60, "magnitude": [5.5, 7.0], "distance": [3, 20], "pairs": pairs, "dt": 0.01}
    )
    campaign = {"engine": "compiled"} | (campaign or {})
    return write_study(folder, model, threshold=threshold, records={"suite": "s.toml"}, campaign=campaign, **tables)


@pytest.mark.parametrize(
    ("told", "campaign"), [(0.6, {}), (7.0, {"kind": "ida"}), (1.4, {"kind": "stripes", "levels": [0.1, 0.2, 0.3]})]
)
def test_a_study_that_is_told_the_wrong_period_finds_the_true_one(tmp_path, told, campaign):
    path = study(
        tmp_path, LINEAR | {"period": 0.93}, 0.05, campaign=campaign, measures={"names": ["Sa(T1)"], "period": told}
    )
    results = run_study(path)
    row = results.tables["tuned_measures"].set_index("family").loc["Sa"]
    assert row["period [s]"] == pytest.approx(0.93, rel=0.01) and row["period_low [s]"] < 0.93 < row["period_high [s]"]
    assert row["better"] and row["cv_gain"] > 0 and row["level_dependent"] == ("levels" in campaign)
    assert standings_of(load_results(results.folder))["damage"].announced["measure"] == row["measure"]


def test_where_the_listed_measure_is_exact_no_other_is_announced(tmp_path, cli):
    summary = " ".join(cli("run", study(tmp_path), "--verbose").out.split())
    assert "Answer in Sa(T1)" in summary and "found none" in summary and "searched" not in summary


def test_a_pairs_direction_is_found_and_its_name_can_be_pasted(tmp_path):
    """The drift along y of an elastic stick follows that component at 16.27 Hz."""
    states = [{"name": "y", "demand": "roof_drift_y", "threshold": 4e-5}]
    tuned = run_study(study(tmp_path, MODELS / "dgb.toml", pairs=True, limit_states=states)).tables["tuned_measures"]
    assert tuned["family"].tolist() == ["Sa", "SaAvg", "Sa, average component"]
    assert tuned["measure"].str.endswith(":y").tolist() == [True, True, False]
    assert tuned["period [s]"][0] == pytest.approx(1 / 16.27, rel=0.03)
    measures = {"names": tuned["measure"].tolist(), "tune": False}
    again = run_study(study(tmp_path, MODELS / "dgb.toml", pairs=True, limit_states=states, measures=measures))
    fitted = again.fragility.query("method == 'local'").set_index("measure").loc[tuned["measure"], ["median", "beta"]]
    assert fitted.to_numpy() == pytest.approx(tuned[["median", "beta"]].to_numpy(), rel=1e-6)
    assert again.computed == 0 and not (again.folder / "tuned_measures.csv").exists()


@pytest.mark.validation
def test_luck_is_seldom_announced_and_a_real_gain_mostly_is(tmp_path):
    found = announced(tmp_path, seeds=30, shifts=(1.0, 1.5))
    assert found[1.0]["announced"] <= 0.1 and found[1.5]["announced"] >= 0.7 and found[1.5]["covered"] >= 0.85


def test_too_few_records_get_a_note(tmp_path):
    table = run_study(write_study(tmp_path, count=6, campaign={"engine": "compiled"})).tables["tuned_measures"]
    assert table["note"].str.contains("10 records").all() and np.isnan(table["beta"]).all()
