"""A searched measure against the listed ones, on records that neither the search nor the fits have seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from fragilis.fragility import resampling
from fragilis.fragility.choice import Choice
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.fitting import Fit, Fitter
from fragilis.fragility.observations import Observations, Predictor, Problem

CLEAR_GAIN = 1.28
"""In standard errors: luck alone gives so much one time in ten, even to a measure that is just as good."""
LEAST_GAIN = 0.005
"""In the mean log-loss. Less is of no use, however certain."""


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

    def _with(self, logs: np.ndarray) -> Problem:
        """The problem with these further predictors, from their logarithms by source, unscaled."""

        def extended(data: Observations) -> Observations:
            values = np.exp(logs[data.sources] + data.covariates["scale"][:, None])
            return replace(data, values=np.hstack([data.values, values]))

        problem, more = self.problem, [Predictor("the measure", "g", 1)] * logs.shape[1]
        capacities = problem.capacities and extended(problem.capacities)
        return replace(
            problem, predictors=[*problem.predictors, *more], points=extended(problem.points), capacities=capacities
        )

    def judge(self, found: np.ndarray, by_fold: np.ndarray) -> dict[str, Any]:
        """The columns of the measure `found` on all records. `by_fold` has each fold's own choice, (source, fold)."""
        choices, choice_of = np.unique(by_fold, axis=1, return_inverse=True)
        problem, first = self._with(np.column_stack([found, choices])), len(self.problem.predictors)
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
        row["better"] = bool(fit.has_curve and row["aic_gain"] > 0 and gain > max(CLEAR_GAIN * error, LEAST_GAIN))
        row |= {"level_dependent": fit.depends_on_levels, "note": "" if fit.has_curve else fit.notes[0]}
        return row | _sufficiency(Fitter(problem, "regression").fit((first,)))


def _sufficiency(fit: Fit) -> dict[str, float]:
    estimator = fit.rows.estimator
    return estimator.sufficiency(fit.x) if fit.has_curve and isinstance(estimator, Regression) else {}
