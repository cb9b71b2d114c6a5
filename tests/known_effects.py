"""Campaigns whose parameters have known effects on the median, for the tests of sensitivity."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from fragilis.campaigns.sampling import latin_hypercube
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.sampling.dispersions import Sampling
from fragilis.fragility.sampling.sensitivity import Parameters, median_ratio, sensitivity

SLOPE = 1.25
LEVELS = np.geomspace(0.3, 3.0, 7)
TOP = 1.6
"""An IDA ends here, so about a tenth of its traces are censored."""
KINDS = ("cloud", "stripes", "ida", "collapse")
"""The last are stripes that have no demand."""


@dataclass(frozen=True)
class Population:
    """ln capacity = shift + effects·u + a bend + the record's part. The nominal median is 1."""

    effects: tuple[float, ...]
    beta_records: float = 0.3
    bend: float = 0.05
    """The deviation of what is not linear in the scores: half a square, and half a product of two."""
    varying: float = 0.3
    """How much the effects vary between records, as a share of their size."""
    correlation: float = 0.0
    """Between the first two parameters."""
    shift: float = -0.05

    @property
    def matrix(self):
        matrix = np.eye(len(self.effects))
        matrix[0, 1] = matrix[1, 0] = self.correlation
        return matrix

    def log_capacities(self, scores, of_record, sway, random):
        """`of_record` and `sway` are standard normal values of each row's record."""
        bend = (scores[:, 0] ** 2 - 1) / 2 + scores[:, 0] * scores[:, -1] / np.sqrt(2)
        linear = (scores @ self.effects) * (1 + self.varying * sway)
        return self.shift + linear + self.bend * bend + self.of_records(of_record, random)

    def of_records(self, of_record, random):
        """A quarter of this variance is the record's luck with each structure."""
        return self.beta_records * (np.sqrt(0.75) * of_record + 0.5 * random.standard_normal(of_record.size))

    @cached_property
    def truth(self):
        """The shares of β² and the median, from a million structures and records."""
        random = np.random.default_rng(0)
        scores = random.multivariate_normal(np.zeros(len(self.effects)), self.matrix, 1_000_000)
        logs = self.log_capacities(scores, *random.standard_normal((2, len(scores))), random)
        return self.effects * (self.matrix @ self.effects) / logs.var(), np.exp(np.median(logs))


def problem_of(kind, capacity, record, sample, intensity):
    """The runs of a campaign on structures of these capacities. In a cloud each record has its `intensity`."""
    levels = intensity[record][:, None] if kind == "cloud" else np.tile(LEVELS, (record.size, 1))
    ratio = (levels / capacity[:, None]).ravel()
    rows = np.repeat(np.arange(record.size), levels.shape[1])
    status = np.where((ratio > 1) & (kind == "collapse"), "collapsed", "ok")
    demand = None if kind == "collapse" else ratio**SLOPE
    points = Observations(levels.reshape(-1, 1), record[rows], record[rows], status, demand, samples=sample[rows])
    methods = methods_for("stripes" if kind == "collapse" else kind, demand is not None)[:1]
    problem = Problem("state", [Predictor("IM", "g", 1)], points, methods, "" if demand is None else "demand", 1.0)
    if kind != "ida":
        return problem
    reached = np.minimum(capacity, TOP)[:, None]
    crossed = (capacity < TOP).astype(float)
    traces = Observations(reached, record, record, np.full(record.size, "ok"), outcome=crossed, samples=sample)
    return replace(problem, capacities=traces, scaling=0)


def campaign(seed, population, kind, records, structures=None):
    """The sampled problem, the nominal one and the sampling. Without a number of `structures`, they are paired."""
    random = np.random.default_rng([seed, 7])
    scores = special.ndtri(latin_hypercube(structures or records, population.matrix, seed))
    of_record, sway = random.standard_normal((2, records))
    intensity = np.exp(random.normal(-0.1, 0.6, records))
    each = np.arange(records)
    record = np.repeat(each, structures or 1)
    sample = np.tile(np.arange(structures), records) if structures else each
    capacity = np.exp(population.log_capacities(scores[sample], of_record[record], sway[record], random))
    sampled = problem_of(kind, capacity, record, sample + 1, intensity)
    nominal = problem_of(kind, np.exp(population.of_records(of_record, random)), each, each + 1, intensity)
    return sampled, nominal, Sampling(not structures, scores, None if structures else nominal)


def analysed(problem, sampling, correlation, beta=0.4, bootstrap=1):
    """The table of effects in the parameters' own order, and the limit state's findings."""
    parameters = Parameters([f"p{number}" for number in range(len(correlation))], correlation)
    options = FitOptions(bootstrap=bootstrap)
    table, findings = sensitivity(problem, "IM", beta, sampling, parameters, np.empty((0, 2)), options)
    return table.sort_index(), findings


def scored(table, findings, effects):
    """One study against the true effects."""
    if table["effect"].isna().all():
        return {"empty": 1.0, "named": 0.0, "wrong": 0.0}
    main = findings["main_parameter"]
    held = (table["effect_low"] <= effects) & (effects <= table["effect_high"])
    return {
        "empty": 0.0,
        "named": float(bool(main)),
        "wrong": float(bool(main) and main != f"p{np.argmax(np.abs(effects))}"),
        **{f"held_{number}": float(value) for number, value in enumerate(held)},
    }


def summed_up(rows):
    """Over the studies. `covered` is that of the parameter whose interval held its effect least often."""
    means = pd.DataFrame(rows).mean()
    return {"covered": means.filter(like="held_").min(), **means[~means.index.str.startswith("held_")]}


def trials(seeds, population, kind, records, structures=None):
    """How often the intervals hold the truth, and a main parameter is named, or a wrong one."""
    shares = population.truth[0]
    rows = []
    for seed in seeds:
        problem, _, sampling = campaign(seed, population, kind, records, structures)
        table, findings = analysed(problem, sampling, population.matrix)
        rows.append(scored(table, findings, np.array(population.effects)))
        if not rows[-1]["empty"]:
            rows[-1]["shares"] = ((table["beta_share_low"] <= shares) & (shares <= table["beta_share_high"])).mean()
    return summed_up(rows)


def ratio_trials(seeds, population, kind, records, structures=None):
    """How often the interval of the median over the nominal one holds the truth, and its usual width."""
    truth = population.truth[1]
    rows = []
    for seed in seeds:
        sampled, nominal, sampling = campaign(seed, population, kind, records, structures)
        rows.append(median_ratio(sampled, nominal, sampled.methods[0], "IM", sampling, FitOptions(bootstrap=200)))
    table = pd.DataFrame(rows).dropna()
    low = table["median_ratio_low"]
    high = table["median_ratio_high"]
    return {"covered": ((low <= truth) & (truth <= high)).mean(), "width": (high / low).median(), "given": len(table)}
