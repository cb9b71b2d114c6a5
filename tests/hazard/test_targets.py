"""Target spectra, against published values and simulation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import InputError
from fragilis.hazard.selection.conditional import conditional_spectrum, correlations
from fragilis.hazard.selection.disaggregation import read_disaggregation
from sites import M7, correlation, selected, target
from support import DATA, needs_data

# BSSA14 at magnitude 7, 10 km and 760 m/s: the median and β, and both given ε = 2 at 1 s, as djura computes them.
TABLE = pd.DataFrame(
    [
        (0.1, 0.47935, 0.70883, 0.71196, 0.68068),
        (0.2, 0.56833, 0.62129, 0.98726, 0.55656),
        (0.5, 0.34236, 0.63951, 0.89238, 0.42371),
        (1.0, 0.17583, 0.69241, 0.70228, 0.0),
        (2.0, 0.07351, 0.70012, 0.20982, 0.46386),
        (3.0, 0.04625, 0.70816, 0.10952, 0.56188),
    ],
    columns=["period", "median [g]", "beta", "given", "given_beta"],
)
AT_TWO = {"periods": [0.1, 3.0], "stripes": [{"level": 0.70228, "scenarios": M7}]}


def test_correlations_have_their_published_digits():
    pairs = [(0.02, 0.08), (0.1, 0.5), (0.5, 1.0), (0.5, 2.0), (1.0, 10.0)]
    found = [correlations(np.array(pair))[0, 1].round(4) for pair in pairs]
    assert found == [0.9144, 0.4745, 0.7490, 0.5141, 0.2535]


@pytest.mark.parametrize("keys", [{}, {"model": "model.csv", "component": "rotd50"}], ids=["pygmm", "table"])
def test_the_conditional_spectrum_has_its_reference_values(keys):
    TABLE.iloc[:, :3].to_csv("model.csv", index=False)
    found = target(**AT_TWO, **keys).loc[TABLE["period"], ["median [g]", "beta"]]
    np.testing.assert_allclose(found, TABLE[["given", "given_beta"]], rtol=1e-4, atol=1e-6)


def test_a_mixture_given_an_average_is_what_simulation_gives():
    random, periods = np.random.default_rng(1), np.array([0.1, 0.5, 0.8, 1.2, 3.0])
    means = np.log([[0.5, 0.3, 0.2, 0.1, 0.02], [0.2, 0.25, 0.2, 0.2, 0.1]])
    betas, shares = random.uniform(0.5, 0.8, (2, 5)), np.array([0, 1, 1, 1, 0]) / 3
    kept = []
    for mean, beta, count in zip(means, betas, (9000, 3000), strict=True):
        draws = random.multivariate_normal(mean, np.outer(beta, beta) * correlation(periods), 600_000)
        kept.append(draws[np.abs(draws @ shares - np.log(0.3)) < 0.03][:count])
    found, _ = conditional_spectrum(means, betas, np.array([0.75, 0.25]), correlations(periods), shares, 0.3)
    np.testing.assert_allclose(found.mean, np.concatenate(kept).mean(axis=0), atol=0.02)
    np.testing.assert_allclose(found.covariance, np.cov(np.concatenate(kept).T), atol=0.02)


def test_weights_of_models_and_scenarios_multiply():
    near, far = {"magnitude": 6.0, "distance": 5.0}, {"magnitude": 7.5, "distance": 40.0}
    each = [
        np.log(target(model=name, stripes=[{"level": 0.4, "scenarios": [scenario]}])["median [g]"])
        for name in ("BSSA14", "CY14")
        for scenario in (near, far)
    ]
    stripes = [{"level": 0.4, "scenarios": [near | {"weight": 3}, far]}]
    mixed = target(model=[{"name": "BSSA14", "weight": 0.6}, {"name": "cy14", "weight": 0.4}], stripes=stripes)
    np.testing.assert_allclose(np.log(mixed["median [g]"]), np.dot([0.45, 0.15, 0.3, 0.1], each))


def test_pga_conditions_as_the_shortest_period_does():
    by_peak, by_period = (target(measure=name, periods=[0.05, 1.0]) for name in ("PGA", "Sa(0.01)"))
    np.testing.assert_allclose(by_peak[["median [g]", "beta"]], by_period[["median [g]", "beta"]], rtol=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mechanism": "normal", "stripes": [{"level": 0.4, "scenarios": [M7[0] | {"magnitude": 7.4}]}]}, "above 7"),
        ({"vs30": 2000}, "BSSA14 is used outside its range: vs30 2000 is above 1500"),
        ({"stripes": [{"level": 0.4, "scenarios": [{"magnitude": 4.5, "distance": 80}]}]}, "deviations from"),
    ],
)
def test_a_scenario_outside_a_models_range_is_warned_of(keys, words):
    assert words in selected(**keys).warnings[0]


def test_code_spectra_have_their_codes_ordinates():
    plain = {"model": None, "stripes": None, "component": "rotd50", "periods": [0.05, 4.0]}
    found = target(eurocode8={"ag": 0.2, "ground": "C"}, **plain)
    assert found["median [g]"][[0.1, 0.5, 1.0, 4.0]].tolist() == pytest.approx([0.4025, 0.575, 0.345, 0.043125], 1e-3)
    found = target(asce7={"sds": 1.0, "sd1": 0.6, "tl": 2.0}, **plain)
    assert found["median [g]"][[0.05, 0.5, 1.5, 4.0]].tolist() == pytest.approx([0.65, 1, 0.4, 0.075], rel=1e-3)
    assert found["beta"].isna().all()


def test_a_table_is_scaled_to_each_stripe_and_its_scatter_is_that_given_the_level():
    Path("uhs.csv").write_text("Period (s);Sa (m/s2)\n0,1;9,80665\n1;4,903325\n4;1,2258313\n")
    found = target(model=None, component="rotd50", target="uhs.csv", beta=0.5, stripes=[{"level": 0.25}])
    assert found.loc[2.0, "median [g]"] == pytest.approx(0.125) and found.loc[1.0, "beta"] == 0
    assert found.loc[0.5, "beta"] == pytest.approx(0.5 * np.sqrt(1 - 0.749**2), rel=1e-3)


def test_a_return_period_takes_its_level_from_the_hazard_in_any_unit():
    Path("h.csv").write_text("Sa(1.0) [m/s2],return period\n0.980665,100\n9.80665,10000\n")
    stripes = [{"return_period": 1000, "scenarios": M7}]
    assert selected(hazard={"file": "h.csv"}, stripes=stripes).table["stripe"][0] == pytest.approx(0.1 * 10**0.5)
    with pytest.raises(InputError, match=r"the hazard is for Sa\(1.0\), not for Sa\(0.5\)"):
        selected(hazard={"file": "h.csv"}, stripes=stripes, measure="Sa(0.5)")
    with pytest.raises(InputError, match="spans 100 to"):
        selected(hazard={"file": "h.csv"}, stripes=[{"return_period": 50, "scenarios": M7}])


def test_a_hazard_whose_heading_names_another_component_or_measure_is_refused():
    stripes = [{"return_period": 1000, "scenarios": M7}]
    Path("h.csv").write_text("Sa(1.0) RotD100 [g],return period\n0.1,100\n1,10000\n")
    with pytest.raises(InputError, match="selected by RotD50, but the hazard is of rotd100"):
        selected(hazard={"file": "h.csv"}, stripes=stripes)
    Path("h.csv").write_text("Sa [g],return period\n0.1,100\n1,10000\n")
    with pytest.raises(InputError, match="the hazard is for Sa, not for PGA"):
        selected(hazard={"file": "h.csv"}, stripes=stripes, measure="PGA")


def write_disaggregations():
    """Rates of 1 to 3 at 475 years, as probabilities that are not quite in that ratio."""
    low, high = -np.expm1(-np.array([0.025, 0.075]))
    Path("old.csv").write_text(
        "#,,\"imt='SA', investigation_time=50.0, poe='0.1000000', iml='3.0e-01', rlz=9\"\n"
        f"mag,dist,poe\n6.0,20,{low}\n7.0,20,{high}\n7.0,60,0\n"
    )
    rows = [f"SA(1.0),0.3,0.1,{rest}" for rest in (f"6.0,20,1,{low},{low}", f"7.0,20,1,{high},0", f"7.0,20,2,0,{high}")]
    rows += ["SA(1.0),0.6,0.02,7.5,20,1,0.01,0.01", "PGA,0.5,0.1,5.0,20,1,0.1,0.1"]
    Path("new.csv").write_text(
        '#,,,,,,,"investigation_time=50.0, weights=[0.25, 0.75]"\nimt,iml,poe,mag,dist,eps,rlz0,rlz1\n'
        + "\n".join(rows)
    )


@pytest.mark.parametrize(
    "stripe",
    [
        {"disaggregation": "old.csv"},
        {"disaggregation": "new.csv", "return_period": 475},
        {"disaggregation": "new.csv", "level": 0.3},
    ],
)
def test_a_disaggregation_gives_the_level_and_weighs_by_rates(stripe):
    write_disaggregations()
    (row,) = selected(stripes=[stripe]).tables["stripes"].itertuples()
    assert (row.stripe, row.magnitude) == pytest.approx((0.3, 6.75))


def test_a_disaggregation_of_another_level_or_measure_is_not_taken_in_silence():
    write_disaggregations()
    assert (
        "takes the scenarios of 0.3 g" in selected(stripes=[{"disaggregation": "old.csv", "level": 0.15}]).warnings[0]
    )
    for stripe, words in (({}, "tell which by"), ({"return_period": 1000}, "give a level or a")):
        with pytest.raises(InputError, match=words):
            selected(stripes=[{"disaggregation": "new.csv"} | stripe])
    with pytest.raises(InputError, match=r'not Sa\(0.5\).*measure = "SA\(1.0\)"'):
        selected(measure="Sa(0.5)", stripes=[{"disaggregation": "new.csv", "level": 0.3}])
    cured = {"disaggregation": {"file": "new.csv", "measure": "SA(1.0)"}, "return_period": 2475}
    found = selected(measure="Sa(0.5)", stripes=[cured], hazard={"k0": 1e-4, "k": 2.5})
    assert found.tables["stripes"]["magnitude"][0] == 7.5


@needs_data
def test_openquakes_own_files_give_their_levels_and_mean_magnitude():
    (_, rare) = read_disaggregation(DATA / "selection/Mag_Dist-0.csv", "PGA", None)
    assert (rare.level, round(rare.return_period), round(rare.magnitudes @ rare.weights, 3)) == (0.531432, 2475, 6.228)
    path = DATA / "selection/rlz-9-SA(0.2)-sid-1-poe-1_Mag_Dist_36.csv"
    (found,) = read_disaggregation(path, "Sa(0.2)", None)
    assert (found.level, round(found.return_period)) == (1.4847205, 975)
    with pytest.raises(InputError, match=r"disaggregates SA\(0.2\), not Sa\(1\)"):
        read_disaggregation(path, "Sa(1)", None)


@pytest.mark.parametrize(
    ("keys", "words", "cure"),
    [
        ({"model": "ASB14"}, 'set component = "rotd50"', {"component": "rotd50"}),
        ({"model": ["BSSA14", "ASB14"]}, 'set component = "rotd50"', {"component": "rotd50"}),
        ({"component": "rotd100"}, "remove `component`", {"component": None}),
        ({"model": "BSA14"}, "did you mean 'BSSA14'", {"model": "BSSA14"}),
        ({"model": "CB14", "mechanism": None}, "CB14 needs mechanism", {"mechanism": "reverse"}),
        ({"vs30": None}, "needs vs30", {"vs30": 500}),
        ({"parameters": {"regoin": "italy"}}, "did you mean 'region'", {"parameters": {"region": "italy"}}),
        ({"parameters": {"region": "mars"}}, "takes as parameters.region global", {"parameters": {"region": "japan"}}),
        ({"periods": [0.2, 8.0]}, "has periods from 0.01 to 4 s, but 8 s", {"periods": [0.2, 4.0]}),
        ({"measure": "PGV"}, "use PGA, Sa", {"measure": "SaAvg(0.5-1.5)"}),
        ({"measure": "Sa(T1)"}, "pass --period", {"period": 0.75}),
    ],
)
def test_the_cure_of_a_refusal_works(keys, words, cure):
    with pytest.raises(InputError, match=words):
        selected(**keys)
    assert len(selected(**keys | cure).table) == 20
