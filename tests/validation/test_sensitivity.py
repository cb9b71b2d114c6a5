"""The parameters' effects and the shift of the median, against known values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import known_effects
import sampled_oscillator
from fragilis import run_study
from known_effects import KINDS, Population
from sampled_oscillator import probit_effects
from support import SHARED, needs_data

pytestmark = pytest.mark.validation

SEEDS = range(1000, 1200)
POPULATIONS = {
    "a clear leader": Population((-0.25, 0.1, 0.05), beta_records=0.35, bend=0.08, varying=0.4),
    "a near tie": Population((0.12, 0.11, 0.0), beta_records=0.2, bend=0.03, varying=0.2),
}
DESIGNS = {
    "paired": (None, 0.0),
    "crossed, 5": (5, 0.0),
    "crossed, 12": (12, 0.0),
    "paired, correlated": (None, 0.6),
    "crossed, 12, correlated": (12, 0.6),
}
"""The number of crossed structures, and the correlation of two parameters."""


def record_count(kind, structures):
    if structures:
        return 30
    return 150 if kind == "cloud" else 40


def ranges(rows):
    """The least and the largest of each figure, by design."""
    table = pd.DataFrame(rows).T
    return table, table.groupby(level=0, sort=False).agg(["min", "max"])


def test_simulated_effects_are_covered_and_a_wrong_parameter_is_seldom_named(show):
    rows = {}
    for design, (structures, correlation) in DESIGNS.items():
        for name, population in POPULATIONS.items():
            for kind in KINDS:
                correlated = replace(population, correlation=correlation)
                records = record_count(kind, structures)
                rows[design, name, kind] = known_effects.trials(SEEDS[:100], correlated, kind, records, structures)
    table, by_design = ranges(rows)
    show("Simulated effects", table)
    show("By design", by_design)
    assert table["covered"].min() >= 0.85
    assert table["shares"].min() >= 0.85
    assert table["wrong"].max() <= 0.05


def test_an_oscillators_effects_are_those_of_the_probit_of_many_runs(show):
    rows = {}
    for kind in ("cloud", "stripes", "ida"):
        for design, (structures, correlation) in DESIGNS.items():
            # Between the strength and the damping, which are the two that matter.
            matrix = np.eye(3)
            matrix[0, 2] = matrix[2, 0] = correlation
            truth = sampled_oscillator.true_effects(kind, matrix)
            found = sampled_oscillator.trials(SEEDS, truth, kind, matrix, record_count(kind, structures), structures)
            rows |= {(design, kind, state): figures for state, figures in found.items()}
    table, by_design = ranges(rows)
    show("An oscillator's effects", table)
    show("By design", by_design)
    assert table["covered"].min() >= 0.85
    assert table["wrong"].max() <= 0.05


def test_the_interval_of_the_shift_holds_the_true_ratio_of_the_medians(show):
    rows = {}
    population = POPULATIONS["a clear leader"]
    for design in ("paired", "crossed, 5", "crossed, 12"):
        structures = DESIGNS[design][0]
        for kind in ("cloud", "stripes", "ida"):
            records = record_count(kind, structures)
            rows[design, kind] = known_effects.ratio_trials(SEEDS[:100], population, kind, records, structures)
    table, by_design = ranges(rows)
    show("The median over the nominal one", table)
    show("By design", by_design)
    assert table["covered"].min() >= 0.85


@needs_data
def test_the_damping_matters_while_elastic_and_the_strength_after_yield(tmp_path):
    results = run_study(SHARED / "cases/rates/sensitivity.toml", out=tmp_path, jobs=1)
    runs = results.demands
    paths = ["spring.strength", "spring.hardening", "damping.ratio"]
    scores = np.log(runs[paths] / [2.942, 0.05, 0.05]) / [0.2, 0.3, 0.3]
    effects = results.tables["sensitivity"].set_index(["limit_state", "parameter"])["effect"]
    for state, threshold in (("elastic", 0.15), ("yielded", 0.33)):
        expected = probit_effects(np.log(runs["Sa(T1) [g]"]), scores, runs["roof_acceleration [g]"].values > threshold)
        np.testing.assert_allclose(effects[state][paths], expected, atol=0.01)
    states = results.tables["uncertainty"].set_index("limit_state")
    assert states["main_parameter"][["elastic", "yielded"]].tolist() == ["damping.ratio", "spring.strength"]
    # The nominal model has next to no scatter while it is elastic.
    assert states["beta_model"]["elastic"] == pytest.approx(states["beta"]["elastic"], abs=0.01)
