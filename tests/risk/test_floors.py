"""A lower tail that the runs contradict: the curve's floor, and the rate and HCLPF that respect it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from clouds import cloud
from fragilis import assess_risk, fit_table, load_results, run_study
from receiving import exported, tabulated
from support import SHARED, YIELDING, G, needs_data, write_study, write_toml

SA = "Sa(1.0) [g]"
POWER_LAW = {"k0": 1e-4, "k": 3.0}
CASES = SHARED / "cases/rates"
YIELD = 0.3


def true_probability(level):
    """Of `leaning`: nothing up to the yield point, and a lognormal in the intensity above it."""
    return stats.norm.cdf(np.log(np.maximum(level - YIELD, 1e-300) / 0.3) / 1.2)


TRUE_RATE = integrate.quad(lambda level: true_probability(level) * 3e-4 * level**-4, YIELD, np.inf)[0]


def leaning(levels, seed):
    """A residual drift, with a threshold of 1."""
    noise = np.random.default_rng(seed).standard_normal(len(levels))
    return pd.DataFrame({SA: levels, "residual": np.maximum(levels - YIELD, 0) / 0.3 * np.exp(1.2 * noise)})


def leaning_cloud(seed, runs=100):
    return leaning(0.6 * np.exp(np.random.default_rng([seed, 1]).standard_normal(runs)), seed)


def fit(table, **options):
    return fit_table(table, **{"demand": "residual", "thresholds": {"leaning": 1.0}, "bootstrap": 0} | options)


def test_the_rate_of_a_large_cloud_is_the_true_one_where_the_lognormals_is_far_too_high(tmp_path):
    results = fit(leaning_cloud(1, 5000), out=tmp_path / "out")
    risk = assess_risk(load_results(results.folder), **POWER_LAW)
    row = risk.table.iloc[0]
    assert row["annual_rate_low"] < TRUE_RATE < row["annual_rate_high"] < 1.3 * TRUE_RATE
    assert 1e-4 * row["median"] ** -3 * np.exp(4.5 * row["beta"] ** 2) > 1.5 * TRUE_RATE
    assert row["rate_from"] == "runs" and "contradict the lognormal's lower tail" in risk.warnings[0]
    assert results.answer["floor"][0] == pytest.approx(YIELD, rel=0.02)
    assert results.curve("leaning").probability([0.99 * YIELD, row["median"]]) == pytest.approx([0, 0.5])


@pytest.mark.validation
def test_its_interval_holds_the_true_rate_in_clouds_of_a_hundred_runs():
    rows = pd.concat(assess_risk(fit(leaning_cloud(seed)), **POWER_LAW).table for seed in range(60))
    assert (rows["rate_from"] == "runs").mean() > 0.9
    assert ((rows["annual_rate_low"] < TRUE_RATE) & (rows["annual_rate_high"] > TRUE_RATE)).mean() >= 0.88


def test_stripes_give_the_rate_of_their_failing_shares():
    levels = np.repeat(np.geomspace(0.2, 5, 30), 200)
    table = leaning(levels, 2).assign(record=np.tile(np.arange(200), 30))
    row = assess_risk(fit(table, kind="stripes"), **POWER_LAW).table.iloc[0]
    assert row["rate_from"] == "runs" and row["annual_rate"] == pytest.approx(TRUE_RATE, rel=0.1)
    assert row["annual_rate_low"] < TRUE_RATE < row["annual_rate_high"]


@given(st.integers(0, 1000), st.floats(0.3, 0.9))
def test_a_true_lognormal_keeps_its_tail_however_weak_its_weakest_runs(seed, beta):
    random = np.random.default_rng(seed)
    levels = np.exp(random.uniform(-7, 1.5, 150))
    results = fit(pd.DataFrame({SA: levels, "residual": levels * np.exp(beta * random.standard_normal(150))}))
    assert results.answer["floor"].isna().all() or results.answer["beta"][0] > 0.9


def test_a_curve_with_a_floor_has_the_rate_of_its_part_above_it():
    curve = fit(leaning_cloud(3)).curve("leaning")
    law = stats.lognorm(curve.beta, scale=curve.median)
    expected = integrate.quad(lambda level: law.cdf(level) * 3e-4 * level**-4, curve.floor, np.inf)[0]
    assert assess_risk(curve, **POWER_LAW).table["annual_rate"][0] == pytest.approx(expected, rel=1e-3)


def test_an_export_is_zero_up_to_the_floor_and_says_why():
    results = fit(leaning_cloud(3))
    (path,), warnings = exported(results)
    levels, probabilities = tabulated(path)
    curve = results.curve("leaning")
    probes = np.array([0.999 * curve.floor, 1.001 * curve.floor, curve.median])
    assert np.interp(probes, levels, probabilities, left=0) == pytest.approx(curve.probability(probes), abs=1e-3)
    assert "contradict the lognormal's lower tail" in warnings[0]
    assert pd.read_csv(exported(results, "pelicun", "p")[0][0])["LS1-Family"][0] == "multilinear_CDF"


def test_a_rate_that_rests_on_intensities_below_the_runs_says_how_much():
    table = cloud(1, 2000)
    strong = table[table[SA] > 0.45]
    options = {"demand": "drift", "thresholds": [0.01], "measures": [SA], "bootstrap": 0}
    risk = assess_risk(fit_table(strong, **options), **POWER_LAW)
    row = risk.table.iloc[0]
    law = stats.lognorm(row["beta"], scale=row["median"])
    below = integrate.quad(lambda level: law.cdf(level) * 3e-4 * level**-4, 0.01, strong[SA].min())[0]
    assert row["share_below_runs"] == pytest.approx(below / row["annual_rate"], abs=0.002)
    assert f"{row['share_below_runs']:.0%} of the annual rate comes from below the weakest run" in risk.warnings[0]
    assert not assess_risk(fit_table(table, **options), **POWER_LAW).warnings


def test_a_studys_hclpf_and_loss_respect_the_yield_point(tmp_path):
    write_toml(tmp_path / "s.toml", {"count": 150, "magnitude": [5.0, 7.5], "distance": [0, 40], "dt": 0.01})
    state = {"name": "leaning", "demand": "residual_drift", "threshold": 0.004, "loss_ratio": 0.5}
    tables = {"records": {"suite": "s.toml"}, "campaign": {"engine": "compiled"}, "limit_states": [state]}
    hazard = POWER_LAW | {"measure": "Sa(T1)"}
    results = run_study(write_study(tmp_path, YIELDING, hazard=hazard, answer={"hclpf": True}, **tables))
    row = results.answer.iloc[0]
    yields_at = YIELDING["spring"]["strength"] / G
    assert 0.9 * yields_at < row["floor"] < row["hclpf_composite"] < row["hclpf"] < row["median"]
    assert row["hclpf"] == pytest.approx(row["median"] * np.exp(-1.645 * row["beta_r"]), rel=1e-3)
    assert results.tables["loss"].iloc[0, 0] == pytest.approx(0.5 * row["annual_rate"], rel=0.35)


def case(name, tmp_path):
    results = run_study(CASES / f"residual_{name}.toml", out=tmp_path / "out", report=False)
    risk = assess_risk(results.folder, **POWER_LAW, measure="Sa(T1)")
    assert "contradict the lognormal's lower tail" in risk.warnings[0]
    return risk.table.iloc[0], results.tables["hclpf"].set_index("measure").loc["Sa(T1)"]


@needs_data
def test_a_hundred_real_records_give_the_rate_of_their_own_runs_and_a_one_percent_point_near_yield(tmp_path):
    rate, margins = case("real", tmp_path)
    assert rate[["annual_rate", "annual_rate_low", "annual_rate_high"]].tolist() == pytest.approx(
        [1.31e-3, 7.0e-4, 2.8e-3], rel=0.02
    )
    assert 0.29 < margins["hclpf_composite"] < 0.37
    assert margins["hclpf_composite_low"] < 0.32 < margins["hclpf_composite_high"]


@needs_data
@pytest.mark.validation
def test_stripes_of_all_the_real_records_give_the_rate_of_their_shares(tmp_path):
    assert case("stripes", tmp_path)[0]["annual_rate"] == pytest.approx(1.26e-3, rel=0.01)


@needs_data
@pytest.mark.validation
def test_six_thousand_runs_give_their_own_rate_and_one_percent_point(tmp_path):
    rate, margins = case("all", tmp_path)
    assert rate["annual_rate"] == pytest.approx(1.17e-3, rel=0.01)
    assert margins["hclpf_composite"] == pytest.approx(0.34, rel=0.05)


@needs_data
@pytest.mark.parametrize(("threshold", "rates"), [(0.002, [1.14e-3, 6.8e-4, 1.8e-3]), (0.001, [2.02e-3, 1.3e-3, 3e-3])])
def test_a_table_of_a_hundred_runs_gives_their_rate(threshold, rates):
    results = fit_table(CASES / "residual.csv", demand="residual_drift", thresholds=[threshold], bootstrap=0)
    row = assess_risk(results, **POWER_LAW, measure="Sa(T1)").table.iloc[0]
    assert row[["annual_rate", "annual_rate_low", "annual_rate_high"]].tolist() == pytest.approx(rates, rel=0.025)
