"""The parameters' effects, shares and the shift of the median, on data whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import sampled_oscillator
from fragilis.fragility.cautions import MoveTogether, NoEffects, NoMainParameter, OnlyExplained
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.sampling.bracketed import fit_bracketed
from fragilis.fragility.sampling.sensitivity import median_ratio
from known_effects import KINDS, SLOPE, TOP, Population, analysed, campaign, ratio_trials, trials

LINEAR = Population((0.25, -0.15, 0.0), bend=0.0, varying=0.0)
BENT = Population((0.2, -0.14, 0.0))


def plane(seed, rows=80):
    random = np.random.default_rng(seed)
    design = sm.add_constant(random.standard_normal((rows, 3)))
    return design, design @ [0.2, 0.5, -0.3, 0.0] + 0.6 * random.standard_normal(rows)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_known_values_give_least_squares_and_sides_give_the_probit(seed):
    design, values = plane(seed)
    fitted = fit_bracketed(design, values, values).coefficients
    np.testing.assert_allclose(fitted[:-1] / fitted[-1], sm.OLS(values, design).fit().params, atol=1e-4)

    edges = np.random.default_rng([seed, 1]).standard_normal(values.size)
    above = values > edges
    fit = fit_bracketed(design, np.where(above, edges, -np.inf), np.where(above, np.inf, edges))
    probit = sm.Probit(above.astype(float), np.column_stack([design, -edges])).fit(disp=0)
    np.testing.assert_allclose(fit.coefficients, probit.params, atol=2e-3)
    np.testing.assert_allclose(np.sqrt(np.diag(np.linalg.inv(fit.information))), probit.bse, rtol=2e-3)


def test_bracketed_values_give_the_maximum_that_scipy_finds():
    design, values = plane(1)
    low = np.floor(values)

    def cost(unknowns):
        law = stats.norm(design @ unknowns[:-1], np.exp(unknowns[-1]))
        return -np.log(law.cdf(low + 1) - law.cdf(low)).sum()

    best = optimize.minimize(cost, np.zeros(5), bounds=[(-0.8, 0.8)] * 5, tol=1e-12).x
    fitted = fit_bracketed(design, low, low + 1).coefficients
    np.testing.assert_allclose(fitted / fitted[-1], [*best[:-1], 1], atol=1e-3)
    assert 1 / fitted[-1] == pytest.approx(np.exp(best[-1]), rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("records", "structures"), [(4000, None), (500, 30)])
@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_many_runs_give_the_true_effects_and_shares(kind, records, structures, correlation):
    population = replace(LINEAR, correlation=correlation)
    problem, _, sampling = campaign(1, population, kind, records, structures)
    table, findings = analysed(problem, sampling, population.matrix)
    parts = population.effects * (population.matrix @ population.effects)
    np.testing.assert_allclose(table["effect"], population.effects, atol=0.03)
    np.testing.assert_allclose(table["beta_share"], parts / (parts.sum() + 0.3**2), atol=0.07)
    np.testing.assert_allclose(table["share"], parts / parts.sum(), atol=0.07)
    assert findings["beta_model"] == pytest.approx(np.sqrt(parts.sum()), abs=0.03)
    assert (findings["main_parameter"], findings["cautions"]) == ("p0", (OnlyExplained(),))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("structures", [None, 5, 12])
def test_intervals_hold_the_effects_and_a_wrong_parameter_is_seldom_named(kind, structures):
    found = trials(range(300, 330), BENT, kind, 30 if structures else 80, structures)
    assert found["covered"] >= 0.8
    assert found["wrong"] <= 0.05


def test_no_parameter_is_named_where_none_has_an_effect():
    assert trials(range(60), replace(LINEAR, effects=(0.0, 0.0, 0.0)), "ida", 30)["named"] <= 0.05


def test_an_oscillators_strength_matters_only_once_it_yields():
    problems, sampling = sampled_oscillator.campaign(1, "cloud", np.eye(3), 2000)
    for state, main in (("elastic", "p2"), ("yielded", "p0")):
        points = problems[state].points
        failed = points.demand > problems[state].threshold
        expected = sampled_oscillator.probit_effects(np.log(points.values), sampling.scores, failed)
        table, findings = analysed(problems[state], sampling, np.eye(3))
        np.testing.assert_allclose(table["effect"], expected, atol=0.02, rtol=0.05)
        assert findings["main_parameter"] == main


@pytest.mark.parametrize("kind", ["stripes", "ida"])
def test_an_uncertain_threshold_takes_its_share_of_beta(kind):
    problem, _, sampling = campaign(2, LINEAR, kind, 3000)
    total = 0.25**2 + 0.15**2 + 0.3**2 + 0.4**2
    table, _ = analysed(replace(problem, capacity_beta=0.4 * SLOPE), sampling, np.eye(3), beta=np.sqrt(total))
    np.testing.assert_allclose(table["beta_share"], np.square(LINEAR.effects) / total, atol=0.02)


def test_capacities_known_only_by_their_brackets_give_the_same_effects():
    problem, _, sampling = campaign(3, LINEAR, "ida", 3000)
    traces = problem.capacities
    # The levels are half a unit apart in ln IM, down from the top one.
    steps = np.floor(2 * np.log(traces.values / TOP))
    middles = np.where(traces.outcome[:, None] == 1, TOP * np.exp(steps / 2 + 0.25), TOP)
    traces = replace(traces, values=middles, brackets=np.tile([-0.25, 0.25], (3000, 1)))
    table, _ = analysed(replace(problem, capacities=traces), replace(sampling, nominal=None), np.eye(3))
    np.testing.assert_allclose(table["effect"], LINEAR.effects, atol=0.02)


def test_fully_correlated_parameters_have_one_joint_effect_and_split_its_share():
    population = replace(LINEAR, effects=(0.2, 0.1, -0.1), correlation=1.0)
    problem, _, sampling = campaign(4, population, "ida", 2000)
    table, findings = analysed(problem, sampling, population.matrix)
    np.testing.assert_allclose(table["effect"], [0.3, 0.3, -0.1], atol=0.02)
    np.testing.assert_allclose(table["share"], [0.45, 0.45, 0.1], atol=0.03)
    assert findings["main_parameter"] == "p0 + p1"
    assert table["cautions"].tolist() == [(MoveTogether(others=("p1",)),), (MoveTogether(others=("p0",)),), ()]


@pytest.mark.parametrize(
    ("parameters", "kind", "records", "structures", "cause"),
    [
        (16, "cloud", 50, None, "too_few_samples"),
        (200, "ida", 100, None, "too_few_samples"),
        (4, "ida", 30, 5, "too_few_samples"),
        (40, "collapse", 124, None, "too_few_runs"),
    ],
)
def test_too_many_parameters_leave_the_effects_empty(parameters, kind, records, structures, cause):
    population = replace(LINEAR, effects=(0.3,) + (0.0,) * (parameters - 1))
    problem, _, sampling = campaign(5, population, kind, records, structures)
    table, findings = analysed(problem, sampling, population.matrix)
    (caution,) = findings["cautions"]
    assert isinstance(caution, NoEffects)
    assert (caution.cause, findings["main_parameter"], len(table)) == (cause, "", parameters)
    assert table["effect"].isna().all()


def test_the_one_of_two_hundred_parameters_that_matters_is_found():
    population = replace(LINEAR, effects=(0.3,) + (0.0,) * 199)
    problem, _, sampling = campaign(6, population, "cloud", 3000)
    table, findings = analysed(problem, sampling, population.matrix)
    assert findings["main_parameter"] == "p0"
    assert (table["effect"][0], findings["beta_model"]) == pytest.approx((0.3, 0.3), abs=0.03)


def test_without_resamples_there_are_no_intervals_but_the_same_verdict():
    population = replace(LINEAR, effects=(0.15, -0.15, 0.0))
    problem, _, sampling = campaign(7, population, "stripes", 60)
    table, findings = analysed(problem, sampling, np.eye(3), bootstrap=0)
    assert table["effect"].notna().all()
    assert table.filter(regex="_low|_high").isna().all(axis=None)
    assert NoMainParameter() in findings["cautions"]


@pytest.mark.parametrize("structures", [None, 5])
def test_the_interval_of_the_shift_holds_the_true_ratio(structures):
    """With many records and few structures, it is the structures' luck that counts."""
    assert ratio_trials(range(30), replace(BENT, bend=0.15), "ida", 200, structures)["covered"] >= 0.85


def test_the_shift_is_the_ratio_of_the_geometric_means():
    sampled, nominal, sampling = campaign(8, Population((0.05, 0.0), beta_records=0.1, shift=-0.3), "ida", 40)
    found = median_ratio(sampled, nominal, "capacity-likelihood", "IM", sampling, FitOptions(bootstrap=200))
    expected = stats.gmean(sampled.capacities.values[:, 0] / nominal.capacities.values[:, 0])
    assert found["median_ratio"] == pytest.approx(expected)
    assert found["median_ratio_low"] < np.exp(-0.3) < found["median_ratio_high"]
