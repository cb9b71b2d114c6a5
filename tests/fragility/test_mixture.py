"""The lower tail of a limit state that collapse can reach too."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from clouds import COLLAPSE, STANDING, sudden_collapses
from fragilis import assess_risk, fit_table, load_results


def true_probability(level):
    return 1 - STANDING.sf(level) * COLLAPSE.sf(level)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("mixture")
    return fit_table(sudden_collapses(1), demand="D", thresholds={"limit": 1.0}, bootstrap=200, out=out)


METHODS = pytest.mark.parametrize("method", ["local", "regression"])


@METHODS
def test_low_percentiles_come_from_the_mixture_and_not_from_its_lognormal(results, method):
    curve = results.curve("limit", method=method)
    assert curve.intensity(0.01) == pytest.approx(COLLAPSE.ppf(0.01), rel=0.06)
    assert stats.lognorm(curve.beta, scale=curve.median).ppf(0.01) > 1.25 * COLLAPSE.ppf(0.01)
    chances = [1e-9, 0.01, 0.5, 0.999]
    assert curve.probability(curve.intensity(chances)) == pytest.approx(chances, rel=1e-9)
    assert curve.intensity(0.5) == pytest.approx(curve.median)


@METHODS
@pytest.mark.parametrize("k", [2.0, 3.5])
def test_the_annual_rate_is_the_integral_of_the_mixture_and_its_interval_holds_the_truth(results, method, k):
    def rate(probability):
        return integrate.quad(lambda x: probability(np.exp(x)) * 1e-4 * k * np.exp(-k * x), -7, 12, points=[0])[0]

    row = assess_risk(results.folder, k0=1e-4, k=k, method=method).table.iloc[0]
    assert row["annual_rate"] == pytest.approx(rate(results.curve("limit", method=method).probability), rel=1e-4)
    assert row["annual_rate_low"] < rate(true_probability) < row["annual_rate_high"]


def test_a_mixture_and_its_resamples_load_back(results):
    loaded = load_results(results.folder)
    assert loaded.curve("limit") == results.curve("limit")
    pd.testing.assert_frame_equal(*(assess_risk(item, k0=1e-4, k=3).table for item in (loaded, results)))


def test_the_share_of_the_risk_outside_a_hazard_table_is_that_of_the_mixture(results, tmp_path):
    levels, curve = np.array([0.6, 1.0, 3.0]), results.curve("limit")
    pd.DataFrame({"Sa(1.0) [g]": levels, "annual rate": 1e-4 * levels**-3}).to_csv("hazard.csv", index=False)
    row = assess_risk(results, hazard="hazard.csv").table.iloc[0]
    inside = integrate.quad(lambda a: curve.probability(a) * 3e-4 * a**-4, 0.6, 3.0)[0]
    assert row["share_outside"] == pytest.approx(1 - inside / row["annual_rate"], abs=1e-4)
