"""A hazard and an export meet only their own kind of component."""

from pathlib import Path

import numpy as np
import pytest

from fragilis import InputError, assess_risk, plan_study, run_study
from fragilis.measures.identity import Identity
from receiving import exported, medians_and_betas
from support import MODELS, SHARED, needs_data, read_toml, shaking, write_at2, write_study, write_toml

CASES = SHARED / "cases/rates"
PEAKS = np.random.default_rng(3).uniform(0.2, 1.0, (8, 2))
POWER_LAW = {"k0": 1e-4, "k": 3}
STRIPES = {"kind": "stripes", "levels": [1, 2, 4, 8, 16]}


def study(folder, names, campaign=None, **tables):
    """An IDA of pairs, whose plain names are of the larger component."""
    for (number, axis), peak in np.ndenumerate(PEAKS):
        write_at2(folder / f"{number}{'xy'[axis]}.AT2", shaking(2 * number + axis, 1.0, peak=peak), 0.01, "xy"[axis])
    (folder / "m.csv").write_text("x,y\n" + "".join(f"{number}x.AT2,{number}y.AT2\n" for number in range(8)))
    tables = {
        "records": {"manifest": "m.csv", "combine": "max"},
        "campaign": {"engine": "compiled", "kind": "ida", "measure": "PGA"} | (campaign or {}),
        "measures": {"names": names, "tune": False},
    } | tables
    return write_study(folder, MODELS / "dgb.toml", threshold=0.002, **tables)


def hazard_file():
    Path("h.csv").write_text("PGA [g],annual rate\n0.01,100\n1,1e-4\n100,1e-10\n")
    return "h.csv"


def closed_form(curve):
    return 1e-4 * curve.median**-3 * np.exp(4.5 * curve.beta**2)


