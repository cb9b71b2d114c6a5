"""Intervals, cross-validation and the checks."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from clouds import THRESHOLD, cloud
from fragilis import fit_table

SA = "Sa(1.0) [g]"


def fit(table, **options):
    return fit_table(table, **{"demand": "drift", "thresholds": [THRESHOLD]} | options)


def regression(results):
    return results.fragility.query("method == 'regression'").iloc[0]


def widths(row):
    return [np.log(row[f"{name}_high"] / row[f"{name}_low"]) for name in ("median", "beta")]


def test_intervals_have_the_width_that_theory_gives_a_regression():
    row = regression(fit(cloud(1, 2000), measures=[SA]))
    slope_error = row["sigma"] / row["slope"] / np.hypot(0.5, 0.2)
    expected = 2 * 1.96 / np.sqrt(2000) * np.array([row["beta"], np.sqrt(0.5 + slope_error**2)])
    assert widths(row) == pytest.approx(expected, rel=0.1)


def test_copies_of_a_record_add_no_confidence():
    table = cloud(2)
    once, tenfold = (fit(rows, measures=[SA]).best.iloc[0] for rows in (table, pd.concat([table] * 10)))
    assert widths(tenfold) == pytest.approx(widths(once), rel=0.05)


def test_the_seed_decides_the_resamples_and_first_places_add_up():
    first, again, other = (fit(cloud(3, 15), seed=seed, bootstrap=200).fragility for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert first["median_low"][0] != other["median_low"][0]
    shares = first.loc[first["method"] == "regression", "first_share"]
    assert shares.sum() == pytest.approx(1) and 0 < shares.max() < 1


def test_cross_validation_of_ten_records_leaves_each_out_in_turn():
    table = cloud(4, 10, rows=8)
    design, losses = sm.add_constant(np.log(table[SA].to_numpy())), []
    for record in table["record"].unique():
        out = (table["record"] == record).to_numpy()
        line = sm.OLS(np.log(table["drift"][~out].to_numpy()), design[~out]).fit()
        chance = stats.norm.cdf((line.predict(design[out]) - np.log(THRESHOLD)) / np.sqrt(line.scale))
        losses += list(-np.log(np.where(table["drift"][out] > THRESHOLD, chance, 1 - chance)))
    assert regression(fit(table, measures=[SA]))["cv_log_loss"] == pytest.approx(np.mean(losses))


def test_a_pair_that_fits_noise_loses_out_of_sample_and_a_true_one_gains():
    table = cloud(5, 300)
    noise = np.exp(np.random.default_rng(0).standard_normal((15, 300)))
    pairs = fit(table.assign(**{f"noise {n}": row for n, row in enumerate(noise)}), bootstrap=0).vector_fragility
    pairs = pairs.query("method == 'likelihood' and measure_1 == 'Sa(1.0)'").set_index("measure_2")
    assert pairs["cv_gain"].idxmax() == "PGV" and pairs["cv_gain"].filter(like="noise").mean() < 0


def test_sufficiency_is_a_test_with_errors_clustered_by_record():
    table = cloud(6, 60, rows=4)
    table["magnitude"] = np.repeat(np.random.default_rng(0).uniform(5, 8, 60), 4)
    assert not any("not sufficient" in line for line in fit(table, bootstrap=0).warnings)
    table["drift"] *= np.exp(0.25 * (table["magnitude"] - 6.5))
    design = sm.add_constant(np.column_stack([np.log(table[SA]), table["magnitude"]]))
    groups = {"groups": np.repeat(np.arange(60), 4)}
    model = sm.OLS(np.log(table["drift"].to_numpy()), design).fit(cov_type="cluster", cov_kwds=groups, use_t=True)
    results = fit(table, bootstrap=0)
    assert results.best["p_magnitude"][0] == pytest.approx(model.pvalues[2], rel=1e-6)
    assert any("still depends on magnitude" in line for line in results.warnings)


def test_extrapolation_and_too_few_failures_are_warned_of():
    table = cloud(7)
    assert "extrapolated: no failure was observed" in fit(table, thresholds=[1.0], bootstrap=0).warnings[0]
    rare = table["drift"].nlargest(4).iloc[-1]
    assert "too few failures for a firm curve: in 3 of 100" in fit(table, thresholds=[rare], bootstrap=0).warnings[0]


def test_intervals_that_rest_on_a_single_overlapping_run_are_called_rough():
    table = pd.DataFrame({"Sa": [0.2, 0.4, 0.7, 1.0], "failed": [0, 1, 33, 40], "runs": 40})
    assert "rough intervals" in fit_table(table, failures="failed", trials="runs").warnings[0]


def test_crossing_curves_are_warned_of_with_their_cure():
    """A demand that jumps past the lower threshold, to about the higher one, gives a steep curve and a flat one."""
    table = cloud(8, 400)
    random = np.random.default_rng(0)
    has_jumped = table["Sa(1.0) [g]"] * random.lognormal(0, 0.1, 400) > 0.5
    drift = np.where(has_jumped, 0.02, 0.005) * random.lognormal(0, 0.15, 400)
    warnings = fit(table.assign(drift=drift), thresholds=[0.01, 0.02], bootstrap=0).warnings
    assert any(" cross, " in line and "--shared-beta" in line for line in warnings)
