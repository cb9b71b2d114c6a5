import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fragilis import Curve, InputError, compare_estimators
from fragilis.fragility.trust.reference import bin_runs
from support import LINEAR, write_study, write_toml


def test_the_reference_has_exact_intervals_and_scores_the_true_curve_best():
    random, truth = np.random.default_rng(1), Curve(1.0, 0.3)
    intensity = np.exp(0.25 * random.standard_normal(200_000))
    reference = bin_runs(
        intensity, 1.0 * (random.random(200_000) < truth.probability(intensity)), np.array([0.8, 1.2]), 0.02
    )
    exact = stats.binomtest(reference.failures[0], reference.runs[0]).proportion_ci()
    assert [ends[0] for ends in reference.interval] == pytest.approx(list(exact))
    assert reference.mse(truth) < 1e-4 and reference.rer(truth) < 0.005
    assert reference.rer(Curve(1.2, 0.3)) == pytest.approx(
        1 - 2 * stats.norm.cdf(-np.log(1.2) / np.hypot(0.3, 0.25)), abs=0.005
    )


def test_compare_scores_three_estimators_whose_errors_fall_with_the_runs(tmp_path, cli):
    write_toml(tmp_path / "suite.toml", {"count": 4000, "magnitude": 5.5, "distance": [0, 25], "dt": 0.01})
    study = write_study(
        tmp_path,
        LINEAR | {"period": 0.5},
        threshold=0.008,
        records={"suite": "suite.toml"},
        campaign={"engine": "compiled"},
        compare={"fit_motions": 400},
    )
    ended = cli("compare", study, "--csv", "--jobs", 1)
    assert ended.table["method"].tolist() == ["stripes", "likelihood", "regression"] and "Audit" in ended.err
    bins = pd.read_csv("results/study/reference.csv")
    for row in ended.table.itertuples():
        gaps = stats.lognorm.cdf(bins["centre"], row.beta, scale=row.median) - bins["failures"] / bins["runs"]
        assert row.mse == pytest.approx((gaps**2).mean()) and row.mse < 0.01
    errors = pd.read_csv("results/study/convergence.csv").query("method == 'regression'")["mse"]
    assert errors.iloc[0] > 3 * errors.iloc[-1] and list((tmp_path / "results/study/figures").glob("comparison-*.png"))


def test_compare_needs_a_large_cloud(tmp_path):
    with pytest.raises(InputError, match="needs a cloud of unscaled motions"):
        compare_estimators(write_study(tmp_path))
