"""Whether intervals and bands cover what they claim to."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from clouds import THRESHOLD, TRUE_BETA, TRUE_MEDIAN, cloud, praised, table_of
from fragilis import estimate_capacity, fit_table
from fragilis.capacity import cae
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_problems
from simulated import trials
from support import WORKFLOWS, needs_data, real_columns
from tuned import announced

pytestmark = pytest.mark.validation
TRIALS = 1000


def coverage(fits):
    truth = {"median": TRUE_MEDIAN, "beta": TRUE_BETA}
    inside = {name: (fits[f"{name}_low"] <= value) & (value <= fits[f"{name}_high"]) for name, value in truth.items()}
    return pd.DataFrame(inside).groupby(fits["method"].to_numpy()).mean()


@pytest.mark.parametrize("rows", [1, 10])
def test_intervals_from_100_records_cover_the_truth(show, rows):
    options = {"demand": "drift", "thresholds": [THRESHOLD], "measures": ["Sa(1.0)"]}
    shares = coverage(pd.concat([fit_table(cloud(n, 100, rows), seed=n, **options).fragility for n in range(TRIALS)]))
    show(f"Coverage, {rows} rows per record", shares)
    assert shares.stack().between(0.92, 0.98).all()


def test_intervals_from_100_censored_capacities_cover_the_truth(show):
    fits, records = [], np.arange(100)
    for seed in range(TRIALS):
        values = TRUE_MEDIAN * np.exp(TRUE_BETA * np.random.default_rng(seed).standard_normal((100, 1)))
        data = Observations(
            values.clip(0, 0.8), records, records, np.full(100, "ok"), outcome=1.0 * (values[:, 0] < 0.8)
        )
        methods = ["capacity-likelihood", "capacity-regression"]
        problem = Problem("limit", [Predictor("Sa", "g", 1)], data, methods, capacities=data)
        fits.append(fit_problems([problem], FitOptions(seed=seed, cross_validate=False)).scalar)
    show("Coverage, capacities", shares := coverage(pd.concat(fits)))
    assert shares.stack().between(0.92, 0.98).all()


@pytest.mark.parametrize(("records", "rows"), [(40, 1), (100, 1), (300, 1), (40, 5)])
def test_sound_studies_seldom_get_a_warning_on_their_fit(show, records, rows):
    """Three measures and three limit states each, from the fitted model itself."""
    options = {"demand": "drift", "thresholds": [0.6 * THRESHOLD, THRESHOLD, 1.6 * THRESHOLD], "pairs": False}
    studies = [fit_table(cloud(n, records, rows), seed=n, bootstrap=400, **options).warnings for n in range(300)]
    words = {"not fit": "does not fit", "disagree": "disagree", "cross": " cross, "}
    words["any"] = "|".join(words.values())
    shares = pd.Series(
        {key: np.mean([bool(re.search(text, " ".join(lines))) for lines in studies]) for key, text in words.items()}
    )
    show(f"Studies warned of, with {records} records of {rows} runs", shares)
    assert shares["any"] <= 0.05


def test_how_often_a_pair_is_praised(show):
    shares = {
        helps: np.mean([bool(praised(table_of(seed, helps))) for seed in range(200)]) for helps in (0.0, 0.3, 0.5, 0.8)
    }
    show("Tables of 100 runs in which a pair is praised, by the second measure's exponent", pd.Series(shares))
    assert shares[0.0] <= 0.1 and shares[0.8] >= 0.9


@pytest.fixture
def columns():
    return real_columns()


@needs_data
def test_cae_beside_a_log_linear_regression_on_real_columns(show, columns):
    usable = columns[columns["drift [%]"] > 0]
    x, y = usable.iloc[:, :5].to_numpy(), usable["drift [%]"].to_numpy()
    tests, reach = cae.Tests((x - x.min(axis=0)) / np.ptp(x, axis=0), y), stats.norm.ppf(0.85)
    predictions = {}
    best = tests.best_width()
    for name, widths in {f"CAE, width {best:.3f}": best, "CAE, widths 0.05 to 0.1": tests.widths(0.05, 0.1)}.items():
        curves = [cae.Estimate(y, weights, 0).curve for weights in tests.left_out(widths)]
        predictions[name] = np.array([(curve.median, curve.beta) for curve in curves]).T
    design = sm.add_constant(np.column_stack([x[:, 0], np.log(x[:, 1:])]))  # the axial load may be zero
    influence = sm.OLS(np.log(y), design).fit().get_influence()
    predictions["log-linear"] = y / np.exp(influence.resid_press), np.sqrt(influence.sigma2_not_obsi)
    table = pd.DataFrame(
        {
            name: {
                "RMSE of the mean [% drift]": np.sqrt(np.mean((median * np.exp(beta**2 / 2) - y) ** 2)),
                "RMSE of ln median": np.sqrt(np.mean(np.log(median / y) ** 2)),
                "inside 15-85 %": np.mean(np.abs(np.log(y / median)) < reach * beta),
            }
            for name, (median, beta) in predictions.items()
        }
    ).T
    show(f"{len(y)} of {len(columns)} columns, deviation {y.std():.3g} % and {np.log(y).std():.3g} in ln", table)
    assert 0.65 <= table["inside 15-85 %"].iloc[0] <= 0.75
    assert (table["RMSE of ln median"] < np.log(y).std()).all()


@needs_data
def test_eurocode_8_columns_outlast_the_two_older_classes(show, columns, out):
    outputs = estimate_capacity(
        columns, outputs=["drift [%]"], classes=WORKFLOWS / "column_classes.csv", width=(0.05, 0.1), out=out
    )
    show("Classes", outputs.table.set_index("class").filter(regex="median|beta|effective|width_min"))
    show("Warnings", pd.Series([line.partition(": ")[0] for line in outputs.warnings]))
    none, yugoslav, eurocode = outputs.table["median_50"].to_numpy().reshape(3, 3)
    assert (eurocode > np.maximum(none, yugoslav)).all()


@pytest.mark.validation
def test_hclpf_and_its_dispersions_on_simulated_campaigns(show):
    found = {}
    for kind in ("cloud", "stripes", "ida", "collapse"):
        designs = {"crossed": (0.3, 0.25, 0, 30), "paired": (0.3, 0.25, 0, 200)}
        designs |= {} if kind == "collapse" else {"": (0.3, 0, 0.25, 100 if kind == "cloud" else 30)}
        for design, (*betas, records) in designs.items():
            found[kind, design] = trials(500, kind, design, *betas, records=records, bootstrap=400)
        found[kind, "crossed, large β_U"] = trials(500, kind, "crossed", 0.2, 0.45, bootstrap=400)
    table = pd.DataFrame(found).T
    show("Bias of β_R, β_U and HCLPF, and the coverage of HCLPF's interval", table)
    assert (table[["beta_r", "beta_u"]].abs() < 0.1).all().all() and (table["covered"] >= 0.9).all()


@pytest.mark.validation
def test_how_often_a_tuned_measure_is_announced(tmp_path, show):
    found = {
        (records, shift): row
        for records in (30, 100)
        for shift, row in announced(tmp_path, 200, (1.0, 1.1, 1.5), records).items()
    }
    show("By records, and by the true period over the listed one", pd.DataFrame(found).T)
    assert all(row["announced"] <= 0.1 for (_, shift), row in found.items() if shift == 1)
