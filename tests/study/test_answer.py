"""A study's answer: what it may ask for, and what its summary holds."""

import numpy as np
import pandas as pd
import pytest

from agreement import assert_one_answer
from fragilis import InputError, assess_risk, load_results, run_study
from support import LINEAR, ROOT, G, write_study, write_toml

COMPILED = {"engine": "compiled"}
POWER_LAW = {"k0": 1e-4, "k": 3.0}


@pytest.mark.parametrize(
    "campaign",
    [{}, {"kind": "stripes", "levels": [0.2, 0.4, 0.8, 1.6]}, {"kind": "ida"}],
    ids=["cloud", "stripes", "ida"],
)
def test_the_summary_the_file_the_report_the_export_and_risk_give_one_answer(tmp_path, campaign):
    states = [
        {"name": "slight", "demand": "roof_displacement", "threshold": 0.02},
        {"name": "severe", "demand": "roof_displacement", "threshold": 0.04},
        {"name": "sliding", "demand": "floor_acceleration", "threshold": 0.25},
    ]
    tables = {"campaign": campaign | COMPILED, "limit_states": states, "report": {"enabled": True}}
    results = run_study(write_study(tmp_path, count=30, **tables), jobs=1)
    assert results.answer["median"].notna().sum() >= 2
    assert_one_answer(results, tmp_path)


def test_the_measure_is_the_one_asked_for_or_else_the_hazards(tmp_path):
    asked = run_study(write_study(tmp_path, campaign=COMPILED, answer={"measure": "cav"})).answer
    assert asked["measure"].tolist() == ["CAV"]  # it was not even listed
    results = run_study(write_study(tmp_path, campaign=COMPILED, hazard=POWER_LAW | {"measure": "PGV"}))
    row = results.answer.iloc[0]
    assert row["measure"] == "PGV" != results.best["measure"][0]
    assert row["annual_rate"] == pytest.approx(1e-4 * row["median"] ** -3 * np.exp(4.5 * row["beta"] ** 2))
    assert row["annual_rate_low"] < row["annual_rate"] < row["annual_rate_high"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"answer": {"measure": "PGA"}, "hazard": POWER_LAW | {"measure": "PGV"}}, "but the hazard is for PGV"),
        ({"answer": {"measure": "PGX"}}, "unknown measure 'PGX'"),
        ({"answer": {"method": "locale"}}, "did you mean 'local'"),
        ({"answer": {"method": "firth"}}, "firth = true"),
        ({"limit_states": []}, "needs limit_states, or a campaign.collapse"),
    ],
)
def test_an_answer_that_cannot_be_given_is_refused_before_any_run(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, count=3, **tables))
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("kind", ["ida", "cloud"])
def test_collapse_alone_is_a_study(tmp_path, kind):
    campaign = COMPILED | {"kind": kind, "collapse": {"demand": "roof_displacement", "threshold": 0.01}}
    study = write_study(tmp_path, LINEAR, campaign=campaign, limit_states=[], report={}, fit={"firth": True})
    results = run_study(study)
    assert results.answer["limit_state"].tolist() == ["collapse"] and (results.folder / "report.html").exists()
    exact = 0.01 * (2 * np.pi) ** 2 / G
    assert results.curve("collapse", "Sa(T1)").median == pytest.approx(exact, rel=0.02 if kind == "ida" else 0.3)


def test_an_ida_of_one_record_gives_no_curve_and_no_ranking_but_the_reason(tmp_path, cli):
    printed = cli("run", write_study(tmp_path, count=1, campaign=COMPILED | {"kind": "ida"}, measures={}, report={}))
    assert "No answer" in printed.out and "Best measures" not in printed.out
    assert printed.err.count("warning:") == 1 and "one record shows nothing of the scatter" in printed.err
    assert pd.read_csv("results/study/answer.csv")["median"].isna().all()


def test_hclpf_is_shown_where_the_study_has_an_uncertainty_or_asks_for_it(tmp_path, cli):
    state = {"name": "damage", "demand": "roof_displacement", "threshold": 0.02}

    def summary(state, **tables):
        return cli("run", write_study(tmp_path, campaign=COMPILED, limit_states=[state], **tables)).out

    assert "HCLPF" not in summary(state)
    assert "HCLPF" in summary(state, answer={"hclpf": True})
    assert "HCLPF" not in summary(state | {"beta": 0.3}, answer={"hclpf": False})
    assert "HCLPF" in summary(state | {"beta": 0.3})
    results = load_results("results/study")
    margins = results.tables["hclpf"].set_index("measure").loc[results.answer["measure"][0]]
    assert results.answer.loc[0, ["median", "hclpf"]].tolist() == margins[["median", "hclpf"]].tolist()


def test_the_shift_from_the_nominal_median_is_that_of_the_sampled_heights(tmp_path):
    """A linear oscillator's capacity in drift is in proportion to its height, whose median is a fifth higher."""
    height = {"distribution": "lognormal", "mean": 1.2 * np.hypot(1, 0.1), "cov": 0.1}
    state = {"name": "damage", "demand": "roof_drift", "threshold": 0.02}
    uncertainty = {"pairing": "paired", "parameters": {"height": height}}
    campaign = COMPILED | {"kind": "ida"}
    study = write_study(tmp_path, LINEAR, 24, campaign=campaign, limit_states=[state], uncertainty=uncertainty)
    row = run_study(study).answer.iloc[0]
    assert row["median_ratio"] == pytest.approx(1.2, rel=0.01)
    assert 1 < row["median_ratio_low"] < 1.2 < row["median_ratio_high"]


def test_an_announced_measure_is_taken_like_any_other_and_is_the_answers_only_when_named(tmp_path, cli):
    write_toml(tmp_path / "s.toml", {"count": 60, "magnitude": [5.5, 7.0], "distance": [3, 20], "dt": 0.01})
    tables = {"records": {"suite": "s.toml"}, "campaign": COMPILED, "measures": {"names": ["Sa(T1)"], "period": 0.6}}
    summary = cli("run", write_study(tmp_path, LINEAR | {"period": 0.93}, threshold=0.05, **tables)).out
    results = load_results("results/study")
    (searched,) = results.fragility.loc[results.fragility["searched"], "measure"].unique()
    assert results.answer["measure"][0] == results.best["measure"][0] == "Sa(T1)"
    assert f'[answer] measure = "{searched}"' in " ".join(summary.split()) and f"{searched} [g]" in results.demands
    exact = 0.05 * (2 * np.pi / 0.93) ** 2 / G
    assert results.curve("damage", searched).median == pytest.approx(exact, rel=0.02)
    risk = assess_risk(results.folder, **POWER_LAW, measure=searched).table.iloc[0]
    assert risk["annual_rate_low"] < risk["annual_rate"] == pytest.approx(1e-4 * exact**-3, rel=0.06)
    cli("export", results.folder, "--to", "openquake", "--measure", searched, "--out", "searched.xml")
    assert f'imt="{searched.upper()}"' in (tmp_path / "searched.xml").read_text(encoding="utf-8")
    named = write_study(tmp_path, LINEAR | {"period": 0.93}, threshold=0.05, answer={"measure": searched}, **tables)
    assert run_study(named).answer["median"][0] == pytest.approx(risk["median"], rel=1e-3)


def test_a_folder_of_release_1_0_has_an_answer_too():
    results = load_results(ROOT / "tests/fixtures/format-1/stored")
    row = results.answer.iloc[0]
    assert row["median"] == results.curve(row["limit_state"], row["measure"]).median
