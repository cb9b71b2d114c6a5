"""An export is the answer: its measure, its curves and its cautions, with a file for each demand."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from clouds import cloud
from fragilis import InputError, Results, assess_risk, fit_table, run_study
from fragilis.reports.summary import summary_lines
from fragilis.results.facts import Facts, StateFacts
from receiving import OPENQUAKE, PELICUN, exported, imt_of, in_tool, medians_and_betas, tabulated
from support import ROOT, SHARED, needs_data, write_study

CASES = SHARED / "cases"
LEVELS = np.geomspace(0.01, 30, 400)


def given(curves, demands=None, method="likelihood"):
    """Results that hold these medians and βs in PGA, the mildest first. One named `collapse` has no threshold."""
    demands = demands or {}
    rows = [
        {"limit_state": name, "median": median, "beta": beta, "method": method, "measure": "PGA", "unit": "g"}
        for name, (median, beta) in curves.items()
    ]
    states = [
        StateFacts(name=name, demand=demands.get(name, "drift"), threshold=number, loss_ratio=number / 10)
        for number, name in enumerate(curves, 1)
        if name != "collapse"
    ]
    return Results({"fragility": pd.DataFrame(rows).assign(note="", rank=1)}, [], facts=Facts(limit_states=states))


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    states = [
        {"name": "severe", "demand": "storey_drift", "threshold": 0.03, "loss_ratio": 0.6},
        {"name": "shaken", "demand": "roof_acceleration", "threshold": 0.25, "loss_ratio": 0.05},
        {"name": "slight", "demand": "storey_drift", "threshold": 0.01, "loss_ratio": 0.2},
    ]
    campaign = {"kind": "ida", "engine": "compiled", "measure": "PGA"}
    tables = {"limit_states": states, "campaign": campaign, "measures": {"names": ["PGA"], "tune": False}}
    return run_study(write_study(folder, **tables), out=folder / "out")


@pytest.mark.parametrize(
    ("out", "names"),
    [("a.xml", ["a.xml", "a_roof_acceleration.xml"]), ("oq", ["fragility.xml", "fragility_roof_acceleration.xml"])],
)
def test_each_demand_has_a_file_with_the_curves_of_the_answer(parts, out, names):
    paths, _ = exported(parts.folder, out=out)
    assert [path.name for path in paths] == names
    first, second = map(medians_and_betas, paths)
    assert list(first) == ["slight", "severe"] and list(second) == ["shaken"]
    for row in parts.answer.itertuples():
        assert (first | second)[row.limit_state] == pytest.approx([row.median, row.beta], rel=1e-5)


def test_the_vulnerability_model_is_one_file_over_all_demands(parts):
    (path,), _ = exported(parts, "openquake-vulnerability")
    function = ElementTree.parse(path).find(".//{*}vulnerabilityFunction")
    levels, mean, _ = (np.array(item.text.split(), float) for item in function)
    loss = assess_risk(parts, k0=1e-4, k=2.5).tables["loss"].iloc[0, 0]
    assert integrate.trapezoid(mean * 2.5e-4 * levels**-3.5, levels) == pytest.approx(loss, rel=0.01)


@pytest.mark.exchange
def test_both_tools_load_the_file_of_each_demand(parts):
    sequences = [["slight", "severe"], ["shaken"]]
    paths, _ = exported(parts)
    loaded = in_tool("openquake", OPENQUAKE, *[(path, LEVELS.tolist()) for path in paths])
    for names, found in zip(sequences, loaded, strict=True):
        np.testing.assert_allclose(found, [parts.curve(name).probability(LEVELS) for name in names], atol=0.02)
    paths, _ = exported(parts, "pelicun", "p")
    levels = pd.read_csv("p/levels.csv")
    for names, path in zip(sequences, paths, strict=False):
        curve = parts.curve(names[0])
        row = levels.iloc[np.abs(np.log(levels["level"] / curve.median)).argmin()]
        shares = in_tool("pelicun", PELICUN, path, f"p/{row['file']}")
        assert 1 - shares["0"] == pytest.approx(curve.probability(row["level"]), abs=0.01)


def test_demands_with_awkward_names_get_safe_and_distinct_files_and_ids():
    demands = {"a": "drift", "b": "../Pump: 1", "c": "pump 1", "d": "x" * 200}
    results = given(dict.fromkeys(demands, (1, 0.4)), demands)
    results = replace(results, facts=results.facts.model_copy(update={"name": "n" * 70}))
    paths, _ = exported(results)
    assert [path.name for path in paths[:3]] == ["f.xml", "f_pump_1.xml", "f_pump_1_2.xml"]
    ids = {ElementTree.parse(path).find(".//{*}fragilityFunction").get("id") for path in paths}
    assert len(ids) == 4 and max(map(len, ids)) <= 75
    paths, _ = exported(results, "pelicun", "p")
    assert len({pd.read_csv(path)["ID"][0] for path in paths}) == 4


def test_an_export_replaces_no_table_of_the_results(parts):
    with pytest.raises(InputError, match=r"ida_levels\.csv: is one of the results' own"):
        exported(parts.folder, "pelicun", parts.folder / "ida.csv")


def test_a_slight_crossing_is_mended_and_said_once_with_its_size():
    curves = {"mild": (1.0, 0.3), "severe": (1.4, 0.42)}
    (path,), (warning,) = exported(given(curves))
    levels, *found = tabulated(path)
    mild, severe = (stats.lognorm.cdf(levels, beta, scale=median) for median, beta in curves.values())
    np.testing.assert_allclose(found, [np.maximum(mild, severe), severe], atol=1e-9)
    assert warning.endswith(f"by up to {(severe - mild).max():.2g}")
    assert medians_and_betas(path) == {name: list(curve) for name, curve in curves.items()}
    assert "severe: median 1.4 g, beta 0.42, likelihood fit" in path.read_text(encoding="utf-8")


def test_a_slight_crossing_that_moves_the_annual_rate_says_by_how_much():
    mild = stats.lognorm(0.3, scale=1.0)
    severe = stats.lognorm(0.65, scale=2.3)
    _, (warning,) = exported(given({"mild": (1.0, 0.3), "severe": (2.3, 0.65)}))
    raised = integrate.trapezoid(np.maximum(mild.cdf(LEVELS), severe.cdf(LEVELS)) * 3 * LEVELS**-3, np.log(LEVELS))
    assert f"annual rate by {raised / np.exp(4.5 * 0.3**2) - 1:.0%}" in warning


@pytest.mark.parametrize(("severe", "method"), [("collapse", "likelihood"), ("severe", "local")])
def test_a_serious_crossing_is_mended_if_the_curves_are_local_or_can_share_no_beta(severe, method):
    (path,), (warning,) = exported(given({"mild": (1.0, 0.2), severe: (1.1, 0.6)}, method=method))
    _, mild, worse = tabulated(path)
    assert (mild >= worse).all() and "at least as likely" in warning


@pytest.mark.exchange
def test_pelicun_itself_puts_lognormals_that_cross_in_order():
    (path,), _ = exported(given({"mild": (1.0, 0.2), "severe": (1.1, 0.6)}), "pelicun", "p")
    pd.DataFrame({"": ["Units", 0, 1], "1-PGA-1-1": ["g", 0.7, 0.7]}).to_csv("demands.csv", index=False)
    shares = in_tool("pelicun", PELICUN, path, "demands.csv")
    assert 1 - shares["0"] == pytest.approx(stats.lognorm.cdf(0.7, 0.6, scale=1.1), abs=0.005)


def test_a_limit_state_with_no_curve_is_left_out_unless_it_is_named_or_has_a_loss():
    results = given({"mild": (1.0, 0.3), "severe": (np.nan, np.nan)})
    (path,), (warning,) = exported(results)
    assert list(medians_and_betas(path)) == ["mild"] and warning.endswith("no curve: severe")
    with pytest.raises(InputError, match="severe: no curve"):
        exported(results, limit_states=["mild", "severe"])
    with pytest.raises(InputError, match=r"loss ratio but no curve.*--limit-state"):
        exported(results, "openquake-vulnerability")
    assert exported(results, "openquake-vulnerability", limit_states=["mild"])[1] == []


def test_an_answer_that_the_tool_cannot_name_gives_way_to_one_that_it_can():
    table = cloud(1).rename(columns={"Sa(1.0) [g]": "HI [m]"})[["HI [m]", "PGA [g]", "drift"]]
    results = fit_table(table, demand="drift", thresholds=[0.01], answer="HI", bootstrap=0)
    (path,), said = exported(results)
    assert imt_of(path) == "PGA" and "the answer is in HI" in said[0] and '--answer "PGA"' in said[0]


def averaged():
    """Stripes of a curve in AvgSA(0.5) whose median is 0.6 g and whose β is 0.4."""
    levels = np.array([0.3, 0.45, 0.6, 0.9])
    failures = np.round(2000 * stats.lognorm.cdf(levels, 0.4, scale=0.6))
    table = pd.DataFrame({"AvgSA(0.5) [g]": levels, "runs": 2000, "collapses": failures})
    return fit_table(table, failures="collapses", trials="runs", bootstrap=0)


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.exchange)], ids=["file", "openquake"])
def test_an_average_spectral_acceleration_keeps_its_period(real):
    (path,), said = exported(averaged(), measure="AvgSA(0.5)")
    assert imt_of(path) == "AvgSA(0.5)" and not said
    if real:
        assert in_tool("openquake", OPENQUAKE, (path, [0.6]))[0][0] == pytest.approx([0.5], abs=0.005)


@needs_data
def test_the_field_case_of_avgsa_has_its_rate_in_risk_and_in_a_discrete_export():
    results = fit_table(CASES / "field/avgsa_stripes.csv", failures="collapses", trials="runs", bootstrap=0)
    risk = assess_risk(results, hazard=CASES / "field/hazard_avgsa.csv")
    assert risk.table["annual_rate"][0] == pytest.approx(5.91e-4, rel=0.005)
    (path,), _ = exported(results, measure="AvgSA(0.5)", discrete=True)
    levels, chances = tabulated(path)
    assert imt_of(path) == "AvgSA(0.5)"
    rate = integrate.trapezoid(chances * 2.5e-4 * levels**-3.5, levels) + 1e-4 * levels[-1] ** -2.5
    assert rate == pytest.approx(5.91e-4, rel=0.005)
    assert "steps_per_interval" in (ROOT / "docs/decisions.md").read_text(encoding="utf-8")


@needs_data
def test_the_case_of_a_slight_crossing_exports_the_curves_of_its_summary():
    results = run_study(CASES / "answer/slight_crossing.toml", report=False, jobs=1)
    assert len(results.warnings) <= 1
    assert not any("ranks first" in line for line in summary_lines(results))  # there is but one measure
    (path,), said = exported(results.folder)
    _, *chances = tabulated(path)
    assert (np.diff(chances, axis=0) <= 0).all() and sum("crosses" in warning for warning in said) == 1
    np.testing.assert_allclose(list(medians_and_betas(path).values()), results.answer[["median", "beta"]], rtol=1e-5)


@needs_data
@pytest.mark.parametrize(
    ("file", "thresholds", "caution"),
    [
        ("misfit.csv", [0.012], "does not fit its own runs"),
        ("two_methods.csv", {"slight": 0.008, "severe": 0.02}, "the regression fit stands in"),
    ],
)
def test_the_cautions_of_a_curve_go_with_its_export_and_its_rate(file, thresholds, caution):
    fit_table(CASES / "answer" / file, demand="drift", thresholds=thresholds, bootstrap=50, out="fitted")
    _, said = exported("fitted", measure="PGA")
    assert any(caution in warning for warning in said)
    assert any(caution in warning for warning in assess_risk("fitted", k0=1e-4, k=3, measure="PGA").warnings)
