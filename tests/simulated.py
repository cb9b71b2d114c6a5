"""Campaigns whose capacities are drawn with a known median, β_R and β_U, for the tests of HCLPF."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fragilis.campaigns.sampling import latin_hypercube
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.estimators.thresholds import THRESHOLD_SCORES, threshold_shifts
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_problems
from fragilis.fragility.sampling.dispersions import Sampling
from fragilis.risk.hclpf import hclpf_table

SLOPE, LEVELS = 1.25, np.geomspace(0.25, 3.0, 8)


def campaign(seed, kind, design, beta_r, beta_model, beta_capacity=0.0, records=30, samples=20, bootstrap=0):
    """The row of `hclpf.csv`. The median is 1. `kind` may also be "collapse": stripes that have no demand.

    Half of the records' variance is their luck with each structure, which belongs to β_R though it varies by sample.
    """
    random, paired = np.random.default_rng(seed), design == "paired"
    count = records if paired else samples if design else 1
    scores = special.ndtri(latin_hypercube(count, np.eye(3), seed)) if design else np.zeros((1, 3))
    own = (0.8 * scores[:, 0] + 0.5 * scores[:, 1] + np.sqrt(0.055) * (scores[:, 2] ** 2 - 1)) * beta_model
    of_record, intensity = random.standard_normal(records), np.exp(random.normal(-0.2, 0.7, records))

    def problem(record, sample, shift):
        capacity = np.exp(shift + beta_r * (of_record[record] + random.standard_normal(record.size)) / np.sqrt(2))
        levels = intensity[record][:, None] if kind == "cloud" else np.tile(LEVELS, (record.size, 1))
        ratio, rows = (levels / capacity[:, None]).ravel(), np.repeat(np.arange(record.size), levels.shape[1])
        status = np.where((ratio > 1) & (kind == "collapse"), "collapsed", "ok")
        demand = None if kind == "collapse" else ratio**SLOPE
        points = Observations(levels.reshape(-1, 1), record[rows], record[rows], status, demand, samples=sample[rows])
        top = np.minimum(capacity, 2.0)[:, None]
        capacities = Observations(
            top, record, record, np.full(record.size, "ok"), None, 1.0 * (capacity < 2), None, sample
        )
        if beta_capacity:
            by_threshold = capacity[:, None] * np.exp(beta_capacity * THRESHOLD_SCORES)
            exact = np.zeros((*by_threshold.shape, 2))
            shifts = threshold_shifts(np.minimum(by_threshold, 2.0), exact, by_threshold < 2)
            capacities = replace(capacities, threshold_shifts=shifts)
        methods = methods_for("stripes" if kind == "collapse" else kind, demand is not None)[:1]
        found = Problem("state", [Predictor("IM", "g", 1)], points, methods, "demand" * (demand is not None), 1.0)
        return replace(
            found, capacity_beta=SLOPE * beta_capacity, capacities=capacities if kind == "ida" else None, scaling=0
        )

    each = np.arange(records)
    record, sample = (each, each) if paired else (np.repeat(each, count), np.tile(np.arange(count), records))
    sampled, options = problem(record, sample + 1, own[sample]), FitOptions(bootstrap=bootstrap, cross_validate=False)
    sampling = Sampling(paired, scores, problem(each, each + 1, 0.0)) if design else None
    return hclpf_table(sampled, fit_problems([sampled], options), sampling, options).iloc[0]


def trials(count, kind, design, beta_r, beta_model, beta_capacity=0.0, **sizes):
    """Over `count` campaigns: the relative bias of β_R and β_U, and how often HCLPF's interval holds the truth."""
    rows = pd.DataFrame(
        campaign(seed, kind, design, beta_r, beta_model, beta_capacity, **sizes) for seed in range(count)
    )
    beta_u = np.hypot(beta_model, beta_capacity)
    truth = np.exp(-1.645 * (beta_r + beta_u))
    return {
        "beta_r": rows["beta_r"].mean() / beta_r - 1,
        "beta_u": rows["beta_u"].mean() / beta_u - 1 if beta_u else rows["beta_u"].mean(),
        "hclpf": rows["hclpf"].median() / truth - 1,
        "covered": ((rows["hclpf_low"] <= truth) & (truth <= rows["hclpf_high"])).mean(),
        "width": (rows["hclpf_high"] / rows["hclpf_low"]).median(),
        "tail_doubted": rows["tail_of_runs"].notna().mean(),
        "empty": rows["hclpf"].isna().mean(),
    }
