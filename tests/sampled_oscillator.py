"""Campaigns on a yielding oscillator with three uncertain parameters, judged by statsmodels' probit of many runs.

The oscillator has a period of 0.6 s and yields at 0.3 g. Its values are assumed, and the records are synthetic.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import statsmodels.api as sm
from numba import njit
from scipy import special

from fragilis.campaigns.sampling import latin_hypercube
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.sampling.dispersions import Sampling
from fragilis.motions.suite import Suite
from known_effects import analysed, scored, summed_up
from support import MODELS, G

STEP = 0.01
FREQUENCY = 2 * np.pi / 0.6
MEDIANS = np.array([0.3 * G, 0.05, 0.05])
"""Strength per mass, hardening and damping ratio."""
BETAS = np.array([0.2, 0.3, 0.3])
STATES = {"elastic": (1, 0.15 * G), "yielded": (1, 0.33 * G), "slight": (0, 0.015), "severe": (0, 0.054)}
"""Which peak, 0 for the displacement and 1 for the acceleration, and its threshold."""
LEVELS = {"stripes": np.geomspace(0.1, 1.4, 10), "ida": np.geomspace(0.07, 2.0, 24)}


@njit(fastmath=True, error_model="numpy")
def peaks(ground, scale, strength, hardening, damping):
    """The largest displacement and total acceleration of bilinear oscillators, by central differences."""
    sway, velocity, slider, largest, strongest = [np.zeros(scale.size) for _ in range(5)]
    for shaking in ground:
        for i in range(scale.size):
            restoring = hardening[i] * FREQUENCY**2 * sway[i] + (1 - hardening[i]) * slider[i]
            viscous = damping[i] * FREQUENCY
            change = (-scale[i] * shaking - restoring - 2 * viscous * velocity[i]) / (1 + viscous * STEP)
            strongest[i] = max(strongest[i], abs(change + scale[i] * shaking))
            velocity[i] += STEP * change
            sway[i] += STEP * velocity[i]
            slider[i] = min(max(slider[i] + FREQUENCY**2 * STEP * velocity[i], -strength[i]), strength[i])
            largest[i] = max(largest[i], abs(sway[i]))
    return np.column_stack((largest, strongest))


@cache
def records():
    """Synthetic records, each scaled to Sa(T1) = 1 g."""
    suite = Suite(count=600, magnitude=[5.5, 7.0], distance=[0.0, 30.0], dt=STEP, seed=12)
    grounds = [np.array(motion.load().components[0].acceleration) for motion in suite.motions(MODELS)]
    elastic = [np.full(1, value) for value in (1.0, 1e9, 0.05, 0.05)]
    return [ground * G / (FREQUENCY**2 * peaks(ground, *elastic)[0, 0]) for ground in grounds]


def campaign(seed, kind, correlation, count, structures=None):
    """A problem for each limit state, and the sampling. Without a number of `structures`, they are paired."""
    random = np.random.default_rng([seed, 8])
    scores = special.ndtri(latin_hypercube(structures or count, correlation, seed))
    runs = []
    for record, drawn in enumerate(random.integers(len(records()), size=count)):
        levels = LEVELS.get(kind, np.exp(random.normal(np.log(0.35), 0.7, 1)))
        sample = np.repeat(np.arange(structures) if structures else record, levels.size)
        intensity = np.resize(levels, sample.size)
        values = np.ascontiguousarray((MEDIANS * np.exp(BETAS * scores[sample])).T)
        found = peaks(records()[drawn], intensity, *values)
        runs.append(np.column_stack([np.full(sample.size, record), sample + 1, intensity, found]))
    table = np.concatenate(runs)
    return {name: _problem(kind, table, *state) for name, state in STATES.items()}, Sampling(not structures, scores)


def _problem(kind, table, peak, threshold):
    record, sample = table[:, :2].T.astype(int)
    demand = table[:, 3 + peak]
    points = Observations(table[:, [2]], record, record, np.full(record.size, "ok"), demand, samples=sample)
    problem = Problem("state", [Predictor("IM", "g", 1)], points, ["local"], "demand", threshold)
    if kind == "cloud":
        return problem
    if kind == "stripes":
        return replace(problem, points=replace(points, levels=table[:, 2]), scaling=0, scaled=True)
    levels = LEVELS["ida"]
    reached = np.maximum.accumulate(demand.reshape(-1, levels.size), axis=1)
    capacities = np.exp([[np.interp(np.log(threshold), np.log(trace), np.log(levels))] for trace in reached])
    traces = points.take(np.arange(0, record.size, levels.size))
    traces = replace(traces, values=capacities, demand=None, outcome=(reached[:, -1] > threshold).astype(float))
    return replace(problem, points=replace(points, demand=reached.ravel()), capacities=traces, scaling=0)


def probit_effects(log_intensity, scores, failed):
    """The change in ln median for one standard deviation of each score, by statsmodels."""
    fit = sm.Probit(failed.astype(float), sm.add_constant(np.column_stack([log_intensity, scores]))).fit(disp=0)
    return -fit.params[2:] / fit.params[1]


def true_effects(kind, correlation):
    """From a paired campaign of 40,000 runs for a cloud, or else of 6,000 structures at the IDA's levels.

    The stripes are too far apart for a probit of the two steep curves.
    """
    if kind == "cloud":
        problems, sampling = campaign(0, "cloud", correlation, 40_000)
    else:
        problems, sampling = campaign(0, "ida", correlation, 6000)
    return {
        name: probit_effects(
            np.log(problem.points.values),
            sampling.scores[problem.points.samples - 1],
            problem.points.demand > problem.threshold,
        )
        for name, problem in problems.items()
    }


def trials(seeds, truth, kind, correlation, count, structures=None):
    """For each limit state, how often the intervals hold the truth, and a main parameter is named, or a wrong one."""
    rows = {name: [] for name in STATES}
    for seed in seeds:
        problems, sampling = campaign(seed, kind, correlation, count, structures)
        for name, problem in problems.items():
            rows[name].append(scored(*analysed(problem, sampling, correlation), truth[name]))
    return {name: summed_up(studies) for name, studies in rows.items()}
