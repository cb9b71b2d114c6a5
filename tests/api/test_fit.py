"""`fragilis fit` on users' tables."""

import numpy as np
import pandas as pd
import pytest

from clouds import THRESHOLD, cloud
from fragilis import InputError, export_results, fit_table, load_results, run_study
from support import DATA, needs_data, write_study


def test_a_workbook_a_european_csv_and_outcomes_give_the_same_curve(tmp_path, cli):
    table = cloud(1)
    table.to_excel(tmp_path / "runs.xlsx", index=False, startrow=2)
    table.to_csv(tmp_path / "runs.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    table.assign(drift=np.where(table["drift"] > THRESHOLD, "yes", "no")).to_csv(tmp_path / "tests.csv", index=False)
    expected = fit_table(table, demand="drift", thresholds=[THRESHOLD]).fragility.query("method == 'likelihood'")
    by_demand = ["--demand", "DRIFT", "--threshold", THRESHOLD]
    for words in (["runs.xlsx", *by_demand], ["runs.csv", *by_demand], ["tests.csv", "--failures", "drift"]):
        found = cli("fit", *words, "--csv").table.query("method == 'likelihood'")
        np.testing.assert_allclose(*(rows[["median", "beta", "median_low"]] for rows in (found, expected)), rtol=1e-9)


def test_a_campaigns_own_demands_give_its_fits_again(tmp_path):
    results = run_study(write_study(tmp_path))
    again = fit_table(results.folder / "demands.csv", demand="roof_displacement", thresholds=[0.02], bootstrap=50)
    columns = ["measure", "median", "beta", "beta_low", "aic"]
    pd.testing.assert_frame_equal(again.fragility[columns], results.fragility[columns])


def test_unusable_values_are_counted_and_named_and_spare_the_other_measures():
    table = cloud(2).astype({"PGV [m/s]": object})
    table.loc[[3, 4, 5], "PGA [g]"], table.loc[6, "drift"], table.loc[7, "PGV [m/s]"] = [0, -1, np.nan], np.nan, "oops"
    results = fit_table(table, demand="drift", thresholds=[THRESHOLD], bootstrap=0)
    rows = results.fragility.query("method == 'regression'").set_index("measure")
    for words in ("zero PGA (r3)", "negative PGA (r4)", "empty PGA (r5)", "empty demand (r6)", "not ranked"):
        assert words in rows["note"]["PGA"]
    assert "'oops'" in rows["note"]["PGV"] and (rows["rank"]["Sa(1.0)"], rows["rows"]["Sa(1.0)"]) == (1, 99)


def test_out_adds_pairs_figures_and_a_report_that_load_back(tmp_path, cli):
    cloud(3).to_csv("runs.csv", index=False)
    cli("fit", "runs.csv", "--demand", "drift", "--threshold", "=slight=0.005", "severe=0.02", "--out", "out")
    assert (tmp_path / "out/report.html").exists() and (tmp_path / "out/figures/heatmap-beta.png").exists()
    made, loaded = fit_table("runs.csv", demand="drift", thresholds={"=slight": 0.005}), load_results("out")
    assert loaded.curve("=slight") == made.curve("=slight") and loaded.surface("=slight") == made.surface("=slight")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"demand": "drfit", "thresholds": [0.01]}, "did you mean 'drift'"),
        ({"demand": "drift"}, "--demand with --threshold"),
        ({"demand": "drift", "thresholds": [-1.0]}, "positive"),
        ({"failures": "drift"}, "line 2: 'drift' is neither 0 nor 1"),
        ({"failures": "drift", "trials": "PGA"}, "whole numbers"),
    ],
)
def test_a_request_that_the_table_cannot_meet_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_table(cloud(1), **options)


@needs_data
def test_real_stripe_counts_give_their_known_fits():
    for case in pd.read_csv(DATA / "fits/expected.csv").itertuples():
        row = fit_table(DATA / "fits" / case.file, failures="n_collapses", trials="n_motions").best.iloc[0]
        expected = [case.theta, case.beta, case.loglik_binomial]
        assert [row["median"], row["beta"], 2 - row["aic"] / 2] == pytest.approx(expected, abs=2e-6)


@needs_data
def test_other_tools_tables_fit_with_the_right_notes():
    rows = fit_table(DATA / "fits/cloud_gem_vmtk.csv", demand="max_peak_drift", thresholds=[0.01]).fragility
    rows = rows.query("method == 'regression'").set_index("measure")
    assert list(rows.loc["PGA", ["intercept", "slope", "sigma"]]) == pytest.approx(
        [-3.91173, 1.5226, 1.04469], abs=1e-5
    )
    assert np.isnan(rows["median"]["PGV"]) and "200 rows with zero PGV" in rows["note"]["PGV"]


@pytest.mark.parametrize("heading", ["Sa(T=0.8s) (g)", "SA_0.8 [g]", "Sa(0.8s, 5%) [g]", "IM [g]"])
def test_a_heading_gives_an_export_its_period_or_the_cure_is_to_rename_it(tmp_path, heading):
    counts = pd.DataFrame({heading: [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    if heading.startswith("IM"):
        with pytest.raises(InputError, match=r"as in `Sa\(0.8\) \[g\]`"):
            export_results(fit_table(counts, failures="collapse", trials="runs"), to="openquake", out="f.xml")
        counts = counts.rename(columns={heading: "Sa(0.8) [g]"})
    export_results(fit_table(counts, failures="collapse", trials="runs"), to="openquake", out="f.xml")
    assert 'imt="SA(0.8)"' in (tmp_path / "f.xml").read_text()


def test_a_ratio_given_for_a_column_in_percent_is_pointed_out():
    table = pd.DataFrame(
        {"PGA [g]": np.linspace(0.1, 1, 20), "drift (%)": np.linspace(0.2, 2.4, 20) + np.arange(20) % 3 / 9}
    )
    slipped, meant = (fit_table(table, demand="drift", thresholds=[own], bootstrap=0).warnings for own in (0.01, 1))
    assert "For a ratio of 0.01, give 1" in slipped[0] and not any("percent" in line for line in meant)
