"""Exports. The marked tests load them into the real tools: in this Python, or in the one that
FRAGILIS_OPENQUAKE_PYTHON or FRAGILIS_PELICUN_PYTHON names."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clouds import cloud, sudden_collapses
from fragilis import FragilisWarning, InputError, assess_risk, export_results, fit_table, run_study
from receiving import OPENQUAKE, PELICUN, in_tool, tabulated
from support import YIELDING, G, write_study

STATES = {"slight <damage>": 0.01, "severe.": 0.03}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    states = [
        {"name": name, "demand": "storey_drift", "threshold": value, "loss_ratio": 20 * value}
        for name, value in STATES.items()
    ]
    measures = {"names": ["Sa(0.5)", "PGA", "PGV", "CAV", "Arias", "FIV3(0.5)", "HI"]}
    return run_study(write_study(folder, YIELDING, 30, limit_states=states, measures=measures), out=folder / "out")


@pytest.mark.parametrize(
    ("measure", "imt", "factor"), [("Sa(0.5)", "SA(0.5)", 1), ("PGV", "PGV", 100), ("CAV", "CAV", 1 / G)]
)
def test_openquake_gets_arithmetic_moments_in_its_own_units(results, cli, measure, imt, factor):
    cli("export", results.folder, "--to", "openquake", "--out", "model.xml", "--measure", measure)
    root = ElementTree.parse("model.xml")
    assert root.find(".//{*}imls").get("imt") == imt and root.find(".//{*}limitStates").text == "slight_damage severe"
    for name, element in zip(STATES, root.findall(".//{*}params"), strict=True):
        curve = results.curve(name, measure)
        law = stats.lognorm(curve.beta, scale=factor * curve.median)
        assert [float(element.get(key)) for key in ("mean", "stddev")] == pytest.approx([law.mean(), law.std()])


def test_pelicun_gets_medians_and_a_demand_sample_with_units(results):
    with pytest.warns(FragilisWarning, match="not one scenario"):
        fragility, demands = map(pd.read_csv, export_results(results, to="pelicun", out="p", measure="Sa(0.5)"))
    assert fragility["Demand-Type"][0] == "Peak Spectral Acceleration|0.50"
    assert fragility["LS2-Theta_0"][0] == pytest.approx(results.curve("severe.", "Sa(0.5)").median)
    assert demands.iloc[0, 1:].to_dict() == {
        "1-SA_0.50-1-1": "g",
        "1-PFA-0-1": "g",
        "1-PID-1-1": "rad",
        "1-PFA-1-1": "g",
    }
    np.testing.assert_allclose(demands["1-PID-1-1"][1:].astype(float), results.demands["storey_drift"])


@pytest.mark.parametrize(("target", "measure"), [("openquake", "HI"), ("pelicun", "CAV")])
def test_a_measure_that_the_target_does_not_know_is_refused(results, target, measure):
    with pytest.raises(InputError, match=f"does not know the measure {measure}"):
        export_results(results, to=target, out="out", measure=measure)


def test_crossing_curves_are_refused_and_the_shared_beta_is_taken():
    # Half the runs past the mild threshold are severe, at any intensity, so the severe curve is much the flatter.
    table = cloud(8, 400)
    is_severe = (table["drift"] > 0.007) & (np.random.default_rng(0).random(400) < 0.5)
    table = table.assign(drift=np.where(is_severe, 1.0, table["drift"].clip(upper=0.01)))[["Sa(1.0) [g]", "drift"]]
    table["Sa(1.0) [g]"] = table["Sa(1.0) [g]"].where(table["drift"] < 0.007, table["Sa(1.0) [g]"] * 2)
    results = fit_table(table, demand="drift", thresholds=[0.007, 0.02], bootstrap=0)
    with pytest.raises(InputError, match=r"negative probability.* cross, .* --shared-beta --method shared-beta"):
        export_results(results, to="openquake", out="a.xml", method="likelihood")
    with pytest.warns(FragilisWarning, match="cross"):
        export_results(results, to="pelicun", out="p", method="likelihood")
    cured = fit_table(
        table, demand="drift", thresholds=[0.007, 0.02], shared_beta=True, method="shared-beta", bootstrap=0
    )
    (path,) = export_results(cured, to="openquake", out="a.xml", discrete=True)
    mild, severe = (np.array(item.text.split(), float) for item in ElementTree.parse(path).findall(".//{*}poes"))
    assert (mild >= severe).all()


def test_local_curves_that_cross_are_tabulated_in_order():
    table = cloud(8, 300)  # elastic up to 0.5 g, and scattered widely from there on
    table["drift"] = np.where(table["Sa(1.0) [g]"] < 0.5, table["Sa(1.0) [g]"] / 50, table["drift"].clip(0.0101))
    results = fit_table(table, demand="drift", thresholds={"mild": 0.0099, "severe": 0.013}, bootstrap=0)
    with pytest.warns(FragilisWarning, match="at least as likely"):
        levels, mild, severe = tabulated(*export_results(results, to="openquake", out="a.xml", measure="Sa(1.0)"))
    own = [results.curve(name, "Sa(1.0)").probability(levels) for name in ("mild", "severe")]
    np.testing.assert_allclose([mild, severe], [np.maximum(*own), own[1]], atol=1e-6)


@pytest.fixture(scope="module")
def mixed():
    return fit_table(sudden_collapses(1), demand="D", thresholds={"limit": 1.0}, bootstrap=0)


def test_a_collapse_mixture_is_tabulated_with_its_tail_for_both_tools(mixed):
    probes = mixed.curve("limit").intensity([1e-4, 0.01, 0.3, 0.9])
    (path,) = export_results(mixed, to="pelicun", out="p")
    row = pd.read_csv(path).iloc[0]
    assert row["LS1-Family"] == "multilinear_CDF"
    for levels, chances in (
        tabulated(*export_results(mixed, to="openquake", out="a.xml")),
        [np.array(part.split(","), float) for part in row["LS1-Theta_0"].split("|")],
    ):
        assert np.interp(probes, levels, chances) == pytest.approx([1e-4, 0.01, 0.3, 0.9], rel=0.02)


@pytest.mark.exchange
def test_openquake_returns_our_probabilities(results):
    cases, expected = [], []
    for measure, factor in {"Sa(0.5)": 1, "PGA": 1, "PGV": 100, "CAV": 1 / G, "Arias": 1, "FIV3(0.5)": 100}.items():
        curves = [results.curve(name, measure) for name in STATES]
        levels = np.geomspace(curves[0].median / 1000, curves[1].median * 1000, 90)
        for discrete in (False, True):
            (path,) = export_results(
                results, to="openquake", out=f"{len(cases)}.xml", measure=measure, discrete=discrete
            )
            cases.append((path, list(factor * levels)))
            expected.append([curve.probability(levels) for curve in curves])
    found = np.array(in_tool("openquake", OPENQUAKE, *cases))
    np.testing.assert_allclose(found[::2], expected[::2], atol=5e-4)
    np.testing.assert_allclose(found[1::2], expected[1::2], atol=5e-4)
    assert not found[:, :, 0].any()


@pytest.mark.exchange
def test_openquake_returns_the_probabilities_of_a_mixture(mixed):
    chances = [1e-4, 0.01, 0.3, 0.9]
    (path,) = export_results(mixed, to="openquake", out="a.xml")
    ((found,),) = in_tool("openquake", OPENQUAKE, (path, mixed.curve("limit").intensity(chances).tolist()))
    assert found == pytest.approx(chances, rel=0.02)


LEVELS = np.geomspace(1e-4, 100, 4000)


def annual(values, slope):
    """∫ value·|dH| under the hazard 1e-4·a^−slope, from very weak shaking on."""
    values = np.asarray(values)
    return (values[..., 1:] + values[..., :-1]) / 2 @ -np.diff(1e-4 * LEVELS**-slope)


def as_openquake_reads(path):
    """By the rules that the marked tests confirm: clamp the level, and only then apply the limit of no damage."""
    root = ElementTree.parse(path)
    scale = root.find(".//{*}imls")
    if scale.text:
        levels, *rows = tabulated(path)
        return [np.interp(LEVELS, levels, row) * (float(scale.get("noDamageLimit")) < LEVELS) for row in rows]
    clamped, rows = LEVELS.clip(float(scale.get("minIML")), float(scale.get("maxIML"))), []
    for element in root.findall(".//{*}params"):
        mean, ratio = float(element.get("mean")), 1 + (float(element.get("stddev")) / float(element.get("mean"))) ** 2
        chances = stats.lognorm.cdf(clamped, np.sqrt(np.log(ratio)), scale=mean / np.sqrt(ratio))
        rows.append(chances * (clamped > float(scale.get("noDamageLimit"))))
    return rows


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.exchange)], ids=["rules", "openquake"])
def test_the_annual_rate_of_an_export_is_our_own(results, mixed, real):
    cases = [(results, "PGA", [name], discrete) for name in STATES for discrete in (False, True)]
    cases += [(results, "PGA", [*STATES], False), (mixed, None, ["limit"], False)]
    paths = [
        export_results(own, to="openquake", out=f"{at}.xml", measure=measure, limit_states=names, discrete=discrete)[0]
        for at, (own, measure, names, discrete) in enumerate(cases)
    ]
    found = in_tool("openquake", OPENQUAKE_LEVELS, *paths) if real else map(as_openquake_reads, paths)
    for (own, measure, names, _), chances in zip(cases, found, strict=True):
        for slope in (2.0, 3.5):
            ours = assess_risk(own, k0=1e-4, k=slope, measure=measure).table.set_index("limit_state")["annual_rate"]
            assert annual(chances, slope) == pytest.approx(ours[names].to_numpy(), rel=0.005)


OPENQUAKE_LEVELS = OPENQUAKE.replace("for path, levels in", "levels = numpy.geomspace(1e-4, 100, 4000)\nfor path in")
VULNERABILITY = """
import json, sys, numpy, openquake.risklib.read_nrml
from openquake.hazardlib import nrml
(function,) = nrml.to_python(json.loads(sys.argv[1])[0]).values()
function.init()
assert function.distribution_name == "BT"
print(json.dumps([list(map(float, values)) for values in (function.imls, function.mean_loss_ratios, function.covs)]))
"""


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.exchange)], ids=["file", "openquake"])
def test_the_vulnerability_model_gives_our_annual_loss(results, mixed, real):
    (path,) = export_results(results, to="openquake-vulnerability", out="out", measure="PGA")
    function = ElementTree.parse(path).find(".//{*}vulnerabilityFunction")
    read = in_tool("openquake", VULNERABILITY, path) if real else [item.text.split() for item in function]
    levels, mean, spread = np.array(read, float)
    ours = assess_risk(results, k0=1e-4, k=2.5, measure="PGA").tables["loss"].iloc[0, 0]
    assert annual(np.interp(LEVELS, levels, mean, left=0), 2.5) == pytest.approx(ours, rel=0.005)
    # Halfway up the first curve, the loss is 0.2 or nothing, alike.
    assert np.interp(results.curve("slight <damage>", "PGA").median, levels, spread) == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="no loss_ratio"):
        export_results(mixed, to="openquake-vulnerability", out="out")


@pytest.mark.exchange
@pytest.mark.parametrize("header", ["Sa(0.5) [g]", "PGA [g]", "PGV [m/s]"])
def test_pelicun_returns_our_probabilities(results, header):
    shares = in_tool("pelicun", PELICUN, *export_results(results, to="pelicun", out="p", measure=header))
    expected = [results.curve(name, header).probability(results.demands[header]).mean() for name in STATES]
    assert [shares["1"] + shares["2"], shares["2"]] == pytest.approx(expected, abs=0.005)


@pytest.mark.exchange
def test_pelicun_returns_the_probabilities_of_a_mixture(mixed):
    (path,) = export_results(mixed, to="pelicun", out="p")
    level = float(mixed.curve("limit").intensity(0.02))
    pd.DataFrame({"": ["Units", 0, 1], "1-SA_1.00-1-1": ["g", level, level]}).to_csv("demands.csv", index=False)
    assert in_tool("pelicun", PELICUN, path, "demands.csv")["1"] == pytest.approx(0.02, abs=0.002)
