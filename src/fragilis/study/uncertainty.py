"""What the structural sampling did to each limit state's answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from fragilis.campaigns.tables import sample_table
from fragilis.fragility.answer import Answer
from fragilis.fragility.fits import Fits
from fragilis.fragility.fitting import Fitter
from fragilis.fragility.observations import Problem
from fragilis.fragility.sensitivity import median_ratio, modelling_dispersion, parameter_effects
from fragilis.reports.cautions import note
from fragilis.runtime.calls import desk
from fragilis.study.problems import Evidence


def _shifts(evidence: Evidence, problem: Problem, fits: Fits, measure: str) -> pd.DataFrame:
    """Per motion and sample, the change in ln capacity from the nominal model's under the same motion."""
    if evidence.capacities:
        data = evidence.capacities[problem.name]
        table = data.table.assign(value=np.log(data.values[:, problem.index(measure)]))
        table, keys = table[~table["censored"]], ["motion"]
    else:
        rows = fits.ranked(problem.name, "regression")
        slopes, table, keys = rows.loc[rows["measure"] == measure, "slope"], evidence.runs.table, ["motion", "scale"]
        table = table[(table["status"] == "ok") & (table[problem.demand] > 0)] if len(slopes) else table[:0]
        table = table.assign(value=-np.log(table[problem.demand]) / slopes.iloc[0] if len(slopes) else np.nan)
    table = table[[*keys, "sample", "value"]]
    both = table[table["sample"] > 0].merge(table[table["sample"] == 0], on=keys, suffixes=("", "_nominal"))
    shifts = both.assign(shift=both["value"] - both["value_nominal"])
    return shifts[np.isfinite(shifts["shift"])].groupby(["motion", "sample"], as_index=False)["shift"].mean()


def median_ratios(evidence: Evidence, problems: Sequence[Problem], answer: Answer) -> pd.DataFrame | None:
    """For each of the answer's curves, the ratio of its median to the nominal model's; None without nominal runs."""
    campaign = evidence.prepared.campaign
    if campaign.samples is None or not campaign.with_nominal:
        return None
    options = evidence.prepared.study.fit
    rows = []
    for problem in problems:
        if (state := answer[problem.name]).curve:
            nominal = evidence.problem(problem.name, nominal=True)
            ratio = desk().ask(median_ratio, problem, nominal, state.method, answer.measure, options).result()
            rows.append({"limit_state": problem.name, **ratio})
    return pd.DataFrame(rows)


def sampling_tables(evidence: Evidence, problems: Sequence[Problem], fits: Fits) -> dict[str, pd.DataFrame]:
    """The tables `samples`, `uncertainty` and `sensitivity`; none without sampling."""
    campaign = evidence.prepared.campaign
    samples = campaign.samples
    if samples is None:
        return {}
    rows, effects = [], []
    for problem in problems if campaign.with_nominal else []:
        if (best := fits.best(problem.name)) is None:
            continue
        fitter = Fitter(evidence.problem(problem.name, nominal=True), best["method"])
        fit = fitter.fit((problem.index(best["measure"]),))
        nominal, shifts = fitter.scores(fit), _shifts(evidence, problem, fits, best["measure"])
        scores = special.ndtri(samples.shares[shifts["sample"].to_numpy() - 1])
        effect, share = parameter_effects(scores, shifts["shift"].to_numpy())
        table = pd.DataFrame(
            {"limit_state": problem.name, "parameter": samples.paths, "effect": effect, "share": share}
        )
        effects.append(table.sort_values("share", ascending=False, kind="stable"))
        notes = [] if fit.has_curve else [f"nominal model: {note(fit.cautions[:1])}"]
        notes += ["too few samples with a demand to tell the parameters apart"] * bool(np.isnan(share).all())
        rows.append(
            dict(best[["limit_state", "method", "measure", "unit", "median", "beta"]])
            | {
                "median_nominal": nominal.get("median", np.nan),
                "beta_nominal": nominal.get("beta", np.nan),
                "beta_model": modelling_dispersion(shifts["shift"].to_numpy()),
                "main_parameter": "" if np.isnan(share).all() else samples.paths[int(np.argmax(share))],
                "note": "; ".join(notes),
            }
        )
    tables = {"samples": sample_table(campaign)}
    return tables | (
        {"uncertainty": pd.DataFrame(rows), "sensitivity": pd.concat(effects, ignore_index=True)} if rows else {}
    )
