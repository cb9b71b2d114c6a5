"""A searched measure against the listed ones, on records that neither the search nor the fits have seen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fragilis.fragility.estimators.fitting import Fit, Fitter
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.choice import Choice
from fragilis.fragility.ranking.screening import evidence_for_last
from fragilis.fragility.trust import resampling

CLEAR_GAIN = 1.28
"""In standard errors: luck alone gives so much one time in ten, even to a measure that is just as good."""
LEAST_GAIN = 0.005
"""In the mean log-loss. Less is of no use, however certain."""
SEARCH_PRICE = 7.81
"""The 95 % point of χ² for the three things that are searched: two periods and a component. With a few dozen records,
so few outcomes are in doubt that their log-loss alone is too often lucky; the demands themselves must agree."""
SAME = 0.03
"""A measure whose ratio to a listed one scatters by less is that measure again."""


def with_values(data: Observations, logs: np.ndarray) -> Observations:
    """These rows with further measures, from their logarithms for the unscaled motions, (source, measure)."""
    values = np.exp(logs[data.sources] + data.covariates["scale"][:, None])
    return replace(data, values=np.hstack([data.values, values]))


def with_measures(problem: Problem, names: Sequence[str], logs: np.ndarray) -> Problem:
    """The same for a problem. The measures are spectral accelerations."""
    predictors = [*problem.predictors, *(Predictor(name, "g", 1) for name in names)]
    capacities, shared = (own and with_values(own, logs) for own in (problem.capacities, problem.shared_points))
    points = with_values(problem.points, logs)
    return replace(
        problem, predictors=predictors, points=points, capacities=capacities, shared_points=shared, alternative=None
    )


class Contest:
    """One limit state's listed measures, cross-validated, for searched ones to beat."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.folds = problem, resampling.folds(problem.record_count, seed)
        # Unlike the likelihood, these rank a measure that parts failures from survivals perfectly.
        self.method = "capacity-likelihood" if problem.capacities else "local" if problem.demand else "likelihood"
        fitter, self.listed = Fitter(problem, self.method), Choice(self.folds[0])
        fits = [fitter.fit((column,)) for column in range(len(problem.predictors))]
        whole = max((fit.rows.count for fit in fits), default=0)
        rivals = [(fit, fitter.scores(fit)) for fit in fits if fit.has_curve and fit.rows.count == whole]
        for fit, _ in rivals:
            self.listed.offer(fitter.cross_validate(fit, *self.folds))
        named: list[dict[str, Any]] = [
            scores | {"measure": problem.predictors[fit.columns[0]].name} for fit, scores in rivals
        ]
        self.rival: dict[str, Any] = min(named, key=lambda own: round(own["aic"], 6), default={"measure": ""})

    def judge(self, found: np.ndarray, by_fold: np.ndarray) -> dict[str, Any]:
        """The columns of the measure `found` on all records. `by_fold` has each fold's own choice, (source, fold)."""
        choices, choice_of = np.unique(by_fold, axis=1, return_inverse=True)
        logs, first = np.column_stack([found, choices]), len(self.problem.predictors)
        problem = with_measures(self.problem, ["the measure"] * logs.shape[1], logs)
        fitter, searched = Fitter(problem, self.method), Choice(self.folds[0])
        for number in range(choices.shape[1]):
            if (fit := fitter.fit((first + 1 + number,))).estimates:
                aic = np.where(choice_of.ravel() == number, 0.0, np.inf)
                searched.offer(replace(fitter.cross_validate(fit, *self.folds), aic=aic))
        fit, (gain, error) = fitter.fit((first,)), searched.gain_over(self.listed)
        scores = fitter.scores(fit)
        row: dict[str, Any] = {"method": self.method, **{name: scores.get(name, np.nan) for name in ("median", "beta")}}
        row |= {
            "aic_gain": self.rival.get("aic", np.nan) - scores.get("aic", np.nan),
            "cv_gain": gain,
            "cv_error": error,
        }
        row |= {"rival": self.rival["measure"], "rival_beta": self.rival.get("beta", np.nan)}
        with np.errstate(all="ignore"):
            ratios = np.log(problem.points.values[:, :first] / problem.points.values[:, [first]])
            is_new = fit.has_curve and not (ratios.std(axis=0) < SAME).any()
        fits_closer = row["aic_gain"] > 0 and evidence_for_last(problem, first) > SEARCH_PRICE
        row["better"] = bool(is_new and fits_closer and gain > max(CLEAR_GAIN * error, LEAST_GAIN))
        row |= {"level_dependent": fit.depends_on_levels, "cautions": () if fit.has_curve else (fit.cautions[0],)}
        return row | _sufficiency(Fitter(problem, "regression").fit((first,)))


def _sufficiency(fit: Fit) -> dict[str, float]:
    estimator = fit.rows.estimator
    return estimator.sufficiency(fit.x) if fit.has_curve and isinstance(estimator, Regression) else {}
