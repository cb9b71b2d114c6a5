"""Real and simulated tables on which a straight line, or a careless reading, gives a wrong curve."""

import pytest

from clouds import standings_of
from fragilis import Curve, InputError, assess_risk, fit_table
from support import DATA, SHARED, needs_data

pytestmark = needs_data
CASES = SHARED / "cases/curves"


def fit(name, demand, threshold, **options):
    return fit_table(CASES / name, demand=demand, thresholds={"limit": threshold}, **options)


def test_the_softening_wall_has_the_median_of_its_ida_and_the_regression_is_rejected():
    results = fit("wall.csv", "roof_drift", 0.01, measures=["Sa(T1)"])
    local, regression, _ = (row for _, row in results.fragility.iterrows())
    assert local["median"] == pytest.approx(1.65, rel=0.05) and local["p_fit"] > 0.05
    assert (regression["expected_failures"], regression["failures"]) == pytest.approx((2.6, 13), abs=0.05)
    assert regression["p_fit"] < 0.001 and "Trust local" in results.warnings[0]


def test_a_capped_acceleration_gives_a_step():
    curve = fit("bilinear.csv", "roof_acceleration", 0.19).curve("limit")
    assert curve.median == pytest.approx(0.189, abs=0.001) and curve.beta < 0.01


def test_residual_drifts_that_are_zero_while_elastic_give_intervals_that_hold_the_truth():
    row = fit("bilinear.csv", "residual_drift", 0.001).best.iloc[0]
    assert row["median_low"] < 0.32 < row["median_high"] < 0.45 and row["beta_low"] < 0.52 < row["beta_high"]


@pytest.mark.parametrize(
    ("name", "demand", "threshold", "options", "median", "beta"),
    [
        (DATA / "fits/ida_mdofmodel.csv", "max_drift", 0.04, {}, 1.07, 0.40),
        ("collapse_as_inf.csv", "drift", 0.06, {}, 0.81, 0.43),
        ("collapse_as_flag.csv", "drift", 0.06, {}, 0.81, 0.43),
        ("ida_wide.csv", "drift", 0.06, {"wide": True}, 0.81, 0.43),
        ("ida_stops_at_collapse.csv", "drift", 0.02, {}, 0.95, 0.32),
    ],
)
def test_other_programs_idas_give_their_curves(name, demand, threshold, options, median, beta):
    results = fit(name, demand, threshold, bootstrap=0, **options)
    assert results.fragility["measure"].nunique() == 1
    for method in (None, "likelihood"):
        curve = results.curve("limit", method=method)
        assert curve.median == pytest.approx(median, rel=0.015) and curve.beta == pytest.approx(beta, abs=0.025)


def test_a_column_per_record_is_not_ranked_as_measures():
    with pytest.raises(InputError, match="--wide"):
        fit("ida_wide.csv", "GM1", 0.06)


def test_foreign_names_give_the_records_and_the_unfinished_runs():
    results = fit("ida_foreign_names.csv", "ResDrift_X", 0.005, bootstrap=0)
    assert results.best["records"][0] == 22 and "of which 113 unconverged" in results.reading[0]


def test_counts_by_record_are_resampled_by_record():
    row = fit_table(CASES / "counts_by_record.csv", failures="f", trials="n").best.iloc[0]
    assert list(row[["median_low", "median_high", "records"]]) == pytest.approx([0.508, 0.586, 70], abs=0.005)


def test_the_tail_of_a_collapse_mixture_has_its_one_percent_point_and_its_rate():
    results = fit("collapse_tail.csv", "D", 1.0, bootstrap=0)
    assert results.curve("limit").intensity(0.01) == pytest.approx(0.496, rel=0.05)
    mixed, lognormal = (
        assess_risk(curve, k0=1e-4, k=3).table["annual_rate"][0]
        for curve in (results, Curve(*results.best.loc[0, ["median", "beta"]]))
    )
    assert 0.10 < 1 - lognormal / mixed < 0.23


def test_no_pair_of_noise_is_praised():
    results = fit("noise.csv", "D", 1.3, bootstrap=0)
    (standing,) = standings_of(results).values()
    assert results.best["measure"][0] == "true" and standing.pair_verdict == "not_shown"
