"""The CAE estimator and the safety factors, against their papers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.nonparametric.kernel_regression import KernelReg

from clouds import THRESHOLD, cloud
from fragilis import InputError, estimate_capacity, fit_table, safety_factor
from support import WORKFLOWS, needs_data, real_columns

EXAMPLE = [WORKFLOWS / "cae_example.csv", "--output", "drift", "--bounds", "P=0:0.5", "L=0:5", "--width", 0.15]


def test_the_seven_test_example_gives_the_published_weights_mean_and_deviation(cli):
    row = cli("capacity", *EXAMPLE, "--at", "P=0.25", "L=3", "--csv", "--out", "out").table.iloc[0]
    assert list(row[["mean", "std"]]) == pytest.approx([0.05454, 0.00709], abs=5e-6)
    assert row["density"] == pytest.approx(2.5865, abs=1e-4)
    published = [0.01470, 0.12861, 0.00543, 0.00139, 0.24390, 0.27378, 0.33218]
    assert pd.read_csv("out/capacity_weights.csv")["weight"].tolist() == pytest.approx(published, abs=1e-5)
    law = stats.lognorm(row["beta"], scale=row["median"])
    assert (law.mean(), law.std()) == pytest.approx((row["mean"], row["std"]))
    curves = pd.read_csv("out/capacity_curves.csv").set_index("value")
    assert curves["empirical"][0.049] == pytest.approx(sum(published[:3]), abs=2e-5)


def test_a_query_far_from_the_tests_is_warned_of(cli):
    assert "far from the data" in cli("capacity", *EXAMPLE, "--at", "P=0.48", "L=0.5").err


@pytest.fixture
def columns():
    random = np.random.default_rng(1)
    load, span = np.vstack([[0, 0], [1, 1], random.random((148, 2))]).T
    drift = 0.05 * np.exp(np.sin(4 * span) / 2 - load + 0.15 * random.standard_normal(150))
    return pd.DataFrame({"P": load, "L": span, "failure": drift, "spalling": np.where(load < 0.8, drift / 3, 0)})


def test_the_default_width_makes_each_left_out_test_likeliest_by_statsmodels(columns):
    row = estimate_capacity(columns, outputs=["failure"], at={"P": 0.4, "L": 0.5}).table.iloc[0]
    x, y = columns[["P", "L"]].to_numpy(), columns["failure"].to_numpy()

    def left_out(width):
        def moment(power, test):
            return KernelReg(np.delete(y, test) ** power, np.delete(x, test, 0), "cc", "lc", [width] * 2).fit(x[test])[
                0
            ]

        mean, square = (np.concatenate([moment(power, test) for test in range(y.size)]) for power in (1, 2))
        return stats.lognorm(np.sqrt(np.log(square / mean**2)), scale=mean**2 / np.sqrt(square))

    laws = [left_out(factor * row["width_min"]) for factor in (1, 0.8, 1.25)]
    assert np.argmax([law.logpdf(y).sum() for law in laws]) == 0
    assert row["loo_rmse"] == pytest.approx(np.sqrt(np.mean((laws[0].mean() - y) ** 2)))
    assert row["loo_coverage"] == np.mean(np.abs(laws[0].cdf(y) - 0.5) < 0.35)


def test_a_width_whose_band_is_too_narrow_is_warned_of(columns):
    warnings = estimate_capacity(columns, outputs=["failure"], at={"P": 0.4, "L": 0.5}, width=0.02).warnings
    assert "so β is too small" in warnings[0]


@needs_data
def test_the_default_band_holds_about_70_percent_of_real_columns():
    tests = real_columns()
    outputs = estimate_capacity(tests, outputs=["drift [%]"], at=tests.iloc[:, :5].median().to_dict())
    assert 0.65 <= outputs.table["loo_coverage"][0] <= 0.75


def test_uncertain_inputs_give_the_estimates_at_their_own_quantiles(columns):
    def table(load, **options):
        return estimate_capacity(
            columns, outputs=["failure", "spalling"], at={"P": load, "L": 0.5}, width=0.15, **options
        )

    outputs, load = table(0.4, covs={"P": 0.2}), stats.lognorm(np.sqrt(np.log(1.04)), scale=0.4 / np.sqrt(1.04))
    assert outputs.table["tests"].tolist() == [150, (columns["P"] < 0.8).sum()] and "left out" in outputs.warnings[0]
    for percent in (15, 50, 85):  # the capacity falls as the load rises
        expected = table(load.ppf(1 - percent / 100)).table["median"]
        np.testing.assert_allclose(outputs.table[f"median_{percent}"], expected, rtol=2e-3)


def test_a_variable_width_is_narrowest_where_tests_are_densest():
    from fragilis.capacity import cae

    widths = cae.Tests(np.array([[0.0], [0.02], [0.04], [0.2], [1.0]]), np.ones(5)).widths(0.05, 0.1)
    assert (widths[1], widths[4]) == (0.05, 0.1) and widths[2] < widths[3]


def test_an_unknown_input_is_refused(columns):
    with pytest.raises(InputError, match="no column 'Q'"):
        estimate_capacity(columns, outputs=["failure"], at={"Q": 0.4})


def test_smart2013_safety_factors_give_the_published_capacity(cli):
    row = cli("safety-factor", WORKFLOWS / "smart2013_safety_factors.toml", "--csv").table.iloc[0]
    assert list(row[["median", "beta_r", "beta_u", "hclpf"]]) == pytest.approx([13.21, 0.28, 0.47, 3.87], abs=0.005)
    assert row["hclpf_composite"] == pytest.approx(row["median"] * np.exp(-2.326 * row["beta_c"]), rel=1e-3)


def test_safety_curves_are_ordered_by_confidence_and_draw_over_a_campaign(tmp_path):
    results = fit_table(cloud(1), demand="drift", thresholds=[THRESHOLD], bootstrap=0)
    outputs = safety_factor(WORKFLOWS / "smart2013_safety_factors.toml", over=results, out="out")
    curves, shares = outputs.tables["safety_curves"], outputs.tables["factors"].set_index("factor")["share"]
    assert np.interp(3.874, curves["PGA [m/s2]"], curves["confidence_95"]) == pytest.approx(0.05, abs=1e-3)
    assert shares.sum() == pytest.approx(1) and shares.idxmax() == "spectral shape"
    assert (tmp_path / "out/safety_factor.png").exists()