@pytest.fixture(scope="module")
def maxima(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maxima")
    return run_study(study(folder, ["PGA"]), out=folder / "out", jobs=1)


@pytest.fixture(scope="module")
def both(tmp_path_factory, maxima):
    """The same study after the cure, whose answer stays in the larger component."""
    folder = tmp_path_factory.mktemp("both")
    (folder / "out").mkdir()
    (folder / "out/campaign.sqlite").write_bytes((maxima.folder / "campaign.sqlite").read_bytes())
    return run_study(study(folder, ["PGA", "PGA:geomean"], answer={"measure": "PGA"}), out=folder / "out", jobs=1)


@pytest.mark.parametrize("measure", [None, "PGA"])
def test_without_the_average_a_named_hazard_and_an_export_are_refused(maxima, measure):
    cause = r'PGA is of the larger component.* Add "PGA:geomean" to measures.names.* --measure "PGA:max"'
    with pytest.raises(InputError, match=cause):
        assess_risk(maxima.folder, hazard=hazard_file(), measure=measure)
    with pytest.raises(InputError, match=cause):
        exported(maxima.folder, measure=measure)


@pytest.mark.parametrize("measure", [None, "PGA"])
def test_the_cure_repeats_no_run_and_gives_the_average_of_the_same_runs(both, measure):
    assert both.computed == 0
    logs = np.log(both.capacities["scale"] * np.sqrt(PEAKS.prod(axis=1)))
    curve = both.curve("damage", "PGA:geomean")
    assert curve.median == pytest.approx(np.exp(logs.mean()), rel=0.01)
    risk = assess_risk(both.folder, hazard=hazard_file(), measure=measure)
    assert risk.table["annual_rate"][0] == pytest.approx(closed_form(curve))
    (path,), said = exported(both.folder, measure=measure)
    assert medians_and_betas(path)["damage"] == pytest.approx([curve.median, curve.beta])
    assert any("not of the average component" in warning for warning in said) == (measure is None)


def test_a_component_that_is_named_is_taken_though_the_results_have_the_plain_name(maxima):
    curve = maxima.curve("damage")
    for source in ({"hazard": hazard_file()}, POWER_LAW):
        risk = assess_risk(maxima, measure="PGA:max", **source)
        assert risk.table["annual_rate"][0] == pytest.approx(closed_form(curve))
        assert not any("component" in warning for warning in risk.warnings)
    (path,), said = exported(maxima, measure="PGA:max")
    assert medians_and_betas(path)["damage"][0] == pytest.approx(curve.median) and "which component" in said[0]


def test_a_power_law_meets_another_component_only_with_a_warning(maxima, both):
    for measure in (None, "PGA"):
        assert "PGA is of the larger component" in assess_risk(maxima, measure=measure, **POWER_LAW).warnings[0]
    risk = assess_risk(both, measure="PGA", **POWER_LAW)
    assert risk.table["measure"][0] == "PGA:geomean" and '--measure "PGA:max"' in risk.warnings[0]


def test_a_hazard_without_a_name_keeps_the_best_measure_and_names_the_answers(tmp_path):
    tables = {"campaign": {"engine": "compiled"}, "answer": {"measure": "CAV"}}
    results = run_study(write_study(tmp_path, measures={"names": ["Sa(T1)"], "tune": False}, **tables), jobs=1)
    risk = assess_risk(results, **POWER_LAW)
    assert risk.table["measure"][0] == results.best["measure"][0] == "Sa(T1)"
    assert "taken to be Sa(T1), though the answer is in CAV" in risk.warnings[0]


def test_a_study_is_refused_before_any_run_or_takes_the_component_of_its_hazard(tmp_path):
    for hazard in (POWER_LAW, POWER_LAW | {"measure": "PGA"}, {"file": hazard_file()}):
        with pytest.raises(InputError, match=r'hazard: PGA is of the larger .* hazard.measure = "PGA:max"'):
            plan_study(study(tmp_path, ["PGA"], hazard=hazard))
    for named, taken in {"PGA": "PGA:geomean", "PGA:max": "PGA"}.items():
        results = run_study(study(tmp_path, ["PGA", "PGA:geomean"], hazard=POWER_LAW | {"measure": named}), jobs=1)
        assert results.answer["measure"][0] == taken
        assert results.answer["annual_rate"][0] == pytest.approx(closed_form(results.curve("damage", taken)))


def test_stripes_of_the_larger_component_must_be_scaled_by_the_average(tmp_path):
    cure = 'campaign.measure = "PGA:geomean"'
    with pytest.raises(InputError, match=cure):
        assess_risk(run_study(study(tmp_path, ["PGA"], STRIPES), jobs=1), hazard=hazard_file())
    with pytest.raises(InputError, match=cure):
        plan_study(study(tmp_path, ["PGA", "PGA:geomean"], STRIPES, hazard={"file": "h.csv"}))
    cured = run_study(study(tmp_path, ["PGA"], STRIPES | {"measure": "PGA:geomean"}, hazard={"file": "h.csv"}), jobs=1)
    assert cured.answer["measure"][0] == "PGA:geomean" and cured.answer["annual_rate"][0] > 0
    assert not any("depends on the levels" in warning for warning in cured.warnings)


def test_records_selected_by_rotd100_need_a_hazard_of_rotd100(tmp_path):
    path = study(tmp_path, ["PGA"])
    selected = read_toml(path) | {"records": {"selection": "site.toml"}, "campaign": {"engine": "compiled"}}
    write_toml(path, selected)
    (tmp_path / "shape.csv").write_text("period [s],Sa [g]\n0,1\n0.01,1\n0.1,2\n0.5,1\n2,0.2\n")
    site = {
        "measure": "PGA",
        "component": "rotd100",
        "periods": [0.05, 0.5],
        "count": 5,
        "candidates": {"manifest": "m.csv"},
        "stripes": [{"level": level} for level in (0.5, 1.0, 2.0)],
        "target": "shape.csv",
        "hazard": POWER_LAW,
    }
    write_toml(tmp_path / "site.toml", site)
    with pytest.raises(InputError, match=r'selected by RotD100.*"rotd50".*hazard.measure = "PGA:rotd100"'):
        plan_study(path)
    for cure in ({"component": "rotd50"}, {"hazard": POWER_LAW | {"measure": "PGA:rotd100"}}):
        write_toml(tmp_path / "site.toml", site | cure)
        assert plan_study(path).runs == 15


def test_averages_over_different_bands_are_different_measures():
    assert not Identity.of("SaAvg(0.1-0.2)").is_same(Identity.of("SaAvg(0.1-0.4)"))
    assert Identity.of("saavg(0.1 - 0.4):rotd50").is_same(Identity.of("SaAvg(0.1-0.4)"))


def run_case(combine, names=("Sa(0.5)",)):
    case = read_toml(CASES / f"pairs_{combine}.toml")
    case["model"] = str(CASES / case["model"])
    case["records"]["files"] = str(CASES / case["records"]["files"])
    case["measures"]["names"] = list(names)
    return run_study(write_toml(Path("case.toml"), case | {"fit": {"bootstrap": 0}}), report=False, jobs=1)


def case_rate(results):
    return assess_risk(results.folder, hazard=CASES / "openquake_sa05.csv").table["annual_rate"][0]


@needs_data
@pytest.mark.parametrize(("combine", "rate"), [("geomean", 9.11e-5), ("rotd50", 8.73e-5)])
@pytest.mark.validation
def test_real_pairs_in_an_average_component_keep_their_rate(combine, rate):
    assert case_rate(run_case(combine)) == pytest.approx(rate, rel=0.005)


@needs_data
@pytest.mark.parametrize(("combine", "words"), [("max", "the larger component"), ("rotd100", "RotD100")])
@pytest.mark.validation
def test_real_pairs_in_a_larger_component_are_refused_until_they_have_the_average(combine, words):
    results = run_case(combine)
    for refused in (case_rate, exported):
        with pytest.raises(InputError, match=f"is of {words}"):
            refused(results)
    cured = run_case(combine, ["Sa(0.5)", "Sa(0.5):geomean"])
    assert cured.computed == 0 and case_rate(cured) == pytest.approx(9.11e-5, rel=0.01)
    (path,), _ = exported(cured.folder)
    assert medians_and_betas(path)["severe"][0] == pytest.approx(1.15, abs=0.005)
