import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from clouds import THRESHOLD, cloud
from fragilis import Curve, InputError, assess_risk, fit_table, run_study
from support import DATA, EDITS, damaged, needs_data, write_study

LEVELS = np.geomspace(0.02, 8, 20)
RATES = 1e-4 * LEVELS**-2.5


def closed_form(median, beta, k0=1e-4, k=2.5):
    return k0 * median**-k * np.exp((k * beta) ** 2 / 2)


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


def openquake(*sites, imt="PGA"):
    head = f"#,,,\"generated_by='test', investigation_time=50.0, imt='{imt}'\"\n"
    head += line("custom_site_id", "lon", "lat", "depth", *(f"poe-{level:.5e}" for level in LEVELS))
    return head + "".join(line(f"s{n}", 10 + n, 45, 0, *-np.expm1(-50 * rates)) for n, rates in enumerate(sites, 1))


LAYOUTS = {
    "openquake": openquake(RATES),
    "usgs": line("name", "lon", "lat", *LEVELS) + line("Town CA", -118, 34, *RATES),
    "rates": "".join(f"{level}\t{rate}\n" for level, rate in zip(LEVELS, RATES, strict=True)),
    "remarks": "Site A\nPGA,rate,note\ng,1/year\n" + "".join(map(line, LEVELS, RATES, ["checked"] * 20)),
    "falling levels": line("name", "lon", "lat", *LEVELS[::-1]) + line("Town CA", -118, 34, *RATES[::-1]),
    "return periods": "PGA [g];return period\n" + "".join(map(line, LEVELS, 1 / RATES)).translate({44: ";", 46: ","}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tabulated_power_law_gives_the_closed_form_in_every_layout(tmp_path, cli, layout):
    (tmp_path / "hazard.csv").write_text(LAYOUTS[layout])
    row = cli("risk", "--median", 0.6, "--beta", 0.45, "--hazard", "hazard.csv", "--csv").table.iloc[0]
    rate = closed_form(0.6, 0.45)
    expected = [rate, 1 / rate, 1 - np.exp(-50 * rate)]
    assert list(row[["annual_rate", "return_period", "probability_50y"]]) == pytest.approx(expected, rel=1e-4)


@given(st.floats(0.01, 10), st.floats(0, 1.5), st.floats(0.5, 6))
def test_a_power_law_gives_the_closed_form(median, beta, k):
    found = assess_risk(Curve(median, beta), k0=1e-4, k=k).table["annual_rate"][0]
    assert found == pytest.approx(closed_form(median, beta, k=k), rel=1e-6)


def quadrature(levels, rates, median, beta):
    x = np.linspace(*np.log(levels[[0, -1]]), 200_000)
    hazard = np.exp(np.interp(x, np.log(levels), np.log(rates)))
    return integrate.trapezoid(hazard * stats.norm.pdf(x, np.log(median), beta), x)


def test_a_bent_curve_with_certain_and_impossible_levels_matches_quadrature(tmp_path):
    rates = RATES * np.exp(-LEVELS)
    (tmp_path / "h.csv").write_text(openquake(np.concatenate([[np.inf], rates[1:-1], [0]])))
    found = assess_risk(Curve(0.5, 0.4), hazard="h.csv")
    assert found.table["annual_rate"][0] == pytest.approx(quadrature(LEVELS, rates, 0.5, 0.4), rel=1e-4)
    assert not found.warnings and "outside the tabulated" in assess_risk(Curve(0.03, 0.5), hazard="h.csv").warnings[0]


def test_a_damaged_first_row_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "h.csv").write_text("PGA [g],rate\nn/a,0.1\n" + "".join(map(line, LEVELS, RATES)))
    with pytest.raises(InputError, match="line 2"):
        assess_risk(Curve(0.6, 0.45), hazard="h.csv")


@given(st.sampled_from(sorted(LAYOUTS)), st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_hazard_file_gives_a_rate_or_a_message(tmp_path, layout, edits):
    (tmp_path / "h.csv").write_text(damaged(LAYOUTS[layout], edits), encoding="utf-8")
    try:
        assert 0 <= assess_risk(Curve(0.6, 0.45), hazard="h.csv").table["annual_rate"][0] < np.inf
    except InputError as error:
        assert "h.csv" in str(error) or "beyond all bounds" in str(error)


def test_a_site_must_be_chosen_and_an_all_zero_one_is_named(tmp_path):
    (tmp_path / "h.csv").write_text(openquake(0 * RATES, 2 * RATES))
    for site, cause in ((None, "has 2 sites"), ("s1", "site s1: the hazard is zero"), ("0,0", "the nearest is")):
        with pytest.raises(InputError, match=cause):
            assess_risk(Curve(0.6, 0.45), hazard="h.csv", site=site)
    for site in ("S2", "2", "12,45"):
        rate = assess_risk(Curve(0.6, 0.45), hazard="h.csv", site=site).table["annual_rate"][0]
        assert rate == pytest.approx(2 * closed_form(0.6, 0.45), rel=1e-4)


@pytest.mark.parametrize(("imt", "measure", "factor"), [("SA(1.0)", "Sa(1.0)", 1), ("PGV", "PGV", 100)])
def test_results_meet_the_hazard_of_their_own_measure_and_unit(tmp_path, imt, measure, factor):
    results = fit_table(cloud(1), demand="drift", thresholds={"limit": THRESHOLD})
    (tmp_path / "h.csv").write_text(openquake(RATES, imt=imt))
    row, curve = assess_risk(results, hazard="h.csv", out="risk").table.iloc[0], results.curve("limit", measure)
    assert row["annual_rate"] == pytest.approx(closed_form(factor * curve.median, curve.beta), rel=1e-3)
    assert (
        row["annual_rate_low"] < row["annual_rate"] < row["annual_rate_high"] and (tmp_path / "risk/risk.png").exists()
    )
    (tmp_path / "h.csv").write_text(openquake(RATES, imt="SA(0.3)"))
    with pytest.raises(InputError, match=r"is for SA\(0\.3\), not for"):
        assess_risk(results, hazard="h.csv")


def test_the_average_annual_loss_is_the_rates_times_the_steps_in_loss(tmp_path, cli):
    states = [
        {"name": name, "demand": "roof_displacement", "threshold": threshold, "loss_ratio": ratio}
        for name, threshold, ratio in (("slight", 0.01, 0.1), ("severe", 0.04, 0.7))
    ]
    results = run_study(write_study(tmp_path, limit_states=states, hazard={"k0": 1e-4, "k": 2.5, "measure": "PGA"}))
    rates = [closed_form(curve.median, curve.beta) for curve in (results.curve(n, "PGA") for n in ("slight", "severe"))]
    assert results.tables["loss"].iloc[0, 0] == pytest.approx(0.1 * rates[0] + 0.6 * rates[1], rel=1e-3)
    again = cli("risk", results.folder, "--k0", 1e-4, "--k", 2.5, "--measure", "pga", "--csv").table
    pd.testing.assert_frame_equal(again.filter(like="rate"), results.tables["risk"].filter(like="rate"))


def test_collapse_is_a_total_loss_and_no_other_period_is_suggested(tmp_path):
    states = [{"name": "slight", "demand": "roof_displacement", "threshold": 0.01, "loss_ratio": 0.1}]
    campaign = {"collapse": {"demand": "roof_displacement", "threshold": 0.03}, "engine": "compiled"}
    results = run_study(write_study(tmp_path, count=40, limit_states=states, campaign=campaign))
    tables = assess_risk(results, k0=1e-4, k=2.5, measure="PGA").tables
    assert tables["loss"].iloc[0, 0] == pytest.approx(tables["risk"]["annual_rate"] @ [0.1, 0.9], rel=0.01)
    with pytest.raises(InputError, match=r"Sa\(1\.0\) is not among the measures.*T1 is 0\.497 s"):
        assess_risk(results, k0=1e-4, k=2.5, measure="Sa(1.0)")


@needs_data
def test_every_real_hazard_file_gives_a_rate():
    for path in (DATA / "hazard").iterdir():
        site = None if "AvgSA" in path.name or path.suffix == ".txt" else "1"
        if "v3.6" in path.name:
            with pytest.raises(InputError, match="the hazard is zero at every level"):
                assess_risk(Curve(0.3, 0.4), hazard=path, site=site)
            continue
        assert 0 < assess_risk(Curve(0.3, 0.4), hazard=path, site=site).table["annual_rate"][0] < 0.1
    table = pd.read_csv(path := DATA / "hazard/usgs_nshm2008_wus_PGA.csv").iloc[0, 3:-1]
    expected = quadrature(table.index.to_numpy(float), table.to_numpy(float), 0.3, 0.4)
    found = assess_risk(Curve(0.3, 0.4), hazard=path, site="Los Angeles").table["annual_rate"][0]
    assert found == pytest.approx(expected, rel=1e-4)
