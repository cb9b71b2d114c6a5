"""How the answer's measure and methods are chosen, and that each curve keeps its cautions."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clouds import THRESHOLD, cloud, sudden_collapses
from fragilis import FragilisWarning, InputError, assess_risk, fit_table, load_results
from fragilis.fragility import cautions
from fragilis.fragility.curves import Curve, curve_of
from fragilis.fragility.sequences import Threshold, crossings, damage_sequences
from fragilis.reports.cautions import _FIXED, words
from fragilis.results.results import answer_of

POWER_LAW = {"k0": 1e-4, "k": 3.0}


def blurred(seed=1, records=400, **blurs):
    """The drift follows a true intensity, and each named column is that intensity with this much noise."""
    random = np.random.default_rng(seed)
    true = 0.6 * random.standard_normal(records)
    columns = {name: np.exp(true + blur * random.standard_normal(records)) for name, blur in blurs.items()}
    return pd.DataFrame(columns).assign(drift=0.01 * np.exp(true + 0.2 * random.standard_normal(records)))


def fit(table, **options):
    defaults = {"demand": "drift", "thresholds": {"slight": 0.007, "severe": 0.015}, "bootstrap": 100, "pairs": False}
    return fit_table(table, **defaults | options)


@pytest.mark.parametrize(
    ("blurs", "expected"),
    [
        ({"CAV [m/s]": 0.0, "PGA [g]": 0.5, "Sa(1.0) [g]": 0.25}, "Sa(1.0)"),
        ({"PGV [m/s]": 0.1, "PGA [g]": 0.5}, "PGV"),
        ({"Sa(1.0):max [g]": 0.0, "SaAvg(0.2-2) [g]": 0.1, "PGA [g]": 0.4}, "PGA"),
        ({"Arias [m/s]": 0.4, "CAV [m/s]": 0.1}, "CAV"),
    ],
)
def test_the_measure_is_the_best_that_hazard_models_supply_or_else_the_best_of_all(blurs, expected):
    assert fit(blurred(**blurs)).answer["measure"].tolist() == [expected, expected]


def test_the_measure_is_the_best_over_all_limit_states_whichever_comes_first():
    """PGA predicts the small drifts a little better, and PGV the large ones much better."""
    random = np.random.default_rng(0)
    true, noise, other = random.standard_normal((3, 1500))
    is_strong = true > 0
    table = pd.DataFrame(
        {
            "PGA [g]": np.exp(true + np.where(is_strong, 0.8, 0.10) * noise),
            "PGV [m/s]": np.exp(true + np.where(is_strong, 0.1, 0.16) * other),
            "drift": np.exp(true),
        }
    )
    for thresholds in ({"small": 0.3, "large": 3.0}, {"large": 3.0, "small": 0.3}):
        results = fit(table, thresholds=thresholds, bootstrap=0)
        assert results.best.set_index("limit_state")["measure"].to_dict() == {"small": "PGA", "large": "PGV"}
        assert set(results.answer["measure"]) == {"PGV"}


def test_a_named_measure_and_method_reach_the_file_the_summary_and_risk(tmp_path, cli):
    blurred(**{"CAV [m/s]": 0.0, "PGA [g]": 0.3}).to_csv("runs.csv", index=False)
    fitting = ["fit", "runs.csv", "--demand", "drift", "--threshold", "a=0.007", "b=0.015", "--bootstrap", 50]
    summary = cli(*fitting, "--answer", "cav", "--shared-beta", "--method", "shared-beta", "--out", "out").out
    answer = pd.read_csv("out/answer.csv")
    assert set(answer["measure"]) == {"CAV"} and answer["beta"].nunique() == 1
    assert "Answer in CAV [m/s], as was asked; shared-beta" in summary and f"{answer['beta'][0]:#.3g} (" in summary
    risk = assess_risk("out", **POWER_LAW, measure="CAV").table
    pd.testing.assert_frame_equal(risk[["method", "median", "beta"]], answer[["method", "median", "beta"]])
    assert "did you mean 'PGA'" in cli(*fitting, "--answer", "PGAA", status=2).err


def test_a_row_of_the_answer_rebuilds_its_curve_with_the_tail_of_a_mixture():
    results = fit_table(sudden_collapses(1), demand="D", thresholds={"limit": 1.0}, bootstrap=0)
    rebuilt = curve_of(results.answer.iloc[0])
    assert rebuilt == results.curve("limit") and rebuilt.collapse.median == pytest.approx(2.0, rel=0.1)


def test_a_hazard_that_names_no_measure_keeps_the_first_states_best_with_a_warning():
    results = fit(blurred(**{"CAV [m/s]": 0.0, "PGA [g]": 0.5}))
    risk = assess_risk(results, **POWER_LAW)
    assert results.answer["measure"][0] == "PGA" and set(risk.table["measure"]) == {"CAV"}
    assert "taken to be CAV" in risk.warnings[0]


def test_another_method_never_stands_in_unsaid():
    """Below the threshold the drift follows Sa. Near it and above, it follows nothing, so there is no local curve."""
    random = np.random.default_rng(0)
    level = np.concatenate([np.geomspace(0.01, 0.5, 30), random.uniform(0.5, 1, 30)])
    table = pd.DataFrame({"Sa(1.0) [g]": level, "drift": np.where(level < 0.5, 0.002 * level, 0.002)})
    table["drift"] *= np.exp(0.3 * random.standard_normal(60))
    table.loc[::6, "drift"] = 0.012
    results = fit(table, thresholds={"far": 0.01}, kind="cloud")
    assert results.answer["method"][0] == "regression" and "the regression fit stands in" in results.answer["note"][0]
    assert "stands in" in results.warnings[0]
    assert "stands in" in assess_risk(results, **POWER_LAW, measure="Sa(1.0)").warnings[0]
    with pytest.warns(FragilisWarning, match="stands in"):
        results.curve("far", "Sa(1.0)")
    with pytest.raises(InputError, match="no curve"):
        assess_risk(results, **POWER_LAW, measure="Sa(1.0)", method="likelihood")


@pytest.fixture
def misfit_in_pga(tmp_path):
    """One run in seven has a PGA that is a tenth of what its drift suggests."""
    table = blurred(3, 1500, **{"Sa(1.0) [g]": 0.0, "PGA [g]": 0.05})
    table.loc[::7, "PGA [g]"] /= 10
    return fit(table, thresholds={"limit": THRESHOLD}, out=tmp_path / "out")


def test_the_cautions_of_a_curve_that_is_not_the_answers_go_where_it_goes(misfit_in_pga):
    assert not misfit_in_pga.warnings
    risk = assess_risk(misfit_in_pga.folder, **POWER_LAW, measure="PGA")
    assert "does not fit its own runs" in risk.warnings[0] and "does not fit" in risk.table["note"][0]


def test_cautions_come_back_from_a_folder_as_values_or_else_as_their_notes(tmp_path):
    rare = cloud(7)["drift"].nlargest(4).iloc[-1]
    results = fit(cloud(7), thresholds={"rare": rare}, out=tmp_path / "out")
    assert answer_of(load_results(results.folder))["rare"].cautions == answer_of(results)["rare"].cautions
    facts = json.loads((results.folder / "results.json").read_text(encoding="utf-8"))
    del facts["cautions"]  # as in release 1.1
    (results.folder / "results.json").write_text(json.dumps(facts), encoding="utf-8")
    assert "too few failures" in assess_risk(results.folder, **POWER_LAW, measure="Sa(1.0)").warnings[0]


def test_limit_states_with_one_finding_share_one_warning():
    table = blurred(**{"PGA [g]": 0.0})
    magnitudes = np.random.default_rng(5).uniform(5, 8, len(table))
    results = fit(table.assign(magnitude=magnitudes, drift=table["drift"] * np.exp(0.4 * (magnitudes - 6.5))))
    (warning,) = results.warnings
    assert warning.startswith("slight, severe in PGA") and warning.count("depends on magnitude") == 1


def test_every_kind_of_caution_has_words():
    kinds = {kind for kind in vars(cautions).values() if isinstance(kind, type) and issubclass(kind, cautions.Caution)}
    assert kinds - {*words.registry, *_FIXED} == {cautions.Caution, cautions.Remark}


def test_only_states_on_one_demand_form_a_sequence_and_collapse_ends_that_of_its_own():
    curves = dict.fromkeys(["fan", "severe", "collapse", "slight"], Curve(1.0, 0.3))
    thresholds = {"fan": Threshold("acceleration", 2), "severe": Threshold("drift", 2), "slight": Threshold("drift", 1)}
    sequences = damage_sequences(curves, thresholds, "drift")
    assert {demand: list(states) for demand, states in sequences.items()} == {
        "acceleration": ["fan"],
        "drift": ["slight", "severe", "collapse"],
    }


@given(st.floats(1.05, 4), st.floats(0.1, 0.9), st.floats(0.1, 0.9))
def test_the_overlap_of_two_curves_is_the_largest_on_a_fine_grid(ratio, mild_beta, severe_beta):
    mild, severe = Curve(1.0, mild_beta), Curve(ratio, severe_beta)
    levels = np.geomspace(1e-3, 1e3, 20_000)
    expected = (severe.probability(levels) - mild.probability(levels)).max()
    assert crossings({"mild": mild, "severe": severe}, {})["mild"].overlap == pytest.approx(expected, abs=2e-4)
