"""β_R, β_U and HCLPF, against campaigns in which they are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fragilis import InputError, fit_table, load_results, run_study, safety_factor
from simulated import trials
from support import LINEAR, WORKFLOWS, G, write_study

# A linear oscillator of mass 1 has the displacement Sa·g/ω², so its capacity in Sa(T1) is known exactly.
MEDIAN = 0.02 * (2 * np.pi) ** 2 / G
STATE = {"name": "damage", "demand": "roof_displacement", "threshold": 0.02}
STRIPES = {"kind": "stripes", "levels": (MEDIAN * np.geomspace(0.3, 2.5, 9)).tolist()}


@pytest.mark.parametrize("kind", ["cloud", "stripes", "ida", "collapse"])
@pytest.mark.parametrize(("design", "records"), [("crossed", 30), ("paired", 200)])
def test_both_dispersions_come_back_and_the_interval_holds_hclpf(kind, design, records):
    found = trials(30, kind, design, 0.3, 0.25, 0.15 * (kind != "collapse"), records=records, bootstrap=100)
    assert abs(found["beta_r"]) < 0.1 and abs(found["beta_u"]) < 0.1 and found["covered"] >= 0.85


def test_structures_that_differ_only_by_their_luck_with_each_record_have_no_uncertainty():
    """With ten records, the samples' medians scatter by 0.13 from the noise of fitting alone."""
    assert trials(30, "ida", "crossed", 0.6, 0.0, records=10, samples=40)["beta_u"] < 0.05


def row_of(folder, campaign, measure="Sa(T1)", state=STATE, **tables):
    study = write_study(folder, LINEAR, campaign={"engine": "compiled"} | campaign, limit_states=[state], **tables)
    results = run_study(study)
    return results.tables["hclpf"].set_index("measure").loc[measure], results


@pytest.mark.parametrize("campaign", [{}, STRIPES, {"kind": "ida"}], ids=["cloud", "stripes", "ida"])
def test_without_sampling_the_dispersions_of_an_exact_measure_are_the_capacitys(tmp_path, campaign):
    row, results = row_of(tmp_path, campaign, state=STATE | {"beta_r": 0.15, "beta_u": 0.3})
    expected = [MEDIAN, 0.15, 0.3, MEDIAN * np.exp(-1.645 * 0.45), MEDIAN * np.exp(-2.326 * np.hypot(0.15, 0.3))]
    assert row[["median", "beta_r", "beta_u", "hclpf", "hclpf_composite"]].tolist() == pytest.approx(
        expected, rel=0.015
    )
    assert row["beta_c"] == pytest.approx(results.curve("damage", "Sa(T1)").beta)
    pd.testing.assert_frame_equal(
        load_results(results.folder).tables["hclpf"], results.tables["hclpf"], check_dtype=False
    )


@pytest.mark.parametrize("pairing", [{"samples": 24}, {"pairing": "paired"}], ids=["crossed", "paired"])
def test_a_sampled_height_gives_a_drifts_capacity_just_its_dispersion(tmp_path, pairing):
    height = {"parameters": {"height": {"distribution": "lognormal", "beta": 0.25}}}
    state = {"name": "damage", "demand": "roof_drift", "threshold": 0.02, "beta": 0.2}
    row, results = row_of(tmp_path, {"kind": "ida"}, state=state, uncertainty=pairing | height, count=24)
    # The curve follows the lower part of the heights that were drawn, one of which is three deviations short.
    heights = np.log(results.tables["samples"]["height"].to_numpy())
    capacities = np.add.outer(heights, 0.2 * np.random.default_rng(0).standard_normal(10_000))
    low, median = np.quantile(capacities, [0.05, 0.5])
    assert row["beta_u"] == pytest.approx((median - low) / 1.645, rel=0.05) and row["beta_r"] < 0.05


def test_a_design_that_cannot_separate_them_says_which_would(tmp_path, cli):
    paired = {
        "pairing": "paired",
        "nominal": False,
        "parameters": {"period": {"distribution": "lognormal", "beta": 0.1}},
    }
    row, _ = row_of(tmp_path, {"kind": "ida"}, uncertainty=paired, answer={"hclpf": True})
    assert row[["beta_r", "beta_u", "hclpf"]].isna().all() and 0 < row["hclpf_composite"] < row["median"]
    summary = " ".join(cli("run", "study.toml", "--verbose").out.split())
    assert "cannot be separated" in row["note"] and "1 % point" in summary and "crossed" in summary


def test_an_hclpf_far_below_the_weakest_run_is_said_to_be(tmp_path):
    near = {"kind": "stripes", "levels": [0.9 * MEDIAN, 1.1 * MEDIAN, 1.4 * MEDIAN]}
    equipment, state = [{"name": "fan", "floor": 1, "frequency": 3}], STATE | {"beta": 0.4}
    row, results = row_of(tmp_path, near, state=state, equipment=equipment)
    assert "far below the weakest run" in row["note"] and any("far below" in line for line in results.warnings)
    assert row_of(tmp_path, STRIPES, state=state)[0]["note"] == ""


def test_a_demand_that_levels_off_is_found_out_in_the_lower_tail(tmp_path):
    """A yielding oscillator's acceleration grows in proportion to 0.2 g, and then hardly at all."""
    state = {"name": "fan", "demand": "roof_acceleration", "threshold": 0.25, "beta": 0.3}
    campaign = {"kind": "stripes", "engine": "compiled", "levels": np.geomspace(0.06, 3, 12).tolist()}
    row = run_study(write_study(tmp_path, campaign=campaign, limit_states=[state])).tables["hclpf"].iloc[0]
    exact = 0.25 * np.exp(0.3 * stats.norm.ppf(0.01))  # still elastic, where the demand is Sa(T1)
    assert abs(np.log(row["tail_of_runs"] / exact)) < abs(np.log(row["hclpf_composite"] / exact))
    assert "HCLPF is too low" in row["note"]


def test_beta_and_beta_u_are_one_thing(tmp_path):
    with pytest.raises(InputError, match="keep one"):
        row_of(tmp_path, {}, state=STATE | {"beta": 0.2, "beta_u": 0.2})


def test_safety_factors_stand_beside_a_campaign_in_their_own_unit(tmp_path, cli):
    row, results = row_of(tmp_path, {}, "PGA", STATE | {"beta": 0.3})
    factors = WORKFLOWS / "smart2013_safety_factors.toml"
    both = safety_factor(factors, over=results.folder).tables["hclpf_comparison"]
    assert both["hclpf"].tolist() == pytest.approx([3.87, G * row["hclpf"]], abs=0.005)
    assert "safety factors" in cli("safety-factor", factors, "--over", results.folder).out
    counts = pd.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    fitted = fit_table(counts, failures="collapse", trials="runs")
    other = safety_factor(factors, over=fitted).tables["hclpf_comparison"].iloc[1]
    assert other["median"] == pytest.approx(0.4 * G) and np.isnan(other["hclpf"]) and other["hclpf_composite"] > 0
