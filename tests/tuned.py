"""Clouds whose demand is Sa at a known period with lognormal noise, for the tests of tuning."""

from dataclasses import replace

import numpy as np

from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.measures.families import log_spectra
from fragilis.runtime.workstation import Workstation
from fragilis.study.reading import read_study
from fragilis.study.structure.tuning import tune
from support import LINEAR, write_study, write_toml


def announced(folder, seeds, shifts, records=100, noise=0.2):
    """For each shift of the true period from the listed one: how often a tuned measure is announced, and how often the
    interval holds that period. The seeds share a few suites, but never their noise."""
    rows = {shift: [] for shift in shifts}
    for seed in range(seeds):
        if seed % 10 == 0:
            suite = {"count": records, "magnitude": [5.0, 6.5], "distance": [3, 30], "dt": 0.02, "seed": seed}
            write_toml(folder / "s.toml", suite)
            prepared = read_study(
                write_study(folder, LINEAR | {"period": 0.5}, records={"suite": "s.toml"}), None, Workstation()
            )
            study = prepared.study.model_copy(update={"fit": type(prepared.study.fit)()})
            prepared = replace(prepared, setting=replace(prepared.setting, study=study))
            intensities = prepared.campaign.intensities
            truths = log_spectra(intensities.motions, 0.5 * np.array(shifts))[:, 0]
        each, random = np.arange(records), np.random.default_rng(seed)
        problems = []
        for shift, truth in zip(shifts, truths.T, strict=True):
            demand = np.exp(truth + noise * random.standard_normal(records))
            extra = {"covariates": {"scale": np.zeros(records)}, "sources": intensities.source}
            points = Observations(intensities.unscaled[:, :3], each, each, np.full(records, "ok"), demand, **extra)
            predictors = [Predictor(item.name, item.unit, 1) for item in prepared.measures]
            problems.append(Problem(str(shift), predictors, points, ["local"], "demand", np.quantile(demand, 0.65)))
        for shift, (_, own) in zip(
            shifts, tune(prepared, problems, Workstation()).table.groupby("limit_state", sort=False), strict=True
        ):
            low, high = own.iloc[0][["period_low [s]", "period_high [s]"]]
            rows[shift].append((own["better"].any(), low <= 0.5 * shift <= high))
    return {
        shift: dict(zip(("announced", "covered"), np.mean(own, axis=0), strict=True)) for shift, own in rows.items()
    }
